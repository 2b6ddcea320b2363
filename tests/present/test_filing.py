"""What a report needs if it is to be filed: a short first page, its settings and its credits."""

import re
import shutil

import pytest

import phess
from phess.data.settings import Settings
from phess.inputs.bundled import BUNDLED_FOLDER
from phess.inputs.bundled.credits import credits_for
from phess.inputs.load import load_study
from phess.present.report.phrases import fixed, money, number
from phess.present.terminal.analyses import describe_comparison
from phess.results.comparison import Comparison
from phess.results.identity import differences, study_record
from tests.present.folders import NAME, Page, files, indices, whole_system, write
from tests.studies import five_bus


def page_of(folder, study=None, **changes):
    """Of result.json alone."""
    result = files()["result"] | changes | ({"study": study_record(study)} if study else {})
    return Page(write(folder, {"result": result}))


def test_the_first_page_names_four_things_however_much_is_known(tmp_path):
    contents = files()
    contents["result"] |= whole_system() | {"cvar": 109e3, "objective": 104e3}
    contents["comparison"]["warnings"] = ["Of the comparison."]
    page = Page(write(tmp_path, contents))
    assert page.tags.count("dt") == 4
    assert [name for name, text in page.text.items() if "Of the comp" in text] == ["comparison"]


def test_the_saving_is_traced_to_its_causes_and_to_the_price(tmp_path):
    ours = {"fuel": 93_900.0, "starts": 1_000.0, "carbon": 50.0, "cycling": 50.0}
    theirs = {"fuel": 95_900.0, "starts": 4_000.0, "carbon": 100.0, "cycling": 0.0}
    first = page_of(tmp_path, costs=ours, no_storage_costs=theirs).text["decision"]
    assert "The main parts: starts, $3,000; fuel, $2,000." in first
    assert "stops paying if it costs 2.5 times as much" in first
    assert "made for 2 scenarios, and pays for itself in 1 of them" in first


def test_a_failure_on_other_days_is_on_the_first_page(tmp_path):
    contents = files()
    left_out = [{"name": "storm", "probability": 0.1, "cause": "voltage"}]
    contents["evaluation"] |= {"left_out": left_out, "lost_load_mwh": 12.0}
    first = Page(write(tmp_path, contents)).text["decision"]
    assert "could not be run in 1 scenario" in first and "loses load: 12.0 MWh a day" in first


def test_a_title_and_credits_stay_text_and_change_no_plan(tmp_path):
    credit = f"{NAME} {{{{ 7 * 7 }}}}, on operation.load_scale and [years]"
    keys = {"report": {"title": f"</title>{NAME}", "credits": [credit, "Second."]}}
    study = phess.load_study(None, keys)
    page = page_of(tmp_path, study)
    assert "b" not in page.tags and f"</title>{NAME} Build" in page.text["decision"]
    assert "<title>&lt;/title&gt;&lt;b&gt;" in (tmp_path / "report.html").read_text()
    assert f"Credits {credit} Second. The 24-bus network: A. Soroudi" in page.text["inputs"]
    assert not list(differences(study_record(load_study()), study))
    given = load_study(None, ["report.title=2030", "report.credits=One, and two"]).settings.report
    assert (given.title, given.credits) == ("2030", ("One, and two",))


def test_the_papers_low_prices_are_a_warning(tmp_path):
    first = page_of(tmp_path, notices=load_study().notices).text["decision"]
    assert "Warnings The paper's effective prices" in first


def test_bundled_data_are_credited_by_content_or_name_and_no_others_are(tmp_path):
    def credited(study):
        record = study_record(study)
        return " ".join(credits_for(record["settings"], record["input_hashes"]))

    assert "Al-Humaid" in credited(load_study())
    assert "Al-Humaid" not in credited(load_study(None, ["weibull.shape=2"]))
    own = credited(five_bus(tmp_path))
    assert "PGLib" in own and "Soroudi" not in own and "made up" not in own
    shutil.copy(BUNDLED_FOLDER / "examples/feeder/feeder33.m", tmp_path / "mine.m")
    assert "Baran" in credited(five_bus(tmp_path, "network.case=mine.m"))
    assert "NREL" in next(credits_for({"network": {"case": "data/rts_gmlc.m"}}, {}))


def test_every_setting_in_force_is_listed_in_the_open(tmp_path):
    page = page_of(tmp_path / "out", five_bus(tmp_path, "risk.cvar_weight=0.25"))
    text = page.text["inputs"]
    assert "details" not in page.tags
    assert "risk cvar_weight = 0.25 At the default: cvar_alpha = 0.9" in text
    assert "plant.2 kind = solar; bus = 3; mw = 100" in text
    for words in ("buses = every bus", "max_sites = no limit", "tolerance = 0.01"):
        assert words in text
    for section in ("operation", "capacity", "solver", "output"):
        keys = {*Settings.model_fields[section].annotation.model_fields} - {"hsl_library"}
        assert keys <= set(re.findall(r"(\w+) = ", text))
    assert "weibull" not in text and "seed" not in text  # the days come from a table
    assert "weibull" in page_of(tmp_path / "sampled", load_study()).text["inputs"]


def test_plans_have_the_same_names_in_every_section(tmp_path):
    contents = files()
    stored = ("no storage", "mean day", "stochastic", "one-site/result.json")
    sizes = (0, 30.0, 50.0, 45.0)
    contents["reliability"]["plans"] = [
        {"name": name, "total_power_mw": mw, **indices(0.5)}
        for name, mw in zip(stored, sizes, strict=True)
    ]
    contents["reliability"]["differences"][0]["plan"] = "stochastic"
    contents["reliability"]["notices"] = ["With stochastic, load was shed in 3 of 1,000 years."]
    text = Page(write(tmp_path, contents)).text
    names = "Nothing new The plan for the average day The plan The plan “one-site”"
    assert names in text["reliability"] and "The plan minus nothing new" in text["reliability"]
    assert "With the plan, load" in text["reliability"]
    assert not re.search("no storage|mean day|stochastic", text["reliability"])
    screen = "\n".join(describe_comparison(Comparison.read(tmp_path)))
    for name in ("Nothing new", "The plan for the average day", "The plan"):
        assert re.search(f"{name} [–0-9]", text["comparison"]) and f"\n{name}  " in screen


@pytest.mark.parametrize(
    ("shown", "right"),
    [
        (money(849_147.38), "$849,000"),
        (money(999_900), "$1.00 million"),
        (money(-1_471_180_698), "−$1.47 billion"),
        (number(3e-12), "0"),
        (number(0.0, 2e-7), "0"),
        (fixed(99.999_999_999, 8), "100"),
        (fixed(99.998_08, 5), "99.99808"),
        (fixed(1, 3), "1.000"),
    ],
)
def test_figures_have_the_digits_that_matter(shown, right):
    assert shown == right


def test_a_residue_is_no_row_of_zeros(tmp_path):
    contents = files()
    contents["result"] |= {"curtailed_mwh": 4e-8, "surplus_mwh": 1e-11}
    for plan in contents["reliability"]["plans"]:
        plan["asai"] = dict.fromkeys(("mean", "low", "high"), 1 - 1e-15)
        plan["eens_mwh"] = dict.fromkeys(("mean", "low", "high"), 1e-12)
    assert not re.search(r"\.0{5}", " ".join(Page(write(tmp_path, contents)).text.values()))
