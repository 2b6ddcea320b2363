"""The scenario's data in the Pyomo model, and what each device reads of it."""

from typing import Any

import pyomo.core as pyo

from phess.data.network import LOAD, Generator
from phess.data.study import Study
from phess.model.scenario_data import element, parameter_values


def add_scenario_data(model: pyo.ConcreteModel, study: Study, scenario: int) -> None:
    model.time = study.scenarios.time
    model.hours = pyo.Set(initialize=range(model.time.steps))
    model.outages = pyo.Set(initialize=[outage.element for outage in study.settings.outage])
    values: dict[Any, float]
    for name, series in parameter_values(study, study.scenarios.alone(scenario)).items():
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


def in_service(model: pyo.ConcreteModel, name: str, t: int) -> Any:
    """0 in the scenarios of this element's outage, and otherwise 1."""
    return model.in_service[name, t] if name in model.outages else 1


def available_share(model: pyo.ConcreteModel, unit: Generator, t: int) -> Any:
    """Of the unit's active limits."""
    if (unit.row, t) in model.unit_share:
        return model.unit_share[unit.row, t]
    return (
        model.availability[unit.profile, t] if unit.profile else in_service(model, element(unit), t)
    )
