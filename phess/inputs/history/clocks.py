"""Settle which clock the stamps are on, and move them to its standard time."""

from dataclasses import dataclass, replace
from datetime import UTC, timezone, tzinfo

import numpy as np

from phess.core.arrays import Indices, distinct
from phess.core.errors import InputError
from phess.data.zones import (
    ABBREVIATIONS,
    SHARED_ABBREVIATIONS,
    offset_minutes,
    offset_name,
    parse_zone,
    standard_minutes,
)
from phess.inputs.history.daylight_saving import (
    ClockChanges,
    counted_from_midnight,
    moment,
    revealed_changes,
)
from phess.inputs.history.layout import Layout
from phess.inputs.history.request import Request
from phess.inputs.history.stamps import DAY, Mask, Minutes
from phess.inputs.history.time_columns import RowTimes
from phess.inputs.tables.table import Table, quoted

_LONGEST_SUMMER_TIME = 238 * DAY  # North America's 34 weeks


@dataclass(frozen=True, eq=False)
class Stamped:
    """The rows of one series, and what is known of their time."""

    table: Table
    times: RowTimes
    layout: Layout
    request: Request
    rows: Indices
    present: Mask  # whether each has a value
    step: int
    are_ends: bool

    @property
    def wall(self) -> Minutes:
        return self.times.stamps.wall[self.rows]

    @property
    def zone(self) -> tzinfo | None:
        key = self.request.source.time_zone
        return parse_zone(key) if key else self.times.clock or self.layout.clock


@dataclass(frozen=True, eq=False)
class StandardTime:
    moments: Minutes
    offset: int | None  # of `moments` from UTC; None where the file gives no zone
    clock: str | None  # in words; None where nothing tells it
    has_summer_time: bool = False
    skipped: Mask | None = None  # rows in the hour that the clocks skip
    notices: tuple[str, ...] = ()


def standard_time(series: Stamped) -> StandardTime:
    stamps, source = series.times.stamps, series.request.source
    unknown = stamps.zone_names - ABBREVIATIONS.keys()
    if unknown and not source.time_zone:
        raise InputError(
            f"{series.table.source}: column {quoted(series.times.columns[0])}: "
            f"{quoted(min(unknown))} is not the abbreviation of one known time zone. Set "
            f'{series.request.key}.time_zone, such as "Asia/Kolkata" or "UTC+3".'
        )
    is_shared = bool(stamps.zone_names) and stamps.zone_names <= SHARED_ABBREVIATIONS
    if stamps.offsets is None or (is_shared and source.time_zone):
        return _by_marks(series) or _by_numbering(series) or _by_rules(series)
    time = _by_offsets(series, stamps.offsets[series.rows])
    if is_shared:
        notice = (
            f"{series.table.source}: {min(stamps.zone_names)} was taken as North America's, "
            f"{offset_name(time.offset or 0)}. If it is not, set {series.request.key}.time_zone."
        )
        return replace(time, notices=(notice,))
    return time


def _by_offsets(series: Stamped, offsets: Minutes) -> StandardTime:
    stamps, wall, zone = series.times.stamps, series.wall, series.zone
    is_named = bool(stamps.zone_names) and stamps.in_summer_zone is not None
    summer = 0 if stamps.in_summer_zone is None else 60 * stamps.in_summer_zone[series.rows]
    offset, middle = int((offsets - summer).min()), len(wall) // 2
    is_known = is_named or bool(np.ptp(offsets)) or np.ptp(wall) > _LONGEST_SUMMER_TIME
    if zone and offset_minutes(zone, moment(int(wall[middle]))) == offsets[middle]:
        offset, is_known = standard_minutes(zone, moment(int(wall[middle])).year), True
    layout, notices = series.layout, tuple[str, ...]()
    told = (series.request.source.utc_offset, layout.site_zone, layout.longitude_deg)
    if offset and not is_known and all(fact is None for fact in told):
        notices = (
            f"{series.table.source}: every stamp is in {offset_name(offset)}, which was taken as "
            f"standard time. If it is summer time, set {series.request.key}.utc_offset = "
            f"{offset / 60 - 1:g}.",
        )
    clock = "with their offsets from UTC" if offsets.any() else "in UTC"
    has_summer_time = bool((offsets != offset).any())
    return StandardTime(wall - offsets + offset, offset, clock, has_summer_time, None, notices)


