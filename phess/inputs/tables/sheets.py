"""The rows of a text file or a workbook, as cells of text."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from phess.core.errors import InputError
from phess.core.text import MAX_FILE_BYTES, decode, is_code_page
from phess.inputs.tables.numbers import AS_TEXT, possible_values

# On a tie the earlier wins, so that a single column may hold decimal commas.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*[\r\n]', re.IGNORECASE)
_PACKED_TABLE = re.compile(r"(?!xl/).*\.(csv|txt|xlsx?|zip)", re.IGNORECASE)
_END = "\0"  # never in decoded text; put after the last line to show that no quote was left open


@dataclass(frozen=True)
class Sheet:
    """One way to cut a file into rows: a sheet of a workbook, or text with one separator."""

    source: str
    form: str
    separator: str  # "" in a workbook
    rows: Callable[[], Iterator[list[str]]]
    notices: tuple[str, ...] = ()
    title: str = ""  # of a workbook's sheet


def open_sheets(data: bytes, path: Path) -> list[Sheet]:
    """The file's content, not its suffix, says what it is."""
    if data.startswith(b"PK\x03\x04"):
        return _workbook_sheets(data, path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: this is an old .xls workbook, or one with a password. "
            "Save it as .xlsx with no password, or as CSV."
        )
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{path}: the file is compressed. Unpack it first.")
    text, encoding = decode(data, path)
    declared = _SEPARATOR_LINE.match(text)
    notices = (
        f"{path} is not Unicode and was read as {encoding}. "
        "If names look wrong, save it as CSV UTF-8.",
    )
    utf8 = data if encoding == "utf-8" and data.isascii() and b"\x1a" not in data else text.encode()
    return [
        Sheet(
            str(path),
            f"{encoding.upper()}, separated by {_SEPARATORS.get(separator, repr(separator))}",
            separator,
            partial(_text_rows, utf8, separator, path),
            notices if is_code_page(encoding) else (),
        )
        # A file that was saved again may keep a `sep=` line that is no longer true.
        for separator in dict.fromkeys(
            [*(declared[1].strip('"\r') if declared else ""), *_SEPARATORS]
        )
    ]


def _text_rows(utf8: bytes, separator: str, path: Path) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="")
    count = 0
    try:
        for row in csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True):
            if row and row[-1].endswith(_END):
                if row == [_END]:
                    return
                break
            count += 1
            yield row
    except csv.Error:
        pass  # a cell beyond the reader's size limit
    raise InputError(
        f'{path}: row {count + 1}: a quotation mark (") is never closed, or a cell is far too '
        "long. Close or remove the mark."
    )


def _workbook_sheets(data: bytes, path: Path) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if any(map(_PACKED_TABLE.fullmatch, archive.namelist())):
                raise InputError(f"{path}: this is a zip archive. Unpack it, and name the table.")
        if unpacked > MAX_FILE_BYTES:
            raise InputError(
                f"{path}: unpacked, the workbook is over the limit of "
                f"{MAX_FILE_BYTES // 10**6} MB. Save the table alone, as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles, which we don't read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise _damaged(path) from error
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not visible:
        raise InputError(f"{path}: the workbook has no visible sheet of cells. Unhide the table.")
    return [
        Sheet(
            f"{path}, sheet {sheet.title!r}",
            "xlsx",
            "",
            partial(_sheet_rows, sheet, path),
            title=sheet.title,
        )
        for sheet in visible
    ]


def _sheet_rows(sheet: Any, path: Path) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs record a size that would cut the table short
    try:
        for row in sheet.iter_rows(values_only=True):
            yield [_cell_text(value) for value in row]
    except Exception as error:
        raise _damaged(path) from error


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
    text = str(value).replace("\0", "")
    has_mark = isinstance(value, str) and ("." in text or "," in text)
    return text + AS_TEXT if has_mark and possible_values(text) else text


def _damaged(path: Path) -> InputError:
    return InputError(
        f"{path}: this is a damaged workbook or another kind of archive. Save it as .xlsx or CSV."
    )
