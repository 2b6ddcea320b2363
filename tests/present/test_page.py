import math
import re
import subprocess
import sys
from datetime import date
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.present.report import write_report
from phess.present.report.network_map import layout
from phess.present.report.phrases import at_most
from phess.present.report.plot import linear
from tests.present.folders import CONVERGENCE, INDICES, NAME, Page, files, indices, write
from tests.studies import read_json

SECTIONS = {
    "result": {"network", "costs", "convergence", "limits", "inputs"},
    "overview": {"network", "scenarios", "dispatch", "state", "inputs"},
    "convergence": {"convergence"},
    **{name: {name, "inputs"} for name in ("comparison", "evaluation", "sweep", "reliability")},
}


def page_with(folder, name="result", **changes):
    contents = files()
    contents[name].update(changes)
    return Page(write(folder, contents))


def test_the_first_page_gives_the_decision_and_the_sections_the_rest(tmp_path):
    text = page_with(tmp_path).text
    for words in (
        "Build 50.0 MW and 200 MWh of storage at 2 buses",
        "Net saving $3,000 a day, 3.0% of the cost at that rate, $1.10 million a year",
        "Cost to build $2,000 a day",
        "Proven within 0.052%",
        "Bus 4: 40.0 MW and 150 MWh. Bus 2: 10.0 MW and 50.0 MWh.",
        "Before its own cost of $2,000, the plan saves $5,000 a day.",
        "from a loss of $500 to a saving of $6,500, so the test can't tell a saving from a loss",
        "3.2 times the study's price, or $32.00 per MW and $24.00 per MWh a day",
        "26.4 times the study's: at those, storage does not pay",
    ):
        assert words in text["decision"]
    for section, words in (
        ("costs", "by $5,000 a day and costs $2,000"),
        ("convergence", "a further $50.00 a day, or 0.052%"),
        ("comparison", "$450 a day more"),
        ("reliability", "a significant fall"),
        ("inputs", f"Notes on the inputs {NAME}"),
    ):
        assert words in text[section] and words not in text["decision"]


@pytest.mark.parametrize(
    ("changes", "section", "words"),
    [
        ({"storage": [], "total_power_mw": 0}, "decision", "Build nothing new"),
        ({"no_storage_cost": None}, "decision", "can't be run at all with nothing new"),
        ({"no_storage_cost": 96_000.0}, "decision", "Net extra cost $1,000"),
        ({"status": "time_limit"}, "decision", "Unfinished plan: build 50.0 MW"),
        ({"gap": None}, "decision", "there is no proof"),
        ({"gap": None, "bound_note": "Not convex."}, "convergence", "best plan. Not convex."),
        ({"unrestricted_objective": 96_400.0}, "convergence", "$600 a day less than this one"),
        ({"cvar": 109e3, "objective": 104e3}, "decision", "$109,000 a day in the costliest 10%"),
        ({"warnings": ["Load is lost."]}, "decision", "Warnings Load is lost."),
    ],
)
def test_other_outcomes(tmp_path, changes, section, words):
    assert words in page_with(tmp_path, **changes).text[section]


@pytest.mark.parametrize("name", SECTIONS)
def test_any_file_makes_a_page_alone_and_may_be_missing(tmp_path, name):
    contents = files()
    alone = Page(write(tmp_path / "alone", {name: contents.pop(name)}))
    assert set(alone.text) == {"decision", *SECTIONS[name]}
    rest = Page(write(tmp_path / "rest", contents))
    assert set(rest.text) == {"decision"}.union(*(SECTIONS[other] for other in contents))


def test_names_stay_text_and_nothing_is_fetched(tmp_path):
    contents = files()
    contents["overview"]["dispatch"][1]["season"] = '"><script>{{ 7 * 7 }}\ud800'
    contents["overview"]["inputs"]["network"] = contents["result"]["study"]["source"] = NAME
    page = Page(write(tmp_path, contents))
    assert not {"b", "script", "link", "img"} & set(page.tags)
    assert all(value[0] == "#" for key, value in page.attributes if key in ("href", "src"))
    assert '"><script>{{ 7 * 7 }}\ufffd' in page.text["dispatch"]
    for section in ("decision", "costs", "comparison", "evaluation", "reliability", "inputs"):
        assert NAME in page.text[section]
    assert "=1+1 50% 83,000 90,000 7,000" in page.text["costs"]


