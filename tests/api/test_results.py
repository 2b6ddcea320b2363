"""The functions, and what they return."""

import json
import pickle
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import phess
from tests.reliability.systems import OUTAGES, two_bus_file
from tests.studies import five_bus_file, read_json
from tests.studies import phess as run

NAMES = ["=1+1", "<b>x</b>", "NA"]
FRAMES = ("sites", "dispatch", "buses", "generators", "branches", "convergence")
SITE = {"bus": 4, "power_mw": 50, "energy_mwh": 100}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return five_bus_file(tmp_path_factory.mktemp("study"), hours=4, names=NAMES)


@pytest.fixture(scope="module")
def result(path):
    return phess.solve(path)


def test_the_frames_add_up_to_the_result(result):
    assert result.sites.power_mw.sum() == pytest.approx(result.total_power_mw)
    assert list(result.dispatch.scenario.unique()) == NAMES
    hours = ["scenario", "hour"]
    generation = result.generators.groupby(hours, sort=False).p_mw.sum()
    assert generation.to_numpy() == pytest.approx(result.dispatch.thermal_mw, abs=1e-4)
    assert (len(result.buses), len(result.branches)) == (12 * 5, 12 * 6)
    assert result.convergence.iteration.iloc[-1] == result.iterations


def test_a_saved_result_is_the_commands_and_reads_back_whole(result, path, tmp_path):
    assert "The search, by iteration" in result.save(tmp_path / "saved").read_text()
    run("run", path, "--out", tmp_path / "run")
    saved, ran = ({p.name for p in (tmp_path / n).glob("*.*")} for n in ("saved", "run"))
    assert saved == ran
    assert read_json(tmp_path / "saved/result.json") == json.loads(json.dumps(asdict(result)))
    pd.testing.assert_frame_equal(phess.load_result(tmp_path / "run").buses, result.buses)
    for again in (phess.load_result(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        assert again == result
        for name in FRAMES:
            pd.testing.assert_frame_equal(getattr(again, name), getattr(result, name))


def test_saving_over_a_released_result_keeps_it(result, tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "formats/v1/run", tmp_path / "v1")
    old = phess.load_result(folder)
    with pytest.warns(UserWarning, match="another study.*earlier/001"):
        result.save(folder)
    assert phess.load_result(folder / "earlier/001") == old != phess.load_result(folder)
    assert old.dispatch.scenario[0] == "day0" and "The search, by iteration" in old.figures
    with pytest.raises(phess.InputError, match=r"no generators\.csv"):
        _ = old.generators
    with pytest.raises(phess.InputError, match=r"no result\.json"):
        phess.load_result(tmp_path)


def test_a_notebook_shows_the_decision_and_each_chart(result, path):
    shown = result._repr_html_()
    assert f"Build {result.total_power_mw:.3g} MW" in shown and "<table" in shown
    assert "<html" not in shown and "\nbody {" not in shown
    assert all("<svg" in chart._repr_html_() for chart in result.figures.values())
    assert {"The network", "Expected dispatch", "State of charge"} <= set(result.figures)
    evaluation = phess.evaluate(path, result)._repr_html_()
    assert "&lt;b&gt;x" in evaluation and "<b>x" not in evaluation


def test_progress_is_shown_only_to_someone_watching(path, capsys, monkeypatch):
    study = phess.load_study(path, {"solver.bound": False, "solver.max_iterations": 1})
    assert phess.solve(study).status == "iteration_limit"
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    phess.solve(study)
    assert "iteration     primal" in capsys.readouterr().out
    phess.solve(study, progress=False)
    assert capsys.readouterr() == ("", "")


def test_a_plan_in_any_form_costs_the_same(result, path, tmp_path):
    result.save(tmp_path)
    study, sites = phess.load_study(path), result.sites
    forms = [
        result,
        tmp_path,
        sites.set_index("bus"),
        result.storage,
        {"storage": sites.to_dict("records")},
    ]
    found = [phess.evaluate(study, form) for form in forms]
    assert [one.expected_cost for one in found] == pytest.approx([result.expected_cost] * 5)
    assert [one.scenarios_seen for one in found] == [3, 3, None, None, None]
    with pytest.raises(phess.InputError, match=r"the plan, storage entry 1: .* no bus 9"):
        phess.evaluate(study, [{**SITE, "bus": np.int64(9)}])


def test_only_the_unseen_days_count_towards_the_unseen_saving(result, path):
    days = pd.read_csv(path.with_name("days.csv"), keep_default_na=False)
    days.loc[days.scenario != NAMES[0], "load"] *= 0.97
    study = phess.load_study(path, scenarios=days)
    mixed, fresh = (phess.evaluate(study, result, unseen=only) for only in (False, True))
    assert (mixed.scenarios_seen, fresh.scenarios_seen, fresh.n_scenarios) == (1, 0, 2)
    assert mixed.unseen_saving.mean == pytest.approx(fresh.saving.mean, rel=1e-4)
    assert mixed.unseen_saving.mean != pytest.approx(mixed.saving.mean, rel=1e-2)


def test_the_analyses_have_their_files_keys(result, path, tmp_path):
    comparison, swept = phess.compare(path), phess.sweep(path, np.array([1]))
    assert comparison.stochastic == pytest.approx(result.expected_cost, rel=5e-5)
    assert swept.points[0].expected_cost == pytest.approx(result.expected_cost, rel=5e-5)
    for found in (comparison, swept):
        found.save(tmp_path)
        assert all(hasattr(found, key) for key in read_json(tmp_path / found.NAME))
        assert (tmp_path / found.NAME).with_suffix(".csv").exists()
    with pytest.raises(phess.InputError, match="price_factors"):
        phess.sweep(path, [1, 0])


@pytest.mark.parametrize(
    ("plans", "names"),
    [
        ([{**SITE, "bus": 2}], ["plan"]),
        ([[{**SITE, "bus": 1}], {"storage": []}], ["plan 1", "plan 2"]),
        ({"mine": pd.DataFrame([{**SITE, "bus": 2}])}, ["mine"]),
    ],
)
def test_reliability_names_its_plans_and_doubts_few_years(tmp_path, plans, names):
    path = two_bus_file(tmp_path, outages=OUTAGES + "branch,1,,,500,10\n")
    found = phess.simulate_reliability(phess.load_study(path, {"reliability.years": 5}), plans)
    assert [plan.name for plan in found.plans] == ["no storage", *names]
    assert found.plans[1].total_power_mw == 50
    assert found.plans[0].eens_mwh.mean > 0
    assert not any(pair.eens_mwh.significant for pair in found.differences)


EVERY_RANK = """
import sys, phess
result = phess.solve(sys.argv[1], progress=True)
result.save(sys.argv[2])
saving = phess.evaluate(sys.argv[1], result).saving.mean
sys.stdout.write(f"has {result.seconds} {result.buses.vm_pu.sum()} {saving}\\n")
"""


def test_every_rank_gets_the_whole_result_and_one_speaks(result, path, tmp_path):
    lines = run(path, tmp_path, ranks=4, python=("-c", EVERY_RANK)).stdout.splitlines()
    answers = [line for line in lines if line.startswith("has ")]
    assert len(answers) == 4 and len(set(answers)) == 1
    assert sum(line.startswith("Study:") for line in lines) == 1
    assert phess.load_result(tmp_path).expected_cost == pytest.approx(result.expected_cost)
