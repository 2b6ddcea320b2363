"""A negative price rewards losses, and then each hour has local optima of its own.

No one start is best in every hour, so this takes several, and joins their cheapest hours.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from phess.core.errors import SolveError
from phess.nlp.options import FINAL
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State, Task

_RANDOM_STARTS = 8  # two rounds of the Newton method's lanes
_VOLTAGE_SPREAD = 0.05  # per unit: most of a bus's range


def best_of_several_starts(solver: ScenarioSolver, task: Task, first: State) -> State:
    states = [first]
    with suppress(SolveError):
        # Ipopt's scaling takes another path, but stops at a higher barrier.
        states.append(solver.solve(task, FINAL, solver.by_ipopt(task, FINAL, cautious=True)))
    voltages, random, batch = solver.compiled.columns["vm"].places, np.random.default_rng(0), []
    for _ in range(_RANDOM_STARTS):
        guess = solver.cold_point.x.copy()
        guess[voltages] += _VOLTAGE_SPREAD * random.uniform(-1, 1, (len(voltages), 1))
        batch.append((replace(task, guess=guess), None))
    with suppress(SolveError):
        states += solver.solve_batch(batch, FINAL).values()
    best = joined = min(states, key=solver.operating_cost)
    for other in states:
        for hour in range(voltages.shape[1]):
            swapped = _with_hour(solver, joined, other, hour)
            joined = min(joined, swapped, key=solver.operating_cost)
    with suppress(SolveError):
        best = min(best, solver.solve(task, FINAL, joined), key=solver.operating_cost)
    return best


def _with_hour(solver: ScenarioSolver, state: State, other: State, hour: int) -> State:
    """Only a start: the ramps and the stores no longer add up."""
    columns, rows = (
        np.concatenate([part.places[:, hour] for part in parts.values() if part.places.ndim == 2])
        for parts in (solver.compiled.columns, solver.compiled.rows)
    )
    arrays = {name: values.copy() for name, values in vars(state.point).items()}
    for name, values in arrays.items():
        places = rows if name == "y" else columns
        values[places] = getattr(other.point, name)[places]
    return replace(
        state, point=replace(state.point, **arrays), watched=state.watched | other.watched
    )
