"""Each part of whole-system planning, on a lossless network small enough to work by hand.

Unless a test says otherwise, 100 MW cost 20 $/MWh and any more 100, and a day has 12 hours of
50 MW and 12 of 150. That costs 96,000 $. Each MW of storage with 12 MWh saves 960 $, up to 50 MW.
"""

import pytest

from tests.expansion.three_buses import TEN_YEARS, near, solve, unit

DAY = {"only": {"load": [0.5, 1.5]}}
FLAT_DAYS = {name: {"load": [1, 1], "wind": 0.5} for name in "ab"}
IDEAL = {
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
    "cycling_cost_per_mwh": 0,
    "reactive": False,
}
STORAGE = IDEAL | {"buses": [2], "power_cost_per_mw_day": 100, "energy_cost_per_mwh_day": 10}
CAPITAL = IDEAL | {"buses": [2], "power_cost_per_kw": 365, "energy_cost_per_kwh": 36.5} | TEN_YEARS
PLANT = {"name": "new", "buses": [2], "cost_per_kw": 365} | TEN_YEARS
YEARS = {"build": [2030, 2035], "last": 2039, "discount_rate": 0}  # so each weighs a half
GRID = {"bus": 3, "price": 50, "max_import_mw": 200, "max_export_mw": 0}
UNUSED = [unit(2, 10, 2000)]
PER_DAY = 1000 * 12 / 365  # from $ a kW-month to $ a MW-day

either_method = pytest.mark.parametrize("method", ["ph", "ef"])


def sites(result):
    return [(site.year, site.power_mw, site.energy_mwh) for site in result.storage]


def size(value):
    return pytest.approx(value, rel=0.005, abs=0.02)


@either_method
def test_demand_charges_by_month_and_hour(tmp_path, method):
    days = {
        "winter": {"load": [0.5, 0.8, 1.0, 0.6], "month": 1, "probability": 0.6},
        "noon": {"load": [0.5, 1.2, 0.9, 0.6], "month": 7, "probability": 0.3},
        "night": {"load": [1.25, 0.7, 1.0, 1.3], "month": 7, "probability": 0.1},
    }
    always = {"grid": 3, "price_per_kw_month": 10}
    by_day = {"grid": 3, "price_per_kw_month": 20, "hours": [6, 18], "months": [7]}
    keys = {"grid": GRID, "demand_charge": [always, by_day]}
    result = solve(tmp_path, keys, days, UNUSED, method=method)
    peaks = [
        (bill.month, p.entry, p.peak_mw, p.charge) for bill in result.bills for p in bill.peaks
    ]
    assert peaks == [
        (1, 1, near(100), near(1e6)),
        (7, 1, near(130), near(1.3e6)),
        (7, 2, near(120), near(2.4e6)),
    ]
    charges = PER_DAY * (0.6 * 10 * 100 + 0.4 * (10 * 130 + 20 * 120))
    assert result.costs["demand_charges"] == near(charges)
    assert result.expected_cost == near(charges + 6 * 50 * (0.6 * 290 + 0.3 * 320 + 0.1 * 425))
    assert result.bills[0].energy_cost == near(6 * 50 * 290 * 365 / 12)


def test_an_outage_sets_no_peak(tmp_path):
    keys = {
        "grid": GRID,
        "demand_charge": {"grid": 3, "price_per_kw_month": 10},
        "outage": {"generator": 1, "probability": 0.1},
    }
    result = solve(tmp_path, keys, {"only": DAY["only"] | {"month": 3}}, [unit(2, 40, 0)])
    assert result.bills[0].peaks[0].peak_mw == near(110)
    assert result.costs["grid"] == near(12 * 50 * (0.9 * 120 + 0.1 * 200))
    assert result.costs["demand_charges"] == near(PER_DAY * 10 * 110)  # still for a whole year


