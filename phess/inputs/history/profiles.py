"""Read each profile of the history from its file."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.data.settings import Settings
from phess.data.zones import offset_name
from phess.inputs.history.hourly import Series, fill_gaps, solar_noon_hours
from phess.inputs.history.layout import Layout, find_channels
from phess.inputs.history.opening import open_table
from phess.inputs.history.periods import Periods, find_periods
from phess.inputs.history.providers import detect_layout
from phess.inputs.history.quantities import checked_rates, raw_values, read_column, to_factors
from phess.inputs.history.request import Request
from phess.inputs.history.site_time import (
    agree,
    own_site_time,
)
from phess.inputs.history.time_columns import RowTimes, read_times
from phess.inputs.history.whole_days import Draft, Profile, in_whole_days, no_whole_day
from phess.inputs.tables.table import Table


def read_profiles(requests: Sequence[Request], settings: Settings) -> list[Profile]:
    drafts: dict[str, Draft] = {}
    for shared in dict.fromkeys(map(_opened_as, requests)):
        users = [request for request in requests if _opened_as(request) == shared]
        table = open_table(users[0])
        layout, source = detect_layout(table), users[0].source
        day_first = layout.day_first if source.day_first is None else source.day_first
        times = read_times(table, source.time_column, day_first)
        for request in users:
            table = replace(table, keys=request.table_keys)
            drafts[request.profile] = _draft(table, layout, times, request, settings)
    ordered = [drafts[request.profile] for request in requests]
    sites = agree([draft.site for draft in ordered])
    profiles = [in_whole_days(draft, site) for draft, site in zip(ordered, sites, strict=True)]
    zones = {
        d.request.key: s.offset for d, s in zip(ordered, sites, strict=True) if d.offset is not None
    }
    if len(set(zones.values())) > 1:
        listed = ", ".join(f"{key} {offset_name(offset)}" for key, offset in zones.items())
        notice = (
            f"The history files are in different standard times ({listed}), and are matched by "
            "local hour. Give them one utc_offset to match them by the moment."
        )
        profiles[-1] = replace(profiles[-1], notices=(*profiles[-1].notices, notice))
    return profiles


def _opened_as(request: Request) -> tuple[object, ...]:
    source = request.source
    return request.path, source.sheet, source.decimal, source.time_column, source.day_first


def _draft(
    table: Table, layout: Layout, times: RowTimes, request: Request, settings: Settings
) -> Draft:
    column = read_column(table, layout, request)
    periods = find_periods(table, times, layout, request, column.values, column.channel.stamp)
    rates = checked_rates(table, request, column, periods.rows, periods.lengths)
    measured = _present(periods, rates)
    if not len(measured.values):
        raise no_whole_day(request)
    series, filled = fill_gaps(measured)
    factors, how = to_factors(series.values, request, column, settings)
    notices = [*table.notices, *column.notices, *periods.notices]
    if request.source.utc_offset is None:
        notices += layout.notices
    if column.channel.capacity and factors.max() < 0.02:
        notices.append(
            f"{table.source}: {column.label} stays below 2% of its capacity. Check that "
            f"{request.key}.capacity is in the column's unit."
        )
    return Draft(
        request=request,
        sha256=table.sha256,
        series=replace(series, values=factors),
        span=(int(periods.starts[0]), int(periods.starts[-1] + periods.lengths[-1] - 1)),
        filled=filled,
        offset=periods.offset,
        site=own_site_time(request, layout, periods),
        is_typical=periods.is_typical,
        needs_peak=column.unit.quantity == "power" and not column.channel.capacity,
        noon=solar_noon_hours(series) if request.kind == "solar" else _noon(table, layout, periods),
        heading=f"{table.source} ({layout.name}; {table.form}; {len(table):,} rows)",
        column=f"column {column.label} in {column.unit.name}{how}",
        clock=periods.reading,
        notices=tuple(notices),
    )


def _present(periods: Periods, values: Floats) -> Series:
    present = ~np.isnan(values)
    return Series(periods.starts[present], periods.lengths[present], values[present])


def _noon(table: Table, layout: Layout, periods: Periods) -> float | None:
    """The sun in the same file shows whether wind or load is in the right zone."""
    with suppress(InputError):  # a fault in a column that isn't used stops nothing
        for channel in find_channels(table, layout, "solar")[:1]:
            sun = raw_values(table, channel)[periods.rows]
            series = _present(periods, np.where(sun == 9999, np.nan, sun))
            lag = series.lengths if channel.stamp == "end" else 0
            return solar_noon_hours(replace(series, starts=series.starts - lag))
    return None
