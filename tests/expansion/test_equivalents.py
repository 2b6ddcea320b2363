"""Studies that say the same thing in two ways, on a network with losses."""

import numpy as np
import pytest

from phess.core.ranks import Team
from phess.data.plan import NewPlant, Plan, Upgrade
from phess.inputs.by_year import BY_YEAR
from phess.planning.planner import Planner
from phess.solvers.engine import Engine
from tests.expansion.three_buses import TEN_YEARS, load, near, random_days, solve, solved, unit

# Costs that curve make the optimum unique.
UNITS = unit(1, 120, 20, curvature=0.1), unit(2, 200, 60, curvature=0.3, mvar=10)
STORAGE = TEN_YEARS | {"buses": [2], "power_cost_per_kw": 200, "energy_cost_per_kwh": 40}
WIND = TEN_YEARS | {"name": "wind", "buses": [1], "profile": "wind", "cost_per_kw": 1800}
SYSTEM = {
    "storage": STORAGE,
    "new_plant": WIND,
    "upgrade": TEN_YEARS | {"branch": 1, "cost_per_kw": 900},
    "generator": [{"row": 1, "co2_t_per_mwh": 1}, {"row": 2, "co2_t_per_mwh": 0.4}],
}


def system(folder, keys, method="ph"):
    return solve(folder, SYSTEM | keys, random_days(2), UNITS, 70, lossy=True, method=method)


def sizes(result, year=None):
    """Of what that year builds."""
    kinds = [result.storage, result.storage, result.new_plants, result.upgrades]
    return [
        sum(getattr(one, size) for one in built if one.year == year)
        for built, size in zip(kinds, ["power_mw", "energy_mwh", "mw", "mw"], strict=True)
    ]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    result = system(tmp_path_factory.mktemp("plain"), {}, "ef")
    assert min(sizes(result)) > 1
    return result


@pytest.mark.parametrize("build", [[2030], [2030, 2033, 2039]])
def test_years_in_which_nothing_changes(tmp_path, plain, build):
    result = system(tmp_path, {"years": {"build": build, "last": 2039, "discount_rate": 0.05}})
    assert result.expected_cost == near(plain.expected_cost)
    assert result.no_storage_cost == near(plain.no_storage_cost, 1e-6)
    assert sizes(result, 2030) == near(sizes(plain), 0.05)
    assert result.present_cost == near(365 * sum(1.05**-k for k in range(10)) * plain.expected_cost)


@pytest.mark.parametrize("method", ["ph", "ef"])
def test_the_price_that_a_cap_implies_builds_the_same_plan(tmp_path, plain, method):
    tonnes = 0.6 * plain.emissions_t
    capped = system(tmp_path, {"operation": {"max_emissions_t_per_year": 365 * tonnes}}, method)
    price = capped.implied_carbon_price_per_t
    priced = system(tmp_path, {"operation": {"carbon_price_per_t": price}}, "ef")
    assert sizes(capped) != near(sizes(plain), 0.1)
    assert sizes(capped) == near(sizes(priced), 0.03)
    assert [capped.emissions_t, priced.emissions_t] == near([tonnes, tonnes], 0.01)
    assert priced.expected_cost - price * tonnes == near(capped.expected_cost)


def test_seven_linked_days_are_a_week(tmp_path):
    days = random_days(7)
    week = {key: np.concatenate([day[key] for day in days.values()]) for key in days["a"]}
    storage = STORAGE | {"energy_cost_per_kwh": 8}
    keys = {"plant": {"kind": "wind", "bus": 2, "mw": 120}, "scenarios": {"step_minutes": 360}}
    whole = solve(tmp_path, keys | {"storage": storage}, {"week": week}, UNITS, lossy=True)
    apart = solve(tmp_path, keys | {"storage": storage}, days, UNITS, lossy=True, method="ef")
    assert whole.hours == 168 and 7 * apart.expected_cost > 1.02 * whole.expected_cost
    study = load(
        tmp_path, keys | {"storage": storage | {"carry_over": True}}, days, UNITS, lossy=True
    )
    for linked in (solved(study, "ph"), solved(study, "ef")):
        assert 7 * linked.expected_cost == near(whole.expected_cost)
        assert sizes(linked) == near(sizes(whole), 0.05)


PRICED = TEN_YEARS | {"cost_per_kw": 365}  # 100 $ a MW-day
GRID = {"bus": 3, "price": 45, "export_price": 44, "max_import_mw": 5, "max_export_mw": 2}
FIXED = {  # what may be built, 15 MW of it, and the same as part of the case
    "wind": (
        {
            "new_plant": PRICED
            | {"name": "new", "buses": [2], "profile": "wind", "power_factor": 0.8}
        },
        Plan(new_plants=(NewPlant("new", 2, 15),)),
        ({"plant": {"kind": "wind", "bus": 2, "mw": 15, "power_factor": 0.8}}, UNITS, 70),
    ),
    "peaker": (
        {"new_plant": PRICED | {"name": "new", "buses": [2], "cost_per_mwh": 50}},
        Plan(new_plants=(NewPlant("new", 2, 15),)),
        ({}, (*UNITS, unit(2, 15, 50, mvar=0)), 70),
    ),
    "branch": (
        {"upgrade": PRICED | {"branch": 1}},
        Plan(upgrades=(Upgrade(15, branch=1),)),
        ({}, UNITS, 85),
    ),
    "connection": (
        {"upgrade": PRICED | {"grid": 3}, "grid": GRID},
        Plan(upgrades=(Upgrade(15, grid=3),)),
        ({"grid": GRID | {"max_import_mw": 20, "max_export_mw": 17}}, UNITS, 70),
    ),
}


