"""Find the columns that give each row's time, by their cells, and read them."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np

from phess.core.errors import InputError
from phess.data.zones import ABBREVIATIONS, parse_zone
from phess.inputs.history.layout import Stamp
from phess.inputs.history.stamps import (
    DAY,
    Minutes,
    StampError,
    Stamps,
    looks_like_date,
    parse_stamps,
)
from phess.inputs.history.time_words import (
    HOUR_NAMES,
    STAMP_NAMES,
    stamp_in_header,
    zone_in_header,
)
from phess.inputs.history.typical_year import TYPICAL_YEAR
from phess.inputs.tables.numbers import possible_values
from phess.inputs.tables.table import Table, column_key, matching_columns, nearest, quoted

_YEAR, _MONTH = ("year", "yr", "jahr", "année"), ("month", "mo", "monat", "mois")
_DAY = ("day", "dy", "tag", "jour")
_LEAST_HOURS_OF_A_YEAR = 8736  # 52 weeks
_STEPS = (60, 30, 15, 10, 5, 1)  # minutes, of periods that are only counted
_CLOCK_TIME = re.compile(r"\d\d?(:\d\d|h\d\d| ?[ap]\.?m\b)", re.IGNORECASE)
# As in 02X or 2*. No zone repeats a later hour, and the rows' order tells which comes second.
_REPEATED_HOUR = re.compile(r"(?<![^\0])( *0?[1-4]) ?(?:x|\*|dst) *(?![^\0])", re.IGNORECASE)
_OTHER_EDGE: dict[Stamp, Stamp] = {"start": "end", "end": "start"}
_OFFSET_COLUMN = re.compile(r"((utc|gmt|tz|timezone)offset|offset(from|to)?utc|tz|timezone)(\W.*)?")
_LONGEST_REPEAT = 1000  # rows with one date: five-minute periods, or the hours of many zones


@dataclass(frozen=True, eq=False)
class RowTimes:
    columns: tuple[str, ...]  # all that tell of the time; messages name the first
    stamps: Stamps
    stamp: Stamp | None = None  # what the columns themselves say
    clock: tzinfo | None = None
    is_undated: bool = False
    midnights: Minutes | None = None  # of each row's date, where periods are numbered
    notices: tuple[str, ...] = ()


def read_times(
    table: Table, column: str | None, day_first: bool | None, usually_day_first: bool | None
) -> RowTimes:
    dated, second = _dated_columns(table), None
    if column and not table.has(column):
        raise InputError(
            f"{table.source}: there is no column {quoted(column)} ({table.keys.section}."
            f"time_column). {nearest(column, table.headers)} Or remove the key."
        )
    if column:
        column = table.headers[table.position(column)]
        if dated and column not in dated and len(_first_cell(table, column)) < len("1/1/20 0:00"):
            column, second = dated[0], column  # the key names the time of day
    elif dated:
        column = dated[0]
    elif _find(table, _MONTH):
        return _from_parts(table)
    else:
        # Beside a spreadsheet's serial dates, "time" may be just the time of day.
        named = [header for name in STAMP_NAMES if (header := _find(table, (name,)))]
        named.sort(key=lambda header: bool(_CLOCK_TIME.match(_first_cell(table, header))))
        column = next(iter(named), None) or _serial_column(table)
    if column is None:
        return _from_the_year(table)

    stamps = _parse(table, column, table.cells(column), day_first, usually_day_first)
    times = RowTimes((column,), stamps, _stamp_of(stamps, column), zone_in_header(column))
    if not (stamps.wall % DAY).any():
        times = _with_time_of_day(table, times, second)
    times = _with_closing_midnights(times)
    for other in dated:
        with suppress(InputError):  # a fault in a column that isn't needed stops nothing
            if other != column and not np.any(times.stamps.offsets):
                twin = _parse(table, other, table.cells(other), day_first, usually_day_first)
                times = _with_second_clock(table, times, other, twin)
    return _with_marks(table, replace(times, columns=(*times.columns, *dated)))


def _dated_columns(table: Table) -> list[str]:
    """Those with a time of day before those with dates alone, and the usual names first."""
    dated = [
        header
        for position, header in enumerate(table.headers)
        if any(
            looks_like_date(cell)
            and (not cell.strip().isdigit() or position == 0 or "date" in header.lower())
            # Two different cells, since the first may be damaged.
            for cell in list(dict.fromkeys(table.first_cells(header, _LONGEST_REPEAT)))[:2]
        )
    ]
    if len(dated) < 2:
        return dated
    variety = {header: len(set(table.first_cells(header))) for header in dated}

    def rank(header: str) -> tuple[bool, int]:
        usual = [i for i, name in enumerate(STAMP_NAMES) if matching_columns([header], name)]
        has_hours = bool(usual and _find(table, HOUR_NAMES, other_than=header))
        is_coarse = 2 * variety[header] < max(variety.values()) and not has_hours
        return is_coarse, min(usual, default=len(STAMP_NAMES))

    return sorted(dated, key=rank)


def _serial_column(table: Table) -> str | None:
    """A spreadsheet's serial days or Unix time, known by their even step."""
    for header in table.headers:
        with suppress(StampError):
            steps = np.abs(np.diff(parse_stamps(table.first_cells(header, 24)).wall))
            if len(steps) and steps[0] in _STEPS and (steps == steps[0]).all():
                return header
    return None


