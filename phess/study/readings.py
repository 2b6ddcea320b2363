"""Say what was understood from a study's inputs, for `phess check`."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from phess.scenarios.scenario_set import ScenarioSet
from phess.study.network import Network
from phess.study.settings import Plant, RiskSettings, StorageSettings

_MOST_BUSES_LISTED = 12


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
