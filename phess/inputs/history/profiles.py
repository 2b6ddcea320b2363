"""Read each profile of the history from its file."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.data.settings import Settings
from phess.data.zones import offset_name
from phess.inputs.history.hourly import Series, centred, fill_gaps, solar_noon_hours
from phess.inputs.history.layout import Layout, find_channels
from phess.inputs.history.long_tables import chosen_rows, sum_zones, with_usual_rows
from phess.inputs.history.meters import could_be_running_total, increases
from phess.inputs.history.opening import open_table
from phess.inputs.history.periods import Periods, find_periods, require_hours
from phess.inputs.history.plausibility import Measured, check_plausible
from phess.inputs.history.providers import detect_layout
from phess.inputs.history.quantities import Column, raw_values, read_column, to_factors
from phess.inputs.history.request import Request
from phess.inputs.history.site_time import agree, own_site_time
from phess.inputs.history.time_columns import RowTimes, read_times
from phess.inputs.history.whole_days import Draft, Profile, in_whole_days, no_whole_day
from phess.inputs.history.wide_tables import one_row_a_period
from phess.inputs.tables.table import Table


def read_profiles(requests: Sequence[Request], settings: Settings) -> list[Profile]:
    """Each file is parsed once, however many profiles it supplies."""
    drafts: dict[str, Draft] = {}
    for of_file in _grouped(requests, "sheet", "decimal", "time_column", "day_first"):
        whole = open_table(of_file[0])
        layout = detect_layout(whole)
        if layout.decimal and not whole.keys.decimal and not whole.decimal_marks:
            whole = replace(whole, keys=replace(whole.keys, decimal=layout.decimal))
        picking = [with_usual_rows(request, layout) for request in of_file]
        for of_rows in _grouped(picking, "where", "stamp", "time_zone", "cumulative"):
            table, times = _timed_rows(whole, layout, of_rows[0])
            noon = _noon(_naming(table, of_rows[0]), layout, times, of_rows[0])
            for request in of_rows:
                draft = _draft(_naming(table, request), layout, times, request, settings)
                drafts[request.profile] = (
                    draft if request.kind == "solar" else replace(draft, noon=noon)
                )
    ordered = [drafts[request.profile] for request in requests]
    sites = agree([draft.site for draft in ordered])
    step = settings.scenarios.step_minutes
    profiles = [
        in_whole_days(draft, site, step) for draft, site in zip(ordered, sites, strict=True)
    ]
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


def _grouped(requests: Sequence[Request], *keys: str) -> list[list[Request]]:
    """The requests that share a file and these keys."""
    groups = defaultdict(list)
    for request in requests:
        groups[request.path, repr([getattr(request.source, key) for key in keys])].append(request)
    return list(groups.values())


def _naming(table: Table, request: Request) -> Table:
    """The table with this profile's keys in its messages."""
    return replace(table, keys=replace(table.keys, section=request.key))


def _timed_rows(whole: Table, layout: Layout, request: Request) -> tuple[Table, RowTimes]:
    table, source = chosen_rows(_naming(whole, request), request), request.source
    keys = source.time_column, source.day_first, layout.day_first
    times = read_times(table, *keys)
    if stacked := one_row_a_period(table, times):
        table, times = stacked, read_times(stacked, *keys)
    require_hours(table, times)
    return table, times


def _draft(
    table: Table, layout: Layout, times: RowTimes, request: Request, settings: Settings
) -> Draft:
    column = read_column(table, layout, request, times.columns)
    rows, column, zones = sum_zones(table, times, request, column)
    periods = find_periods(table, times, layout, request, column.channel, column.values, rows)
    rates = _rates(table, request, column, periods)
    measured = _present(periods, rates)
    if not len(measured.values):
        raise no_whole_day(request)
    judged = Measured(
        table,
        request,
        column,
        periods.rows[~np.isnan(rates)],
        measured.starts,
        measured.lengths,
        measured.values,
    )
    doubts = check_plausible(judged, periods, settings)
    series, filled = fill_gaps(measured)
    factors, how = to_factors(series.values, request, column, settings)
    notices = [*table.notices, *column.notices, *doubts, *periods.notices]
    notices += _step_notices(request, measured, settings)
    if request.source.utc_offset is None:
        notices += layout.notices
    if request.source.cumulative:
        how = f", as differences of a running total{how}"
    unit = column.unit.name if column.unit.name.startswith("per ") else f"in {column.unit.name}"
    return Draft(
        request=request,
        sha256=table.sha256,
        series=centred(replace(series, values=factors), periods.lead_minutes),
        span=(int(periods.starts[0]), int(periods.starts[-1] + periods.lengths[-1] - 1)),
        filled=filled,
        offset=periods.offset,
        site=own_site_time(request, layout, periods),
        is_typical=periods.is_typical,
        needs_peak=column.needs_peak,
        noon=solar_noon_hours(centred(series, periods.lead_minutes))
        if request.kind == "solar"
        else None,
        heading=f"{table.source} ({layout.name}; {table.form}; {len(table):,} rows)",
        column=f"column {column.label}{zones} {unit}{how}",
        clock=periods.reading,
        notices=tuple(notices),
    )


def _step_notices(request: Request, series: Series, settings: Settings) -> Iterator[str]:
    step, place = settings.scenarios.step_minutes, f"{request.path} ({request.key})"
    if (longest := series.lengths.max()) > step:
        yield (
            f"{place}: {np.count_nonzero(series.lengths > step):,} period(s) of up to {longest} "
            f"minutes are longer than scenarios.step_minutes = {step}. Each one's value is "
            "repeated in its steps, so shorter peaks don't show."
        )
    elif longest < step and request.kind == "load" and settings.demand_charge:
        yield (
            f"{place}: periods of {longest} minutes were averaged to {step}, which lowers the "
            "peaks. Set scenarios.step_minutes to the period that the demand charge is billed on."
        )


def _rates(table: Table, request: Request, column: Column, periods: Periods) -> Floats:
    """By period, in m/s, W/m², shares, units of power or per MWh."""
    values = column.values[periods.rows]
    if request.source.cumulative:
        if not could_be_running_total(values):
            raise InputError(
                f"{table.source}: column {column.label} does not keep rising, so it is no running "
                f"total. Remove {request.key}.cumulative, or pick one meter or register."
            )
        values = increases(values, periods.starts, periods.lengths)
    return values * column.unit.scale * (60 / periods.lengths if column.unit.is_energy else 1)


def _present(periods: Periods, values: Floats) -> Series:
    present = ~np.isnan(values)
    return Series(periods.starts[present], periods.lengths[present], values[present])


def _noon(table: Table, layout: Layout, times: RowTimes, request: Request) -> float | None:
    """The sun in the same file shows whether the other columns are in the right zone."""
    if "solar" in layout.where:
        return None  # it is in other rows
    with suppress(InputError):  # a fault in a column that isn't used stops nothing
        for channel in find_channels(table, layout, "solar")[:1]:
            sun, rows = raw_values(table, channel), np.arange(len(table))
            sun[sun == 9999] = np.nan
            periods = find_periods(table, times, layout, request, channel, sun, rows)
            series = _present(periods, sun[periods.rows])
            if len(series.values):
                return solar_noon_hours(centred(series, periods.lead_minutes))
    return None
