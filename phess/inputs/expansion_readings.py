"""Say how new plants, upgrades, years, a cap and firm capacity were read, for `phess check`."""

from collections.abc import Iterator

from phess.core.wording import listing
from phess.data.expansion_settings import SizedInMw
from phess.data.network import Network
from phess.data.settings import Settings
from phess.data.years import HasServiceYears
from phess.inputs.by_year import value_in
from phess.inputs.readings import where_built
from phess.inputs.study_file import StudyFile, dotted


def describe_expansion(file: StudyFile, network: Network) -> Iterator[str]:
    settings, operation, capacity = file.settings, file.settings.operation, file.settings.capacity
    for plant in settings.new_plant:
        yield f"New plant {plant.name!r}: {where_built(plant.buses, network)}"
        available = f"profile {plant.profile!r}" if plant.profile else "always available"
        yield (
            f"  {_price_and_limits(plant)}; {plant.cost_per_mwh:g} $/MWh, {plant.co2_t_per_mwh:g} "
            f"t/MWh; {available}; power factor {plant.power_factor:g}; capacity credit "
            f"{plant.capacity_credit:g}"
        )
    for upgrade in settings.upgrade:
        now = "".join(
            f", from bus {b.from_bus} to bus {b.to_bus}, now {b.rate_mva:,g} MVA"
            for b in network.branches
            if b.row == upgrade.branch
        )
        yield f"Upgrade of {upgrade.element}{now}: {_price_and_limits(upgrade)}"
    if "load_scale" in operation.model_fields_set:
        yield f"Load: {operation.load_scale:g} times every load factor"
    if (cap := operation.max_emissions_t_per_year) is not None:
        yield (
            f"Emissions: at most {cap:,.10g} t a year; any more costs "
            f"{operation.excess_emissions_cost_per_t:,g} $/t"
        )
    if capacity.model_fields_set:
        yield (
            f"Firm capacity: {capacity.required_mw:,g} MW of new is required, and a shortfall "
            f"costs {capacity.shortfall_cost_per_kw_year:,g} $/kW-year; each new kW is paid "
            f"{capacity.value_per_kw_year:,g} $ a year; a store must last {capacity.hours:g} hours"
        )
    yield from _describe_years(file, network)


def _price_and_limits(keys: SizedInMw) -> str:
    text = f"{keys.daily_cost_per_mw:,.4g} $/MW-day for {keys.lifetime_years:g} years"
    text += "" if keys.max_mw is None else f", up to {keys.max_mw:,g} MW"
    return text + (f", in blocks of {keys.block_mw:,g} MW" if keys.block_mw else "")


def _describe_years(file: StudyFile, network: Network) -> Iterator[str]:
    if (years := file.settings.years) is None:
        return
    weights = (f"{y} (weight {w:.4g})" for y, w in zip(years.build, years.weights, strict=True))
    yield (
        f"Build years: {', '.join(weights)}; paid to {years.last}, discounted at "
        f"{100 * years.discount_rate:g}%"
    )
    if file.tables_by_year:
        yield "  these keys change by year, and the lines above give only one of their values:"
    for place, table in file.tables_by_year.items():
        values = (f"{value_in(table, year):,.10g} in {year}" for year in years.build)
        yield f"    {dotted(place)}: {'; '.join(values)}"
    spans: dict[str, list[str]] = {}
    for name, one in dated_elements(file.settings, network):
        ends = (("from", one.first_year), ("to the end of", one.last_year))
        spans.setdefault(" ".join(f"{word} {y}" for word, y in ends if y), []).append(name)
    yield from (f"  in service {span}: {listing(names)}" for span, names in spans.items())


def dated_elements(settings: Settings, network: Network) -> list[tuple[str, HasServiceYears]]:
    """Those with a first_year or a last_year, each with its name."""
    named: list[tuple[str, HasServiceYears]] = [
        (f"generator row {unit.row}", unit) for unit in network.generators
    ]
    for section in ("plant", "existing_storage"):
        named += [(f"{section}.{k}", one) for k, one in enumerate(getattr(settings, section), 1)]
    return [(name, one) for name, one in named if one.first_year or one.last_year]
