"""The period that each row covers, on a clock without daylight saving."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
from numpy.typing import NDArray

from phess.core.errors import InputError
from phess.data.zones import offset_name, parse_zone
from phess.inputs.history.daylight_saving import ClockChanges, revealed_changes
from phess.inputs.history.layout import Layout, Stamp
from phess.inputs.history.request import Request
from phess.inputs.history.stamps import DAY, Minutes
from phess.inputs.history.time_columns import TYPICAL_YEAR, RowTimes
from phess.inputs.tables.table import Table, quoted

_STAMP_WORDS = {"start": "at their start", "end": "at their end", "instant": "within them"}


@dataclass(frozen=True, eq=False)
class Periods:
    """In the order of time, with no overlap."""

    rows: NDArray[np.intp]  # of the table
    starts: Minutes
    lengths: Minutes
    offset: int | None  # of `starts` from UTC; None where the file gives no zone
    is_typical: bool
    reading: str
    notices: tuple[str, ...]


def find_periods(
    table: Table,
    times: RowTimes,
    layout: Layout,
    request: Request,
    values: NDArray[np.float64],
    channel_stamp: Stamp | None,
) -> Periods:
    source, notices = request.source, list[str]()
    rows = np.arange(len(table))
    if np.count_nonzero(np.diff(times.stamps.wall) < 0) > len(table) / 2:
        rows = rows[::-1]  # newest first
    wall, present = times.stamps.wall[rows], ~np.isnan(values[rows])
    step = _usual_step(table, times.column, wall)
    stamp = source.stamp or channel_stamp or times.stamp or layout.stamp
    zone = parse_zone(source.time_zone) if source.time_zone else times.clock or layout.clock
    if stamp is None:
        stamp = "instant" if zone is None and times.stamps.offsets is None else "start"
        if wall[0] % DAY == step and wall[-1] % DAY == 0:
            notices.append(
                f"{table.source}: the rows run from just after midnight to midnight, and were read "
                f'as the starts of periods. If they are ends, set {request.key}.stamp = "end".'
            )

    offset: int | None
    if times.stamps.offsets is not None:
        offsets = times.stamps.offsets[rows]
        offset = int(offsets.min())
        moments, clock = wall - offsets + offset, "with their offsets from UTC"
        if not offsets.any():
            clock = "in UTC"
    else:
        lags = (0, step) if stamp == "end" else (0,)
        moments, kept, offset, clock = _standard_time(wall, present, step, lags, zone)
        if not kept[present].all():
            row = int(rows[(present & ~kept).argmax()])
            if source.time_zone:
                raise table.error(
                    row,
                    times.column,
                    f"clocks in {zone} skip this time. If the file has no daylight saving, set "
                    f'{request.key}.time_zone = "{offset_name(offset or 0)}".',
                )
            moments, clock = wall, f"in {offset_name(offset or 0)}"  # "CET" all the year round
        else:
            rows, moments = rows[kept], moments[kept]
        if zone is None and (moments != wall[kept]).any():
            notices.append(
                f"{table.source}: the skipped or repeated hours show daylight saving, which was "
                f"taken out. To state the zone, set {request.key}.time_zone."
            )

    order = np.argsort(moments, kind="stable")
    rows, moments = _each_once(table, times.column, rows[order], moments[order], values, notices)
    spacing = np.minimum(np.diff(moments), 60)
    lengths = np.minimum(np.append(spacing, 60), np.append(60, spacing))
    # A row alone between two gaps is no longer than the rows around it.
    lengths[1:-1] = np.minimum(lengths[1:-1], np.maximum(lengths[:-2], lengths[2:]))
    starts = moments - {"start": 0, "end": lengths, "instant": moments % lengths}[stamp]
    is_typical = times.is_undated
    if _mixes_years(starts, layout.may_mix_years):
        starts, is_typical = _in_one_year(starts), True
        starts, first = np.unique(starts, return_index=True)
        rows, lengths = rows[first], lengths[first]
    reading = f"periods of {step} min, stamped {_STAMP_WORDS[stamp]} {clock}"
    return Periods(rows, starts, lengths, offset, is_typical, reading, tuple(notices))


def _usual_step(table: Table, column: str, wall: Minutes) -> int:
    spacings, counts = np.unique(np.diff(np.unique(wall)), return_counts=True)
    step = int(spacings[counts.argmax()]) if len(counts) else None
    if step is None or step > 60:
        cause = f"the rows are {step / 60:g} hours apart" if step else "there is only one time"
        raise InputError(
            f"{table.source}: column {quoted(column)}: {cause}. History needs a row for every "
            "hour or less, over whole days."
        )
    return step


def _standard_time(
    wall: Minutes, present: NDArray[np.bool_], step: int, lags: tuple[int, ...], zone: tzinfo | None
) -> tuple[Minutes, NDArray[np.bool_], int | None, str]:
    """The moments, which of them exist, their offset, and the clock in words.

    An end stamp may be the clock's reading at the end, or the start's reading plus a step.
    """
    for lag in lags:
        changes = (
            ClockChanges(wall - lag, zone) if zone else revealed_changes(wall - lag, present, step)
        )
        if changes and (lag == lags[-1] or _fits(changes, present)):
            clock = f"in {zone}" if zone else "in local time with daylight saving"
            offset = changes.standard if zone else None
            return changes.standard_time() + lag, ~changes.skipped, offset, clock
    return wall, np.ones(len(wall), dtype=bool), None, "with no zone"


def _fits(changes: ClockChanges, present: NDArray[np.bool_]) -> bool:
    moments = changes.standard_time()[present]
    return not changes.skipped[present].any() and len(np.unique(moments)) == len(moments)


def _each_once(
    table: Table,
    column: str,
    rows: NDArray[np.intp],
    moments: Minutes,
    values: NDArray[np.float64],
    notices: list[str],
) -> tuple[NDArray[np.intp], Minutes]:
    """Downloads that overlap repeat rows exactly; any other repeat is a fault."""
    repeats = np.flatnonzero(np.diff(moments) == 0) + 1
    later, earlier = values[rows[repeats]], values[rows[repeats - 1]]
    differing = repeats[(later != earlier) & ~(np.isnan(later) & np.isnan(earlier))]
    if len(differing):
        raise table.error(
            int(rows[differing[0]]),
            column,
            f"this time is repeated from row {table.row_numbers[rows[differing[0] - 1]]}, with "
            "another value. Keep one row for each time, and one site in a file. If the clocks "
            f'went back, set {table.keys.section}.time_zone, such as "America/Chicago".',
        )
    if len(repeats):
        notices.append(
            f"{table.source}: left out {len(repeats):,} row(s) that repeat an earlier one, such "
            f"as row {table.row_numbers[rows[repeats[0]]]}."
        )
    return np.delete(rows, repeats), np.delete(moments, repeats)


def _mixes_years(starts: Minutes, is_expected: bool) -> bool:
    """A typical year takes each month from a year of its own."""
    months = np.unique(starts.astype("datetime64[m]").astype("datetime64[M]")).astype(np.int64)
    each_once = len(np.unique(months % 12)) == len(months)
    return each_once and months[-1] - months[0] >= 12 and (is_expected or len(months) == 12)


def _in_one_year(starts: Minutes) -> Minutes:
    months = starts.astype("datetime64[m]").astype("datetime64[M]")
    into_month = starts - months.astype("datetime64[m]").astype(np.int64)
    month_numbers = months.astype(np.int64) % 12
    on_leap_day = (month_numbers == 1) & (into_month >= 28 * DAY)
    year = TYPICAL_YEAR
    if on_leap_day.any() and np.ptp(into_month[on_leap_day]) > DAY / 2:
        year -= 1
    else:
        into_month[on_leap_day] -= DAY  # February's last period, stamped as 1 March
    first = np.datetime64(f"{year}-01") + month_numbers
    return first.astype("datetime64[m]").astype(np.int64) + into_month
