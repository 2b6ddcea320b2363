"""The period that each row covers, on a clock without daylight saving."""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats, Indices, distinct
from phess.core.errors import InputError
from phess.inputs.history.clocks import Stamped, StandardTime, standard_time
from phess.inputs.history.daylight_saving import all_in_summer_time
from phess.inputs.history.layout import Channel, Layout
from phess.inputs.history.long_tables import several_series
from phess.inputs.history.request import Request
from phess.inputs.history.stamps import DAY, Minutes
from phess.inputs.history.time_columns import RowTimes
from phess.inputs.history.typical_year import in_one_year, mixes_years
from phess.inputs.tables.table import Table, quoted

_STEADY_ROWS = 4  # evenly spaced: lost rows seldom fall so, and a new step always does
_STAMP_WORDS = {
    "start": "stamped at their start",
    "end": "stamped at their end",
    "within": "stamped within them",
    "instant": "interpolated from instants stamped",
}


@dataclass(frozen=True, eq=False)
class Periods:
    """In the order of time, with no overlap."""

    rows: Indices  # of the table
    starts: Minutes
    lengths: Minutes
    steps: tuple[int, ...]  # the lengths that the rows keep up for a while
    sparse_rows: Indices  # those that keep up a step of over an hour
    lead_minutes: float  # from an instant's reading to the middle of its period; 0 for means
    offset: int | None  # of `starts` from UTC; None where the file gives no zone
    is_local: bool  # rather than UTC for its own sake
    is_typical: bool
    reading: str
    notices: tuple[str, ...]


def find_periods(
    table: Table,
    times: RowTimes,
    layout: Layout,
    request: Request,
    channel: Channel,
    values: Floats,
    rows: Indices,
) -> Periods:
    rows, step = _in_step(times.stamps.wall, values, rows)
    usual = (layout.short_stamp if step < 60 else None) or layout.stamp
    told = request.source.stamp or channel.stamp or times.stamp or usual
    notices = list(times.notices)
    if request.source.cumulative and not request.source.stamp:
        if told == "start":
            notices.append(
                f"{table.source}: each running total was taken as read at its stamp. If it was "
                f'read a period later, set {request.key}.stamp = "start".'
            )
        told = "end"
    present = ~np.isnan(values[rows])
    series = Stamped(table, times, layout, request, rows, present, step, told == "end")
    time = standard_time(series)
    stamp = told or ("within" if time.offset is None else "start")
    notices += [*time.notices, *_assumptions(series, time, told is not None)]

    exists = np.ones(len(rows), dtype=bool) if time.skipped is None else ~time.skipped
    rows, moments = _each_once(series, rows[exists], time.moments[exists], values, notices)
    if stamp == "end" and step > 1 and not ((moments + 1) % step).any():
        moments = moments + 1  # 00:14 is the last minute of a quarter of an hour
    lengths, steady = _lengths(moments, step, stamp == "end")
    steps = tuple(dict.fromkeys(steady[(steady > 0) & (steady <= 60)].tolist())) or (step,)
    sparse_rows = rows[steady > 60]
    into_period: dict[str, Minutes | int] = {"start": 0, "end": lengths}
    starts = moments - into_period.get(stamp, moments % lengths)
    words = _STAMP_WORDS["start" if (starts == moments).all() and not told else stamp]
    words += "" if told else " (assumed)"
    lead = 0.0
    if stamp == "instant":
        lead = float(np.median(starts + lengths / 2 - moments)) - channel.delay_minutes
    is_typical = times.is_undated
    if mixes_years(starts[np.argsort(rows)], layout.may_mix_years):
        starts, first = np.unique(in_one_year(starts), return_index=True)
        rows, lengths, is_typical = rows[first], lengths[first], True
    return Periods(
        rows=rows,
        starts=starts,
        lengths=lengths,
        steps=steps,
        sparse_rows=sparse_rows,
        lead_minutes=lead,
        offset=time.offset,
        is_local=bool(time.offset) or time.has_summer_time,
        is_typical=is_typical,
        reading=f"periods of {' and '.join(map(str, steps))} min, {words} "
        + (time.clock or "with no zone"),
        notices=tuple(notices),
    )


def require_hours(table: Table, times: RowTimes) -> None:
    step = _usual_step(times.stamps.wall)
    if step is None or step > 60:
        cause = f"the rows are {step / 60:g} hours apart" if step else "there is only one time"
        raise InputError(
            f"{table.source}: column {quoted(times.columns[0])}: {cause}. History needs a row for "
            "every hour or less, or a column for each of a day's 24 hours. Download hourly data."
        )


