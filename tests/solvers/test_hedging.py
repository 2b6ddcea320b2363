"""Hedging with default settings against the extensive form, on studies chosen to be awkward."""

import pytest

import phess
from tests.studies import five_bus, five_bus_file, read_json
from tests.studies import phess as run

RARE_SHORTAGE = {"probabilities": (0.58, 0.4, 0.02), "peaks": (1.0, 0.95, 1.8)}
DEAR = ["storage.power_cost_per_mw_day=92", "storage.energy_cost_per_mwh_day=79"]
CHEAP = ["storage.power_cost_per_mw_day=0.03", "storage.energy_cost_per_mwh_day=0.03"]
AWKWARD = {
    "plain": ([], {}),
    "fixed duration": (["storage.min_hours=4", "storage.max_hours=4"], {}),
    "at the maximum": (["storage.max_power_mw=10"], {}),
    "free power": (["storage.power_cost_per_mw_day=0", "storage.max_power_mw=30"], {}),
    "nearly free": (CHEAP, {}),
    "too dear": (DEAR, {}),
    "rare shortage": ([], RARE_SHORTAGE),
    "rare shortage, dear": (DEAR, RARE_SHORTAGE),
    "given rho": (["solver.rho=0.05"], {}),
    **{f"seed {seed}": ([], {"seed": seed, "hours": 4 + seed}) for seed in range(1, 6)},
}


@pytest.mark.parametrize("name", AWKWARD)
def test_hedging_agrees_with_the_extensive_form(name, tmp_path):
    overrides, days = AWKWARD[name]
    study = five_bus(tmp_path, *overrides, **days)
    hedged, whole = phess.solve(study), phess.solve(study, method="ef")
    assert hedged.status == "converged"
    assert max(hedged.lower_bound, whole.lower_bound) <= whole.expected_cost
    assert hedged.expected_cost == pytest.approx(whole.expected_cost, rel=2e-4)
    if whole.investment_cost < 1e-3 * whole.expected_cost and whole.storage:
        return  # 5% more or less of such cheap storage is worth under 0.005% of the cost
    assert hedged.total_power_mw == pytest.approx(whole.total_power_mw, rel=0.05)
    assert hedged.total_energy_mwh == pytest.approx(whole.total_energy_mwh, rel=0.05)


def test_a_tighter_tolerance_takes_longer_and_comes_closer(tmp_path):
    usual, close = (phess.solve(five_bus(tmp_path, f"solver.tolerance={t}")) for t in (1e-2, 1e-4))
    whole = phess.solve(five_bus(tmp_path), method="ef")
    assert usual.iterations < close.iterations
    assert close.total_energy_mwh == pytest.approx(whole.total_energy_mwh, rel=2e-3)


def test_copies_of_one_scenario_give_the_deterministic_plan(tmp_path):
    one = phess.solve(five_bus(tmp_path, probabilities=(1,)))
    days = tmp_path / "days.csv"
    header, *rows = days.read_text().splitlines()
    days.write_text("\n".join([header, *rows, *(row.replace("day0", "copy") for row in rows)]))
    two = phess.solve(phess.load_study(tmp_path / "study.toml"))
    assert (one.n_scenarios, two.n_scenarios) == (1, 2)
    assert two.expected_cost == pytest.approx(one.expected_cost, rel=5e-5)


def test_any_rank_count_gives_the_same_answer(tmp_path):
    study = five_bus_file(tmp_path, probabilities=(0.4, 0.3, 0.1, 0.15, 0.05))
    results, tables = [], []
    for ranks in (None, 2, 3, 7):
        run("run", study, "--out", tmp_path / "out", ranks=ranks)
        results.append(read_json(tmp_path / "out" / "result.json"))
        lines = (tmp_path / "out" / "dispatch.csv").read_text().splitlines()
        tables.append([line.split(",")[:3] for line in lines])
    assert [result["ranks"] for result in results] == [1, 2, 3, 7]
    for result, table in zip(results, tables, strict=True):
        assert result["expected_cost"] == pytest.approx(results[0]["expected_cost"], rel=1e-7)
        assert result["iterations"] == results[0]["iterations"]
        assert table == tables[0]
