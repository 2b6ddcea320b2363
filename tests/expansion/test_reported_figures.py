"""With the parts together, the reported figures follow from the hourly tables."""

import numpy as np
import pytest

import phess
from tests.expansion.three_buses import TEN_YEARS, near, random_days, solved, study_file, unit
from tests.studies import phess as run
from tests.studies import read_json

UNITS = unit(1, 90, 20, curvature=0.1), unit(2, 200, 90, curvature=0.3)
CALENDAR, MONTHS, LEAK, STEP = "abbcab", {"a": 1, "b": 7, "c": 7}, 0.001, 6
CAPS = {2030: 1500, 2035: 100}  # t a day: the first binds, and the second is out of reach
SYSTEM = {
    "years": {"build": [2030, 2035], "last": 2039, "discount_rate": 0.05},
    "storage": TEN_YEARS
    | {"buses": [2], "power_cost_per_kw": 200, "energy_cost_per_kwh": 15, "fade_per_year": 0.02}
    | {"carry_over": True, "self_discharge_per_hour": LEAK},
    "new_plant": TEN_YEARS
    | {"name": "wind", "buses": [1], "profile": "wind", "cost_per_kw": 1500, "max_mw": 40},
    "grid": {"bus": 3, "price": 50, "max_import_mw": 25, "max_export_mw": 0},
    "demand_charge": [
        {"grid": 3, "price_per_kw_month": 4},
        {"grid": 3, "price_per_kw_month": 9, "hours": [12, 24], "months": [7]},
    ],
    "generator": [{"row": 1, "co2_t_per_mwh": 1}, {"row": 2, "co2_t_per_mwh": 0.4}],
    "operation": {
        "max_emissions_t_per_year": {year: 365 * tonnes for year, tonnes in CAPS.items()},
        "excess_emissions_cost_per_t": {2030: 500, 2035: 20},
    },
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    days = {name: day | {"month": MONTHS[name]} for name, day in random_days(3).items()}
    folder = tmp_path_factory.mktemp("system")
    return study_file(folder, SYSTEM, days, UNITS, lossy=True, calendar=CALENDAR)


@pytest.fixture(scope="module")
def results(path):
    return {method: solved(phess.load_study(path), method) for method in ("ph", "ef")}


@pytest.fixture(params=["ph", "ef"])
def result(request, results):
    return results[request.param]


def steps(table, column, day, year):
    return table[table.scenario == f"{day} in {year}"][column].to_numpy()


def over_the_years(result, figure):
    weights = [year.weight for year in result.years]
    return np.average([figure(year.year) for year in result.years], weights=weights)


def test_both_methods_agree(results):
    hedged, whole = results.values()
    assert hedged.expected_cost == near(whole.expected_cost)
    assert hedged.no_storage_cost == near(whole.no_storage_cost)
    assert hedged.lower_bound <= whole.expected_cost and whole.lower_bound <= hedged.expected_cost


def test_the_costs_add_up(result):
    by_year = {year.year: year.expected_cost for year in result.years}
    assert over_the_years(result, by_year.get) == near(result.expected_cost, 1e-9)
    assert sum(s.probability * s.cost for s in result.scenarios) == near(result.expected_cost, 1e-9)
    assert sum(result.costs.values()) == near(result.operating_cost, 1e-7)
    assert sum(result.no_storage_costs.values()) == near(result.no_storage_cost, 1e-7)


def test_each_peak_is_the_highest_import_that_counts(result):
    paid = dict.fromkeys(CAPS, 0)
    assert [(bill.month, len(bill.peaks)) for bill in result.bills] == [(1, 1), (7, 2)] * 2
    for bill in result.bills:
        days = [day for day in CALENDAR if MONTHS[day] == bill.month]
        imports = np.array([steps(result.dispatch, "grid_mw", day, bill.year) for day in days])
        assert bill.energy_cost == near(50 * imports.mean() * 730)
        for peak, price, first in zip(bill.peaks, (4, 9), (0, 2), strict=False):
            assert peak.peak_mw == near(imports[:, first:].max())
            paid[bill.year] += 1000 * price * peak.peak_mw * len(days) / len(CALENDAR) * 12 / 365
    assert result.costs["demand_charges"] == near(over_the_years(result, paid.get))
    assert min(paid.values()) > 0


def test_the_excess_follows_from_the_emissions(result):
    units, emitted = result.generators, {}
    units = units.assign(tonnes=STEP * units.p_mw * np.where(units.row == 1, 1, 0.4))
    for year in result.years:
        emitted[year.year] = np.mean([steps(units, "tonnes", d, year.year).sum() for d in CALENDAR])
        assert year.emissions_t == near(emitted[year.year])
    assert emitted[2030] == near(CAPS[2030], 2e-3)
    assert 1 < result.years[0].implied_carbon_price_per_t < 499
    assert result.years[1].implied_carbon_price_per_t == near(20, 0.01)
    prices = SYSTEM["operation"]["excess_emissions_cost_per_t"]
    excess = over_the_years(result, lambda y: prices[y] * max(emitted[y] - CAPS[y], 0))
    assert result.costs["excess_emissions"] == near(excess)


def test_the_level_follows_the_dispatch_along_the_calendar(result):
    at_the_site = result.buses.query("bus == 2")
    assert [store.year for store in result.carried_energy] == [2030, 2035]
    for store in result.carried_energy:
        built = [site for site in result.storage if site.year <= store.year]
        rating = sum(site.energy_mwh * 0.98 ** (store.year - site.year) for site in built)
        assert store.energy_mwh == near(rating) and np.ptp(store.level_mwh) > 0.1 * rating
        level, slack = store.level_mwh[0], 1e-4 * rating
        for day, reported in zip(CALENDAR, store.level_mwh, strict=True):
            assert level == pytest.approx(reported, abs=slack)
            flows = (
                steps(at_the_site, f"{w}_mw", day, store.year) for w in ("charge", "discharge")
            )
            for charge, discharge in zip(*flows, strict=True):
                level = level * (1 - LEAK) ** STEP + STEP * (0.95 * charge - discharge / 0.95)
                assert -slack <= level <= rating + slack
        assert level == pytest.approx(store.level_mwh[0], abs=slack)


def test_with_risk(path, results):
    study = phess.load_study(path, {"risk": {"cvar_weight": 0.6, "cvar_alpha": 0.7}})
    hedged, whole = solved(study, "ph"), solved(study, "ef")
    assert hedged.objective == near(whole.objective)
    assert whole.objective > whole.expected_cost > results["ef"].expected_cost
    assert hedged.lower_bound <= whole.objective


def test_a_stopped_run_resumes_on_another_rank_count(path, results, tmp_path):
    run("run", path, "--out", tmp_path, "--set", "solver.max_iterations=3", ranks=2, code=4)
    stopped = read_json(tmp_path / "result.json")
    assert stopped["status"] == "iteration_limit"
    # Even so, its cost is that of dispatches that keep the rows between the days.
    assert stopped["expected_cost"] >= results["ef"].lower_bound
    done = run("run", path, "--out", tmp_path, "--resume", ranks=3)
    resumed, unbroken = read_json(tmp_path / "result.json"), results["ph"]
    assert "Resuming" in done.stdout
    assert (resumed["status"], resumed["iterations"]) == ("converged", unbroken.iterations)
    assert resumed["expected_cost"] == near(unbroken.expected_cost, 1e-7)
