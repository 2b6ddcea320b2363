"""Plants, upgrades, years, bills and carried energy: on screen, in the report and in the tables."""

import json
import re

import pytest

import phess
from phess.present.report.plain_words import plain_words
from phess.present.terminal.summary import describe_result
from tests.present.folders import NAME, Page, files, whole_system, write
from tests.studies import read_rows
from tests.tutorials import run_script, shell_blocks


def made_up(folder, **changes):
    contents = files()
    contents["result"] |= changes
    page = Page(write(folder, {key: contents[key] for key in ("result", "overview")}))
    return page, phess.load_result(folder)


def screen(result):
    return re.sub(" +", " ", "\n".join(describe_result(result)))


def example(name, folder):
    """By the commands of its tutorial."""
    run_script("".join(shell_blocks(f"tutorial-{name}.md")), folder)
    results = next(folder.glob("*/results"))
    return phess.load_result(results), Page(results / "report.html").text, results


def test_a_made_up_plan_is_shown_whole_and_its_names_stay_text(tmp_path):
    page, result = made_up(tmp_path, **whole_system())
    assert "b" not in page.tags and NAME in page.text["schedule"] and NAME in page.text["carried"]
    assert (
        "Build 50.0 MW and 200 MWh of storage, 75.0 MW of new plants and 10.0 MW of upgrades, "
        "from 2030 to 2035"
    ) in page.text["decision"]
    assert "storage bus 4 50.0 MW 150 MWh 0 MW 50.0 MWh" in page.text["decision"]
    assert "Present cost $283 million" in page.text["decision"]
    for text in (screen(result), page.text["schedule"]):
        assert "storage at bus 4 2035 0.0 50.0" in text and "upgrade of branch 6 2035 8.0" in text
        assert "CO2 emitted, t a year 3,650 3,650" in text
        assert "Implied carbon price, $/t 31.50 31.50" in text
    for text in (screen(result), page.text["bill"]):
        assert "Feb 2030 1 3.00 2.00 65,500 45,000 20,500" in text
        assert "Mar 2030 5,500 5,000 500" in text
    result.save(tmp_path / "saved")
    names = [row["name"] for row in read_rows(tmp_path / "saved/schedule.csv")]
    assert names == ["storage", NAME, "grid", "storage", "'=1+1", "branch"]
    assert result.schedule.groupby("year").power_mw.sum().to_dict() == {2030: 122, 2035: 13}
    assert result.by_month.bill.sum() == 12 * 5_000 + 12 * 20_000
    assert result.sites.year.tolist() == [2030, 2035]
    assert result.levels.level_mwh.tolist() == [0, 150, 40] * 2


def test_a_plan_with_no_storage_is_still_a_plan(tmp_path):
    plants = [{"name": "peaker", "bus": 2, "mw": 70.0}]
    empty = {"storage": [], "total_power_mw": 0, "total_energy_mwh": 0}
    page, result = made_up(tmp_path, **empty, new_plants=plants, implied_carbon_price_per_t=12.0)
    assert "Build 70.0 MW of new plants" in page.text["decision"]
    assert "Size peaker bus 2 70.0 MW" in page.text["decision"]
    assert "Investment 2,000 0 −2,000" in page.text["costs"] and "New plant" in page.text["network"]
    for text in (screen(result), page.text["schedule"]):
        assert "peaker at bus 2 70.0" in text and "implies a carbon price of 12.00 $/t" in text


@pytest.mark.parametrize("table", [{}, {"2030": 0.0, "2035": 40.0}])
def test_an_implied_price_is_said_to_come_on_top_of_the_studys_own(tmp_path, table):
    study = files()["result"]["study"] | {"by_year": {"operation.carbon_price_per_t": table}}
    page, result = made_up(tmp_path, **whole_system(), study=study)
    for text in (screen(result), page.text["schedule"]):
        assert ("on top of" in text) == bool(table)


def test_a_run_removes_the_last_runs_tables_and_not_the_users(tmp_path):
    made_up(tmp_path / "whole", **whole_system())[1].save(tmp_path / "out")
    plain = made_up(tmp_path / "plain")[1]
    plain.save(tmp_path / "out")
    assert [path.name for path in tmp_path.glob("out/*.csv")] == ["storage.csv"]
    assert list(plain.sites) == list(read_rows(tmp_path / "out/storage.csv")[0])
    assert list(plain.sites) == ["bus", "power_mw", "energy_mwh", "technology"]
    (tmp_path / "out/bills.csv").write_text("mine")
    plain.save(tmp_path / "out")
    assert (tmp_path / "out/bills.csv").read_text() == "mine"