def _lengths(moments: Minutes, step: int, are_ends: bool) -> tuple[Minutes, Minutes]:
    """Each row's period, and the step that it keeps up with its neighbours, or 0.

    A period reaches to the next stamp. But a spacing that doesn't last is a gap, and the row before
    it is no longer than those before that. With stamps at the end, all this runs backwards.
    """
    if are_ends:
        lengths, steady = _lengths(-moments[::-1], step, are_ends=False)
        return lengths[::-1], steady[::-1]
    spacing = np.diff(moments)
    run_of = np.cumsum(np.diff(spacing, prepend=0) != 0)
    steady = np.append(np.where(np.bincount(run_of)[run_of] >= _STEADY_ROWS, spacing, 0), 0)
    known = np.flatnonzero((steady > 0) & (steady <= 60))
    latest = (np.searchsorted(known, np.arange(len(moments)), side="right") - 1).clip(min=0)
    usual = steady[known[latest]] if len(known) else min(step, 60)
    return np.minimum(np.append(spacing, 60), usual)[: len(moments)], steady[: len(moments)]


def _in_step(wall: Minutes, values: Floats, rows: Indices) -> tuple[Indices, int]:
    """The rows, oldest first, and the minutes between them."""
    if np.count_nonzero(np.diff(wall[rows]) < 0) > len(rows) / 2:
        rows = rows[::-1]
    step = _usual_step(wall[rows]) or 60
    # One column may be half-hourly in a table of quarter hours.
    filled = rows[~np.isnan(values[rows])]
    own_step = _usual_step(wall[filled]) or step
    return (filled, own_step) if step < own_step <= 60 else (rows, step)


def _usual_step(wall: Minutes) -> int | None:
    spacings, counts = np.unique(np.diff(distinct(wall)), return_counts=True)
    return int(spacings[counts.argmax()]) if len(counts) else None


def _assumptions(series: Stamped, time: StandardTime, has_stamp: bool) -> list[str]:
    source, key, wall, notices = series.table.source, series.request.key, series.wall, []
    if not has_stamp:
        doubt = "nothing says whether a stamp starts or ends its period"
        if wall[0] % DAY == series.step and wall[-1] % DAY == 0:
            doubt = "the rows run from just after midnight to midnight"
        notices.append(
            f"{source}: {doubt}, and the stamps were read as starts. If they are ends, set "
            f'{key}.stamp = "end".'
        )
    # With utc_offset, the sun is asked later whether the stamps are in UTC.
    if not (time.clock or series.times.is_undated or series.request.source.utc_offset):
        doubt = "If they are in UTC or follow summer time, set"
        if all_in_summer_time(wall):
            doubt = (
                "They lie wholly in the northern summer, so no clock change shows whether they "
                "follow summer time. If they do, every hour is read an hour late: set"
            )
        notices.append(
            f"{source}: the stamps have no zone, and were taken as local standard time. {doubt} "
            f'{key}.time_zone, such as "Europe/Berlin" or "UTC".'
        )
    return notices


def _each_once(
    series: Stamped, rows: Indices, moments: Minutes, values: Floats, notices: list[str]
) -> tuple[Indices, Minutes]:
    """Sorted by time. Downloads that overlap repeat rows exactly; other repeats are faults."""
    table, rounded = series.table, series.times.stamps.rounded
    # An empty row gives way, and so does an extra reading some seconds off the minute.
    rank = 2 * np.isnan(values[rows]) + (0 if rounded is None else rounded[rows])
    order = np.lexsort((rank, moments))
    rows, moments, rank = rows[order], moments[order], rank[order]
    repeats = np.flatnonzero(np.diff(moments) == 0) + 1
    rivals = repeats[(rank[repeats] == rank[repeats - 1]) & (rank[repeats] < 2)]
    differing = rivals[values[rows[rivals]] != values[rows[rivals - 1]]]
    if len(differing):
        raise several_series(table, series.times, series.request) or table.error(
            int(rows[differing[0]]),
            series.times.columns[0],
            f"this time is repeated from row {table.row_numbers[rows[differing[0] - 1]]}, with "
            "another value. Keep one row for each time. If the clocks went back, set "
            f'{table.keys.section}.time_zone, such as "America/Chicago".',
        )
    if len(rivals):
        notices.append(
            f"{table.source}: left out {len(rivals):,} row(s) that repeat an earlier one, such "
            f"as row {table.row_numbers[rows[rivals[0]]]}."
        )
    return np.delete(rows, repeats), np.delete(moments, repeats)
