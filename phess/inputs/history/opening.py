"""Get the table out of a history file: CSV, a workbook, EPW, NEM12 or JSON."""

import hashlib
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import dropwhile, islice

import numpy as np

from phess.core.errors import InputError
from phess.core.text import decode, read_bytes
from phess.inputs.history.header_rows import find_header
from phess.inputs.history.json_forms import json_columns
from phess.inputs.history.nem12 import nem12_columns, nem12_sheet
from phess.inputs.history.request import Request
from phess.inputs.tables.numbers import CELL_BREAK
from phess.inputs.tables.sheets import Sheet, open_sheets
from phess.inputs.tables.table import Table, quoted
from phess.inputs.tables.table_file import chosen_sheets, read_below

# PVGIS's legend, and the header of the daily table that Open-Meteo may add.
_AFTER_THE_TABLE = re.compile(r"(P|G[bdr]?\(\w\)|T2m|WS10m|H_sun):\s|PVGIS\s\(c\)|time$")
_EPW_HEADER_ROWS = 8
_EPW_FIELDS = 35
_EPW_FIELDS_TO_WIND_SPEED = 22


def open_table(request: Request) -> Table:
    data = read_bytes(request.path)
    start = data[:20_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if re.match(rb'\{\s*"|\[\s*\{', start):
        preamble, columns = json_columns(decode(data, request.path)[0], request.path)
        return _built_table(request, data, "JSON", preamble, columns)
    if re.search(rb'(^|[\r\n])"?LOCATION"?[,;\t]', start) and b"DESIGN COND" in start:
        return _epw_table(request, data)
    keys = request.table_keys
    sheets = chosen_sheets(data, request.path, keys)
    if sheet := nem12_sheet(sheets):
        return _built_table(request, data, sheet.form, [], *nem12_columns(sheet))
    header = find_header(sheets, request.source.time_column, keys)
    return _without_tags(read_below(header, data, keys, _AFTER_THE_TABLE))


def _without_tags(table: Table) -> Table:
    """AEMO starts the header and every row with the table's name, such as PRICE: no column's."""
    headers = (
        "" if header[:1].isalpha() and column.startswith(2 * (header + CELL_BREAK)) else header
        for header, column in zip(table.headers, table.columns, strict=True)
    )
    return replace(table, headers=tuple(headers))


def _built_table(
    request: Request,
    data: bytes,
    form: str,
    preamble: Sequence[Sequence[str]],
    columns: Mapping[str, Sequence[str]],
    row_numbers: Sequence[int] | None = None,
) -> Table:
    rows = len(next(iter(columns.values())))
    return Table(
        source=str(request.path),
        form=form,
        sha256=hashlib.sha256(data).hexdigest(),
        preamble=tuple(map(tuple, preamble)),
        headers=tuple(columns),
        units=("",) * len(columns),
        columns=tuple(map(CELL_BREAK.join, columns.values())),
        row_numbers=np.array(row_numbers or range(1, rows + 1), dtype=np.int64),
        separator="",
        notices=(),
        keys=request.table_keys,
    )


def _epw_table(request: Request, data: bytes) -> Table:
    """EPW has no header row. pvlib reads it, once it is back in its standard form."""
    from pvlib.iotools import read_epw

    sheet = max(open_sheets(data, request.path), key=_location_width)
    numbered = [
        (number, [cell.strip().replace(",", ".") for cell in cells])
        for number, cells in enumerate(sheet.rows(), 1)
        if any(map(str.strip, cells))
    ]
    numbered = list(dropwhile(lambda row: row[1][0] != "LOCATION", numbered))  # a title
    head, body = [cells for _, cells in numbered[:_EPW_HEADER_ROWS]], numbered[_EPW_HEADER_ROWS:]
    if not body or len(head[0]) < 10 or head[-1][0].upper() != "DATA PERIODS":
        raise InputError(
            f"{sheet.source}: an EPW file has eight lines from LOCATION to DATA PERIODS, then "
            "its hours. This one doesn't; download it again."
        )
    for number, cells in body:
        if len(cells) < _EPW_FIELDS_TO_WIND_SPEED or not "".join(cells[:4]).isdecimal():
            raise InputError(
                f"{sheet.source}: row {number} (starting {quoted(','.join(cells[:5]))}) is not a "
                "whole EPW record. Remove it, or download the file again."
            )
    lines = [",".join(head[0][:10]), *["-"] * (_EPW_HEADER_ROWS - 1)]
    lines += [",".join((cells + [""] * _EPW_FIELDS)[:_EPW_FIELDS]) for _, cells in body]
    try:
        frame, _ = read_epw(io.StringIO("\n".join(lines)))
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{sheet.source}: the EPW file's site or dates can't be read "
            f"({quoted(str(error))}). Correct them, or download the file again."
        ) from None
    starts = frame.index.tz_localize(None).to_numpy().astype("datetime64[m]")
    per_hour = head[-1][2] if len(head[-1]) > 2 else "1"
    if per_hour in ("2", "3", "4", "6", "12", "60"):
        starts += np.arange(len(starts)) % int(per_hour) * (60 // int(per_hour))
    columns = {
        "time": list(map(str, starts)),
        "GHI (W/m2)": list(map(str, frame["ghi"])),
        "Wind speed (m/s)": list(map(str, frame["wind_speed"])),
    }
    return _built_table(request, data, sheet.form, head, columns, [number for number, _ in body])


def _location_width(sheet: Sheet) -> int:
    try:
        rows = islice(sheet.rows(), _EPW_HEADER_ROWS)
        return max((len(row) for row in rows if row[:1] == ["LOCATION"]), default=0)
    except InputError:
        return 0  # with the wrong separator, quotation marks needn't pair up