def _parse(
    table: Table, column: str, cells: list[str], day_first: bool | None, usually: bool | None
) -> Stamps:
    try:
        return parse_stamps(cells, day_first, usually)
    except StampError as error:
        remedy = "Correct it, or remove the row."
        if error.key:
            value = "true or false" if day_first is None else str(not day_first).lower()
            remedy = f"Set {table.keys.section}.{error.key} to {value}."
        problem = f"{quoted(table.cells(column)[error.row].strip())} {error.problem}. {remedy}"
        raise table.error(error.row, column, problem) from None


def _stamp_of(stamps: Stamps, header: str) -> Stamp | None:
    if stamps.are_intervals:
        return "start"
    return stamp_in_header(header) or ("end" if stamps.has_hour_24 else None)


def _with_time_of_day(table: Table, dates: RowTimes, column: str | None) -> RowTimes:
    """Add the column of clock times, or of numbered hours or periods, if there is one."""
    others = [header for header in table.headers if header not in dates.columns]
    clocks = [h for h in others if _CLOCK_TIME.match(_first_cell(table, h))]
    column = column or _find(table, HOUR_NAMES, other_than=dates.columns[0])
    column = (
        column or next(iter(clocks), None) or next((h for h in others if _counts(table, h)), None)
    )
    if column is None:
        return dates
    if column in clocks:
        cells = table.texts(column)
        # A range such as 00:00-01:00 must not be taken for an offset from UTC.
        if re.fullmatch(r"[\d:]+ ?[-–] ?(?!0[4-9]:00)[\d:]+", cells[0]):
            cells = [re.sub(r" ?[-–] ?", " - ", cell) for cell in cells]
        stamps = _parse(table, column, [f"1970-01-01 {cell}" for cell in cells], None, None)
        if stamps.offsets is None:
            stamps = replace(stamps, offsets=dates.stamps.offsets)
        stamps = replace(stamps, wall=dates.stamps.wall + stamps.wall)
        times = replace(dates, stamps=stamps, stamp=_stamp_of(stamps, column) or dates.stamp)
    else:
        times = _numbered(table, dates, column)
    clock = zone_in_header(column) or dates.clock
    return replace(times, columns=(*times.columns, column, *clocks), clock=clock)


def _counts(table: Table, header: str) -> bool:
    """Whether the column counts up through the day, as hours and settlement periods do."""
    cells = table.first_cells(header)
    if len(set(cells)) > 2 * DAY // 5:  # room for five-minute periods, however they are written
        return False
    known = {cell: max(possible_values(cell).values(), default=np.nan) for cell in set(cells)}
    numbers = np.array([known[cell] for cell in cells])
    numbers = numbers[~np.isnan(numbers)]  # a damaged cell is reported when the column is read
    if not len(numbers):
        return False
    moves = np.abs(np.diff(numbers))
    is_whole_day = numbers.min() in (0, 1) and numbers.max() >= 22  # 23 hours, from 0
    return bool(is_whole_day and 2 * np.count_nonzero(moves == 1) > np.count_nonzero(moves))


