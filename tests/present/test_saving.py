"""The saving's range, and a headline that says no more than is proven."""

import pytest

import phess
from phess.analysis.sweep import sweep
from phess.core.ranks import Team
from phess.planning.planner import Planner
from phess.present.report.phrases import money_ends
from phess.present.terminal.summary import describe_result
from phess.results.run import Result
from phess.solvers.engine import Engine
from tests.expansion.test_by_hand import DAY, PLANT, STORAGE
from tests.expansion.three_buses import load
from tests.present.folders import Page, files, indices, write

GAS = PLANT | {"cost_per_mwh": 45}
NOTHING = {"storage": [], "total_power_mw": 0, "total_energy_mwh": 0, "investment_cost": 0}
NOTHING |= {"expected_cost": 100_000.0, "operating_cost": 100_000.0}


def shown(folder, **changes):
    """The report's sections, and the terminal's lines. The plan saves 3,000 $ of 100,000 $."""
    page = Page(write(folder, {"result": files()["result"] | changes}))
    lines = [line for line in describe_result(Result.read(folder)) if line]
    return page.text, lines[1:]


def test_the_range_stands_beside_the_saving(tmp_path):
    capital = {"upfront_cost": 7e6, "yearly_net_saving": 1_095_000.0, "net_present_value": 1e7}
    kind = {"name": "battery", "daily_cost_per_mw": 8, "daily_cost_per_mwh": 8}
    kind |= {"power_mw": 50, "energy_mwh": 200, "investment_cost": 2000}
    text, lines = shown(
        tmp_path, saving_range=[2_899.996, 3_050.004], technologies=[kind], **capital
    )
    assert "Build 50.0 MW and 200 MWh of storage" in text["decision"]
    assert "Proven range of the saving $2,890 to $3,060 a day" in text["decision"]
    assert "saving of $3,000. The saving is proven to lie between $2,890 and" in text["costs"]
    assert "between $1.05 million and $1.12 million a year" in text["investment"]
    assert "at least $2,890 a day" in text["convergence"]
    assert lines[0].startswith("Building pays") and "2,899.99 and 3,050.01 $ a day" in lines[0]
    after_saving = lines[[line.split()[0] for line in lines].index("Saving") + 1]
    assert after_saving == "Proven range of the saving: 2,899.99 to 3,050.01"
    assert "Proven range of the net saving, $ a year: 1,058,498 to 1,113,252" in lines
    assert "$2,890 to $3,060" in phess.load_result(tmp_path)._repr_html_()


@pytest.mark.parametrize(
    ("changes", "headline", "advises"),
    [
        ({"saving_range": [-400, 3_050]}, "It is not proven that building beats", True),
        ({"saving_range": [0, 3_050]}, "It is not proven that building beats", True),
        ({"no_storage_cost": 97_030.0, "saving_range": [20, 40]}, "saving is negligible", False),
        ({"no_storage_cost": 97_030.0, "saving_range": [20, 900]}, "saving is negligible", True),
        ({"no_storage_cost": 97_030.0}, "saving is negligible", False),
        ({"no_storage_cost": 97_200.0, "investment_cost": 5e4}, "saving is negligible", False),
        ({"no_storage_cost": 96_000.0}, "costs more than building nothing", False),
        (NOTHING | {"saving_range": [-900, 900]}, "a saving is not ruled out", True),
        (NOTHING | {"lower_bound": 99_000.0}, "a saving is not ruled out", True),
    ],
)
def test_a_doubtful_saving_is_no_recommendation(tmp_path, changes, headline, advises):
    text, lines = shown(tmp_path, **changes)
    title = (tmp_path / "report.html").read_text().partition("<h1>")[2].partition("</h1>")[0]
    assert headline in title and headline in lines[0]
    assert "Build 50" not in text["decision"] and "Building pays" not in " ".join(lines)
    assert ("lower solver.gap" in " ".join(lines)) == advises
    assert ("lower the accepted gap" in text["decision"]) == advises
    assert ("The best plan found is 50.0 MW" in text["decision"]) == ("storage" not in changes)


def test_building_nothing_can_be_proven_best(tmp_path):
    text, lines = shown(tmp_path, **NOTHING, saving_range=[-12.0, 12.341])
    assert "Build nothing new" in text["decision"] and "more than $12.35 a day" in text["decision"]
    assert lines[0] == "Build nothing new." and "no plan saves more than 12.35 $" in lines[1]
    assert "range" not in " ".join([text["decision"], *lines])


def test_a_plan_that_pays_only_by_its_lower_risk_is_recommended(tmp_path):
    risk = {"cvar": 109e3, "objective": 104e3, "lower_bound": 103_950.0}
    text, lines = shown(tmp_path, **risk, no_storage_cost=96_000.0, saving_range=[1_900, 2_050])
    assert "Build 50.0 MW" in text["decision"] and "Net extra cost $1,000" in text["decision"]
    assert "risk-weighted saving $1,900 to $2,050" in text["decision"]
    assert lines[0].startswith("Building pays: the risk-weighted saving")


@pytest.mark.parametrize(
    ("low", "high", "ends"),
    [
        (226_499, 226_501, ("$226,000", "$227,000")),
        (-1_234, 999_001, ("−$1,240", "$1.00 million")),
        (0.004_567, 79.551, ("$0.00456", "$79.56")),
        (-1e-9, 300, ("$0", "$300")),
    ],
)
def test_rounding_never_narrows_a_range(low, high, ends):
    assert money_ends(low, high, 1_000) == ends


@pytest.mark.parametrize(
    ("elcc_mw", "required_mw", "years_shedding", "warns"),
    [(30, 50, 200, True), (47, 50, 200, False), (30, 0, 200, False), (30, 50, 5, False)],
)
def test_an_elcc_well_below_the_credit_is_on_the_first_page(
    tmp_path, elcc_mw, required_mw, years_shedding, warns
):
    contents = {name: files()[name] for name in ("result", "reliability")}
    for file in contents.values():
        file["study"]["settings"]["capacity"] = {"required_mw": required_mw}
    elcc = {"mean": elcc_mw, "low": elcc_mw - 2, "high": elcc_mw + 2}
    contents["reliability"]["plans"] = [
        {"name": "no storage", **indices(0.8), "years_shedding": years_shedding},
        {"name": "stochastic", **indices(0.5), "elcc_mw": elcc, "credited_mw": 50},
    ]
    first = Page(write(tmp_path, contents)).text["decision"]
    assert ("as firm" in first) == warns
    assert ("50.0 MW of this plan as firm, but its measured ELCC is only 30.0 MW" in first) == warns


@pytest.mark.parametrize(("keys", "saving"), [({}, 37_000), ({"new_plant": GAS}, 9_000)])
def test_a_sweep_has_a_range_against_its_own_baseline(tmp_path, keys, saving):
    """50 MW of storage leave 59,000 $ of 96,000 $. 50 MW of gas would leave 68,000 $."""
    study = load(tmp_path, keys | {"storage": STORAGE}, DAY)
    cheap, dear = sweep(Planner(Engine.start(Team(), study)), [1, 100]).points
    assert cheap.saving_range == pytest.approx((saving, saving), rel=2e-3)
    assert cheap.saving_range[0] <= cheap.saving_range[1]
    assert not dear.storage and dear.saving_range == pytest.approx((0, 0), abs=20)