def test_a_section_from_other_inputs_says_so_and_leaves_the_first_page(tmp_path):
    contents = files()
    contents["sweep"]["study"]["settings"]["storage"]["charge_efficiency"] = 0.5
    contents["comparison"]["study"]["settings"]["solver"]["max_iterations"] = 5
    del contents["comparison"]["study"]["settings"]["risk"]  # as from an older phess
    contents["comparison"]["study"]["settings"]["scenarios"]["file"] = "moved/days.csv"
    text = Page(write(tmp_path, contents)).text
    assert "differs in storage.charge_efficiency" in text["sweep"]
    assert "3.2 times" in text["sweep"] and "3.2 times" not in text["decision"]
    assert "different inputs" not in text["comparison"]
    assert "other scenarios than result.json" in text["evaluation"]


def test_an_evaluation_counts_only_for_this_plan_on_other_days(tmp_path):
    other = page_with(tmp_path, "evaluation", storage=[{"bus": 1, "power_mw": 5, "energy_mwh": 9}])
    assert "another plan" in other.text["evaluation"]
    assert "no test of it on other days" in other.text["decision"]
    same = page_with(tmp_path, "evaluation", study=files()["result"]["study"])
    assert "not a fresh test" in same.text["decision"]


@pytest.mark.parametrize(
    ("seen", "words"),
    [
        (0, "Will it hold on other days? Tested on 2 scenarios that it was not made for"),
        (1, "1 scenario that it was not made for, the plan loses $1,000 a day"),
        (2, "Was it tested on other days? No"),
        (None, "Was it tested on other days? That is not known"),
    ],
)
def test_only_unseen_days_say_whether_the_plan_will_hold(tmp_path, seen, words):
    page = page_with(tmp_path, "evaluation", scenarios_seen=seen, unseen_saving={"mean": -1000.0})
    assert words in page.text["decision"]
    assert ("Will it hold" in page.text["decision"]) == (seen in (0, 1))


@pytest.mark.parametrize(
    ("plan", "is_own"),
    [
        ({"storage": files()["result"]["storage"]}, True),
        ({"storage": [{"bus": 1, "power_mw": 50.0, "energy_mwh": 200.0}]}, False),
        ({"total_power_mw": 50.0, "total_energy_mwh": 200.0}, True),
        ({"total_power_mw": 50.0, "total_energy_mwh": 100.0}, False),
    ],
)
def test_only_this_plan_is_called_the_plan_in_the_reliability_section(tmp_path, plan, is_own):
    contents = files()
    plans = contents["reliability"]["plans"]
    plans[1].update(plan)
    contents["reliability"]["notices"] = ["A remark."]
    plans.append({"name": "mean day", "total_power_mw": 1, **indices(0.7)})
    text = Page(write(tmp_path, contents)).text
    assert ("With the plan it is 0.500 MWh" in text["reliability"]) == is_own
    assert (f"With the plan “{NAME}” it is 0.500 MWh" in text["reliability"]) != is_own
    assert text["reliability"].count("A remark.") == 1
    assert ("not among those simulated" in text["reliability"]) != is_own
    assert (
        "The plan for the average day" in text["reliability"] and "kept full" in text["reliability"]
    )


def test_nothing_is_significant_on_too_few_years(tmp_path):
    text = page_with(tmp_path, "reliability", years=5).text
    assert "too few years" in text["reliability"]
    assert "significant" not in text["decision"] + text["reliability"]


@pytest.mark.parametrize("changes", [{"convergence_sha256": "0" * 64}, {"iterations": 7}])
def test_another_runs_convergence_is_left_out(tmp_path, changes):
    assert "The search, by iteration" in page_with(tmp_path).text["convergence"]
    text = page_with(tmp_path, **changes).text["convergence"]
    assert "from another run" in text and "The search, by iteration" not in text


def test_the_first_page_has_its_date_and_no_key_names(tmp_path):
    warnings = [
        "80% is lost load (operation.lost_load_cost_per_mwh). Raise reliability.years.",
        "history.wind and history.csv differ. [history] lacks history.load.time_zone.",
        "Raise solver.max_iterations, and add --resume. With min_power_mw, see my_days.csv.",
    ]
    page = page_with(tmp_path, warnings=warnings)
    for words in (
        "80% is lost load. Raise the number of simulated years.",
        "The wind history and history.csv differ. history lacks the setting “history load time",
        "the limit on iterations, and resume the run. With the least size of a site, see my_days",
        str(date.today()),
    ):
        assert words in page.text["decision"]
    assert warnings[0] in page.text["inputs"]
    assert "known in advance" in page.text["limits"]


