"""Say what was understood from a study's inputs, for `phess check`."""

import math
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from phess.core.arrays import Floats
from phess.data.network import Network
from phess.data.scenario_set import ScenarioSet
from phess.data.settings import Plant, RiskSettings, StorageSettings

_MOST_BUSES_LISTED = 12
_SLOWEST_USUAL_HOURS = 3  # from Pmin to Pmax: even a large coal unit takes about two


def describe_network(network: Network, path: Path) -> Iterator[str]:
    yield f"Network: {path}"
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
    yield from _describe_ramps(network)


def _describe_ramps(network: Network) -> Iterator[str]:
    limited = [u for u in network.generators if u.ramp_mw_per_hour < u.p_max_mw - u.p_min_mw]
    if not limited:
        yield "  ramps: no unit is limited from one hour to the next"
        return
    ramps = [unit.ramp_mw_per_hour for unit in limited]
    hours = statistics.median((u.p_max_mw - u.p_min_mw) / u.ramp_mw_per_hour for u in limited)
    yield (
        f"  ramps: {len(limited):,} unit(s) are limited, to between {min(ramps):,.4g} and "
        f"{max(ramps):,.4g} MW an hour (2 × RAMP_30); the median one takes {hours:,.1f} hours from "
        "PMIN to PMAX"
    )
    if _SLOWEST_USUAL_HOURS < hours < math.inf:
        yield "  That is slow. RAMP_30 is read as MW in 30 minutes: multiply MW/min by 30."


def describe_minimum_output(network: Network, scenarios: ScenarioSet) -> Iterator[str]:
    least, loads = _minimum_output_and_loads(network, scenarios)
    yield f"Minimum output: {least:,.6g} MW, against a lowest load of {loads.min():,.6g} MW"


def minimum_output_notices(network: Network, scenarios: ScenarioSet) -> Iterator[str]:
    least, loads = _minimum_output_and_loads(network, scenarios)
    if least > max(loads.min(), 0):
        share = scenarios.probabilities @ (loads < least).mean(axis=1)
        yield (
            f"The generators' minimum output, {least:,.6g} MW, exceeds the load in {share:.1%} of "
            f"hours; the lowest load is {loads.min():,.6g} MW. Units never switch off in this "
            "model, so the surplus is spilled or stored, which overstates what storage is worth. "
            "Lower PMIN for units that would stop."
        )


def _minimum_output_and_loads(network: Network, scenarios: ScenarioSet) -> tuple[float, Floats]:
    live = {bus.number: bus.load_mw for bus in network.buses if not bus.is_dead}
    least = sum(max(unit.p_min_mw, 0) for unit in network.generators)
    return least, scenarios.load * sum(live.values())


def describe_plants(plants: Sequence[Plant]) -> Iterator[str]:
    yield f"Plants: {len(plants) or 'none'}"
    for plant in plants:
        yield (
            f"  {plant.kind}, {plant.mw:,g} MW at bus {plant.bus}, profile {plant.profile!r}, "
            f"power factor {plant.power_factor:g}"
        )


def describe_storage(storage: StorageSettings, candidates: Sequence[int]) -> Iterator[str]:
    if not candidates:
        yield "Storage: none"
        return
    if storage.buses is None:
        yield "Storage: may be built at every bus"
    elif len(candidates) > _MOST_BUSES_LISTED:
        yield f"Storage: may be built at {len(candidates):,} buses"
    else:
        yield f"Storage: may be built at bus {', '.join(map(str, candidates))}"
    yield (
        f"  {storage.daily_cost_per_mw:,.4g} $/MW-day and "
        f"{storage.daily_cost_per_mwh:,.4g} $/MWh-day; efficiency {storage.charge_efficiency:g} in "
        f"and {storage.discharge_efficiency:g} out; "
        f"{'with' if storage.reactive else 'no'} reactive power"
    )
    limits = storage.model_dump(
        include={"max_power_mw", "max_energy_mwh", "min_hours", "max_hours"}, exclude_none=True
    )
    if limits:
        yield "  at each site: " + ", ".join(f"{key} {value:g}" for key, value in limits.items())
    if storage.min_power_mw:
        yield f"  a site has at least {storage.min_power_mw:g} MW, or nothing"
    if storage.max_sites is not None:
        yield f"  at most {storage.max_sites:,} site(s)"


def describe_risk(risk: RiskSettings) -> Iterator[str]:
    if risk.cvar_weight:
        yield (
            f"Risk: a weight of {risk.cvar_weight:g} on the mean cost of the worst "
            f"{100 * (1 - risk.cvar_alpha):g}% of outcomes (CVaR)"
        )


def describe_scenarios(scenarios: ScenarioSet) -> Iterator[str]:
    weights = scenarios.probabilities
    odds = f"probabilities {weights.min():.4g} to {weights.max():.4g}"
    yield (
        f"  {len(scenarios):,} scenario(s) of {scenarios.hours} hour(s), numbered from "
        f"{scenarios.first_hour}; {'equally likely' if weights.min() == weights.max() else odds}"
    )
    for name, values in {"load": scenarios.load, **scenarios.profiles}.items():
        yield (
            f"  {name}: mean {weights @ values.mean(axis=1):.3f}, "
            f"from {values.min():.3f} to {values.max():.3f}"
        )
