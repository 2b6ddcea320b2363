import numpy as np
import pytest

import phess
from phess.analysis.comparison import evaluated_subset
from phess.analysis.paper import CAPITAL_PRICE_FACTOR, is_paper_study
from phess.analysis.sweep import sweep
from phess.core.ranks import Team
from phess.planning.planner import Planner
from phess.solvers.engine import Engine
from tests.model.test_worked_by_hand import CHEAP_AND_DEAR, STORAGE
from tests.studies import case_file, five_bus, five_bus_file, read_json, read_rows
from tests.studies import phess as run


def at_price(factor):
    return (
        f"storage.power_cost_per_mw_day={10 * factor}",
        f"storage.energy_cost_per_mwh_day={8 * factor}",
    )


def test_compare_extends_a_runs_folder_and_keeps_names_as_text(tmp_path):
    study, out = five_bus_file(tmp_path, names=["=1+1", "<b>x</b>", "plain"]), tmp_path / "out"
    run("run", study, "--out", out)
    assert "Taking the stochastic plan" in run("compare", study, "--out", out, ranks=2).stdout
    comparison, result = read_json(out / "comparison.json"), read_json(out / "result.json")
    assert comparison["stochastic"] == pytest.approx(result["expected_cost"], rel=1e-6)
    assert comparison["wait_and_see"] <= comparison["stochastic"] <= comparison["eev"] + 1
    for own, under_the_plan in zip(comparison["scenarios"], result["scenarios"], strict=True):
        assert own["cost"] <= under_the_plan["cost"]
        assert own["expected_cost"] >= comparison["stochastic"] - 1
    assert read_rows(out / "comparison.csv")[0]["name"] == "'=1+1"
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "EVPI" in page and "<b>x</b>" not in page and "&lt;b&gt;x" in page

    changed = run("compare", study, "--out", out, "--set", "storage.reactive=false")
    assert "Finding the stochastic plan" in changed.stdout


def test_above_twenty_scenarios_a_subset_spans_the_costs():
    assert evaluated_subset(np.arange(20.0)) == list(range(20))
    chosen = evaluated_subset(-np.arange(1000.0))
    assert (len(chosen), chosen[0], chosen[-1]) == (10, 0, 999)


def test_the_paper_is_quoted_for_its_own_study_only(tmp_path):
    assert is_paper_study(phess.load_study(None, ["scenarios.seed=3"]))
    assert not is_paper_study(phess.load_study(None, ["storage.power_cost_per_mw_day=9"]))
    assert pytest.approx(92.4 / 3.5, abs=0.01) == CAPITAL_PRICE_FACTOR


def test_each_point_of_a_sweep_is_the_plan_at_that_price(tmp_path):
    study = five_bus_file(tmp_path)
    run("sweep", study, "--price-factors", "2,0.5,1,100", "--out", tmp_path, ranks=2)
    points = read_json(tmp_path / "sweep.json")["points"]
    assert [point["price_factor"] for point in points] == [0.5, 1, 2, 100]
    for point in points:
        alone = phess.solve(phess.load_study(study, at_price(point["price_factor"])), method="ef")
        assert point["expected_cost"] == pytest.approx(alone.expected_cost, rel=2e-4)
        assert point["total_power_mw"] == pytest.approx(alone.total_power_mw, rel=0.05)
    assert len(read_rows(tmp_path / "sweep.csv")) == 4


@pytest.mark.parametrize("keys", [[], ["storage.min_hours=6"], ["risk.cvar_weight=0.5"]])
def test_storage_is_built_just_below_the_break_even_price_and_not_above(keys, tmp_path):
    factor = sweep(Planner(Engine.start(Team(), five_bus(tmp_path, *keys))), []).break_even_factor
    below, above = (
        phess.solve(five_bus(tmp_path, *keys, *at_price(factor * share)), method="ef")
        for share in (0.97, 1.03)
    )
    assert below.total_power_mw > 0 and above.total_power_mw == 0


def test_break_even_by_hand(tmp_path):
    # 1 MW charged at 10 $ returns 0.72 MW at 99 $, and needs 1 MW and 0.9 MWh for two hours.
    study = phess.load_study(case_file(tmp_path, CHEAP_AND_DEAR, (0.5, 1.5), STORAGE))
    factor = sweep(Planner(Engine.start(Team(), study)), []).break_even_factor
    assert factor == pytest.approx((0.72 * 99 - 10) / ((12 + 0.9 * 24) / 12), rel=1e-3)


@pytest.mark.parametrize("factors", ["", "1,,2", "0", "-1", "nan", "1;2"])
def test_bad_price_factors_are_refused(factors, tmp_path):
    assert (
        "--price-factors" in run("sweep", f"--price-factors={factors}", cwd=tmp_path, code=2).stderr
    )
