"""Repeat every scenario in each build year, with that year's load, prices and units."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from phess.core.memory_limits import memory_limits
from phess.data.network import Network
from phess.data.scenario_set import ScenarioSet
from phess.data.scenario_settings import MAX_SCENARIOS
from phess.data.settings import Settings
from phess.data.study import Study
from phess.data.years import PRESENT, BuildYear, is_in_service, yearly_key
from phess.inputs.by_year import BY_YEAR
from phess.inputs.outages import in_every_state
from phess.inputs.study_file import StudyFile

_COPIES = 2  # of the repeated profiles, while they are scaled
_OF_THE_MASTER = ("load_scale", "max_emissions_t_per_year", "excess_emissions_cost_per_t")


def on_days(study: Study, days: ScenarioSet) -> Study:
    """The study on other days, each with its outages, its build years and its load_scale."""
    settings = study.settings
    scenarios = in_every_state(days, settings.outage) if settings.outage else days
    scenarios = in_every_year(scenarios, study.years, settings, study.network)
    return replace(study, scenarios=scenarios, intact_days=None if scenarios is days else days)


def check_size(file: StudyFile, scenarios: ScenarioSet) -> None:
    """Before the scenarios are repeated by year and by step, which might itself fill the memory."""
    count, years, minutes = len(scenarios), len(file.years), file.settings.scenarios.step_minutes
    place = ("years", "build") if years > 1 else ("scenarios", "step_minutes")
    text = f"{count:,} scenarios" + f" in {years} build years" * (years > 1)
    if count * years > MAX_SCENARIOS:
        problem = f"{text} are over the limit of {MAX_SCENARIOS:,}. Keep fewer of either."
        raise file.error(place, problem)
    growth = years * scenarios.time.step_minutes / minutes
    needed = _COPIES * growth * scenarios.load.nbytes * (1 + len(scenarios.profiles))
    if growth > 1 and needed > (limit := min((x for _, x in memory_limits()), default=needed)):
        raise file.error(
            place,
            f"{text}, in steps of {minutes} minute(s), need {needed / 1e9:,.3g} GB for their "
            f"profiles alone, and there is {limit / 1e9:,.3g} GB. Keep fewer, or use longer steps.",
        )


def in_every_year(
    days: ScenarioSet, years: Sequence[BuildYear], settings: Settings, network: Network
) -> ScenarioSet:
    """Also applies operation.load_scale. The model is built from `settings`."""
    scales = np.repeat([one.settings.operation.load_scale for one in years], len(days))[:, None]
    if years[0].year is None and (scales == 1).all():
        return days
    copies = days.take([*range(len(days))] * len(years))
    of_loads = {bus.load_profile for bus in network.buses}
    profiles = {n: rows * scales if n in of_loads else rows for n, rows in copies.profiles.items()}
    copies = replace(copies, load=copies.load * scales, profiles=profiles)
    if years[0].year is None:
        return copies
    weights = np.array([one.weight for one in years])
    usual = dict(_operating_values(settings, settings, network, None))
    own = [dict(_operating_values(one.settings, settings, network, one.year)) for one in years]
    return replace(
        copies,
        names=tuple(f"{name} in {one.year}" for one in years for name in days.names),
        probabilities=np.outer(weights / weights.sum(), days.probabilities).ravel(),
        years=tuple(np.repeat(range(len(years)), len(days)).tolist()),
        yearly={
            key: np.repeat([values[key] for values in own], len(days))
            for key in usual
            if any(values[key] != usual[key] for values in own)
        },
    )


def _operating_values(
    settings: Settings, usual: Settings, network: Network, year: int | None
) -> Iterator[tuple[str, float]]:
    """All that a scenario's model may read by its year."""
    for key in BY_YEAR["operation"]:
        if key not in _OF_THE_MASTER:
            yield yearly_key("operation", None, key), getattr(settings.operation, key)
    stores = [store for store in settings.existing_storage if store.power_mw > 0]
    priced: tuple[tuple[str, int | str, object, Sequence[str]], ...] = (
        *(("generator", one.row, one, BY_YEAR["generator"]) for one in settings.generator),
        *(("grid", k, one, BY_YEAR["grid"]) for k, one in enumerate(settings.grid)),
        *(("new_plant", one.name, one, ["cost_per_mwh"]) for one in settings.new_plant),
        *(("storage", one.name, one, ["cycling_cost_per_mwh"]) for one in settings.technologies),
        *(("existing_storage", k, one, ["cycling_cost_per_mwh"]) for k, one in enumerate(stores)),
    )
    for section, entry, one, keys in priced:
        for key in (key for key in keys if isinstance(getattr(one, key), float)):
            yield yearly_key(section, entry, key), getattr(one, key)
    for unit in network.generators:
        yield yearly_key("generator", unit.row, PRESENT), float(is_in_service(unit, year))
    for k, store in enumerate(stores):
        yield yearly_key("existing_storage", k, PRESENT), float(is_in_service(store, year))
    for k, (plant, largest) in enumerate(zip(settings.plant, usual.plant, strict=True)):
        share = plant.mw / largest.mw if largest.mw else 1.0
        yield yearly_key("plant", k, PRESENT), share * is_in_service(plant, year)
