"""Say what was understood from a study's inputs, for `phess check`."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from phess.core.arrays import Floats
from phess.core.figures import figure
from phess.core.wording import listing
from phess.data.grid_settings import DemandChargeSettings, GridConnection, Outage
from phess.data.network import LOAD, Network
from phess.data.scenario_set import ScenarioSet
from phess.data.settings import OperationSettings, Plant, RiskSettings, Settings
from phess.data.storage_settings import StorageSettings
from phess.inputs.networks.matpower.tables import CaseFile
from phess.inputs.profile_uses import Uses
from phess.inputs.unit_list import list_units

_CARRIES = "  carries energy from day to day"
_MOST_BUSES_LISTED = 12
_SLOWEST_USUAL_HOURS = 3  # from Pmin to Pmax: even a large coal unit takes about two


def describe_network(network: Network, case: CaseFile, step_hours: float) -> Iterator[str]:
    yield f"Network: {case.path}"
    yield from (f"  {reading}" for reading in case.readings)
    yield (
        f"  buses {len(network.buses):,}, generators {len(network.generators):,}, "
        f"branches {len(network.branches):,}, DC lines {len(network.dc_lines):,}, "
        f"islands {sum(bus.is_reference for bus in network.buses):,}"
    )
    yield (
        f"  load {sum(bus.load_mw for bus in network.buses):,.7g} MW, generating capacity "
        f"{sum(generator.p_max_mw for generator in network.generators):,.7g} MW, "
        f"base {network.base_mva:g} MVA"
    )
    yield from _describe_ramps(network, step_hours)
    if committed := [unit for unit in network.generators if unit.commit]:
        yield f"  {len(committed):,} unit(s) may start and stop; commitment is linearised"
    if profiled := [unit.p_max_mw for unit in network.generators if unit.profile]:
        yield f"  {len(profiled):,} unit(s) follow a profile, with {sum(profiled):,.7g} MW"
    for name in dict.fromkeys(bus.load_profile for bus in network.buses):
        loads = [bus.load_mw for bus in network.buses if bus.load_profile == name]
        if len(loads) < len(network.buses) or name != LOAD:
            yield f"  {len(loads):,} bus(es) follow {name!r}, with {sum(loads):,.7g} MW"
    # The rows of a converted case show nowhere else, and the study must give costs by row.
    if network.generators and (case.readings or not case.rows("gencost")):
        yield "  generators in service:"
        yield from list_units(network.generators, network)


def _describe_ramps(network: Network, step_hours: float) -> Iterator[str]:
    limited = [u for u in network.generators if u.has_ramp_limit(step_hours)]
    if not limited:
        step = "hour" if step_hours == 1 else "step"
        yield f"  ramps: no unit is limited from one {step} to the next"
        return
    ramps = [unit.ramp_mw_per_hour for unit in limited]
    hours = statistics.median(
        (u.p_max_mw - u.p_min_mw) / u.ramp_mw_per_hour if u.ramp_mw_per_hour else math.inf
        for u in limited
    )
    yield (
        f"  ramps: {len(limited):,} unit(s) are limited, to between {min(ramps):,.4g} and "
        f"{max(ramps):,.4g} MW an hour (2 × RAMP_30); the median one takes {hours:,.1f} hours from "
        "PMIN to PMAX"
    )
    if _SLOWEST_USUAL_HOURS < hours < math.inf:
        yield "  That is slow. RAMP_30 is read as MW in 30 minutes: multiply MW/min by 30."


def describe_minimum_output(network: Network, scenarios: ScenarioSet) -> Iterator[str]:
    least, loads = _minimum_output_and_loads(network, scenarios)
    yield f"Minimum output: {least.max():,.6g} MW, against a lowest load of {loads.min():,.6g} MW"


def minimum_output_notices(network: Network, scenarios: ScenarioSet) -> Iterator[str]:
    least, loads = _minimum_output_and_loads(network, scenarios)
    if (exceeds := least > loads.clip(0)).any():
        share = scenarios.probabilities @ exceeds.mean(axis=1)
        yield (
            f"The generators' minimum output, {least.max():,.6g} MW, exceeds the load in "
            f"{share:.1%} of hours; the lowest load is {loads.min():,.6g} MW. These units never "
            "switch off, so the surplus is spilled or stored, which overstates what storage is "
            "worth. Let them stop with operation.commit = true, or lower PMIN."
        )


def _minimum_output_and_loads(network: Network, scenarios: ScenarioSet) -> tuple[Floats, Floats]:
    """Of the units that can't stop."""
    least = np.zeros(scenarios.load.shape)
    for unit in network.generators:
        if unit.p_min_mw > 0 and not unit.commit:
            least += unit.p_min_mw * scenarios.series(unit.profile or 1.0)
    return least, scenarios.load_mw(bus for bus in network.buses if not bus.is_dead)


