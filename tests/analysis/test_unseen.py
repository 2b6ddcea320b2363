"""Days count as seen by their content."""

from dataclasses import replace

import numpy as np
import pytest

import phess
from phess.analysis.unseen import on_unseen_days, scenario_digests
from phess.core.errors import InputError
from phess.inputs.load import load_study
from phess.present.tables.scenario_table import write_scenario_table
from tests.studies import FIVE_BUS, five_bus


@pytest.fixture
def history(tmp_path):
    """Twenty days across the end of February, of which the study clusters four."""
    hours = np.datetime64("2024-02-20T00:00") + np.arange(20 * 24).astype("timedelta64[h]")
    loads = np.random.default_rng(0).uniform(500, 900, len(hours))
    rows = "".join(f"{hour},{load:.1f}\n" for hour, load in zip(hours, loads, strict=True))
    (tmp_path / "load.csv").write_text(f"time,load_mw\n{rows}")
    storage = FIVE_BUS[FIVE_BUS.index("[storage]") : FIVE_BUS.index("[scenarios]")]
    (tmp_path / "study.toml").write_text(
        f'[network]\ncase = "pglib_opf_case5_pjm"\n{storage}[history]\nload = "load.csv"\n'
        '[scenarios]\ncount = 4\nselect = "cluster"\n'
    )
    return tmp_path / "study.toml"


def test_a_day_is_the_same_under_any_name_and_through_a_table(tmp_path):
    days = five_bus(tmp_path).scenarios
    write_scenario_table(replace(days, names=("c", "b", "a")), tmp_path / "days.csv")
    assert scenario_digests(load_study(tmp_path / "study.toml").scenarios) == scenario_digests(days)
    other = five_bus(tmp_path, seed=1).scenarios
    assert other.names == days.names
    assert not set(scenario_digests(other)) & set(scenario_digests(days))


def test_history_gives_the_days_that_the_plan_has_not_seen(history):
    study = load_study(history)
    seen = scenario_digests(study.scenarios)
    assert scenario_digests(load_study(history, ["scenarios.seed=1"]).scenarios) == seen
    rest = on_unseen_days(study, seen).scenarios
    assert sorted(rest.names + study.scenarios.names) == list(study.history_days.names)
    assert rest.probabilities == pytest.approx([1 / 16] * 16)

    overrides = ["scenarios.count=3", "scenarios.seasons={ a = [2], b = [3] }"]
    few = on_unseen_days(load_study(history, overrides), seen).scenarios
    assert [name[5:7] for name in few.names] == ["02", "02", "03"]
    assert few.probabilities == pytest.approx([0.25, 0.25, 0.5])
    assert not set(scenario_digests(few)) & set(seen)


def test_unseen_days_need_a_plan_that_tells_and_days_to_spare(history):
    study = load_study(history)
    with pytest.raises(InputError, match="doesn't record"):
        on_unseen_days(study, None)
    with pytest.raises(InputError, match="every one of these days"):
        on_unseen_days(study, scenario_digests(study.history_days))


def test_unseen_days_meet_the_studys_outages_too(history):
    history.write_text(history.read_text() + "[[outage]]\nbranch = 1\nprobability = 0.25\n")
    study = load_study(history)
    rest = on_unseen_days(study, scenario_digests(study.scenarios))
    assert len(rest.days) == 16
    assert rest.scenarios.probabilities == pytest.approx([0.75 / 16, 0.25 / 16] * 16)


def test_an_evaluation_warns_where_the_planned_saving_does_not_hold(tmp_path):
    result = phess.solve(five_bus(tmp_path))
    mild = five_bus(tmp_path, seed=1, peaks=(0.3, 0.3, 0.3))
    evaluation = phess.evaluate(mild, result)
    assert evaluation.unseen_saving.high < 0 < result.no_storage_cost - result.expected_cost
    assert "the plan's own days overstate its worth" in evaluation.warnings[-1]
