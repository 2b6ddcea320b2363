"""The AC dispatch of scenarios whose units are held on or off."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from phess.analysis.whole_units.units import Commitment, Units
from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError
from phess.model.master import LinkRange
from phess.model.stores import Stores
from phess.nlp.options import FINAL
from phess.nlp.problem import Penalty, Point
from phess.planning.directions import Directions, idle_flows
from phess.planning.operation import Operation, operate
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Trial:
    commitment: Commitment
    directions: Directions | None
    limits: LinkRange
    guess: Floats


@dataclass(frozen=True, eq=False)
class Outcome:
    """With no `operation` the units can't be run so, and `point` is the nearest dispatch."""

    operation: Operation | None
    point: Point | None
    needed: Mask | None = None  # the units that it has partly on, as [unit, step]


def dispatch(units: Units, trials: Mapping[int, Trial]) -> dict[int, Outcome]:
    solver = units.engine.solver
    stores = Stores.of(solver.study, solver.compiled.columns)
    tasks = {}
    for s, trial in trials.items():
        tasks[s] = Task(s, trial.limits, guess=trial.guess, held=units.held(trial.commitment))
        if trial.directions is not None:
            tasks[s] = replace(tasks[s], idle=idle_flows(stores, trial.directions))
    # Ipopt takes minutes to give up on a large task, so first see that it can be solved at all.
    starts = _solved(units, tasks, fall_back=not solver.uses_newton)
    loose = {s: _loosened(units, tasks[s], trials[s].commitment) for s in tasks if s not in starts}
    outcomes = dict.fromkeys(trials, Outcome(None, None))
    for s, state in _solved(units, loose, fall_back=True).items():
        needed = abs(state.point.x[units.on] - trials[s].commitment) > TUNING.trace_share
        if needed.any():
            outcomes[s] = Outcome(None, state.point, needed)
        else:
            starts[s] = state
    directions = {s: one.directions for s, one in trials.items() if one.directions is not None}
    requests = {s: (tasks[s], start) for s, start in starts.items()}
    for s, operation in _operated(units, requests, directions).items():
        assert operation.state is not None
        outcomes[s] = Outcome(replace(operation, state=None), operation.state.point)
    return outcomes


def _solved(units: Units, tasks: Mapping[int, Task], fall_back: bool) -> dict[int, State]:
    batch, scenarios = [(task, None) for task in tasks.values()], list(tasks)
    states = units.engine.solver.solve_batch(batch, FINAL, fall_back, failures={})
    return {scenarios[k]: state for k, state in states.items()}


def _loosened(units: Units, task: Task, commitment: Commitment) -> Task:
    """Units may be partly on, at a price that only a dispatch with no other way will pay."""
    solver, task = units.engine.solver, replace(task, held=None)
    assert task.scenario is not None
    outputs = solver.compiled.columns["p_generated"]
    size = solver.bounds(task)[1][outputs.places[np.isin(outputs.keys, units.rows)]].max()
    price = abs(solver.linear_cost(task.scenario)).max() * max(size, solver.bus_load_pu)
    penalty = Penalty(units.on.ravel(), np.where(commitment, -price, price).ravel())
    return replace(task, penalty=penalty)


def _operated(
    units: Units, requests: Mapping[int, tuple[Task, State]], directions: Mapping[int, Directions]
) -> dict[int, Operation]:
    """Without those that can be run only if a store charges and discharges at once."""
    try:
        return operate(units.engine.solver, requests, directions, failures={})
    except SolveError:  # it doesn't say whose that is
        alone = [{s: request} for s, request in requests.items() if len(requests) > 1]
        return {s: one for own in alone for s, one in _operated(units, own, directions).items()}