@either_method
def test_storage_shaves_the_peak_that_two_days_share(tmp_path, method):
    days = {"a": {"load": [0.5, 1.5], "month": 3}, "b": {"load": [1.3, 0.9], "month": 3}}
    keys = {"grid": GRID, "demand_charge": {"grid": 3, "price_per_kw_month": 10}}
    result = solve(tmp_path, keys | {"storage": STORAGE}, days, UNUSED, method=method)
    # Day b's mean is 110 MW, and no store brings the peak below that.
    assert sites(result) == [(None, size(40), size(480))]
    peak = result.bills[0].peaks[0]
    assert (peak.no_storage_peak_mw, peak.peak_mw) == (size(150), size(110))
    assert result.expected_cost == near(24 * 50 * 105 + PER_DAY * 10 * 110 + 40 * 220)
    assert result.no_storage_cost == near(24 * 50 * 105 + PER_DAY * 10 * 150)


@pytest.mark.parametrize(("limit", "mw"), [({"max_power_mw": 10}, 10), ({"max_energy_mwh": 20}, 5)])
def test_capacity_value_pays_for_the_lesser_of_power_and_energy(tmp_path, limit, mw):
    # A MW with 4 MWh costs 140 $ a day, and 0.8 of it is paid 200.
    keys = {"storage": STORAGE | limit | {"capacity_credit": 0.8}}
    keys["capacity"] = {"value_per_kw_year": 73}
    result = solve(tmp_path, keys, FLAT_DAYS, [unit(2, 200, 20)])
    assert sites(result) == [(None, size(mw), size(4 * mw))]
    assert result.firm_capacity_mw == size(0.8 * mw)
    assert result.costs["capacity_value"] == size(-160 * mw)
    assert result.expected_cost == near(48_000 - 20 * mw)


@either_method
def test_a_requirement_takes_the_cheapest_firm_capacity_first(tmp_path, method):
    keys = {
        "storage": STORAGE | {"max_power_mw": 10},  # 120 $ for a firm MW
        "new_plant": PLANT | {"cost_per_mwh": 90, "capacity_credit": 0.5, "max_mw": 16},  # 200 $
        "capacity": {"required_mw": 30, "shortfall_cost_per_kw_year": 146, "hours": 2},  # 400 $
    }
    result = solve(tmp_path, keys, FLAT_DAYS, [unit(2, 200, 20)], method=method)
    assert (result.firm_capacity_mw, result.capacity_shortfall_mw) == (size(18), size(12))
    assert result.expected_cost == near(48_000 + 10 * 120 + 8 * 200 + 12 * 400)
    assert result.no_storage_cost == near(48_000 + 30 * 400)


@either_method
@pytest.mark.parametrize(
    ("cap", "price", "tonnes", "excess"),
    [(3000, 0, 1800, 0), (1500, 80, 1500, 0), (0, 50, 1800, 1800)],
)
def test_a_cap_is_on_the_mean_of_the_days(tmp_path, method, cap, price, tonnes, excess):
    # The cheap unit emits 1 t/MWh, so each tonne less costs 80 $.
    operation = {"max_emissions_t_per_year": 365 * cap}
    operation["excess_emissions_cost_per_t"] = 50 if excess else 1000
    keys = {"operation": operation, "generator": {"row": 1, "co2_t_per_mwh": 1}}
    days = {"low": {"load": [0.4, 0.6]}, "high": {"load": [1.2, 1.4]}}
    result = solve(tmp_path, keys, days, method=method)
    assert result.emissions_t == size(tonnes)
    assert result.implied_carbon_price_per_t == size(price)
    assert result.costs["excess_emissions"] == size(50 * excess)
    assert result.expected_cost == near(20 * tonnes + 100 * (24 * 90 - tonnes) + 50 * excess)


@pytest.mark.parametrize(
    ("daily", "count", "mw"), [(10_000, 2, 50), (18_000, 1, 30), (25_000, 0, 0)]
)
def test_each_site_must_earn_its_own_price(tmp_path, daily, count, mw):
    # The first site gains 30 × 740 $, and the second 20 × 740.
    storage = CAPITAL | {"buses": [1, 2], "max_power_mw": 30, "site_cost": 3650 * daily}
    result = solve(tmp_path, {"storage": storage}, DAY)
    assert (len(result.storage), result.total_power_mw) == (count, size(mw))
    assert result.investment_cost == near(220 * mw + count * daily)
    assert result.expected_cost == near(96_000 - 740 * mw + count * daily)


