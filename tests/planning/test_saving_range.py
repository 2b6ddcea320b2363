import pytest

import phess
from tests.expansion.three_buses import TEN_YEARS, random_days, solve, unit
from tests.studies import five_bus, read_json
from tests.studies import phess as run

STORAGE = TEN_YEARS | {"buses": [2], "power_cost_per_kw": 100, "energy_cost_per_kwh": 15}
UNITS = unit(1, 120, 20, curvature=0.1), unit(2, 200, 60, curvature=0.3)
PARTS = {
    "plain": {},
    "risk": {"risk": {"cvar_weight": 0.6, "cvar_alpha": 0.6}},
    "years": {"years": {"build": [2030, 2035], "last": 2039, "discount_rate": 0.05}},
    "cap": {
        "generator": [{"row": 1, "co2_t_per_mwh": 0.4}, {"row": 2, "co2_t_per_mwh": 1}],
        "operation": {"max_emissions_t_per_year": 365 * 1100},
    },
}


@pytest.mark.parametrize("part", PARTS)
def test_it_closes_on_the_saving_where_the_relaxation_is_exact(part, tmp_path):
    result = solve(tmp_path, {"storage": STORAGE} | PARTS[part], random_days(3), UNITS)
    nothing = solve(tmp_path, PARTS[part], random_days(3), UNITS, method="ef")
    saving = nothing.objective - result.objective
    assert saving > 0.01 * nothing.objective
    assert result.saving_range == pytest.approx((saving, saving), abs=2e-4 * nothing.objective)


def test_it_closes_where_days_share_a_peak(tmp_path):
    days = {"a": {"load": [0.5, 1.5], "month": 3}, "b": {"load": [1.3, 0.9], "month": 3}}
    grid = {"bus": 3, "price": 50}
    charge = {"grid": 3, "price_per_kw_month": 10}
    keys = {"storage": STORAGE, "grid": grid, "demand_charge": charge}
    result = solve(tmp_path, keys, days, [unit(1, 10, 900)])
    by_hand = 50 * 12 * 210 + 10e3 * 150 * 12 / 365
    assert result.saving_range == pytest.approx([by_hand - result.objective] * 2, abs=30)


def test_its_ends_are_the_two_bounds_against_the_two_costs(tmp_path):
    """Nothing new is planned as a study of its own, on a mesh whose relaxation has a gap."""
    study = five_bus(tmp_path, "solver.gap=0", hours=4)
    run("run", study.source, "--set", "solver.gap=0", "--out", tmp_path / "out", ranks=2)
    plan = read_json(tmp_path / "out" / "result.json")
    nothing = phess.solve(phess.load_study(study.source, ["solver.gap=0", "storage.buses=[]"]))
    ends = nothing.lower_bound - plan["objective"], nothing.objective - plan["lower_bound"]
    assert plan["saving_range"] == pytest.approx(ends, abs=1e-5 * nothing.objective)
    gap = nothing.objective - nothing.lower_bound
    assert nothing.saving_range == pytest.approx((-gap, gap))


def test_there_is_none_without_a_bound(tmp_path):
    assert phess.solve(five_bus(tmp_path, "solver.bound=false", hours=4)).saving_range is None
