"""Every command on a study that has all the features of a real grid."""

import numpy as np
import pytest
from mpisppy.opt.ef import ExtensiveForm
from scipy import stats

import phess
from phess.analysis.comparison import compare
from phess.analysis.out_of_sample import evaluate
from phess.analysis.sweep import sweep
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.inputs.load import load_study
from phess.planning.planner import Planner
from phess.present.tables.analyses import write_sweep_table
from phess.present.tables.scenario_table import write_scenario_table
from phess.results.run import Result
from phess.solvers.engine import Engine
from tests import studies
from tests.mixed_grid import mixed_grid
from tests.present.folders import Page
from tests.studies import read_json, read_rows

CLOSE = 2e-4  # of the cost: what hedging promises


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A run that was stopped, and resumed on two ranks: its study, folder and screen."""
    folder = tmp_path_factory.mktemp("mixed")
    study, out = mixed_grid(folder), folder / "out"
    studies.phess("run", study, "--out", out, "--set", "solver.max_iterations=5", code=4)
    return study, out, studies.phess("run", study, "--out", out, "--resume", ranks=2).stdout


def test_hedging_agrees_with_mpi_sppys_extensive_form(run):
    path, out, screen = run
    study, result = load_study(path), read_json(out / "result.json")
    names, keys = list(study.scenarios.names), {"study": study}
    first_stage = phess.scenario_creator(names[0], **keys).power_mw
    assert list(first_stage) == [("fast", 2), ("fast", 3), ("long", 3), ("long", 4)]
    options = {"solver": "phess_ipopt"}
    whole = ExtensiveForm(options, names, phess.scenario_creator, scenario_creator_kwargs=keys)
    whole.solve_extensive_form()
    assert "Resuming after iteration 5" in screen
    assert result["expected_cost"] == pytest.approx(whole.get_objective_value(), rel=CLOSE)
    assert result["lower_bound"] <= whole.get_objective_value()


def test_the_results_add_up_from_the_hourly_tables(run):
    result = read_json(run[1] / "result.json")
    weights = {day["name"]: day["probability"] for day in result["scenarios"]}

    def expected(table, value):
        return sum(weights[row["scenario"]] * value(row) for row in read_rows(run[1] / table))

    rates = {"2": 0.9, "3": 0.6, "4": 0}
    emitted = expected("generators.csv", lambda row: rates[row["row"]] * float(row["p_mw"]))
    assert result["emissions_t"] == pytest.approx(emitted, rel=1e-5)
    assert result["costs"]["carbon"] == pytest.approx(40 * emitted, rel=1e-5)
    assert sum(result["costs"].values()) == pytest.approx(result["operating_cost"], rel=1e-6)
    assert sum(result["no_storage_costs"].values()) == pytest.approx(result["no_storage_cost"])
    available = 150 * (0.9 + 1 + 0.7) / 3 * 3.2
    used = expected("dispatch.csv", lambda row: float(row["profiled_mw"]))
    assert result["curtailed_mwh"] == pytest.approx(available - used, abs=1e-2)

    def earned(row):
        return float(row["price_per_mwh"]) * (float(row["discharge_mw"]) - float(row["charge_mw"]))

    earnings = sum(store["energy_earnings"] for store in result["stores"])
    assert earnings == pytest.approx(expected("buses.csv", earned), rel=1e-4)
    by_state = sum(state["probability"] * state["cost"] for state in result["outages"])
    assert by_state == pytest.approx(result["expected_cost"])


def test_the_screen_and_the_report_give_the_decision(run):
    _, out, screen = run
    page, result = Page(out / "report.html").text, read_json(out / "result.json")
    for key in ("upfront_cost", "yearly_net_saving", "net_present_value"):
        assert f"{result[key]:,.0f}" in screen and f"{result[key]:,.0f}" in page["investment"]
    for words in ("Commitment is linearised", "the bound are for that model"):
        assert words in screen and words in page["decision"]
    for words in ("CO2 emitted", "curtailed", "(long)"):
        assert words in screen and words in page["stores"]
    assert "Bus 2 (old, existing)" in page["stores"] and "Generator 2 3.0%" in page["outages"]
    for words in ("Grid import", "Units with a profile", "Output of long"):
        assert words in page["dispatch"]


def test_an_interval_counts_days_and_not_their_outage_copies(run):
    result = Result.read(run[1])
    found = evaluate(Team(), load_study(run[0]), Plan(result.storage), print)
    assert found.expected_cost == pytest.approx(result.expected_cost)
    savings = dict.fromkeys("abc", 0.0)
    for copy in found.scenarios:
        savings[copy.name[0]] += 3 * copy.probability * (copy.no_storage_cost - copy.cost)
    interval = stats.ttest_1samp(list(savings.values()), 0).confidence_interval()
    assert (found.saving.low, found.saving.high) == pytest.approx(interval)


def test_compare_and_sweep_keep_the_technologies_apart(run, tmp_path):
    planner = Planner(Engine.start(Team(), load_study(run[0])))
    found = compare(planner, planner.evaluate(Plan(Result.read(run[1]).storage)), "converged")
    assert found.wait_and_see < found.stochastic <= found.eev < found.no_storage
    write_sweep_table(sweep(planner, [1, 100]), tmp_path)
    same, dear = read_rows(tmp_path / "sweep.csv")
    assert float(same["expected_cost"]) == pytest.approx(found.stochastic, rel=CLOSE)
    parts = float(same["power_mw_fast"]) + float(same["power_mw_long"])
    assert parts == pytest.approx(float(same["total_power_mw"]))
    assert float(dear["total_power_mw"]) == 0


@pytest.mark.parametrize(
    "overrides", [["storage.1.buses=[]"], ["risk.cvar_weight=0.5", "storage.2.max_sites=1"]]
)
def test_both_methods_agree(tmp_path, overrides):
    study = load_study(mixed_grid(tmp_path), [*overrides, "outage.1.probability=0"])
    hedged, whole = phess.solve(study), phess.solve(study, method="ef")
    assert hedged.status == whole.status == "converged"
    assert hedged.objective == pytest.approx(whole.objective, rel=CLOSE)


def test_days_chosen_from_history_keep_their_profiles_together_and_read_back(tmp_path):
    random, names = np.random.default_rng(0), ("load", "town", "breeze", "tariff")
    values = (random.uniform(0.2, 1, (9, 24, 4)) * [1, 1, 1, 200]).round(3)
    rows = (
        f"2021-01-{d + 1:02} {h:02}:00,{','.join(map(str, values[d, h]))}\n"
        for d, h in np.ndindex(9, 24)
    )
    (tmp_path / "year.csv").write_text("time,load,town,breeze,tariff ($/MWh)\n" + "".join(rows))
    keys = "".join(f'{name} = {{ file = "year.csv", column = "{name}" }}\n' for name in names)
    path = mixed_grid(tmp_path, ('file = "days.csv"\n', f"count = 3\n[history]\n{keys}"))
    study = load_study(path)
    write_scenario_table(study.days, tmp_path / "chosen.csv")
    again = load_study(path, ["scenarios.file=chosen.csv"]).scenarios
    assert len(again) == 9 and again.names == study.scenarios.names
    assert again.probabilities == pytest.approx(study.scenarios.probabilities)
    days = [int(name[8:10]) - 1 for name in again.names]
    for k, name in enumerate(names):
        assert again.series(name) == pytest.approx(values[days, :, k])