@pytest.mark.parametrize("name", FIXED)
def test_a_fixed_size_costs_what_it_does_in_the_case_plus_its_price(tmp_path, name):
    keys, plan, (written, units, rating) = FIXED[name]
    days = random_days(2)
    reserve = {"operation": {"reserve_share_of_load": 0.3, "reserve_share_of_renewables": 0.5}}
    reserve["generator"] = [{"row": 1, "reserve_mw": 20}, {"row": 2, "reserve_mw": 20}]
    study = load(tmp_path, keys | reserve, days, UNITS, 70, lossy=True)
    planner = Planner(Engine.start(Team(), study))
    in_the_case = solve(tmp_path, written | reserve, days, units, rating, lossy=True).expected_cost
    assert planner.evaluate(plan).expected_cost == near(in_the_case + 1500, 1e-6)
    assert planner.evaluate(Plan()).expected_cost != near(in_the_case, 0.01)


def everything(value):
    """A study in which each key that may be a table is `value(usual, may_be_zero)`, and matters.

    Whatever is built lasts five years, so no build year depends on another.
    """

    def values(may_be_zero=True, **usual):
        return {key: value(one, may_be_zero) for key, one in usual.items()}

    short = {"lifetime_years": 5, "discount_rate": 0.05}
    store = {"charge_efficiency": 1, "discharge_efficiency": 1}  # so a surplus can't be burnt
    return {
        "storage": short
        | store
        | {"buses": [2], "max_power_mw": 5, "max_energy_mwh": 20}
        | values(power_cost_per_kw=200, energy_cost_per_kwh=50)
        | values(site_cost=1e6, cycling_cost_per_mwh=15),
        "existing_storage": store
        | {"bus": 2, "power_mw": 3, "energy_mwh": 18}
        | values(cycling_cost_per_mwh=20),
        "new_plant": short
        | {"name": "new", "buses": [2], "max_mw": 8, "capacity_credit": 0.5}
        | values(cost_per_kw=300, cost_per_mwh=70),
        "upgrade": short | {"grid": 3, "max_mw": 4} | values(cost_per_kw=200),
        "generator": [
            {"row": 1, "co2_t_per_mwh": 1} | values(cost_per_mwh=25),
            {"row": 2, "commit": True} | values(start_cost=900),
        ],
        "grid": {"bus": 3, "max_import_mw": 30, "max_export_mw": 5}
        | values(False, price=80)
        | values(export_price=15),
        "demand_charge": {"grid": 3} | values(price_per_kw_month=3),
        "plant": {"kind": "wind", "bus": 2} | values(mw=20),
        "operation": values(False, lost_load_cost_per_mwh=400, reserve_shortfall_cost_per_mwh=40)
        | values(False, load_scale=1, excess_emissions_cost_per_t=9)
        | values(surplus_cost_per_mwh=12, carbon_price_per_t=8, max_emissions_t_per_year=2e5)
        | values(reserve_share_of_load=0.1, reserve_share_of_renewables=0.3),
        "capacity": values(required_mw=30, value_per_kw_year=20)
        | values(False, shortfall_cost_per_kw_year=40),
    }


def test_that_study_has_every_key_that_may_be_a_table():
    keys = everything(lambda *_: "table")
    tables = {
        (section, key)
        for section, entries in keys.items()
        for entry in (entries if isinstance(entries, list) else [entries])
        for key, value in entry.items()
        if value == "table"
    }
    possible = {(section, key) for section, names in BY_YEAR.items() for key in names}
    # Daily prices have no lifetime, and are worked by hand.
    assert {key for _, key in possible ^ tables} == {
        "power_cost_per_mw_day",
        "energy_cost_per_mwh_day",
    }


@pytest.mark.parametrize("ends", [(1, 1.3), (0, 1), (1, 0)], ids=["rise", "from 0", "to 0"])
def test_years_that_share_nothing_cost_the_mean_of_their_own_studies(tmp_path, ends):
    def table(usual, may_be_zero):
        first, last = (usual * (end or 0.8 * (not may_be_zero)) for end in ends)
        return {2032: first, 2037: last}

    def run(keys):
        days = {"only": {"load": [0.1, 1, 2.9, 0.7], "wind": [0.2, 0.5, 0.6, 0.1], "month": 5}}
        return solve(tmp_path, keys, days, (unit(1, 70, 1, least=45), unit(2, 60, 50, least=30)))

    def alone(share):
        return run(
            everything(lambda *of: float(np.dot([1 - share, share], [*table(*of).values()])))
        )

    years = {"build": [2030, 2035, 2040], "last": 2041, "discount_rate": 0.04}
    result, own = run(everything(table) | {"years": years}), [alone(s) for s in (0, 0.6, 1)]
    weights = [sum(1.04**-k for k in span) for span in (range(5), range(5, 10), range(10, 12))]
    for key in ("expected_cost", "investment_cost", "no_storage_cost"):
        figures = [getattr(one, key) for one in own]
        assert [getattr(year, key) for year in result.years] == pytest.approx(figures, 2e-4, 5)
        assert getattr(result, key) == near(np.average(figures, weights=weights))
    for cause, cost in result.costs.items():
        assert abs(cost) > 50, cause
        assert cost == near(np.average([one.costs[cause] for one in own], weights=weights), 5e-3)
