"""Commitment, reserve, connections, outages and stores, against figures worked by hand."""

import pytest

import phess
from tests.model.two_buses import grid, linear, unit
from tests.studies import case_file

NO_STORAGE = "[storage]\nbuses = []\n"
LOSSLESS = "charge_efficiency = 1\ndischarge_efficiency = 1\ncycling_cost_per_mwh = 0\n"
CHEAP_AND_DEAR = grid([unit(p_max=100), unit()], [linear(10), linear(100)])


@pytest.fixture(params=["ph", "ef"])
def solve(request, tmp_path):
    def solved(case, keys, loads=(1,), storage=NO_STORAGE, **profiles):
        file = case_file(tmp_path, case, loads, keys + "\n" + storage)
        rows = zip(range(len(loads)), loads, *profiles.values(), strict=True)
        lines = [",".join(["scenario,hour,load", *profiles])]
        lines += [",".join(map(str, ["only", *row])) for row in rows]
        (tmp_path / "hours.csv").write_text("\n".join(lines))
        result = phess.solve(phess.load_study(file), method=request.param)
        assert result.status == "converged"
        assert result.gap < 1e-4  # the relaxation is exact here, and the bound never above
        return result

    return solved


def near(value):
    return pytest.approx(value, rel=2e-5, abs=0.02)


def entry(section, **keys):
    return f"[[{section}]]\n" + "".join(f"{k} = {str(v).lower()}\n" for k, v in keys.items())


def committed(**keys):
    return entry("generator", row=1, commit=True, p_min_mw=50, **keys)


def test_a_unit_stops_for_the_night_and_pays_to_start(solve):
    result = solve(CHEAP_AND_DEAR, committed(start_cost=300), loads=(1, 0))
    assert (result.costs["fuel"], result.costs["starts"]) == (near(1000), near(300))
    assert result.surplus_mwh == 0


def test_a_start_that_costs_more_than_it_saves_is_not_made(solve):
    result = solve(CHEAP_AND_DEAR, committed(start_cost=9001), loads=(1, 0))
    assert result.expected_cost == near(10_000)


@pytest.mark.parametrize(
    ("keys", "cheap_mwh"),
    [
        ({"min_up_hours": 2}, 200),
        ({"min_up_hours": 3}, 0),
        ({"min_up_hours": 48}, 0),
        ({"min_down_hours": 2}, 200),
        ({"min_down_hours": 3}, 100),  # one hour on in four
    ],
)
def test_up_and_down_times(solve, keys, cheap_mwh):
    result = solve(CHEAP_AND_DEAR, committed(**keys), loads=(1, 1, 0, 0))
    assert result.expected_cost == near(10 * cheap_mwh + 100 * (200 - cheap_mwh))


def test_a_start_may_jump_to_the_least_output_and_one_ramp(solve):
    result = solve(CHEAP_AND_DEAR, committed(ramp_mw_per_hour=20), loads=(0, 1, 1, 1))
    assert result.expected_cost == near(10 * (70 + 90 + 100) + 100 * (30 + 10))


@pytest.mark.parametrize("cost", ["2 0 0 2 10 400 0 0 0 0", "1 0 0 3 50 900 80 1200 100 1400.4"])
def test_the_cost_of_being_on_is_paid_for_the_share_that_is(solve, cost):
    case = grid([unit(p_max=100)], [cost])
    assert solve(case, committed(), loads=(0.4,)).expected_cost == pytest.approx(560, abs=0.2)


def test_a_units_profile_scales_both_limits_and_the_rest_is_curtailed(solve):
    keys = entry("generator", row=1, profile='"river"', p_min_mw=50)
    result = solve(CHEAP_AND_DEAR, keys, loads=(1, 0.1, 0.5), river=(0.3, 0.4, 0.8))
    assert result.costs["fuel"] == near(10 * (30 + 20 + 50) + 100 * 70)
    assert (result.surplus_mwh, result.curtailed_mwh) == (near(10), near(20 + 30))


def test_a_carbon_price_turns_the_merit_order(solve):
    keys = entry("generator", row=1, co2_t_per_mwh=1) + entry("generator", row=2, co2_t_per_mwh=0.4)
    result = solve(CHEAP_AND_DEAR, keys + "[operation]\ncarbon_price_per_t = 200")
    assert (result.costs["carbon"], result.emissions_t) == (near(8000), near(40))


def test_reserve_moves_output_to_the_dear_unit_and_then_falls_short(solve):
    units = entry("generator", row=1, reserve_mw=15) + entry("generator", row=2, reserve_mw=5)
    result = solve(CHEAP_AND_DEAR, units + "[operation]\nreserve_share_of_load = 0.3")
    assert result.costs["fuel"] == near(10 * 85 + 100 * 15)
    assert result.costs["reserve_shortfall"] == near(1000 * 10)


def test_reserve_follows_what_renewables_could_give_even_where_that_is_nothing(solve):
    units = entry("generator", row=1, reserve_mw=0) + entry("generator", row=2, profile='"sun"')
    keys = units + "[operation]\nreserve_share_of_renewables = 0.1"
    result = solve(CHEAP_AND_DEAR, keys, loads=(1, 1), sun=(0, 0.2))
    assert result.costs["reserve_shortfall"] == near(1000 * 0.1 * 0.2 * 500)


