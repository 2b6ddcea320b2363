"""Whole units where the AC network decides, and what a planner gets to see of them."""

import json
from dataclasses import asdict

import pytest

import phess
from phess.analysis.unseen import scenario_digests
from phess.analysis.whole_units.effort import EFFORT
from phess.present.whole_units import certainty, verdict
from phess.results.file import Interval
from phess.results.run import Evaluation
from phess.results.whole_units import WholeCosts, WholeUnits
from tests.analysis.exact_commitment import drawn
from tests.studies import five_bus, read_json, read_rows
from tests.studies import phess as command

# Only the dear unit can absorb what the capacitor gives, and a little of it is enough for that.
CAPACITOR = """function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 1 100 0 0 20 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 0 0 99 0 1 100 1 300 0; 2 0 0 200 -200 1 100 1 100 40];
mpc.branch = [1 2 0 0.01 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
"""
STUDY = """
[network]
case = "grid.m"
[scenarios]
file = "days.csv"
[[generator]]
row = 2
commit = true
co2_t_per_mwh = 1
[storage]
buses = [2]
reactive = false
power_cost_per_mw_day = 12
energy_cost_per_mwh_day = 12
charge_efficiency = 1
discharge_efficiency = 1
cycling_cost_per_mwh = 0
"""
PLAN = [{"bus": 2, "power_mw": 20, "energy_mwh": 20}]  # 40 $ for two hours
ODD_NAME = "=1+<b>dip</b>"


def capacitor(folder, **days):
    """Each day has two hours' loads, in MW."""
    rows = (f"{name},{t},{mw / 100}\n" for name, own in days.items() for t, mw in enumerate(own))
    (folder / "days.csv").write_text("scenario,hour,load\n" + "".join(rows))
    (folder / "grid.m").write_text(CAPACITOR)
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.mark.parametrize("few_voltages", [EFFORT.few_voltages, 0])
def test_a_unit_stays_on_for_its_reactive_power(few_voltages, tmp_path, monkeypatch):
    monkeypatch.setattr(EFFORT, "few_voltages", few_voltages)
    found = phess.evaluate(capacitor(tmp_path, day=(100, 80)), [], whole_units=True).whole_units
    assert found.scenarios[0].on == ("11",) and found.generators == (2,)
    assert found.with_plan.cost == pytest.approx(2 * 40 * 50 + (60 + 40) * 10, rel=1e-5)
    assert found.with_plan.linearised_cost < 2200
    assert found.with_plan == found.nothing_new and found.saving.mean == 0


@pytest.mark.parametrize("cap", [[], ["operation.max_emissions_t_per_year=1e6"]])
def test_a_day_that_one_side_cannot_run_is_left_out_of_both(cap, tmp_path):
    """At 30 MW, only the store can take the rest of the unit's least output."""
    study = phess.load_study(capacitor(tmp_path, dip=(30, 100), usual=(100, 80)), cap)
    evaluation = phess.evaluate(study, PLAN, whole_units=True)
    found = evaluation.whole_units
    (left_out,) = found.left_out
    assert (left_out.name, left_out.probability) == ("dip", 0.5)
    assert left_out.cause.startswith("With nothing new") and "the plan" not in left_out.cause
    assert [(one.name, one.probability) for one in found.scenarios] == [("usual", 1)]
    assert (found.with_plan.cost, found.nothing_new.cost) == pytest.approx((5040, 5000), rel=1e-5)
    assert found.with_plan.linearised_cost == pytest.approx(evaluation.scenarios[1].cost, rel=1e-4)
    assert any("whole units was found for 1 scenario(s): dip." in w for w in evaluation.warnings)


def test_with_no_day_left_there_are_no_figures(tmp_path):
    evaluation = phess.evaluate(capacitor(tmp_path, low=(20, 20)), PLAN, whole_units=True)
    found = evaluation.whole_units
    assert found.saving is found.with_plan is None and evaluation.saving is not None
    assert "With the plan" in found.left_out[0].cause
    assert "could not be compared" in evaluation.save(tmp_path / "out").read_text()


def test_a_study_with_no_commitment_is_refused(tmp_path):
    with pytest.raises(phess.InputError, match=r"--whole-units.*needs committed units"):
        phess.evaluate(five_bus(tmp_path), [], whole_units=True)


