"""Find the columns that give each row's time, and read them."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from phess.core.errors import InputError
from phess.data.zones import parse_zone
from phess.inputs.history.layout import Stamp
from phess.inputs.history.stamps import DAY, StampError, Stamps, looks_like_date, parse_stamps
from phess.inputs.tables.table import Table, column_key, matching_columns, quoted

TYPICAL_YEAR = 2001

_END_NAMES = ("period_end", "end_time", "time_end", "interval_end", "hour_ending", "end")
_STAMP_NAMES = (
    *("time", "datetime", "timestamp", "date/time", "MTU", "time_utc", "datetime_utc"),
    *("utc_timestamp", "timestamp_utc", "utc", "valid_time", "local_time", "start_time"),
    *("interval_start", "period_end", "period_start", "end_time", "interval_end", "date"),
)
_HOUR_NAMES = ("hour", "hr", "hour_ending", "he", "time", "period")
HEADER_NAMES = (*_STAMP_NAMES, "hour", "hr", "day")
_LEAST_HOURS_OF_A_YEAR = 8736  # 52 weeks


@dataclass(frozen=True, eq=False)
class RowTimes:
    column: str  # the one to name in messages
    stamps: Stamps
    stamp: Stamp | None = None  # what the columns themselves say
    clock: tzinfo | None = None
    is_undated: bool = False


def read_times(table: Table, column: str | None, day_first: bool | None) -> RowTimes:
    if column is None and table.has("month") | table.has("mo") and not _dated_columns(table):
        return _from_parts(table)
    if column is None:
        named = [table.headers[table.position(name)] for name in _STAMP_NAMES if table.has(name)]
        dated = _dated_columns(table)
        column = next(iter([name for name in named if name in dated] + dated + named), None)
    if column is None and (table.has("hour") or table.has("hr")):
        return _from_hours_of_the_year(table)
    if column is None:
        raise InputError(
            f"{table.source}: no column holds dates and times such as 2020-01-31 13:00. "
            f"Add one, or name it in {table.keys.section}.time_column."
        )
    return _from_text(table, column, day_first)


def _first_cell(table: Table, position: int) -> str:
    return table.columns[position][:200].partition("\0")[0]


def _dated_columns(table: Table) -> list[str]:
    return [
        header
        for position, header in enumerate(table.headers)
        if looks_like_date(cell := _first_cell(table, position))
        and (not cell.strip().isdigit() or position == 0 or "date" in header.lower())
    ]


def _from_text(table: Table, column: str, day_first: bool | None) -> RowTimes:
    cells, names = table.cells(column), [table.headers[table.position(column)]]
    stamp: Stamp | None = None
    hour_column = _find(table, _HOUR_NAMES, other_than=names[0])
    counted_hours = None
    if hour_column and not any(
        re.search(r"\d:\d*[1-9]|[1-9]\d?:\d|\d{10}", c) for c in cells[:200]
    ):
        names.append(hour_column)  # the dates have no time of their own
        hours = table.texts(hour_column)
        if ":" in hours[0]:
            # A range such as 00:00-01:00 must not be taken for an offset from UTC.
            is_range = re.fullmatch(r"[\d:]+ ?- ?(?!0[4-9]:00)[\d:]+", hours[0]) is not None
            hours = (
                [hour.replace(" ", "").replace("-", " - ") for hour in hours] if is_range else hours
            )
            days = (re.sub(r"[T ]0?0:00(:00)?$", "", cell.strip()) for cell in cells)
            cells = [f"{day} {hour}" for day, hour in zip(days, hours, strict=True)]
        else:
            counted_hours = _whole(table, hour_column, 0, 24)
    try:
        stamps = parse_stamps(cells, day_first)
    except StampError as error:
        remedy = "Correct it, or remove the row."
        if error.key:
            remedy = f"Set {table.keys.section}.{error.key} to true or false."
        problem = f"{quoted(cells[error.row].strip())} {error.problem}. {remedy}"
        raise table.error(error.row, column, problem) from None
    if counted_hours is not None:
        wall = stamps.wall + 60 * counted_hours + _minutes(table)
        stamps = replace(stamps, wall=wall, has_hour_24=bool(counted_hours.min() > 0))
    if stamps.are_intervals:
        stamp = "start"
    elif stamps.has_hour_24 or any(matching_columns(names, name) for name in _END_NAMES):
        stamp = "end"
    return RowTimes(column, stamps, stamp, _zone_in_header(" ".join(names)))


def _zone_in_header(header: str) -> tzinfo | None:
    found = re.search(
        r"(?<![A-Za-z])((?i:UTC|GMT)(?: ?[+-][\d:.]+)?|[WCE]ET(?:/[WCE]EST)?|[A-Z]\w+/[A-Z]\w+)"
        r"(?![A-Za-z])",
        header,
    )
    return parse_zone(found[1]) if found else None


def _find(table: Table, names: tuple[str, ...], other_than: str = "") -> str | None:
    found = (table.headers[table.position(name)] for name in names if table.has(name))
    return next((header for header in found if column_key(header) != column_key(other_than)), None)


def _whole(table: Table, name: str, low: int, high: int) -> np.ndarray:
    values = table.numbers(name)
    valid = (values >= low) & (values <= high) & (values == np.round(values))
    table.require(valid, name, f"is not a whole number from {low} to {high}. Correct it.")
    return values.astype(np.int64)


def _minutes(table: Table) -> np.ndarray | int:
    return _whole(table, "minute", 0, 60) if table.has("minute") else 0


def _from_parts(table: Table) -> RowTimes:
    day_name, hour_name = _find(table, ("day", "dy")), _find(table, _HOUR_NAMES)
    if day_name is None or hour_name is None:
        raise InputError(
            f"{table.source}: the rows have a month, but no {'hour' if day_name else 'day'}. "
            "History needs a row for every hour or less: download the hourly data."
        )
    years = _whole(table, "year", 1000, 2999) if table.has("year") else TYPICAL_YEAR
    month_numbers = _whole(table, "month" if table.has("month") else "mo", 1, 12)
    day_numbers, hours = _whole(table, day_name, 1, 31), _whole(table, hour_name, 0, 24)
    if not table.has("year") and ((month_numbers == 2) & (day_numbers == 29)).any():
        years = TYPICAL_YEAR - 1
    months = (12 * (years - 1970) + month_numbers - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day_numbers - 1)
    table.require(days.astype("datetime64[M]") == months, day_name, "is not a day of its month.")
    wall = DAY * days.astype(np.int64) + 60 * hours + _minutes(table)
    stamp: Stamp | None = "end" if hours.max() == 24 else None
    return RowTimes(hour_name, Stamps(wall), stamp, is_undated=not table.has("year"))


def _from_hours_of_the_year(table: Table) -> RowTimes:
    name = "hour" if table.has("hour") else "hr"
    hours = _whole(table, name, 0, 366 * 24)
    if hours.max() < _LEAST_HOURS_OF_A_YEAR - 1:
        raise InputError(
            f"{table.source}: the rows have hours but no dates, and are not a whole year. Add a "
            "column 'time' such as 2020-01-31 13:00, or name a scenario table in scenarios.file."
        )
    hours -= min(hours.min(), 1)
    year = TYPICAL_YEAR if hours.max() < 365 * 24 else TYPICAL_YEAR - 1
    wall = np.datetime64(f"{year}-01-01", "m").astype(np.int64) + 60 * hours
    return RowTimes(name, Stamps(wall), "start", is_undated=True)
