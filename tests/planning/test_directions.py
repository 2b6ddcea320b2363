"""Choosing when a store charges, where it is paid to waste energy."""

import pytest

from phess.core.ranks import Team
from phess.data.plan import Plan, Site
from phess.planning.planner import Planner
from phess.solvers.engine import Engine
from tests.planning.test_faults import CHEAP_POWER, GRIDS, NIGHT_AND_DAY, SURPLUS_PRICE, study_of


def evaluated(folder, engine_name):
    """A store too small for the night's surplus, and the flows that each of its solves closed."""
    keys = SURPLUS_PRICE, f"solver.engine={engine_name}"
    study = study_of(folder, GRIDS / "must_run_two_bus.m", [NIGHT_AND_DAY], CHEAP_POWER, *keys)
    engine, batches = Engine.start(Team(), study), []
    solve_batch = engine.solver.solve_batch

    def recorded(batch, accuracy, **options):
        batches.append([tuple(task.idle) for task, _ in batch if len(task.idle)])
        return solve_batch(batch, accuracy, **options)

    engine.solver.solve_batch = recorded
    return Planner(engine).evaluate(Plan((Site(2, 40, 40),))), batches


def test_both_engines_find_the_same_turns_and_solve_none_twice(tmp_path):
    (newton, together), (ipopt, singly) = (evaluated(tmp_path, e) for e in ("newton", "ipopt"))
    assert newton.objective == pytest.approx(ipopt.objective, rel=1e-5)
    # Storing 40 MWh once leaves 160 - 40 / 0.95 MWh of surplus at 200 $. Taking turns leaves less.
    assert newton.operations[0].hours.surplus_mw.sum() < 160 - 40 / 0.95 - 1
    assert max(map(len, together)) > max(map(len, singly)) == 1
    for batches in (together, singly):
        closed = [idle for batch in batches for idle in batch]
        assert len(set(closed)) == len(closed)