def test_blocks_are_not_the_nearest_ones(tmp_path):
    # 40 MW and 500 MWh are the nearest to 50 and 600, and gain 29,400 $.
    result = solve(tmp_path, {"storage": STORAGE | {"block_mw": 40, "block_mwh": 250}}, DAY)
    assert sites(result) == [(None, 80, 750)]
    assert result.expected_cost == near(96_000 - 32_500)


@either_method
def test_what_has_faded_is_topped_up(tmp_path, method):
    keys = {"years": YEARS, "storage": STORAGE | {"fade_per_year": 0.1}}
    result, lost = solve(tmp_path, keys, DAY, method=method), 600 * (1 - 0.9**5)
    assert sites(result) == [(2030, size(50), size(600)), (2035, size(0), size(lost))]
    assert [year.total_energy_mwh for year in result.years] == [size(600), size(600)]
    assert result.expected_cost == near(59_000 + 10 * lost / 2)
    assert result.present_cost == near(10 * 365 * result.expected_cost, 1e-9)


@pytest.mark.parametrize(("life", "years", "mean"), [(5, [2030, 2035], 0.75), (6, [2030], 1)])
def test_a_vintage_pays_its_own_price_until_its_lifetime_ends(tmp_path, life, years, mean):
    def halving(daily):
        return {2030: daily * life * 0.365, 2035: daily * life * 0.365 / 2}

    prices = {"power_cost_per_kw": halving(100), "energy_cost_per_kwh": halving(10)}
    keys = {"years": YEARS, "storage": CAPITAL | prices | {"lifetime_years": life}}
    result = solve(tmp_path, keys, DAY)
    assert sites(result) == [(year, size(50), size(600)) for year in years]
    assert result.expected_cost == near(48_000 + 11_000 * mean)


def test_storage_waits_for_its_daily_prices_to_fall(tmp_path):
    # Built in 2030, a MW would cost 900 $ in both years, and so gain 60 $ in each.
    prices = {
        "power_cost_per_mw_day": {2030: 300, 2035: 100},
        "energy_cost_per_mwh_day": {2030: 50, 2035: 10},
    }
    years = YEARS | {"last": 2036, "discount_rate": 0.1}
    result = solve(tmp_path, {"years": years, "storage": STORAGE | prices}, DAY)
    early, late = sum(1.1**-k for k in range(5)), 1.1**-5 + 1.1**-6
    assert sites(result) == [(2035, size(50), size(600))]
    assert [year.weight for year in result.years] == near([early, late], 1e-9)
    assert result.present_cost == near(365 * (96_000 * early + 59_000 * late))


def test_units_plants_and_stores_serve_only_in_their_years(tmp_path):
    keys = {
        "years": {"build": [2030, 2035, 2040], "last": 2044, "discount_rate": 0},
        "generator": [{"row": 3, "last_year": 2034}, {"row": 4, "first_year": 2036}],
        "plant": {"kind": "wind", "bus": 2, "mw": 10, "first_year": 2035, "last_year": 2035},
        "existing_storage": [
            IDEAL | {"bus": 2, "power_mw": 5, "energy_mwh": 60, "last_year": 2035},
            IDEAL | {"bus": 2, "power_mw": 2, "energy_mwh": 24, "first_year": 2040},
        ],
    }
    units = unit(1, 100, 20), unit(2, 500, 100), unit(2, 20, 60, least=20), unit(2, 30, 50)
    result = solve(tmp_path, keys, {"only": DAY["only"] | {"wind": 1}}, units)
    changes = [
        12 * 20 * (40 - 40) - 5 * 960,  # row 3 must run, and loses by night what it gains by day
        -12 * 10 * (20 + 100) - 5 * 960,
        -12 * 30 * 50 - 2 * 960,
    ]
    assert [year.expected_cost - 96_000 for year in result.years] == near(changes, 1e-3)
    running = result.generators.query("p_mw > 0.01 and row > 2")
    assert set(zip(running.row, running.scenario, strict=True)) == {
        (3, "only in 2030"),
        (4, "only in 2040"),
    }


