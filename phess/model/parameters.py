"""The scenario's data in the Pyomo model, and what each device reads of it."""

from typing import Any

import pyomo.core as pyo

from phess.data.network import LOAD, Generator
from phess.data.settings import OperationSettings, Plant
from phess.data.study import Study
from phess.data.years import yearly_key
from phess.model.scenario_data import element, parameter_values


def add_scenario_data(model: pyo.ConcreteModel, study: Study, scenario: int) -> None:
    model.time = study.scenarios.time
    model.hours = pyo.Set(initialize=range(model.time.steps))
    parameters = parameter_values(study, study.scenarios.alone(scenario))
    model.outages = pyo.Set(initialize=list(parameters["in_service"]))
    values: dict[Any, float]
    for name, series in parameters.items():
        if () in series:
            index, values = [], dict(enumerate(series[()].tolist()))
        else:
            index = [pyo.Set(initialize=list(series), dimen=1)]
            values = {(k, t): v for k, row in series.items() for t, v in enumerate(row.tolist())}
        model.add_component(name, pyo.Param(*index, model.hours, initialize=values, mutable=True))


def hourly(model: pyo.ConcreteModel, source: str | float, t: int) -> Any:
    """A profile by its name, or a number."""
    if not isinstance(source, str):
        return source
    return model.load_factor[t] if source == LOAD else model.availability[source, t]


def yearly(model: pyo.ConcreteModel, key: str, usual: Any, t: int) -> Any:
    """The scenario's own value, where that depends on its year."""
    if (key, t) in model.yearly:
        return model.yearly[key, t]
    return usual


def operating_price(
    model: pyo.ConcreteModel, operation: OperationSettings, key: str, t: int
) -> Any:
    return yearly(model, yearly_key("operation", None, key), getattr(operation, key), t)


def plant_share(model: pyo.ConcreteModel, k: int, plant: Plant, t: int) -> Any:
    """Of its `mw`."""
    return (
        model.plant_share[k, t] if (k, t) in model.plant_share else hourly(model, plant.profile, t)
    )


def in_service(model: pyo.ConcreteModel, name: str, t: int) -> Any:
    """0 in this element's outage and outside its years, and otherwise 1."""
    return model.in_service[name, t] if name in model.outages else 1


def available_share(model: pyo.ConcreteModel, unit: Generator, t: int) -> Any:
    """Of the unit's active limits."""
    if (unit.row, t) in model.unit_share:
        return model.unit_share[unit.row, t]
    return (
        model.availability[unit.profile, t] if unit.profile else in_service(model, element(unit), t)
    )