def describe_resources(settings: Settings, network: Network) -> Iterator[str]:
    yield from _describe_plants(settings.plant)
    yield from map(_describe_connection, settings.grid)
    yield from map(_describe_demand_charge, settings.demand_charge)
    for store in settings.existing_storage:
        size = f"{store.power_mw:,g} MW, {store.energy_mwh:,g} MWh"
        yield f"Existing storage: {size} at bus {store.bus}"
        if store.carry_over:
            yield _CARRIES
    for storage in settings.technologies:
        is_named = "name" in storage.model_fields_set
        yield from _describe_storage(
            storage, f"Storage {storage.name!r}" if is_named else "Storage", network
        )
    yield from _describe_operation(settings.operation, network)
    yield from _describe_risk(settings.risk)


def _describe_connection(grid: GridConnection) -> str:
    def side(verb: str, limit: float | None, price: float | str) -> str:
        amount = "any amount" if limit is None else f"up to {limit:,g} MW"
        return f"{verb} {amount} at {repr(price) if isinstance(price, str) else f'{price:g} $/MWh'}"

    export_price = grid.price if grid.export_price is None else grid.export_price
    return (
        f"Grid connection at bus {grid.bus}: {side('buys', grid.max_import_mw, grid.price)}, "
        f"{side('sells', grid.max_export_mw, export_price)}"
    )


def _describe_demand_charge(charge: DemandChargeSettings) -> str:
    start, end = ("{:02d}:{:02d}".format(*divmod(round(60 * hour), 60)) for hour in charge.hours)
    months = ", ".join(map(str, charge.months))
    return (
        f"Demand charge at bus {charge.grid}: {charge.price_per_kw_month:g} $/kW-month, from "
        f"{start} to {end}, in {'every month' if len(charge.months) == 12 else f'month {months}'}"
    )


def describe_linked_days(settings: Settings, days: ScenarioSet) -> Iterator[str]:
    if settings.demand_charge:
        counts = sorted(Counter(days.months).items())
        yield "  by month: " + ", ".join(f"{count:,} in month {month}" for month, count in counts)
    if days.calendar and (settings.carries_over or settings.scenarios.calendar):
        yield f"  they stand in for the {len(days.calendar):,} day(s) of a calendar, which wraps"
    elif settings.carries_over:
        yield f"  they follow one another in the table's order: {listing(days.names)}"


def _describe_operation(operation: OperationSettings, network: Network) -> Iterator[str]:
    if operation.needs_reserve:
        yield (
            f"Reserve: {100 * operation.reserve_share_of_load:g}% of the load and "
            f"{100 * operation.reserve_share_of_renewables:g}% of the renewable output available"
        )
    if operation.carbon_price_per_t:
        emitting = sum(unit.co2_t_per_mwh > 0 for unit in network.generators)
        yield f"Carbon: {operation.carbon_price_per_t:g} $/t, on {emitting:,} unit(s) that emit"


