"""Where minimum output exceeds the load, prices are near zero and the cost is nearly flat."""

import numpy as np
import pytest

import phess
from benchmarks.pglib import STUDY, day
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.nlp.newton.job import LANES
from phess.nlp.newton.shifts import Shifts
from phess.planning.planner import Planner
from phess.solvers.engine import Engine


def test_the_newton_method_settles_at_ipopts_cost_and_does_not_slide_on(tmp_path, monkeypatch):
    (tmp_path / "study.toml").write_text(STUDY.format(case="pglib_opf_case89_pegase", minutes=360))
    day(4).to_csv(tmp_path / "day.csv", index=False)
    study = phess.load_study(tmp_path / "study.toml", "operation.load_scale=0.25")

    def cost_and_solver(**keys):
        engine = Engine.start(Team(), study, **keys)
        return Planner(engine).evaluate(Plan()).expected_cost, engine.solver

    cost, settled = cost_and_solver()
    assert settled.counts["ipopt"] == 0
    assert cost == pytest.approx(cost_and_solver(ipopt_only=True)[0], rel=1e-6)
    monkeypatch.setattr(Shifts, "settle", lambda *_: None)
    assert settled.steps < cost_and_solver()[1].steps


def test_a_shift_begins_only_where_the_rows_get_worse_while_all_else_is_met():
    shifts, every = Shifts(), np.ones(LANES, bool)
    shifts.settle(np.array([True, True, False, True]), np.full(LANES, 0.01))
    shifts.settle(np.array([True, True, True, False]), np.array([0.02, 0.005, 0.02, 0.02]))
    shifts.find(every, np.zeros((1, LANES)), lambda: every)
    assert (shifts.in_use > 0).tolist() == [True, False, False, False]