def test_storage_is_built_to_hold_reserve_for_an_hour(solve):
    units = entry("generator", row=1, reserve_mw=0) + entry("generator", row=2, reserve_mw=0)
    storage = entry(
        "storage",
        buses=[2],
        power_cost_per_mw_day=24,
        energy_cost_per_mwh_day=48,
        discharge_efficiency=0.8,
    )
    result = solve(
        CHEAP_AND_DEAR, units + "[operation]\nreserve_share_of_load = 0.2", (0.5, 0.5), storage
    )
    assert (result.total_power_mw, result.total_energy_mwh) == (near(10), near(12.5))


def test_a_connection_buys_and_sells_within_its_limits(solve):
    case = grid([unit(), unit(bus=2, p_max=200)], [linear(1), linear(50)])
    keys = entry(
        "grid", bus=1, price='"tariff"', export_price='"feed"', max_import_mw=60, max_export_mw=30
    )
    result = solve(case, keys, loads=(1, 1, 1), tariff=(-5, 70, 90), feed=(-5, 40, 80))
    assert result.costs["grid"] == near(-5 * 60 - 80 * 30)
    assert result.costs["fuel"] == near(50 * (40 + 100 + 130))


def test_a_connection_with_no_limit_can_be_the_only_supply(solve):
    assert solve(CHEAP_AND_DEAR, entry("grid", bus=1, price=42)).expected_cost == near(4200)


def test_buses_follow_their_own_load_profile(solve):
    keys = entry("load", profile='"shops"', buses=[2])
    assert solve(CHEAP_AND_DEAR, keys, loads=(9,), shops=(0.3,)).expected_cost == near(300)


@pytest.mark.parametrize("cost", ["2 0 0 2 10 500 0 0 0 0", "1 0 0 3 0 500 50 900 100 1500"])
@pytest.mark.parametrize("change", ["", committed(), entry("generator", row=1, profile='"river"')])
def test_a_unit_that_is_out_costs_nothing(solve, cost, change):
    case = grid([unit(p_min=20, p_max=100), unit()], [cost, linear(100) + " 0 0 0 0"])
    result = solve(case, change + entry("outage", generator=1, probability=0.1), river=(1,))
    assert [(s.name, s.probability, s.cost) for s in result.scenarios] == [
        ("only", near(0.9), near(1500)),
        ("only (generator 1 out)", near(0.1), near(10_000)),
    ]


def test_a_branch_that_is_out_carries_nothing_and_has_no_angle_limit(tmp_path):
    narrow, weak = "1 2 0 0.01 0 0 0 0 0 0 1 -1 1", "1 2 0 0.2 0 30 0 0 0 0 1 -360 360"
    case = grid([unit(), unit(bus=2)], [linear(10), linear(100)], branch=f"{narrow}; {weak}")
    keys = entry("outage", branch=1, probability=0.25) + NO_STORAGE
    result = phess.solve(phess.load_study(case_file(tmp_path, case, extra=keys)))
    carried = 30 * (1 - (0.3 * 0.2 / 2 / 1.1**2) ** 2) ** 0.5  # each end feeds half the MVAr lost
    assert [s.cost for s in result.scenarios] == [
        near(1000),
        near(10 * carried + 100 * (100 - carried)),
    ]
    assert result.lower_bound <= result.expected_cost


def test_existing_storage_runs_in_the_baseline_and_is_no_part_of_the_plan(solve):
    keys = entry("existing_storage", bus=2, power_mw=30, energy_mwh=20) + LOSSLESS
    storage = entry("storage", buses=[2], power_cost_per_mw_day=12, energy_cost_per_mwh_day=12)
    result = solve(CHEAP_AND_DEAR, keys, (0.5, 1.5), storage + LOSSLESS)
    assert result.no_storage_cost == near(10 * 170 + 100 * 30)
    assert (result.total_energy_mwh, result.expected_cost) == (near(30), near(2000 + 60))


@pytest.mark.parametrize(
    ("key", "cheap", "dear"),
    [("self_discharge_per_hour = 0.1", 170, 32), ("max_cycles_per_day = 6", 160, 40)],
)
def test_self_discharge_and_the_cycle_cap(solve, key, cheap, dear):
    keys = entry("existing_storage", bus=2, power_mw=30, energy_mwh=20) + LOSSLESS + key
    assert solve(CHEAP_AND_DEAR, keys, (0.5, 1.5)).expected_cost == near(10 * cheap + 100 * dear)


def test_each_technology_takes_the_part_of_the_peak_that_it_is_cheaper_for(solve):
    def technology(name, power, energy):
        prices = {"power_cost_per_mw_day": 4 * power, "energy_cost_per_mwh_day": 4 * energy}
        return entry("storage", name=f'"{name}"', buses=[2], **prices) + LOSSLESS

    storage = technology("fast", 1, 10) + technology("long", 12, 2)
    result = solve(CHEAP_AND_DEAR, "", (0.1, 0.1, 0.1, 1.1, 1.3, 1.1), storage)
    assert [(s.technology, s.power_mw, s.energy_mwh) for s in result.storage] == [
        ("fast", near(20), near(20)),
        ("long", near(10), near(30)),
    ]


def test_scenario_creator_names_the_technology_only_where_there_are_several(tmp_path):
    one = entry("storage", buses=[2], power_cost_per_mw_day=1, energy_cost_per_mwh_day=1)
    for text, keys in ((one, [2]), (one + one + 'name = "flow"', [("storage", 2), ("flow", 2)])):
        study = phess.load_study(case_file(tmp_path, CHEAP_AND_DEAR, extra=text))
        assert list(phess.scenario_creator("only", study=study).power_mw) == keys