@pytest.fixture(scope="module")
def resource_plan(tmp_path_factory):
    return example("resource-plan", tmp_path_factory.mktemp("resource-plan"))


def test_the_seconds_by_phase_are_in_the_file_and_in_the_last_section(resource_plan):
    _, page, folder = resource_plan
    saved = json.loads((folder / "result.json").read_text())
    phases = saved["phases"]
    assert all(phases[name] > 0 for name in ("sizing", "evaluation", "nothing_new", "bound"))
    assert sum(phases.values()) == pytest.approx(saved["seconds"], abs=0.01)
    last = [*page.values()][-1]
    assert "Where the time went" in last and f"Proving the bound {phases['bound']:.1f} " in last


def test_the_resource_plan_example(resource_plan):
    result, page, folder = resource_plan
    assert result.status == "converged"
    assert set(result.schedule.kind) == {"storage", "new_plant", "upgrade"}
    assert result.by_year.firm_capacity_mw.tolist() == pytest.approx([0, 125, 250], abs=0.1)
    output = result.new_plant_output.groupby(["scenario", "hour"], sort=False).p_mw.sum()
    assert output.tolist() == pytest.approx(result.dispatch.new_plants_mw.tolist(), abs=1e-4)
    _, first, _, last = json.loads((folder / "overview.json").read_text())["dispatch"]
    loads = (year["with_storage"]["load_mw"][0] for year in (last, first))
    assert next(loads) / next(loads) == pytest.approx(1.25, rel=1e-5)
    for section, text in (
        ("dispatch", "Expected dispatch in 2038"),
        ("dispatch", "Output of gas turbine"),
        ("decision", "The best plan without storage costs $"),
        ("decision", "The load grows by 25% from 2028 to 2038. In 2038, the cap on emissions"),
        ("inputs", "comes with phess, and is made up"),
        ("inputs", "load_scale = 1 in 2028, 1.25 in 2038"),
        ("network", "Upgraded"),
        ("comparison", "storage displaces"),
        ("inputs", "Capacity credit of storage 0.9"),
        ("limits", "Where its capacity fades"),
        ("limits", "fixed credit"),
        ("inputs", "$220–300 per kW"),
        ("inputs", "operation.load_scale 1 in 2028, 1.25 in 2038"),
    ):
        assert text in page[section]
    assert "Payback" not in screen(result) + page["investment"] and "never" not in page["decision"]


def test_the_meter_examples_bill_follows_from_its_dispatch(tmp_path):
    result, page, _ = example("meter", tmp_path)
    assert result.status == "converged" and not result.warnings
    imports = result.dispatch.query("scenario.str.startswith('January')").grid_mw
    january = result.by_month.iloc[0]
    assert january.peak_mw_1 == pytest.approx(imports.max(), rel=1e-3)
    assert january.bill == pytest.approx(january.energy_cost + 12_000 * january.peak_mw_1)
    assert f"{january.no_storage_bill:,.0f} {january.bill:,.0f}" in page["bill"]
    assert "parts: demand charges, $" in page["decision"] and "Demand charges go" in page["bill"]
    assert "its number in the study" in page["bill"] and "year's demand charges." in page["costs"]
    assert "The expected price alone" in page["state"]
    first_day = result.dispatch.head(96)
    assert first_day.step.tolist() == [*range(96)]
    assert first_day.hour.tolist() == [step // 4 for step in range(96)]
    assert "Steps of 15 minutes" in page["limits"] and "A month's peak" in page["limits"]


def test_the_limits_know_of_carried_energy(tmp_path):
    study = files()["result"]["study"]
    study["settings"]["storage"]["carry_over"] = True
    page, _ = made_up(tmp_path, study=study, carried_energy=whole_system()["carried_energy"])
    assert "knows the whole calendar" in page.text["limits"]
    assert "may be below zero" in page.text["dispatch"]
    assert "pays for itself" not in page.text["decision"]


def test_new_keys_have_plain_words():
    said = plain_words("Lower capacity.value_per_kw_year, or set new_plant.2.max_mw.")
    assert said == "Lower the payment for firm capacity, or set the largest size."
    assert plain_words("With no capacity_credit, none.") == "With no capacity credit, none."
