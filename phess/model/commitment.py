"""Linearised unit commitment: a unit may be partly on. Hours wrap."""

from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from phess.data.network import Generator
from phess.data.years import yearly_key
from phess.model.injections import Injections
from phess.model.parameters import in_service, yearly
from phess.model.scenario_data import element


def add_commitment(
    model: pyo.ConcreteModel, units: Sequence[Generator], injections: Injections
) -> None:
    committed = {unit.row: unit for unit in units if unit.commit}
    model.committed = pyo.Set(initialize=list(committed))
    index = model.committed * model.hours
    model.on = pyo.Var(index, initialize=0.5)
    model.starts = pyo.Var(index, initialize=0)
    for row, t in index:
        unit = committed[row]
        model.on[row, t].bounds = (0, in_service(model, element(unit), t))
        model.starts[row, t].bounds = model.on[row, t].bounds
        price = yearly(model, yearly_key("generator", row, "start_cost"), unit.start_cost, t)
        injections.event_costs["starts"].append(price * model.starts[row, t])
    model.no_negative_stop = pyo.Constraint(
        index, rule=lambda m, g, t: stops(m, committed[g], t) >= 0
    )


def add_up_and_down_times(model: pyo.ConcreteModel, units: Sequence[Generator]) -> None:
    time = model.time
    model.min_up = pyo.Constraint(model.committed, model.hours)
    model.min_down = pyo.Constraint(model.committed, model.hours)
    for unit in (unit for unit in units if unit.commit):
        up, down = time.steps_in(unit.min_up_hours), time.steps_in(unit.min_down_hours)
        for t in model.hours:
            recent = [model.starts[unit.row, time.before(t, k)] for k in range(max(up, down))]
            model.min_up[unit.row, t] = sum(recent[:up]) - model.on[unit.row, t] <= 0
            # The last stops sum to u before them, less u now, plus the starts between.
            before = model.on[unit.row, time.before(t, down)]
            model.min_down[unit.row, t] = sum(recent[:down]) + before <= 1


def on(model: pyo.ConcreteModel, unit: Generator, t: int) -> Any:
    return model.on[unit.row, t] if unit.commit else in_service(model, element(unit), t)


def stops(model: pyo.ConcreteModel, unit: Generator, t: int) -> Any:
    before = model.on[unit.row, model.time.before(t)]
    return before - model.on[unit.row, t] + model.starts[unit.row, t]
