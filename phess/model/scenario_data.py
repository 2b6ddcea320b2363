"""All that differs between scenarios, as mutable parameters. So one compiled model serves all."""

from functools import lru_cache
from typing import Any

import numpy as np

from phess.core.arrays import Floats
from phess.data.network import Generator
from phess.data.scenario_set import INTACT, ScenarioSet
from phess.data.study import Study
from phess.data.years import PRESENT, yearly_key


def parameter_values(study: Study, day: ScenarioSet) -> dict[str, dict[Any, Floats]]:
    """One scenario's values in each step, by the parameter's name and key."""
    settings, ones, in_service = study.settings, np.ones(day.steps), elements_in_service(study, day)
    profiled = {
        plant.profile: day.series(plant.profile)[0] for plant in settings.new_plant if plant.profile
    }
    backed = _reserve_share(study, day, "renewables")
    # A product of two parameters would make a bound or a row nonlinear in them, so it is one.
    return {
        "load_factor": {(): day.load[0]},
        "availability": {name: values[0] for name, values in day.profiles.items()},
        "in_service": {name: share * ones for name, share in in_service.items()},
        "unit_share": {
            unit.row: day.profiles[unit.profile][0] * in_service[element(unit)]
            for unit in (study.network.generators if in_service else ())
            if unit.profile and element(unit) in in_service
        },
        "plant_share": {
            k: plant_share(study, day, k)
            for k in range(len(settings.plant))
            if yearly_key("plant", k, PRESENT) in day.yearly
        },
        "yearly": {key: values[0] * ones for key, values in day.yearly.items()},
        "required_reserve": {(): _reserve_pu(study, day)}
        if settings.operation.needs_reserve
        else {},
        "reserve_for": {name: backed * share for name, share in profiled.items()},
        "is_dark": {name: 1.0 * (share == 0) for name, share in profiled.items()},
        "is_billed": {
            k: _is_billed(study, day, k) * ones for k in range(len(settings.demand_charge))
        },
    }


@lru_cache(maxsize=128)  # a batch asks for each of its scenarios several times
def scenario_data(study: Study, scenario: int | None) -> Floats:
    """The compiled program's parameters for one scenario. None is the mean day, with no outage."""
    parameters = parameter_values(study, study.scenarios.alone(scenario))
    data = np.concatenate([series for one in parameters.values() for series in one.values()])
    data.flags.writeable = False
    return data


def element(unit: Generator) -> str:
    """As an outage names it."""
    return f"generator {unit.row}"


def plant_share(study: Study, day: ScenarioSet, plant: int) -> Floats:
    """Of its `mw`, in each step of a single scenario."""
    present = _in_its_year(day, yearly_key("plant", plant, PRESENT), 1)
    return present * day.series(study.settings.plant[plant].profile)[0]


def unit_shares(study: Study, day: ScenarioSet) -> Floats:
    """Of each unit's limits, as [unit, step] in a single scenario."""
    units, in_service = study.network.generators, elements_in_service(study, day)
    shares = [in_service.get(element(u), 1) * day.series(u.profile or 1)[0] for u in units]
    return np.reshape(shares, (-1, day.steps)).astype(float)


def _in_its_year(day: ScenarioSet, key: str, usual: float) -> float:
    return float(day.yearly[key][0]) if key in day.yearly else usual


def elements_in_service(study: Study, day: ScenarioSet) -> dict[str, float]:
    """The elements that some scenario lacks, by an outage or by its year."""
    out = day.outages[0] if day.outages else INTACT
    shares = {outage.element: float(k != out) for k, outage in enumerate(study.settings.outage)}
    for unit in study.network.generators if day.yearly else ():
        if (key := yearly_key("generator", unit.row, PRESENT)) in day.yearly:
            shares[element(unit)] = shares.get(element(unit), 1) * float(day.yearly[key][0])
    return shares


def _reserve_share(study: Study, day: ScenarioSet, of: str) -> float:
    key = f"reserve_share_of_{of}"
    return _in_its_year(
        day, yearly_key("operation", None, key), getattr(study.settings.operation, key)
    )


def _reserve_pu(study: Study, day: ScenarioSet) -> Floats:
    """What is required before anything is built."""
    network, plants = study.network, study.settings.plant
    load_mw = day.load_mw(bus for bus in network.buses if bus.load_mw > 0)[0]
    required = _reserve_share(study, day, "load") * load_mw
    if share := _reserve_share(study, day, "renewables"):
        sizes = [max(unit.p_max_mw, 0) if unit.profile else 0 for unit in network.generators]
        required += share * (np.array(sizes, float) @ unit_shares(study, day))
        required += share * sum(p.mw * plant_share(study, day, k) for k, p in enumerate(plants))
    return np.asarray(required / network.base_mva)


def _is_billed(study: Study, day: ScenarioSet, entry: int) -> bool:
    """Whether the scenario's import counts for this demand charge. A mean of months does."""
    years = [study.years[day.years[0]]] if day.years else study.years
    is_priced = any(one.settings.demand_charge[entry].price_per_kw_month for one in years)
    is_month = not day.months or day.months[0] in study.settings.demand_charge[entry].months
    return is_priced and is_month and day.outages in ((), (INTACT,))
