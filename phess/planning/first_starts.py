"""Where the scenarios start that have no solution to go by."""

from dataclasses import replace

import numpy as np

from phess.model.master import Master
from phess.model.scenario_data import scenario_data
from phess.nlp.options import LOOSE
from phess.solvers.engine import Engine
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING

_SCOUTING = replace(LOOSE, barrier=1e-4)  # low enough to show a start of a hundredth of a unit


def first_starts(engine: Engine, fixed: Master) -> dict[int, State]:
    """For this rank's scenarios, with this plan. Those that are missing start cold."""
    if (mean_day := engine.mean_day_start(Task(None, fixed.link_range(None)))) is None:
        return {}
    is_large = engine.compiled.program.n_columns >= TUNING.fewest_columns
    if is_large and engine.workload.repays_preparing and engine.solver.uses_newton:
        return _from_similar_days(engine, fixed, mean_day)
    return dict.fromkeys(engine.local, mean_day)


def _from_similar_days(engine: Engine, fixed: Master, mean_day: State) -> dict[int, State]:
    """A few days go first, and show which limits and which units' times matter."""
    solver, team, count = engine.solver, engine.team, len(engine.study.scenarios)
    days = (np.arange(TUNING.sample) + 0.5) * count // TUNING.sample
    own = [int(days[k]) for k in team.share(len(days))]
    batch = [(Task(s, fixed.link_range(s)), mean_day) for s in own]
    with engine.phases.timing("sample"), team.together():
        solved = solver.solve_batch(batch, _SCOUTING, fall_back=False)
    found = {own[k]: state for k, state in solved.items()}
    found = {s: state for part in team.all_gather(found) for s, state in part.items()}
    states = [*(found[s] for s in sorted(found)), mean_day]
    watched = np.any([state.watched for state in states], axis=0)
    starting = [solver.unit_times.starting(one.point.x, one.barrier) for one in found.values()]
    if starting:
        solver.unit_times.choose(np.any(starting, axis=0))
    data = np.array([state.point.x[: len(scenario_data(engine.study, None))] for state in states])
    states = [replace(state, watched=watched) for state in states]
    distances = {s: abs(data - scenario_data(engine.study, s)).sum(axis=1) for s in engine.local}
    return {s: states[to_each.argmin()] for s, to_each in distances.items()}