def test_unseen_days_in_several_years_with_a_new_plant(tmp_path):
    capacitor(tmp_path, seen=(100, 80), other=(90, 120))
    (path := tmp_path / "study.toml").write_text(
        STUDY + "[years]\nbuild = [2030, 2031]\nlast = 2031\ndiscount_rate = 0\n"
        "[operation]\nload_scale = { 2030 = 1, 2031 = 2 }\n"
        '[[new_plant]]\nname = "cheap"\nbuses = [1]\ncost_per_kw = 0.0438\ncost_per_mwh = 4\n'
        "lifetime_years = 10\ndiscount_rate = 0\n"
    )
    study = phess.load_study(path)
    plan = {
        "storage": [],
        "new_plants": [{"name": "cheap", "bus": 1, "mw": 30, "year": 2031}],
        "scenario_digests": scenario_digests(study.days)[:1],
    }
    found = phess.evaluate(study, plan, unseen=True, whole_units=True).whole_units
    without = [4000 + 10 * (210 * scale - 80) for scale in (1, 2)]
    assert [one.no_storage_cost for one in found.scenarios] == pytest.approx(without, rel=1e-5)
    assert found.saving.mean == pytest.approx((60 * (10 - 4) - 0.03) / 2, abs=0.05)


def test_two_ranks_write_what_one_finds(tmp_path):
    path = capacitor(tmp_path, **{"low": (20, 20), ODD_NAME: (50, 100), "usual": (100, 80)})
    (tmp_path / "plan.json").write_text(json.dumps({"storage": PLAN}))
    out, plan = tmp_path / "out", tmp_path / "plan.json"
    said = command("evaluate", path, "--plan", plan, "--whole-units", "--out", out, ranks=2).stdout
    alone = phess.evaluate(path, PLAN, whole_units=True).whole_units
    assert Evaluation.read(out).whole_units == alone
    assert read_json(out / "evaluation.json")["whole_units"]["left_out"][0]["name"] == "low"
    assert "With whole units the plan saves nothing: it costs 40.0" in said
    assert "on the 2 scenario(s) that both sides can run" in said

    costs, states = read_rows(out / "whole_units.csv"), read_rows(out / "commitment.csv")
    assert [row["scenario"] for row in costs] == [f"'{ODD_NAME}", "usual"]
    assert [float(row["cost"]) for row in costs] == pytest.approx([4740, 5040], rel=1e-5)
    assert [[*row.values()][1:] for row in states] == [["2", step, "1", "1"] for step in "1212"]
    page = (out / "report.html").read_text()
    section = page.partition('id="whole-units"')[2].partition("</section>")[0]
    assert "&lt;b&gt;dip" in section and "<b>dip" not in page and "Left out on both" in section

    command("evaluate", path, "--plan", plan, "--out", out)
    kept = out / "earlier" / "001"
    assert not (out / "commitment.csv").exists() and read_rows(kept / "commitment.csv") == states
    assert Evaluation.read(kept).whole_units == alone


def test_two_ranks_agree_with_one_where_days_are_tied(tmp_path):
    system = drawn(4, days=3, steps=6, cap=430)
    sections = system.sections(tmp_path)
    script = (
        "import phess\n"
        f"found = phess.evaluate(phess.load_study({sections}), {system.plan}, whole_units=True)\n"
        f"found.save({str(tmp_path / 'out')!r})"
    )
    command(ranks=2, python=("-c", script))
    together = Evaluation.read(tmp_path / "out").whole_units
    alone = phess.evaluate(system.study(tmp_path), system.plan, whole_units=True).whole_units
    for one, other in zip(together.scenarios, alone.scenarios, strict=True):
        assert (one.on, one.no_storage_on) == (other.on, other.no_storage_on)
    assert asdict(together.with_plan) == pytest.approx(asdict(alone.with_plan), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("plan", "words", "is_noise"),
    [(905, "saves 115, which is 115% of", False), (1010, "saves 10, which is 10% of", True)],
)
def test_a_saving_within_the_distances_is_called_noise(plan, words, is_noise):
    found = WholeUnits(
        with_plan=WholeCosts(cost=plan, linearised_cost=900),
        nothing_new=WholeCosts(cost=1020, linearised_cost=1000),
        saving=Interval(1020 - plan),
        linearised_saving=100,
    )
    assert words in verdict(found, True, str)
    (text,) = certainty(found, True, str)
    assert f"between {1000 - plan} and 120" in text and ("noise" in text) == is_noise
