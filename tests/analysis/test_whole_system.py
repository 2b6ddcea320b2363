"""Evaluate, compare and sweep with new plants, upgrades, years and ties, worked by hand."""

import json
import re

import pytest

import phess
from phess.analysis.unseen import on_unseen_days, scenario_digests
from phess.present.terminal.analyses import describe_sweep
from phess.results.comparison import Comparison
from tests.expansion.three_buses import TEN_YEARS, load, near, study_file, unit
from tests.studies import phess as run

# The cheap unit has 50 MW to spare at night, and is 50 MW short by day. A MW of each asset costs
# 100 $ a day, and a MWh 10 $.
DAY = {"a": {"load": [0.5, 1.5]}}
STORAGE = TEN_YEARS | {"buses": [2], "power_cost_per_kw": 365, "energy_cost_per_kwh": 36.5}
STORAGE |= {"charge_efficiency": 1, "discharge_efficiency": 1, "cycling_cost_per_mwh": 0}
PEAKER = TEN_YEARS | {"name": "peaker", "buses": [2], "cost_per_kw": 365, "cost_per_mwh": 60}
RIVALS = {"storage": STORAGE, "new_plant": PEAKER}
GROWTH = {
    "years": {"build": [2030, 2040], "last": 2049, "discount_rate": 0},
    "operation": {"load_scale": {2030: 1, 2040: 1.2}},
}
STORE_PRICE, STORE_WORTH = 100 + 12 * 10, 100 + 12 * (60 - 20)  # of a MW that replaces a peaker's


def test_storage_displaces_and_defers_a_peaker(tmp_path):
    # In 2040 the night has 40 MW to spare, and the day is 80 MW short.
    # The first rank plans the mean day's two years alone, while the other waits.
    done = run("compare", study_file(tmp_path, RIVALS | GROWTH, DAY), "--out", tmp_path, ranks=2)
    found = Comparison.read(tmp_path)
    assert found.storage_saving == near((50 + 40) / 2 * (STORE_WORTH - STORE_PRICE), 1e-3)
    assert [
        (one.year, one.with_storage_mw, one.without_storage_mw) for one in found.other_assets
    ] == [
        (2030, 0, near(50, 1e-2)),
        (2040, near(40, 1e-2), near(80, 1e-2)),
    ]
    assert not found.without_storage.storage and found.evpi == pytest.approx(0, abs=5)
    (effect,) = (line for line in done.stdout.splitlines() if line.startswith("Peaker"))
    said = re.fullmatch(r".* displaces (.*) MW by 2040, and defers (.*) MW beyond 2030\.", effect)
    assert [round(float(mw)) for mw in said.groups()] == [40, 10]
    assert effect in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_sweep_holds_storage_against_the_best_alternative(tmp_path):
    swept = phess.sweep(load(tmp_path, RIVALS, DAY), [1, 3])
    cheap, dear = swept.points
    assert swept.break_even_factor == near(STORE_WORTH / STORE_PRICE, 2e-3)
    assert swept.cost_without_storage - cheap.expected_cost == near(50 * 360, 1e-3)
    assert (dear.storage, dear.expected_cost) == ((), swept.cost_without_storage)
    assert dear.new_plants[0].mw == near(50, 1e-3)
    assert "No storage is built above 2.64 times" in "".join(describe_sweep(swept))
    with pytest.raises(phess.InputError, match=r"storage\.buses: a sweep changes only"):
        phess.sweep(load(tmp_path, {"new_plant": PEAKER}, DAY))


def test_a_cap_leaves_no_day_to_plan_alone(tmp_path):
    keys = {"generator": {"row": 2, "co2_t_per_mwh": 1}, "storage": STORAGE}
    keys["operation"] = {"max_emissions_t_per_year": 0}
    found = phess.compare(load(tmp_path, keys, DAY))
    assert (found.wait_and_see, found.vss, found.scenarios) == (None, None, ())
    assert "With max_emissions_t_per_year, no day can be planned alone" in found.warnings[0]
    assert found.stochastic == near(24 * 100 * 20 + 50 * STORE_PRICE)
    assert found.no_storage == near(12 * (150 * 20 + 50 * (100 + 1000)))
    assert "EVPI</" not in found.save(tmp_path / "out").read_text(encoding="utf-8")