def _numbered(table: Table, dates: RowTimes, column: str) -> RowTimes:
    """Periods numbered from 1 are stamped at their end, as hour 24 is."""
    is_hour = re.search(r"hour|^hr|^he$", column_key(column)) and "half" not in column.lower()
    unmarked, position = list(table.columns), table.position(column)
    unmarked[position] = _REPEATED_HOUR.sub(r"\1", unmarked[position])
    table = replace(table, columns=tuple(unmarked))
    numbers = _whole(table, column, 0, 25 if is_hour else 25 * 60 // 5)
    step = next(step for step in _STEPS if numbers.max() * step <= DAY + 60)
    days = len(np.unique(dates.stamps.wall))
    are_ends = numbers.min() > 0 or 2 * np.count_nonzero(numbers * step == DAY) > days
    minutes, columns = step * numbers, dates.columns
    part = next((h for h in table.headers if column_key(h).endswith("interval")), column)
    if table.has("minute"):
        past = _whole(table, "minute", 0, 60)
        # Hour 1, minute 60 is the end of the first hour.
        minutes = minutes + past - 60 * (numbers.min() > 0 and past.max() == 60)
        columns = (*columns, "Minute")
    elif is_hour and are_ends and part != column and _first_cell(table, part) == "1":
        parts = _whole(table, part, 1, 12)  # of the hour
        minutes, columns = minutes - 60 + parts * 60 // parts.max(), (*columns, part)
    return replace(
        dates,
        columns=tuple(table.headers[table.position(name)] for name in columns),
        stamps=replace(dates.stamps, wall=dates.stamps.wall + minutes),
        stamp=stamp_in_header(column) or ("end" if are_ends else dates.stamp),
        midnights=dates.stamps.wall,
    )


def _with_closing_midnights(times: RowTimes) -> RowTimes:
    """A 00:00 that follows the last hour of its own date stands for 24:00."""
    wall = times.stamps.wall
    steps = np.diff(wall)
    after_own_day = (wall[1:] % DAY == 0) & (steps > -DAY) & (steps <= 60 - DAY)
    closes = np.isin(wall, wall[1:][after_own_day])
    # Where downloads overlap, one midnight may look so; it must hold of them all.
    if not closes.any() or wall[0] % DAY == 0 or (closes != (wall % DAY == 0)).any():
        return times
    stamps = replace(times.stamps, wall=wall + DAY * closes)
    return replace(times, stamps=stamps, stamp=times.stamp or "end")


def _with_second_clock(table: Table, times: RowTimes, header: str, other: Stamps) -> RowTimes:
    """The same periods in UTC and on the local clock give each row's offset."""
    twin = RowTimes((header,), other, _stamp_of(other, header), zone_in_header(header))
    if _in_utc(times) == _in_utc(twin):
        return times
    local, utc = (twin, times) if _in_utc(times) else (times, twin)
    walls = np.unique(local.stamps.wall)
    step = int(np.median(np.diff(walls))) if len(walls) > 1 else 0
    offsets = local.stamps.wall - utc.stamps.wall
    lag = {"start": -step, "end": step}.get(local.stamp or "", 0)  # from the other edge
    is_bare = not (utc.stamp or local.clock or "local" in local.columns[0].lower())
    if local.stamp and is_bare and (offsets == lag).all():  # two edges on one clock
        return replace(times, clock=UTC, stamp=times.stamp or _OTHER_EDGE[local.stamp])
    if local.stamp and utc.stamp and local.stamp != utc.stamp:
        offsets -= lag
    if np.ptp(offsets) > 60 or (offsets % 15).any() or np.abs(offsets).max() > 14 * 60:
        return times
    if step > 60 or (local is twin and not offsets.any()):
        return times  # dates alone, or the same clock
    stamp, notices = local.stamp or utc.stamp, times.notices
    if not local.stamp and stamp == "end" and walls[0] % DAY == 0:
        notices += (
            f"{table.source}: column {quoted(local.columns[0])} was taken to end each period, as "
            f"{quoted(utc.columns[0])} does. If it starts it, set {table.keys.section}.utc_offset "
            "to the site's standard time.",
        )
    stamps = replace(local.stamps, offsets=offsets)
    return replace(
        times, stamps=stamps, stamp=stamp, clock=local.clock, midnights=None, notices=notices
    )


def _in_utc(times: RowTimes) -> bool:
    return times.clock == UTC if times.stamps.offsets is None else not times.stamps.offsets.any()


def _with_marks(table: Table, times: RowTimes) -> RowTimes:
    """Add a column of offsets, of zone abbreviations, or of flags for daylight saving."""
    for header in table.headers:
        key, stamps = column_key(header), times.stamps
        if header in times.columns or stamps.offsets is not None:
            continue
        if re.fullmatch(r"(is)?dst(flag)?|repeatedhour(flag)?", key):
            flags = [cell.strip().lower() for cell in table.cells(header)]
            stamps = replace(stamps, marked=np.isin(flags, ("y", "yes", "true", "1")))
        elif _OFFSET_COLUMN.fullmatch(key) and re.search(r"\d", _first_cell(table, header)):
            stamps = replace(stamps, offsets=_offsets(table, header))
        elif re.fullmatch(r"tz|timezone", key) or _is_zone_names(table, header):
            cells = [f"1970-01-01 00:00 {cell.strip()}" for cell in table.cells(header)]
            if not re.fullmatch(r"[A-Z]{1,4}", _first_cell(table, header)):
                clock = zone_in_header(_first_cell(table, header)) if len(set(cells)) == 1 else None
                times = replace(times, clock=times.clock or clock)
                continue
            zones = _parse(table, header, cells, None, None)
            stamps = replace(
                stamps,
                offsets=zones.offsets,
                zone_names=zones.zone_names,
                in_summer_zone=zones.in_summer_zone,
            )
        else:
            continue
        times = replace(times, stamps=stamps, columns=(*times.columns, header))
    return times


def _offsets(table: Table, header: str) -> Minutes:
    """From cells such as -5, +01:00 or UTC+2."""
    cells = [cell.strip().replace(",", ".") for cell in table.cells(header)]
    zones = {cell: parse_zone(cell) or parse_zone(f"+{cell}") for cell in set(cells)}
    known = {cell: zone and zone.utcoffset(None) for cell, zone in zones.items()}
    table.require(
        np.array([known[cell] is not None for cell in cells]),
        header,
        "is not an offset from UTC such as -5 or +01:00. Write it so, or remove the column and "
        f"set {table.keys.section}.time_zone.",
    )
    return np.array([known[cell] for cell in cells], dtype="timedelta64[m]").astype(np.int64)


def _is_zone_names(table: Table, header: str) -> bool:
    names = ABBREVIATIONS.keys() - {"WEST", "WET", "UT", "Z"}  # these are also places and words
    return (
        _first_cell(table, header) in names
        and {*map(str.strip, table.first_cells(header))} <= names
    )


def _from_parts(table: Table) -> RowTimes:
    year_name, month_name, day_name = (_find(table, names) for names in (_YEAR, _MONTH, _DAY))
    if day_name is None or month_name is None:
        raise InputError(
            f"{table.source}: the rows have a month, but no day. "
            "History needs a row for every hour or less: download the hourly data."
        )
    month_numbers, day_numbers = _whole(table, month_name, 1, 12), _whole(table, day_name, 1, 31)
    has_leap_day = ((month_numbers == 2) & (day_numbers == 29)).any()
    years = _whole(table, year_name, 1000, 2999) if year_name else TYPICAL_YEAR - has_leap_day
    months = (12 * (years - 1970) + month_numbers - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day_numbers - 1)
    table.require(days.astype("datetime64[M]") == months, day_name, "is not a day of its month.")
    columns = tuple(filter(None, (day_name, month_name, year_name)))
    dates = RowTimes(columns, Stamps(DAY * days.astype(np.int64)), is_undated=not year_name)
    return _with_marks(table, _with_time_of_day(table, dates, None))


def _from_the_year(table: Table) -> RowTimes:
    """With no dates, the rows must be the hours of a whole year, numbered or not."""
    name = _find(table, ("hour", "hr"))
    hours = _whole(table, name, 0, 366 * 24) if name else np.zeros(1, dtype=np.int64)
    steps = [step for step in _STEPS if len(table) * step in (365 * DAY, 366 * DAY)]
    first_row = (_first_cell(table, header) for header in table.headers)
    has_text = any(re.search(r"\d", cell) and not possible_values(cell) for cell in first_row)
    notices: tuple[str, ...] = ()
    if name and hours.max() >= _LEAST_HOURS_OF_A_YEAR - 1:
        minutes = 60 * (hours - min(hours.min(), 1))
    elif steps and not has_text:  # which might be a time that we can't read
        minutes = steps[0] * np.arange(len(table))
        notices = (
            f"{table.source}: the rows have no dates, and were taken as a year from midnight on "
            "1 January, in local standard time. If they are not, add a column of times.",
        )
    else:
        raise InputError(
            f"{table.source}: no column holds dates such as 2020-01-31 13:00, and the "
            f"{len(table):,} rows are not plainly a year of 8,760 hours. Add a column 'time' in "
            "that form, or name a scenario table in scenarios.file."
        )
    year = TYPICAL_YEAR if minutes.max() < 365 * DAY else TYPICAL_YEAR - 1
    wall = np.datetime64(f"{year}-01-01", "m").astype(np.int64) + minutes
    return RowTimes((name,) if name else (), Stamps(wall), "start", None, True, notices=notices)


def _first_cell(table: Table, header: str) -> str:
    return table.first_cells(header, 1)[0].strip()


def _find(table: Table, names: tuple[str, ...], other_than: str = "") -> str | None:
    found = (table.headers[table.position(name)] for name in names if table.has(name))
    return next((header for header in found if header != other_than), None)


def _whole(table: Table, name: str, low: int, high: int) -> Minutes:
    values = table.numbers(name)
    valid = (values >= low) & (values <= high) & (values == np.round(values))
    table.require(valid, name, f"is not a whole number from {low} to {high}. Correct it.")
    return values.astype(np.int64)
