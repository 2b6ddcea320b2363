"""Each part of the model on a lossless network small enough to work by hand."""

import math

import pytest

from phess.core.errors import SolveError
from tests.model.two_buses import grid, linear, solve, unit

STORAGE = """[storage]
buses = [2]
power_cost_per_mw_day = 12
energy_cost_per_mwh_day = 24
charge_efficiency = 0.9
discharge_efficiency = 0.8
cycling_cost_per_mwh = 1
reactive = false
"""
CHEAP_AND_DEAR = grid([unit(p_max=100), unit()], [linear(10), linear(100)])


def test_storage_shifts_the_cheap_units_spare_output(tmp_path):
    # 50 MW spare in hour 0 stores 45 MWh and returns 36 MW in hour 1.
    result = solve(tmp_path, CHEAP_AND_DEAR, (0.5, 1.5), extra=STORAGE)
    assert (result.total_power_mw, result.total_energy_mwh) == pytest.approx((50, 45), abs=1e-3)
    assert result.investment_cost == pytest.approx((12 * 50 + 24 * 45) / 12, abs=0.01)
    assert result.operating_cost == pytest.approx(2000 + 14 * 100 + 36, abs=0.01)
    assert result.no_storage_cost == pytest.approx(1500 + 5000, abs=0.01)


@pytest.mark.parametrize(
    ("limit", "ratings"),
    [
        ("max_power_mw=20", (20, 18)),
        ("max_energy_mwh=9", (10, 9)),
        ("min_hours=2", (50, 100)),
        ("max_hours=0.5", (90, 45)),
        ("max_power_mw=0", (0, 0)),
        ("max_energy_mwh=0", (0, 0)),
    ],
)
def test_rating_limits(tmp_path, limit, ratings):
    result = solve(tmp_path, CHEAP_AND_DEAR, (0.5, 1.5), f"storage.{limit}", extra=STORAGE)
    assert (result.total_power_mw, result.total_energy_mwh) == pytest.approx(ratings, rel=1e-4)


def test_storage_gives_reactive_power_without_energy(tmp_path):
    case = grid([unit(q=0)], [linear(10)], (100, 30), "1 2 0 1e-5 0 0 0 0 0 0 1 -360 360")
    result = solve(tmp_path, case, (1,), "storage.reactive=true", extra=STORAGE)
    assert (result.total_power_mw, result.total_energy_mwh) == pytest.approx((30, 0), abs=0.01)
    assert result.lost_load_mwh == 0


def test_equal_active_and_reactive_power_meet_a_vertex_of_the_octagon(tmp_path):
    # All 100 MW of hour 1 and its 100 MVAr come from storage only if P is 100·√2.
    case = grid(
        [unit(q=0, p_min=0, p_max=50)], [linear(1)], (150, 100), "1 2 0 1e-6 0 0 0 0 0 0 1 0 0"
    )
    loads = (0, 0, 0, 1)
    result = solve(tmp_path, case, loads, "storage.reactive=true", extra=STORAGE)
    assert result.total_power_mw == pytest.approx(100 * math.sqrt(2), abs=0.02)


def test_ramps_bind_between_hours_but_not_around_the_day(tmp_path):
    case = grid([unit(ramp=10), unit()], [linear(10), linear(100)])
    result = solve(tmp_path, case, (0.5, 1.0, 1.0))
    assert result.expected_cost == pytest.approx(10 * (50 + 70 + 90) + 100 * (30 + 10), abs=0.01)


def test_lost_load_and_surplus(tmp_path):
    result = solve(tmp_path, grid([unit(p_min=40, p_max=90)], [linear(10)]), (0.25, 1.0))
    assert (result.surplus_mwh, result.lost_load_mwh) == pytest.approx((15, 10), abs=1e-4)
    assert result.expected_cost == pytest.approx(1300 + 15 * 0.01 + 10 * 10_000, abs=0.05)


def test_storage_may_not_burn_a_surplus_by_charging_and_discharging_at_once(tmp_path):
    case, price = grid([unit(p_min=140)], [linear(10)]), "operation.surplus_cost_per_mwh=200"
    result = solve(tmp_path, case, (1,), price, extra=STORAGE)
    assert result.storage == ()
    assert result.surplus_mwh == pytest.approx(40, abs=1e-4)


def test_polynomial_piecewise_and_reactive_costs(tmp_path):
    short = "1 2 0 1e-7 0 0 0 0 0 0 1 -360 360"
    costs = ["1 0 0 3 0 5 50 505 200 3505", "2 0 0 3 0.5 2 7 0 0 0"]
    result = solve(tmp_path, grid([unit()], costs, (100, 10), short))
    assert result.expected_cost == pytest.approx((505 + 50 * 20) + (50 + 20 + 7), abs=0.01)


def test_branch_and_angle_limits(tmp_path):
    gens, costs = [unit(), unit(bus=2)], [linear(10), linear(100)]
    rated = solve(tmp_path, grid(gens, costs, branch="1 2 0 1e-4 0 60 0 0 0 0 1 -360 360"))
    assert rated.expected_cost == pytest.approx(600 + 4000, abs=0.01)
    angled = solve(tmp_path, grid(gens, costs, branch="2 1 0 0.5 0 0 0 0 0 0 1 -10 30"))
    flow = 100 * 1.1**2 * math.sin(math.radians(10)) / 0.5
    assert angled.expected_cost == pytest.approx(10 * flow + 100 * (100 - flow), abs=0.01)


def test_dc_line_between_islands(tmp_path):
    line = "mpc.dcline = [1 2 1 0 0 0 0 1 1 0 80 -50 50 -50 50 2 0.05];"
    gens, costs = [unit(), unit(bus=2)], [linear(10), linear(100)]
    case = grid(gens, costs, branch="1 2 0 0.1 0 0 0 0 0 0 0 -360 360", more=line)
    assert solve(tmp_path, case).expected_cost == pytest.approx(800 + 100 * (100 - 74), abs=0.01)


def test_an_island_with_no_supply_loses_its_load(tmp_path):
    case = grid([unit()], [linear(10)], (100, 20), "1 2 0 0.1 0 0 0 0 0 0 0 -360 360")
    assert solve(tmp_path, case).lost_load_mwh == pytest.approx(100, abs=1e-3)


def test_an_infeasible_scenario_is_named_with_its_worst_limit(tmp_path):
    case = grid([unit(q=5)], [linear(10)], branch="1 2 0 0.01 2.0 0 0 0 0 0 1 -360 360")
    with pytest.raises(SolveError, match=r"(?s)Scenario only .*bus \d, hour 0: .* MVAr too much"):
        solve(tmp_path, case)


def test_a_study_that_is_feasible_only_with_storage_has_no_saving(tmp_path):
    case = grid([unit(q=5)], [linear(10)], branch="1 2 0 0.01 2.0 0 0 0 0 0 1 -360 360")
    result = solve(tmp_path, case, (1,), "storage.reactive=true", extra=STORAGE)
    assert result.total_power_mw == pytest.approx(200 * 0.81 - 5, rel=0.01)
    assert result.no_storage_cost is None