def _by_marks(series: Stamped) -> StandardTime | None:
    """Marks on the repeated hour alone add nothing to the rows' order; others mean summer time."""
    if series.times.stamps.marked is None:
        return None
    wall, marked = series.wall, series.times.stamps.marked[series.rows]
    unrepeated = np.count_nonzero(~np.isin(wall[marked], wall[~marked]))
    if unrepeated * series.step < DAY / 2:  # the hour's other half may be missing
        return None
    return _without_summer_time(series, 60 * marked, "with marks for daylight saving")


def _by_numbering(series: Stamped) -> StandardTime | None:
    if series.times.midnights is None:
        return None
    midnights = series.times.midnights[series.rows]
    ends = series.wall - midnights + (0 if series.are_ends else series.step)
    summer = counted_from_midnight(midnights, ends, series.present, series.zone)
    if summer is not None:
        return _without_summer_time(series, summer, "from midnight on days of 23 to 25 hours")
    if (late := series.present & (ends >= DAY + 60) & series.are_ends).any():
        raise series.table.error(
            int(series.rows[late.argmax()]),
            series.times.columns[0],
            f"this day has 25 hours, but clocks in {series.zone or 'the usual zones'} don't go "
            f"back on it. Correct it, or set {series.request.key}.time_zone to the file's zone, "
            'such as "Europe/London".',
        )
    return None


def _without_summer_time(series: Stamped, summer: Minutes, words: str) -> StandardTime:
    year = moment(int(series.wall[0])).year
    offset = standard_minutes(series.zone, year) if series.zone else None
    return StandardTime(series.wall - summer, offset, words, has_summer_time=True)


def _by_rules(series: Stamped) -> StandardTime:
    """The zone's rules, or those that the skipped and repeated hours reveal."""
    wall, zone, table, key = series.wall, series.zone, series.table, series.request.key
    is_stated = series.request.source.time_zone is not None
    # A header may say EST of a clock that goes to EDT.
    is_loose = not is_stated and isinstance(series.times.clock, timezone) and zone != UTC
    if (zone is None or is_loose) and (found := _changes(series, None)):
        changes, lag = found
        notice = (
            f"{table.source}: the skipped or repeated hours show daylight saving, which was "
            f"taken out. To state the zone, set {key}.time_zone."
        )
        time = _without_summer_time(
            series, wall - changes.standard_time() - lag, "in local time with daylight saving"
        )
        return replace(time, skipped=changes.skipped, notices=(notice,))
    if zone is None or (found := _changes(series, zone)) is None:
        return StandardTime(wall, None, None)

    changes, lag = found
    impossible = changes.skipped & series.present
    fixed = offset_name(changes.standard)
    if not impossible.any() or series.layout.pads_spring or is_stated:
        moments, notices = changes.standard_time() + lag, tuple[str, ...]()
        if impossible.any() and not series.layout.pads_spring:
            notices = (
                f"{table.source}: left out {impossible.sum():,} row(s) in the hour that clocks in "
                f"{zone} skip, such as row {table.row_numbers[series.rows[impossible.argmax()]]}. "
                f'If the file has no daylight saving, set {key}.time_zone = "{fixed}".',
            )
        is_moved = bool((moments != wall).any())
        return StandardTime(
            moments, changes.standard, f"in {zone}", is_moved, changes.skipped, notices
        )
    notice = (
        f"{table.source}: there are values in the hour that {zone} skips, so the stamps were "
        f"taken as {fixed} all year. If they follow summer time, set {key}.time_zone to "
        'a zone such as "Europe/Berlin".'
    )
    return StandardTime(wall, changes.standard, f"in {fixed}", notices=(notice,))


def _changes(series: Stamped, zone: tzinfo | None) -> tuple[ClockChanges, int] | None:
    """An end stamp may be the clock's reading at the end, or the start's reading plus a step."""
    lags = (0, series.step) if series.are_ends else (0,)
    for lag in lags:
        wall, present = series.wall - lag, series.present
        changes = ClockChanges(wall, zone) if zone else revealed_changes(wall, present, series.step)
        if changes and (lag == lags[-1] or _fits(changes, present)):
            return changes, lag
    return None


def _fits(changes: ClockChanges, present: Mask) -> bool:
    moments = changes.standard_time()[present]
    return not changes.skipped[present].any() and len(distinct(moments)) == len(moments)
