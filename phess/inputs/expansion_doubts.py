"""Keys of years, new assets and firm capacity that change nothing, or look like a slip."""

from collections.abc import Iterator

from phess.core.wording import listing
from phess.data.network import Network
from phess.data.years import is_in_service
from phess.inputs.expansion_readings import dated_elements
from phess.inputs.study_file import StudyFile, dotted

_DEAREST_PER_KW = 50_000  # $: three times the dearest nuclear plant, and below most prices per MW
_LARGEST_LOAD_SCALE = 50  # growth stays far below this, and a percentage doesn't


def expansion_doubts(file: StudyFile, network: Network) -> Iterator[str]:
    yield from _without_effect(file)
    years = [one.year for one in file.build_years if one.year]
    dated = dated_elements(file.settings, network)
    if idle := [name for name, one in dated if not any(is_in_service(one, y) for y in years)]:
        yield f"These are in service in no build year, and so never run: {listing(idle)}."
    for place, table in file.tables_by_year.items():
        if len(table) > 1 and (max(table) < years[0] or min(table) > years[-1]):
            yield f"{dotted(place)} never changes, since every build year is outside its table."
    for section in ("new_plant", "upgrade"):
        for k, one in enumerate(getattr(file.settings, section), 1):
            if one.cost_per_kw > _DEAREST_PER_KW:
                yield f"{section}.{k}.cost_per_kw is {one.cost_per_kw:,.10g}. Is it per MW?"
    if (scale := max(y.settings.operation.load_scale for y in file.years)) > _LARGEST_LOAD_SCALE:
        yield (
            f"operation.load_scale multiplies the load by {scale:g}. For {scale:g}% write "
            f"{scale / 100:g}."
        )


def _without_effect(file: StudyFile) -> Iterator[str]:
    settings, capacities = file.settings, [one.settings.capacity for one in file.years]
    kinds = [kind for kind in settings.technologies if kind.buses != ()]
    is_required = any(one.required_mw for one in capacities)
    is_counted = is_required or any(one.value_per_kw_year for one in capacities)
    if len(file.years) == 1 and any(kind.fade_per_year for kind in kinds):
        yield "storage.fade_per_year changes nothing without several years.build."
    cap, excess = "max_emissions_t_per_year", "excess_emissions_cost_per_t"
    if settings.operation.model_fields_set & {cap, excess} == {excess}:
        yield f"operation.{excess} changes nothing without {cap}."
    if "shortfall_cost_per_kw_year" in settings.capacity.model_fields_set and not is_required:
        yield "capacity.shortfall_cost_per_kw_year changes nothing without required_mw."
    plants = [plant for plant in settings.new_plant if plant.buses]
    bare = [plant.name for plant in plants if "capacity_credit" not in plant.model_fields_set]
    credits = [one.capacity_credit for one in kinds] + [one.capacity_credit for one in plants]
    if is_counted and not any(credits):
        yield "[capacity] is set, and nothing that may be built has a capacity_credit above 0."
    elif is_counted and bare:
        yield f"These new plants have no capacity_credit, so none of them is firm: {listing(bare)}."
