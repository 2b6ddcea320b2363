"""Australia's meter data file, NEM12, laid out as a table with a row for each channel and time.

A 200 record names a channel. Each 300 record below it is a day of intervals in market time, and
400 records give the quality of parts of that day.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import islice, takewhile

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.inputs.history.stamps import DAY
from phess.inputs.tables.numbers import possible_values
from phess.inputs.tables.sheets import Sheet
from phess.inputs.tables.table import is_missing, quoted

NEM12_COLUMNS = ("interval start", "NMI", "suffix", "value", "unit")

_FIRST_ROWS = 12  # room for a title above the first day
_KWH = {"wh": 0.001, "kwh": 1, "mwh": 1000}
_QUALITY = re.compile(r"[AEFNSV]\d*")  # follows a day's last value
_REMEDY = "Correct it, or download the NEM12 file again."


@dataclass(frozen=True)
class _Channel:
    nmi: str
    suffix: str
    unit: str
    minutes: int


@dataclass(frozen=True, eq=False)
class _Day:
    row_number: int
    channel: _Channel
    date: datetime
    values: Floats


def nem12_sheet(sheets: Sequence[Sheet]) -> Sheet | None:
    """Networks' portals often leave out the 100 record that names the format."""
    for sheet in sheets:
        rows: list[str] = []
        with suppress(InputError):  # with the wrong separator, quotation marks needn't pair up
            rows.extend("\t".join(map(str.strip, row)) for row in islice(sheet.rows(), _FIRST_ROWS))
        text = "\n".join(rows)
        if re.search(r"^100\tNEM13\b", text, re.MULTILINE):
            raise InputError(
                f"{sheet.source}: this is a NEM13 file, whose readings are weeks apart. "
                "Ask for the meter's interval data, in NEM12."
            )
        if re.search(r"^100\tNEM12\b|^200\t.*\n\s*300\t\d{8}\t", text, re.MULTILINE):
            return sheet
    return None


def nem12_columns(sheet: Sheet) -> tuple[dict[str, list[str]], list[int]]:
    """The columns, and each row's number in the file. All channels get one length of interval."""
    days = _days(sheet)
    minutes = math.lcm(*(day.channel.minutes for day in days))
    clock = [f"{start // 60:02d}:{start % 60:02d}" for start in range(0, DAY, minutes)]
    rows, numbers = [], []
    for day in days:
        channel, date = day.channel, f"{day.date:%Y-%m-%d}"
        parts, unit = day.values.reshape(len(clock), -1), channel.unit.lower()
        values = parts.sum(axis=1) if unit.endswith("h") else parts.mean(axis=1)
        values, unit = (values * _KWH[unit], "kWh") if unit in _KWH else (values, channel.unit)
        rows += [
            (f"{date} {time}", channel.nmi, channel.suffix, f"{value:.6f}", unit)
            for time, value in zip(clock, values.tolist(), strict=True)
        ]
        numbers += [day.row_number] * len(clock)
    return dict(zip(NEM12_COLUMNS, map(list, zip(*rows, strict=True)), strict=True)), numbers


def _days(sheet: Sheet) -> list[_Day]:
    days, channel = list[_Day](), None
    for number, row in enumerate(sheet.rows(), 1):
        cells, place = [cell.strip() for cell in row] or [""], f"{sheet.source}: row {number}"
        if cells[0] == "200":
            channel = _channel(cells, place)
        elif cells[0] == "300":
            if channel is None:
                raise InputError(f"{place}: no 200 record names this day's channel. {_REMEDY}")
            days.append(_day(cells, channel, number, place))
        elif cells[0] == "400" and days and "".join(cells[3:4]).startswith("N"):
            if not (cells[1].isdecimal() and cells[2].isdecimal() and int(cells[1])):
                raise InputError(f"{place}: this 400 record names no intervals. {_REMEDY}")
            days[-1].values[int(cells[1]) - 1 : int(cells[2])] = np.nan
    if not days:
        raise InputError(f"{sheet.source}: there is no 300 record of a day's intervals. {_REMEDY}")
    return days


def _channel(cells: list[str], place: str) -> _Channel:
    _, nmi, _, _, suffix, _, _, unit, minutes = (cells + [""] * 8)[:9]
    if not minutes.isdecimal() or not int(minutes) or 60 % int(minutes):
        raise InputError(
            f"{place}: the ninth field of a 200 record is the interval, such as 5, 15 or 30 "
            f"minutes, and here it is {quoted(minutes)}. {_REMEDY}"
        )
    return _Channel(nmi, suffix.upper(), unit, int(minutes))


def _day(cells: list[str], channel: _Channel, number: int, place: str) -> _Day:
    try:
        date = datetime.strptime("".join(cells[1:2]), "%Y%m%d")
    except ValueError:
        raise InputError(f"{place}: the day is not a date such as 20240131. {_REMEDY}") from None
    count = DAY // channel.minutes
    texts = list(takewhile(lambda cell: not _QUALITY.fullmatch(cell), cells[2:]))
    if len(texts) < count or any(texts[count:]):
        raise InputError(
            f"{place}: a day has {count} intervals of {channel.minutes} minutes, and this 300 "
            f"record has {sum(map(bool, texts))} values. {_REMEDY}"
        )
    filled = [text for text in dict.fromkeys(texts) if not is_missing(text)]
    # The format has no separator for thousands, so either mark is a decimal one.
    known = {text: possible_values(text.replace(",", ".")).get(".") for text in filled}
    for text, value in known.items():
        if value is None:
            raise InputError(f"{place}: {quoted(text)} is not a number. {_REMEDY}")
    values = np.array([known.get(text, np.nan) for text in texts[:count]])
    if "".join(cells[2 + count : 3 + count]).startswith("N"):  # null data, written as zeros
        values[:] = np.nan
    return _Day(number, channel, date, values)
