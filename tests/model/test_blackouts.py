"""An island that only a plant supplies, and whose load needs its capacitor or its line charging."""

from pathlib import Path

import pytest

import phess
from tests.studies import case_file

CASE = (Path(__file__).parents[1] / "planning" / "grids" / "island_capacitor.m").read_text()
CHARGED = CASE.replace("10\t3\t0\t3", "10\t3\t0\t0").replace("0.05\t0\t", "0.05\t0.03\t")
PLANT = '[[plant]]\nkind = "wind"\nbus = 2\nmw = 30\n'
STORAGE = "[storage]\nbuses = [3]\npower_cost_per_mw_day = 100\nenergy_cost_per_mwh_day = 80\n"
NO_STORAGE = "[storage]\nbuses = []\n"
MAINLAND = 50 * 20  # $ an hour


def solve(folder, case, days, storage, *keys, method="ph"):
    path = case_file(folder, case, extra=PLANT + storage)
    rows = (f"day{k},{t},1,{wind}\n" for k, day in enumerate(days) for t, wind in enumerate(day))
    (folder / "hours.csv").write_text("scenario,hour,load,wind\n" + "".join(rows))
    return phess.solve(phess.load_study(path, keys), method=method)


@pytest.mark.parametrize("method", ["ph", "ef"])
@pytest.mark.parametrize("case", [CASE, CHARGED], ids=["capacitor", "charging"])
def test_with_wind_in_every_hour_nothing_is_lost_or_built(case, method, tmp_path):
    result = solve(tmp_path, case, [(0.9, 0.6), (0.5, 1)], STORAGE, method=method)
    assert (result.status, result.storage) == ("converged", ())
    assert result.expected_cost == pytest.approx(2 * MAINLAND, abs=0.01)
    assert 0.999 * 2 * MAINLAND < result.lower_bound <= result.expected_cost


@pytest.mark.parametrize("method", ["ph", "ef"])
@pytest.mark.parametrize("case", [CASE, CHARGED], ids=["capacitor", "charging"])
@pytest.mark.parametrize("wind", [0, 0.05])
def test_an_hour_that_cannot_carry_the_shunts_is_dark(wind, case, method, tmp_path):
    # 1.5 MW of load would take 0.45 MVAr, and the island gives at least 2.4.
    result = solve(tmp_path, case, [(wind, 0.9)], NO_STORAGE, method=method)
    assert result.lost_load_mwh == pytest.approx(10, abs=1e-3)
    assert result.lower_bound <= result.expected_cost
    dark = result.branches.iloc[0]
    assert (dark["q_from_mvar"], dark["q_to_mvar"]) == pytest.approx((0, 0), abs=1e-3)


def test_a_store_that_supplies_the_night_has_the_capacitor_too(tmp_path):
    keys = "storage.reactive=false", "storage.cycling_cost_per_mwh=0"
    result = solve(tmp_path, CASE, [(0, 0.9), (0, 0.8)], STORAGE, *keys)
    assert result.lost_load_mwh == pytest.approx(0, abs=1e-3)
    investment = (100 * 10 / 0.95**2 + 80 * 10 / 0.95) / 12
    assert result.expected_cost == pytest.approx(2 * MAINLAND + investment, rel=1e-4)


def test_a_resistive_shunt_draws_its_power_when_supply_is_short(tmp_path):
    case = CASE.replace("10\t3\t0\t3", "10\t0\t1\t0").replace("0.01\t0.05", "0\t0.0001")
    result = solve(tmp_path, case, [(0.2,)], NO_STORAGE, "plant.1.power_factor=0.9")
    assert result.lost_load_mwh == pytest.approx(10 - (6 - 0.9**2), abs=1e-3)