@pytest.mark.parametrize(("life", "builds"), [(10, 1), (5, 2)])
def test_maxima_and_max_sites_are_on_what_stands(tmp_path, life, builds):
    def priced(key, daily):
        return {key: daily * life * 0.365, "lifetime_years": life}

    storage = CAPITAL | priced("power_cost_per_kw", 100) | priced("energy_cost_per_kwh", 10)
    keys = {
        "years": YEARS,
        "storage": storage | {"buses": [2, 3], "max_power_mw": 15, "max_sites": 1},
        "new_plant": PLANT | priced("cost_per_kw", 100) | {"cost_per_mwh": 60, "max_mw": 10},
        "upgrade": TEN_YEARS | priced("cost_per_kw", 100) | {"branch": 1, "max_mw": 5},
    }
    result = solve(tmp_path, keys, DAY, rating=80)
    assert [site.power_mw for site in result.storage] == [size(15)] * builds
    assert [plant.mw for plant in result.new_plants] == [size(10)] * builds
    assert [upgrade.mw for upgrade in result.upgrades] == [size(5)] * builds
    assert result.expected_cost == near(96_000 + 20 * 960 - 15 * 740 - 10 * 380 - 5 * 860)


def test_a_new_plant_holds_reserve(tmp_path):
    keys = {"new_plant": PLANT | {"cost_per_mwh": 200}, "operation": {"reserve_share_of_load": 0.2}}
    result = solve(tmp_path, keys, FLAT_DAYS, [unit(2, 105, 20)])
    assert [plant.mw for plant in result.new_plants] == [size(15)]
    assert result.expected_cost == near(48_000 + 15 * 100)


def test_a_new_plant_with_a_profile_needs_reserve(tmp_path):
    keys = {
        "new_plant": PLANT | {"profile": "wind"},
        "operation": {"reserve_share_of_renewables": 0.2},
        "generator": {"row": 1, "reserve_mw": 5},
    }
    result = solve(tmp_path, keys, FLAT_DAYS, [unit(2, 200, 20)])
    assert [plant.mw for plant in result.new_plants] == [size(5 / 0.2 / 0.5)]
    assert result.expected_cost == near(24 * 20 * 75 + 50 * 100)


@either_method
def test_carried_energy_backs_an_hour_of_reserve(tmp_path, method):
    carrying = {"carry_over": True, "discharge_efficiency": 0.8}
    keys = {
        "storage": STORAGE | carrying,
        "existing_storage": IDEAL | carrying | {"bus": 1, "power_mw": 30, "energy_mwh": 10},
        "operation": {"reserve_share_of_load": 0.2},
        "generator": {"row": 1, "reserve_mw": 0},
    }
    result = solve(tmp_path, keys, FLAT_DAYS, [unit(2, 200, 20)], method=method)
    assert sites(result) == [(None, size(12), size(15))]
    assert result.expected_cost == near(48_000 + 12 * 100 + 15 * 10)
    assert result.no_storage_cost == near(48_000 + 12 * 24 * 1000)


@either_method
@pytest.mark.parametrize(
    ("calendar", "levels"), [(None, [0, 1200]), ("baab", [1200, 0, 1200, 2400])]
)
def test_the_store_lasts_the_longest_spell_of_the_calendar(tmp_path, method, calendar, levels):
    days = {"a": {"load": [0.5, 0.5]}, "b": {"load": [1.5, 1.5]}}
    keys = {"storage": STORAGE | {"carry_over": True}}
    result = solve(tmp_path, keys, days, calendar=calendar, method=method)
    assert sites(result) == [(None, size(50), size(max(levels)))]
    assert result.carried_energy[0].level_mwh == pytest.approx(levels, abs=5)
    assert result.expected_cost == near(48_000 + 50 * 100 + 10 * max(levels))


def test_an_upgrade_raises_both_limits_of_a_connection(tmp_path):
    keys = {
        "grid": {"bus": 3, "price": 50, "max_import_mw": 10, "max_export_mw": 5},
        "upgrade": TEN_YEARS | {"grid": 3, "cost_per_kw": 5 * 365},
    }
    # A MW costs 500 $. It gains 600 $ by day up to 50 MW, and 360 $ by night up to 50 MW.
    result = solve(tmp_path, keys, DAY)
    assert [(one.grid, one.mw) for one in result.upgrades] == [(3, size(40))]
    assert result.dispatch.grid_mw.tolist() == [size(-45), size(50)]
    assert result.expected_cost == near(96_000 - 50 * 600 - 45 * 360 + 40 * 500)