def test_null_figures_are_dashes(tmp_path):
    contents = files()
    contents["comparison"].update(no_storage=None, eev=None, vss=None)
    contents["sweep"].update(break_even_factor=None, no_storage_cost=None)
    contents["evaluation"].update(saving=None, no_storage_cost=None)
    for row in (contents["reliability"]["plans"][1], *contents["reliability"]["differences"]):
        row.update({key: dict.fromkeys(("mean", "low", "high")) for key in INDICES}, lolf=None)
    text = Page(write(tmp_path, contents)).text
    assert "Shortfalls a year 0.800 0.700 to 0.900 –" in text["reliability"]
    assert "still built at 1 times" in text["sweep"]
    assert not re.search(
        r"\b(None|nan)\b", " ".join(text[name] for name in text if name != "inputs")
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("result.json", '{"expected_cost": 1', "result.json, line 1: not valid JSON"),
        ("result.json", "[]", "result.json: it should be a JSON object"),
        ("result.json", '{"expected_cost": NaN}', "key expected_cost: it should be a finite"),
        ("sweep.json", '{"points": [{}]}', "key points[0].price_factor: it is missing"),
        ("overview.json", '{"format_version": 2}', "Upgrade phess"),
        ("convergence.csv", "iteration\n1\n", "line 1: there is no column primal_residual"),
        ("convergence.csv", CONVERGENCE + "3,1\n", "line 5: there are 2 values for 7"),
        ("convergence.csv", CONVERGENCE.replace("210", "x"), "line 3: total_energy_mwh is 'x'"),
    ],
)
def test_a_damaged_file_is_named_and_the_old_page_kept(tmp_path, name, content, message):
    before = write(tmp_path, files()).read_bytes()
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=re.escape(message)):
        write_report(tmp_path)
    assert (tmp_path / "report.html").read_bytes() == before


def test_a_folder_without_results(tmp_path):
    with pytest.raises(InputError, match="no results here"):
        write_report(tmp_path)
    with pytest.raises(InputError, match="no such folder"):
        write_report(tmp_path / "absent")
    assert not list(tmp_path.iterdir())


@settings(max_examples=100)
@given(st.data())
def test_any_one_wrong_value_gives_a_page_or_a_message(tmp_path_factory, data):
    contents = files()
    name = data.draw(st.sampled_from([name for name in SECTIONS if name != "convergence"]))
    holder, key = contents, name
    while holder[key] and isinstance(holder[key], dict | list):
        holder = holder[key]
        key = data.draw(st.sampled_from([*holder] if type(holder) is dict else range(len(holder))))
        if not data.draw(st.integers(0, 4)):
            break
    holder[key] = data.draw(st.sampled_from([None, 0, -1.0, 1e29, 1e-300, math.inf, NAME, [], {}]))
    try:
        page = Page(write(tmp_path_factory.mktemp("wrong"), contents))
    except InputError as error:
        assert f"{name}.json" in str(error)
    else:
        assert "b" not in page.tags
        assert not any(re.search(r"\b(nan|inf)\b", value) for _, value in page.attributes)


def test_no_heavy_library_is_imported(tmp_path):
    write(tmp_path, files())
    code = (
        "import sys, pathlib, phess.present.report as r;"
        "r.write_report(pathlib.Path(sys.argv[1]));"
        "print({'matplotlib', 'pandas', 'plotly', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path]).strip() == b"set()"


@given(st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=5))
def test_an_axis_holds_its_values_and_its_labels_are_true(values):
    axis = linear(values)
    assert all(-0.002 < axis.share(value) < 1.002 for value in values)
    assert 2 <= len(axis.ticks) <= 8
    for value, label in axis.ticks:
        assert float(label.replace(",", "").replace("−", "-")) == pytest.approx(value)


@given(st.floats(0, 0.9))
def test_a_proven_gap_is_never_rounded_down(gap):
    shown = float(Fraction(at_most(gap).removesuffix("%")) / 100)
    assert gap * (1 - 1e-8) <= shown <= 1.1 * gap + 1.01e-6


@given(st.integers(1, 25), st.lists(st.tuples(st.integers(0, 24), st.integers(0, 24)), max_size=40))
def test_a_layout_keeps_buses_apart_and_in_the_frame(count, pairs):
    points = layout(count, [(a % count, b % count) for a, b in pairs])
    assert np.all((points > -1e-6) & (points < 1 + 1e-6))
    gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.eye(count)
    assert gaps.min() > 0.03


def test_the_released_formats_can_be_read(tmp_path):
    samples = Path(__file__).parents[1] / "formats/v1"
    for name in SECTIONS:
        if (sample := samples / f"{name}.json").exists():
            page = Page(write(tmp_path / name, {name: read_json(sample)}))
            assert set(page.text) >= SECTIONS[name] - {"inputs", "network"}
