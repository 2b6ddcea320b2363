"""Where minimum output exceeds the load, prices are near zero and the cost is nearly flat."""

import numpy as np
import pytest

import phess
from benchmarks.pglib import STUDY, day
from phess.core.ranks import Team
from phess.nlp.newton.job import LANES
from phess.nlp.newton.shifts import Shifts
from phess.nlp.options import FINAL
from phess.planning.first_starts import first_starts
from phess.solvers.engine import Engine
from tests.studies import nothing_new


def light_load(folder, scale):
    (folder / "study.toml").write_text(STUDY.format(case="pglib_opf_case89_pegase", minutes=360))
    day(4).to_csv(folder / "day.csv", index=False)
    return phess.load_study(folder / "study.toml", f"operation.load_scale={scale}")


def solved(study):
    engine = Engine.start(Team(), study)
    master, (task,) = nothing_new(engine)
    return engine.solver, task, engine.solver.solve(task, FINAL, first_starts(engine, master)[0])


@pytest.mark.parametrize("scale", [0.24, 0.27])
def test_the_newton_method_finds_the_cost_of_ipopt_from_a_cold_start(scale, tmp_path):
    solver, task, state = solved(light_load(tmp_path, scale))
    assert solver.counts["ipopt"] == 0
    right = solver.operating_cost(solver.by_ipopt(task, FINAL))
    assert solver.operating_cost(state) == pytest.approx(right, rel=1e-6)


def test_the_newton_method_settles_at_ipopts_cost_and_does_not_slide_on(tmp_path, monkeypatch):
    """At 0.25 rounding chooses among local optima, so Ipopt starts at the one that was found."""
    studies, steps = [light_load(tmp_path, scale) for scale in (0.23, 0.24, 0.25, 0.26, 0.27)], 0
    for solver, task, state in map(solved, studies):
        assert solver.counts["ipopt"] == 0
        steps += solver.steps
        right = solver.operating_cost(solver.by_ipopt(task, FINAL, state))
        assert solver.operating_cost(state) == pytest.approx(right, rel=1e-6)
    monkeypatch.setattr(Shifts, "settle", lambda *_: None)
    assert steps < sum(solved(study)[0].steps for study in studies)


def test_a_shift_begins_only_where_the_rows_get_worse_while_all_else_is_met():
    shifts, every = Shifts(), np.ones(LANES, bool)
    shifts.settle(np.array([True, True, False, True]), np.full(LANES, 0.01))
    shifts.settle(np.array([True, True, True, False]), np.array([0.02, 0.005, 0.02, 0.02]))
    shifts.find(every, np.zeros((1, LANES)), lambda: every)
    assert (shifts.in_use > 0).tolist() == [True, False, False, False]
