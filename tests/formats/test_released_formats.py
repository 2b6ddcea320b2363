"""What users stored with a release must open, whole, in every later one. Never edit the samples."""

import shutil
from pathlib import Path

import pytest

from phess.present.report import write_report
from tests.studies import phess, read_json

SAMPLES = Path(__file__).parent


@pytest.fixture
def v1(tmp_path):
    return shutil.copytree(SAMPLES / "v1" / "run", tmp_path / "run")


def test_a_version_1_checkpoint_resumes_to_the_stored_result(v1):
    stored = read_json(v1 / "result.json")
    done = phess("run", v1 / "study.toml", "--out", v1, "--resume")
    assert "Resuming after iteration 8" in done.stdout
    resumed = read_json(v1 / "result.json")
    assert resumed["expected_cost"] == pytest.approx(stored["expected_cost"], rel=5e-5)
    assert resumed.keys() >= stored.keys()


def test_a_version_1_checkpoint_keeps_its_surplus_price_however_often_it_resumes(v1):
    command = "run", v1 / "study.toml", "--out", v1, "--resume"
    for ranks in (2, None):
        assert "this run keeps it" in phess(*command, ranks=ranks).stdout
        settings = read_json(v1 / "result.json")["study"]["settings"]
        assert settings["operation"]["surplus_cost_per_mwh"] == 200
    changed = phess(*command, "--set", "operation.surplus_cost_per_mwh=0.01", code=2)
    assert "surplus_cost_per_mwh, from 200.0 to 0.01" in changed.stderr


def test_a_version_1_plan_prices_as_it_did(v1):
    stored = read_json(v1 / "evaluation.json")
    phess("evaluate", v1 / "study.toml", "--plan", v1 / "result.json", "--out", v1)
    again = read_json(v1 / "evaluation.json")
    assert again["saving"]["mean"] == pytest.approx(stored["saving"]["mean"], rel=1e-3)
    assert again.keys() >= stored.keys()


def test_version_1_results_make_a_whole_report(v1):
    shutil.copy(SAMPLES / "v1" / "reliability.json", v1)
    page = write_report(v1).read_text(encoding="utf-8")
    assert all(word in page for word in ("day0", "EVPI", "reak-even", "SAIDI", "95%"))


def test_a_version_1_run_that_stopped_early_goes_on_to_the_optimum(tmp_path):
    folder = shutil.copytree(SAMPLES / "v1" / "stopped", tmp_path / "run")
    command = "run", folder / "study.toml", "--set", "risk.cvar_weight=0.3", "--out"
    assert "Resuming after iteration 4" in phess(*command, folder, "--resume", ranks=2).stdout
    phess(*command, tmp_path, "--method", "ef")
    resumed, whole = (read_json(one / "result.json") for one in (folder, tmp_path))
    assert resumed["objective"] == pytest.approx(whole["objective"], rel=5e-5)


def test_a_version_2_checkpoint_resumes_to_the_stored_result(tmp_path):
    folder = shutil.copytree(SAMPLES / "v2" / "run", tmp_path / "run")
    stored = read_json(folder / "result.json")
    done = phess("run", folder / "study.toml", "--out", folder, "--resume")
    assert f"Resuming after iteration {stored['iterations']}" in done.stdout
    resumed = read_json(folder / "result.json")
    assert resumed["expected_cost"] == pytest.approx(stored["expected_cost"], rel=5e-5)
