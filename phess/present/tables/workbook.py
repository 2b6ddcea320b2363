"""Write a table as an xlsx workbook, in which text never runs as a formula."""

import io
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from phess.core.errors import InputError
from phess.core.files import replacing
from phess.core.text import MAX_FILE_BYTES
from phess.inputs.tables.table import SPREADSHEET_ERROR, plain_text, quoted
from phess.present.tables.csv_file import csv_text

_MOST_ROWS = 1_048_576  # of an Excel sheet
_MOST_CELLS = MAX_FILE_BYTES // 60  # at up to 60 bytes of XML each; phess reads back no more
_LONGEST_TEXT = 32_767  # in an Excel cell
_UNWRITABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # XML loses these


def check_fits(path: Path, rows: int, columns: int, texts: Iterable[str]) -> None:
    """`rows` count the header."""
    remedy = "Give --out a name that ends in .csv."
    if rows > _MOST_ROWS or rows * columns > _MOST_CELLS:
        raise InputError(
            f"{path}: {rows:,} rows of {columns:,} columns are over a workbook's limit of "
            f"{_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells.\n{remedy}"
        )
    for text in texts:
        if _UNWRITABLE.search(text) or len(text) >= _LONGEST_TEXT:
            raise InputError(
                f"{path}: a workbook can't hold the name {quoted(text)}, which has a control "
                f"character or is too long.\n{remedy}"
            )


def write_workbook(
    path: Path, title: str, header: Sequence[str], rows: Iterable[Iterable[object]]
) -> None:
    """One sheet, written whole or not at all."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: object) -> Any:
        if not isinstance(value, str):
            number = WriteOnlyCell(sheet, repr(value))  # openpyxl would drop a float's 17th digit
            number.data_type = "n"
            return number
        is_misread = plain_text(value) != value or SPREADSHEET_ERROR.fullmatch(value)
        text = WriteOnlyCell(sheet, csv_text(value) if is_misread else value)
        text.data_type = "s"
        if csv_text(value) != value:
            text.quotePrefix = True  # it stays text when someone edits the cell
        return text

    with replacing(path, binary=True) as file:
        book = Workbook(write_only=True)
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in chain([header], rows):
            sheet.append([cell(value) for value in row])
        book.save(file)


def only_sheets_header(content: bytes) -> str:
    """The first row; empty if this is no workbook, or one with more sheets."""
    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(content), read_only=True)
        (name,) = book.sheetnames
        return " ".join(map(str, next(book[name].iter_rows(values_only=True))))
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        return ""
