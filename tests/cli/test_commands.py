import json
import subprocess
import sys

import pytest
from scipy import stats

from phess import __version__
from tests.studies import five_bus_file, phess, read_json, read_rows


def test_help_and_version_appear_once():
    assert phess("--version", ranks=2).stdout == f"phess {__version__}\n"
    assert phess("--help", ranks=2).stdout.count("Usage:") == 1
    assert phess("run", "--method", "guess", ranks=2, code=2).stderr.count("guess") == 1


def test_check_says_what_it_understood_and_writes_nothing(tmp_path):
    done = phess("check", "--set", "scenarios.count=7", cwd=tmp_path)
    assert "buses 24" in done.stdout and "7 " in done.stdout
    assert not list(tmp_path.iterdir())


def test_scenarios_writes_the_table_that_a_run_would_use(tmp_path):
    phess("scenarios", "--out", tmp_path / "one.csv")
    phess("scenarios", "--out", tmp_path / "three.csv", ranks=3)
    assert len(read_rows(tmp_path / "one.csv")) == 240
    assert (tmp_path / "one.csv").read_text() == (tmp_path / "three.csv").read_text()


def test_evaluate_repeats_a_runs_price_and_gives_students_interval(tmp_path):
    study = five_bus_file(tmp_path, probabilities=(0.25,) * 4)
    phess("run", study, "--out", tmp_path)
    phess("evaluate", study, "--plan", tmp_path / "result.json", "--out", tmp_path, ranks=2)
    result, evaluation = (read_json(tmp_path / f"{n}.json") for n in ("result", "evaluation"))
    assert evaluation["expected_cost"] == pytest.approx(result["expected_cost"], rel=1e-6)
    assert (evaluation["scenarios_seen"], evaluation["unseen_saving"]) == (4, None)
    savings = [s["no_storage_cost"] - s["cost"] for s in evaluation["scenarios"]]
    low, high = stats.ttest_1samp(savings, 0).confidence_interval()
    assert evaluation["saving"] == pytest.approx(
        {"mean": sum(savings) / 4, "low": low, "high": high}
    )


def test_evaluate_takes_a_plan_outside_the_studys_limits(tmp_path):
    plan = tmp_path / "plan.json"
    plan.write_text(json.dumps({"storage": [{"bus": 4, "power_mw": 50, "energy_mwh": 100}]}))
    study, costs = five_bus_file(tmp_path), []
    for limits in ([], ["--set", "storage.buses=1", "--set", "storage.max_power_mw=5"]):
        phess("evaluate", study, "--plan", plan, "--out", tmp_path, *limits)
        costs.append(read_json(tmp_path / "evaluation.json"))
    assert costs[0]["scenarios_seen"] is None
    assert costs[0]["investment_cost"] == pytest.approx((500 + 800) / 3)
    assert costs[0]["expected_cost"] == pytest.approx(costs[1]["expected_cost"])


def test_names_stay_text_in_every_table(tmp_path):
    study = five_bus_file(tmp_path, names=["=1+1", "<b>x</b>", 'a,"b"'])
    phess("run", study, "--out", tmp_path / "out")
    for name in ("dispatch.csv", "buses.csv"):
        names = {row["scenario"] for row in read_rows(tmp_path / "out" / name)}
        assert names == {"'=1+1", "<b>x</b>", 'a,"b"'}


def test_pyomo_knows_numpys_numbers_when_it_was_imported_first():
    code = "import pyomo.environ as pyo, phess.model, numpy; pyo.value(numpy.float64(1))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == ""


@pytest.mark.parametrize("module", ["phess.cli.run", "phess.api.sizing"])
def test_a_run_does_without_scipys_statistics(module):
    code = f"import sys, {module}; print('scipy.stats' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