def test_a_plan_of_every_kind_costs_what_stands_in_each_year(tmp_path):
    upgrade = TEN_YEARS | {"branch": 1, "cost_per_kw": 365, "lifetime_years": 20}
    keys = RIVALS | GROWTH | {"upgrade": upgrade, "new_plant": PEAKER | {"max_mw": 1}}
    study, path = load(tmp_path, keys, DAY, rating=80), tmp_path / "plan.json"
    plan = {
        "storage": [{"bus": 2, "power_mw": 10, "energy_mwh": 120, "year": 2030}],
        "new_plants": [{"name": "peaker", "bus": 3, "mw": 30, "year": 2040}],  # beyond its limits
        "upgrades": [{"branch": 1, "mw": 10, "year": 2030}],
    }
    path.write_text(json.dumps(plan))
    found = phess.evaluate(study, path)
    first = 10 * STORE_PRICE + 10 * 50 + 12 * ((60 + 90) * 20 + 50 * 100)
    second = 30 * 100 + 10 * 50 + 12 * ((60 + 90) * 20 + 30 * 60 + 60 * 100)
    assert [year.expected_cost for year in found.years] == [near(first), near(second)]
    assert found.saving.low is None  # one day is one draw, in however many years


def test_a_results_schedule_is_its_plan(tmp_path):
    grid = {"bus": 3, "price": 30, "max_import_mw": 5, "max_export_mw": 0}
    upgrade = TEN_YEARS | {"grid": 3, "cost_per_kw": 365, "max_mw": 5}
    keys = {"storage": STORAGE | {"max_power_mw": 10}, "grid": grid, "upgrade": upgrade}
    study = load(tmp_path, RIVALS | keys, DAY)
    result = phess.solve(study)
    assert set(result.schedule.kind) == {"storage", "new_plant", "upgrade"}
    found = phess.evaluate(study, result.schedule)
    assert (found.plan, found.expected_cost) == (result.plan, near(result.expected_cost, 1e-6))


def test_unseen_days_are_run_in_every_year_and_at_the_plans_step(tmp_path):
    study = load(tmp_path, RIVALS | GROWTH, DAY | {"b": {"load": [0.6, 1.0]}})
    seen = scenario_digests(study.days)[:1]
    rest = on_unseen_days(study, seen).scenarios
    assert rest.names == ("b in 2030", "b in 2040")
    assert rest.load.ravel().tolist() == near([0.6, 1, 0.72, 1.2])
    hourly_plan = {"storage": [], "scenario_digests": seen}
    with pytest.raises(phess.InputError, match=r"same scenarios\.step_minutes"):
        phess.evaluate(study, hourly_plan, unseen=True)


@pytest.mark.parametrize("is_tied", [False, True])
def test_an_outage_that_no_dispatch_meets_is_named_and_left_out(tmp_path, is_tied):
    keys = {"storage": STORAGE | {"reactive": False}}
    keys["outage"] = [{"generator": 1, "probability": 0.1}, {"generator": 2, "probability": 0.2}]
    keys["operation"] = {"max_emissions_t_per_year": 1e9} if is_tied else {}
    keys["generator"] = {"row": 2, "co2_t_per_mwh": 1}
    path = study_file(tmp_path, keys, DAY, (unit(1, 100, 20, mvar=10), unit(2, 500, 100)))
    case = tmp_path / "grid.m"  # only unit 2 can feed this reactor
    case.write_text(case.read_text().replace("2 1 100 0 0 0", "2 1 100 0 0 -100"))
    found = phess.evaluate(path, [{"bus": 2, "power_mw": 10, "energy_mwh": 120}])
    (left_out,) = found.left_out
    assert (left_out.name, left_out.probability) == ("a (generator 2 out)", near(0.2))
    assert "MVAr short" in left_out.cause and "are left out" in found.warnings[0]
    assert [one.probability for one in found.scenarios] == near([7 / 8, 1 / 8])
    assert found.saving.mean == near(7 / 8 * 120 * (100 - 20) - 10 * STORE_PRICE, 1e-3)
