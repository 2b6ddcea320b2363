"""A negative price rewards losses, and then each hour has local optima of its own.

No one start is best in every hour, so this takes several, and joins their cheapest hours.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from phess.core.errors import SolveError
from phess.nlp.options import FINAL
from phess.nlp.problem import Point
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING

_GOAL = "the best of several starts"


def best_of_several_starts(solver: ScenarioSolver, task: Task, first: State) -> State:
    journal = solver.journal
    if journal and (known := journal.recall([task], _GOAL)):
        return State.from_record(known[0])
    # A journal knows a solve by its task, and would take all of these for one.
    best = _search(solver.on(solver.study), task, first)
    if journal:
        journal.record([(task, best)], _GOAL)
    return best


def _search(solver: ScenarioSolver, task: Task, first: State) -> State:
    states = [first]
    with suppress(SolveError):
        # Ipopt's scaling takes another path, but stops at a higher barrier.
        states.append(solver.solve(task, FINAL, solver.by_ipopt(task, FINAL, cautious=True)))
    voltages, random, batch = solver.compiled.columns["vm"].places, np.random.default_rng(0), []
    for _ in range(TUNING.random_starts):
        guess = solver.cold_point.x.copy()
        guess[voltages] += TUNING.voltage_spread * random.uniform(-1, 1, (len(voltages), 1))
        batch.append((replace(task, guess=guess), None))
    with suppress(SolveError):
        states += solver.solve_batch(batch, FINAL).values()
    best = min(states, key=solver.operating_cost)
    with suppress(SolveError):
        joined = solver.solve(task, FINAL, _cheapest_hours(solver, best, states))
        best = min(best, joined, key=solver.operating_cost)
    return best


def _cheapest_hours(solver: ScenarioSolver, best: State, states: list[State]) -> State:
    """Only a start: the ramps and the stores no longer add up."""
    columns, rows = (
        np.concatenate([part.places for part in parts.values() if part.places.ndim == 2]).T
        for parts in (solver.compiled.columns, solver.compiled.rows)
    )
    joined, cost = best, solver.operating_cost(best)
    for other, hour in product(states, range(len(columns))):
        arrays = {name: values.copy() for name, values in vars(joined.point).items()}
        for name, values in arrays.items():
            places = (rows if name == "y" else columns)[hour]
            values[places] = getattr(other.point, name)[places]
        swapped = State(Point(**arrays), joined.watched | other.watched, best.barrier)
        if (swapped_cost := solver.operating_cost(swapped)) < cost:
            joined, cost = swapped, swapped_cost
    return joined
