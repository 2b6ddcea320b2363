"""A short cable with a tiny rating, whose limit sheds load."""

import numpy as np
import pytest

import phess
from phess.core.errors import SolveError
from phess.model import stiff_branches
from tests.model.two_buses import grid, linear, solve, unit
from tests.studies import case_file, five_bus, read_json, write_days
from tests.studies import phess as run

STORAGE = """[storage]
buses = [3]
power_cost_per_mw_day = 12
energy_cost_per_mwh_day = 24
reactive = false
"""
AS_BEFORE = (
    "from phess.model import stiff_branches; stiff_branches._STIFF = float('inf');"
    "from phess.cli import main; main()"
)


def cable(rating, r=0.0, x=1e-4, charging=0.0):
    """To a third bus, whose load is the cable's rating."""
    lines = "1 2 0.002 0.02 0 0 0 0 0 0 1 0 0", f"2 3 {r} {x} {charging} {rating} 0 0 0 0 1 0 0"
    text = grid([unit()], [linear(10)], branch="; ".join(lines))
    return text.replace("0.9];\nmpc.gen", f"0.9; 3 1 {rating} 0 0 0 1 1 0 138 1 1.1 0.9];\nmpc.gen")


@pytest.mark.parametrize("seed", range(6))
def test_a_store_saves_the_load_that_the_cable_cannot_carry(seed, tmp_path):
    random = np.random.default_rng(seed)
    rating, x = 10 ** random.uniform(-3, -1), 10 ** random.uniform(-5, -3)
    case = cable(rating, x * (0, 0.3, 2)[seed % 3], x)
    result = solve(
        tmp_path, case, (0.2, 1.5), "operation.lost_load_cost_per_mwh=1e4", extra=STORAGE
    )
    assert result.status == "converged" and result.solves["ipopt"] == 0
    assert result.no_storage_costs["lost_load"] == pytest.approx(1e4 * 0.5 * rating, rel=1e-3)
    assert result.costs["lost_load"] < 1e-3 * result.no_storage_costs["lost_load"]
    assert 0 <= result.gap < 1e-3


def test_an_upgrade_can_be_many_times_the_rating(tmp_path):
    upgrade = "branch = 2\ncost_per_kw = 100\nlifetime_years = 40\ndiscount_rate = 0.05\n"
    extra = f"[storage]\nbuses = []\n[[upgrade]]\n{upgrade}"
    result = solve(tmp_path, cable(0.5), (0.2, 4), extra=extra)
    assert [one.mw for one in result.upgrades] == [pytest.approx(1.5, rel=1e-2)]
    assert result.lost_load_mwh == 0 and result.gap >= 0


def test_flows_of_their_own_change_no_answer_on_a_meshed_grid(tmp_path, monkeypatch):
    study = five_bus(
        tmp_path, "outage=[{branch=2,probability=0.1}]", probabilities=(0.6, 0.4), hours=4
    )
    right = phess.solve(study)
    monkeypatch.setattr(stiff_branches, "_STIFF", 0)
    found = phess.solve(study)
    assert found.expected_cost == pytest.approx(right.expected_cost, rel=1e-5)
    assert found.lower_bound == pytest.approx(right.lower_bound, rel=1e-3)


def test_a_checkpoint_from_before_they_had_any_resumes(tmp_path):
    path, out = case_file(tmp_path, cable(0.5), extra=STORAGE), tmp_path / "out"
    write_days(tmp_path / "hours.csv", (0.5, 0.5), hours=4, peaks=(1.3, 1.2))
    stop = "--set", "solver.max_iterations=3"
    run("run", path, "--out", out, *stop, python=("-c", AS_BEFORE), code=4)
    assert "Resuming after iteration 3" in run("run", path, "--out", out, "--resume").stdout
    right = phess.solve(path, method="ef").expected_cost
    assert read_json(out / "result.json")["expected_cost"] == pytest.approx(right, rel=1e-4)


def test_a_cable_that_cannot_carry_its_own_charging_is_named(tmp_path):
    with pytest.raises(SolveError, match="branch row 2, hour 0"):
        solve(tmp_path, cable(0.01, charging=0.5))