def describe_outages(outages: Sequence[Outage], days: ScenarioSet) -> Iterator[str]:
    if outages:
        yield f"Outages: each of the {len(days):,} scenario(s) is repeated with"
        for (kind, probability), alike in groupby(
            outages, lambda one: ("branch" if one.branch else "generator", one.probability)
        ):
            rows = [one.branch or one.generator for one in alike]
            each = f" in turn ({len(rows):,} in all), each" if len(rows) > 1 else ","
            yield f"  {kind} {listing(rows)} out{each} at a probability of {probability:g}"
        intact = max(1 - math.fsum(one.probability for one in outages), 0)
        yield f"  nothing out, at a probability of {round(intact, 9):g}"


def _describe_plants(plants: Sequence[Plant]) -> Iterator[str]:
    yield f"Plants: {len(plants) or 'none'}"
    for plant in plants:
        yield (
            f"  {plant.kind}, {plant.mw:,g} MW at bus {plant.bus}, profile {plant.profile!r}, "
            f"power factor {plant.power_factor:g}"
        )


def where_built(buses: Sequence[int] | None, network: Network) -> str:
    if buses is None:
        return "may be built at every bus"
    if len(buses) > _MOST_BUSES_LISTED:
        return f"may be built at {len(buses):,} buses"
    return f"may be built at bus {', '.join(map(network.bus_label, buses))}" if buses else "none"


def _describe_storage(storage: StorageSettings, label: str, network: Network) -> Iterator[str]:
    yield f"{label}: {where_built(storage.buses, network)}"
    if storage.buses == ():
        return
    yield (
        f"  {storage.daily_cost_per_mw:,.4g} $/MW-day and "
        f"{storage.daily_cost_per_mwh:,.4g} $/MWh-day; efficiency {storage.charge_efficiency:g} in "
        f"and {storage.discharge_efficiency:g} out; "
        f"{'with' if storage.reactive else 'no'} reactive power"
    )
    keys = {"max_power_mw", "max_energy_mwh", "min_hours", "max_hours", "max_cycles_per_day"}
    keys |= {"block_mw", "block_mwh", "fade_per_year", "capacity_credit"}
    limits = storage.model_dump(include=keys, exclude_defaults=True)
    if limits:
        yield "  at each site: " + ", ".join(f"{key} {value:g}" for key, value in limits.items())
    if daily := storage.daily_cost_per_site:
        yield f"  a site costs {storage.site_cost:,.10g} $, or {figure(daily)} $ a day"
    if storage.carry_over:
        yield _CARRIES
    if storage.min_power_mw:
        yield f"  a site has at least {storage.min_power_mw:g} MW, or nothing"
    if storage.max_sites is not None:
        yield f"  at most {storage.max_sites:,} site(s)"


def _describe_risk(risk: RiskSettings) -> Iterator[str]:
    if risk.cvar_weight:
        yield (
            f"Risk: a weight of {risk.cvar_weight:g} on the mean cost of the worst "
            f"{100 * (1 - risk.cvar_alpha):g}% of outcomes (CVaR)"
        )


def describe_scenarios(scenarios: ScenarioSet, uses: Uses) -> Iterator[str]:
    weights = scenarios.probabilities
    time = scenarios.time
    steps = f" in {time.steps:,} steps of {time.step_minutes} minutes" * (time.step_minutes != 60)
    odds = f"probabilities {weights.min():.4g} to {weights.max():.4g}"
    yield (
        f"  {len(scenarios):,} scenario(s) of {scenarios.hours:g} hour(s){steps}, numbered from "
        f"{scenarios.first_hour}; {'equally likely' if weights.min() == weights.max() else odds}"
    )
    for name in uses:
        values = scenarios.series(name)
        mean, low, high = (
            figure(value, abs(values).max(), decimals=3, digits=3)
            for value in (weights @ values.mean(axis=1), values.min(), values.max())
        )
        yield f"  {name}: mean {mean}, from {low} to {high}"
