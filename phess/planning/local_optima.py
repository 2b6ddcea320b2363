"""A negative price rewards losses, and then each hour has local optima of its own.

No one start is best in every hour, so this takes several, and joins their cheapest hours.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Mask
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
    for _ in range(TUNING.rounds):
        before, joins = solver.operating_cost(best), []
        for prices in (0 * best.point.y, best.point.y * _spans_hours(solver)):
            joins.append((task, _cheapest_hours(solver, best, states, prices)))
        states += solver.solve_batch(joins, FINAL, failures={}).values()
        best = min(states, key=solver.operating_cost)
        if solver.operating_cost(best) > before - TUNING.negligible * abs(before):
            break
    return best


def _spans_hours(solver: ScenarioSolver) -> Mask:
    """Of the rows, such as a ramp's or a store's."""
    program, hour = solver.compiled.program, np.zeros(solver.compiled.program.n_columns, np.intp)
    for part in solver.compiled.columns.values():
        if part.places.ndim == 2:
            hour[part.places] = np.arange(part.places.shape[1]) + 1
    hours = sparse.csr_array((hour > 0, (np.arange(len(hour)), hour)), dtype=float)
    return np.asarray((abs(program.rows.linear) @ hours > 0).sum(axis=1) > 1)


def _cheapest_hours(
    solver: ScenarioSolver, best: State, states: list[State], prices: Floats
) -> State:
    """Only a start: the ramps and the stores no longer add up, and cost these `prices` instead."""
    slopes = prices @ solver.compiled.program.rows.linear * solver.compiled.cost_unit

    def cost_of(state: State) -> float:
        return solver.operating_cost(state) + float(slopes @ state.point.x)

    columns, rows = (
        np.concatenate([part.places for part in parts.values() if part.places.ndim == 2]).T
        for parts in (solver.compiled.columns, solver.compiled.rows)
    )
    joined, cost = best, cost_of(best)
    for other, hour in product(states, range(len(columns))):
        arrays = {name: values.copy() for name, values in vars(joined.point).items()}
        for name, values in arrays.items():
            places = (rows if name == "y" else columns)[hour]
            values[places] = getattr(other.point, name)[places]
        swapped = State(Point(**arrays), joined.watched | other.watched, best.barrier)
        if (swapped_cost := cost_of(swapped)) < cost:
            joined, cost = swapped, swapped_cost
    return joined
