import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phess
from phess.core.ranks import Team
from phess.data.network import Bus
from phess.model.cone import angle_cuts, product_range
from phess.nlp import conic
from phess.planning.bound import _Lagrangian
from phess.planning.planner import Planner
from phess.solvers.engine import Engine
from tests.model.test_worked_by_hand import CHEAP_AND_DEAR, STORAGE, grid, solve, unit
from tests.planning.test_faults import GRIDS
from tests.studies import case_file, five_bus

share = st.floats(0, 1)
BUS = Bus(1, 0, 0, 0, 0, 0.9, 1.1, False)


@given(st.tuples(*[share] * 9))
def test_no_cut_removes_an_ac_voltage(shares):
    a, b, c, d, e, f, g, h, k = shares
    first = replace(BUS, vm_min_pu=a, vm_max_pu=a + b)
    second = replace(BUS, vm_min_pu=c, vm_max_pu=c + d)
    angles = 6 * e - 4, 6 * e - 4 + 4 * f
    v_i, v_j, angle = a + g * b, c + h * d, angles[0] + 4 * f * k
    w_cos, w_sin = v_i * v_j * math.cos(angle), v_i * v_j * math.sin(angle)
    assert all(
        cut > -1e-9 for cut in angle_cuts(first, second, angles, v_i**2, v_j**2, w_cos, w_sin)
    )
    for value, phase in ((w_cos, 0), (w_sin, math.pi / 2)):
        low, high = product_range(first, second, angles, phase)
        assert low - 1e-9 <= value <= high + 1e-9


@pytest.mark.parametrize("most", [[], ["storage.max_power_mw=10"]])
@pytest.mark.parametrize(
    "hours", [[], ["min_hours=2"], ["max_hours=6"], ["min_hours=4", "max_hours=4"]]
)
def test_the_bound_holds_at_any_multipliers(hours, most, tmp_path):
    study = five_bus(tmp_path, *(f"storage.{key}" for key in hours), *most, hours=4)
    planner, random = Planner(Engine.start(Team(), study)), np.random.default_rng(len(hours))
    found = planner.find_plan()
    wild = {
        s: own * random.lognormal(0, 1, len(own)) for s, own in found.sizing.multipliers.items()
    }
    cost, sizing = found.evaluated.objective, replace(found.sizing, multipliers=wild)
    lagrangian = _Lagrangian(
        planner.engine, planner.relaxation, sizing.master, sizing, found.evaluated
    )
    assert 0.5 * cost < lagrangian.solve(lagrangian.multipliers_of(sizing))[0] <= cost


def test_the_bound_is_tight_where_the_relaxation_is_exact(tmp_path):
    result = solve(tmp_path, CHEAP_AND_DEAR, (0.5, 1.5), extra=STORAGE)
    assert 3576 * (1 - 1e-4) < result.lower_bound <= 3576


@pytest.mark.parametrize("steps", [2, 5, 8])
def test_the_bound_holds_when_the_cone_solver_is_cut_short(steps, tmp_path, monkeypatch):
    tune = conic._tune

    def hasty(settings, careful):
        tune(settings, careful).max_iter = steps
        return settings

    monkeypatch.setattr(conic, "_tune", hasty)
    result = solve(tmp_path, CHEAP_AND_DEAR, (0.5, 1.5), "solver.engine=ipopt", extra=STORAGE)
    assert result.status == "converged" and result.lower_bound <= 3576


def test_a_convex_cubic_cost_has_a_bound_and_a_concave_one_says_why_not(tmp_path):
    cubic = solve(tmp_path, grid([unit(p_max=120)], ["2 0 0 4 0.001 0 10 0"]))
    assert cubic.expected_cost == pytest.approx(2000, abs=0.01)
    assert 1995 < cubic.lower_bound <= 2000
    concave = solve(tmp_path, grid([unit(p_max=120)], ["2 0 0 3 -0.01 10 0"]))
    assert concave.lower_bound is None and concave.gap is None
    assert "generator row 1 is not convex" in concave.bound_note


def test_piecewise_costs_and_unlimited_units_have_a_bound(tmp_path):
    result = solve(tmp_path, grid([(1, 0, 200, "-Inf", "Inf", 0)], ["1 0 0 3 0 5 50 505 200 3505"]))
    assert 1500 < result.lower_bound <= 1505


def test_the_bound_can_be_turned_off(tmp_path):
    result = phess.solve(five_bus(tmp_path, "solver.bound=false"))
    assert (result.lower_bound, result.gap, result.bound_note) == (None, None, None)


@pytest.mark.parametrize("cubic", ["1e-9 0.05 10 500", "1e-3 -0.1 12 500", "2e-4 0 10 0"])
@pytest.mark.parametrize("change", ["commit = true", 'profile = "wind"'])
def test_a_cubic_cost_is_bounded_below_the_units_own_limits(change, cubic, tmp_path):
    """The second curve is convex only from 33 MW, and the unit's minimum is 40."""
    case = (GRIDS / "cubic_cost.m").read_text().replace("1e-9 0.05 10 500", cubic)
    extra = f"[[generator]]\nrow = 1\n{change}\n[storage]\nbuses = []\n"
    path = case_file(tmp_path, case.replace("0.01 0.05", "0 1e-4"), extra=extra)
    (tmp_path / "hours.csv").write_text("scenario,hour,load,wind\na,1,0.3,0.2\na,2,1,0.9\n")
    result = phess.solve(phess.load_study(path))
    *powers, no_load = map(float, cubic.split())
    on = (18 / 200 + 60 / 200) if "commit" in change else 2
    by_hand = np.polyval([*powers, 0], [18, 60]).sum() + no_load * on
    assert result.status == "converged"
    assert result.expected_cost == pytest.approx(by_hand, rel=1e-4)
    assert 0.97 * by_hand < result.lower_bound <= by_hand  # the second lies 2% above its hull
