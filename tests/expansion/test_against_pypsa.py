"""On a lossless network, each part against PyPSA, which is given the keys and not phess's reading.

PyPSA runs the days end to end, so the store carries energy over wherever there are several.
"""

import logging

import numpy as np
import pandas as pd
import pytest

from tests.expansion.three_buses import load, near, random_days, solved, unit

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")  # PyPSA's own use of linopy

UNITS, RATING, HOURS, STEP = [(1, 130, 20, 1.0), (2, 200, 110, 0.4)], 70, 9, 6
CAPITAL = {"lifetime_years": 10, "discount_rate": 0.06}
STORAGE = CAPITAL | {
    "buses": [2],
    "power_cost_per_kw": 200,
    "energy_cost_per_kwh": 30,
    "min_hours": HOURS,
    "max_hours": HOURS,
    "reactive": False,
}
CARRYING = STORAGE | {"carry_over": True}
WIND = CAPITAL | {"name": "wind", "buses": [2], "profile": "wind", "cost_per_kw": 1900}
GAS = CAPITAL | {"name": "gas", "buses": [2], "cost_per_kw": 400, "cost_per_mwh": 65}
GAS |= {"co2_t_per_mwh": 0.5, "capacity_credit": 0.9}
LINE = CAPITAL | {"branch": 1, "cost_per_kw": 1500}
GRID = {"bus": 3, "price": 60, "max_import_mw": 5, "max_export_mw": 5}
CASES = {  # the number of days or their calendar, and the keys
    "new plants": (
        1,
        {"storage": STORAGE, "new_plant": [WIND | {"cost_per_kw": 1400}, GAS | {"max_mw": 20}]},
    ),
    "upgrades": (
        3,
        {"grid": GRID, "upgrade": [LINE, CAPITAL | {"grid": 3, "cost_per_kw": 500, "max_mw": 25}]},
    ),
    "cap": (3, {"new_plant": [WIND, GAS], "operation": {"max_emissions_t_per_year": 3e5}}),
    "firm capacity": (
        1,
        {
            "storage": STORAGE | {"capacity_credit": 0.8},
            "new_plant": [GAS],
            "capacity": {"required_mw": 90, "hours": 12, "value_per_kw_year": 10},
        },
    ),
    "years": (
        1,
        {
            "years": {"build": [2030, 2035, 2040], "last": 2047, "discount_rate": 0.05},
            "storage": STORAGE | {"energy_cost_per_kwh": {2030: 60, 2040: 20}},
            "new_plant": [GAS | {"cost_per_mwh": {2030: 65, 2040: 80}, "lifetime_years": 20}],
            "upgrade": [LINE],
            "operation": {"load_scale": {2030: 1, 2040: 1.5}},
        },
    ),
    "calendar": ("abbcaab", {"storage": CARRYING, "new_plant": [WIND]}),
    "blocks": (
        2,
        {
            "storage": CARRYING | {"block_mw": 12},
            "new_plant": [GAS | {"block_mw": 10, "cost_per_mwh": 50}],
            "upgrade": [LINE | {"block_mw": 20}],
        },
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_cost_and_plan(tmp_path, name):
    given, keys = CASES[name]
    calendar = given if isinstance(given, str) else None
    days = random_days(len(set(calendar)) if calendar else given)
    rates = [{"row": row, "co2_t_per_mwh": one[3]} for row, one in enumerate(UNITS, 1)]
    units = [unit(*one[:3]) for one in UNITS]
    study = load(tmp_path, keys | {"generator": rates}, days, units, RATING, calendar=calendar)
    cost, sizes, carbon_price = Linear(keys, days, calendar or list(days)).solve()
    whole, hedged = solved(study, "ef"), solved(study, "ph")
    assert whole.expected_cost == near(cost, 2e-5)
    assert hedged.expected_cost == near(cost)
    assert max(whole.lower_bound, hedged.lower_bound) <= cost * (1 + 2e-5)
    built = {("storage", site.year): site.power_mw for site in whole.storage}
    built |= {(plant.name, plant.year): plant.mw for plant in whole.new_plants}
    built |= {("line" if one.branch else "grid", one.year): one.mw for one in whole.upgrades}
    assert {kind for kind, _ in built} == {kind for kind, _ in sizes}  # so each is put to the test
    assert dict.fromkeys(sizes, 0) | built == pytest.approx(sizes, rel=0.01, abs=0.05)
    if name == "cap":
        assert whole.implied_carbon_price_per_t == near(carbon_price, 0.01)


class Linear:
    """Costs are in $ for a mean day."""

    def __init__(self, keys, days, calendar):
        import pypsa  # slow to import

        self.keys, self.days, self.calendar, self.firm = keys, days, calendar, {}
        years = keys.get("years", {"build": [2000], "last": 2000, "discount_rate": 0})
        self.years, self.sizes = years["build"], {}
        self.network = network = pypsa.Network()
        network.set_snapshots(pd.MultiIndex.from_product([self.years, range(4 * len(calendar))]))
        network.investment_periods = self.years
        every = np.arange(self.years[0], years["last"] + 1)
        discounted = pd.Series((1 + years["discount_rate"]) ** (self.years[0] - every) * 1.0)
        weights = discounted.groupby(np.digitize(every, self.years)).sum()
        network.investment_period_weightings["objective"] = (weights / weights.sum()).to_numpy()
        network.snapshot_weightings[["objective", "generators"]] = STEP / len(calendar)
        network.snapshot_weightings["stores"] = STEP
        self.add_what_exists()
        for year in self.years:
            self.add_candidates(year)

    def series(self, name):
        values = np.concatenate([self.days[day][name] for day in self.calendar])
        return pd.Series(np.tile(values, len(self.years)), self.network.snapshots)

    def yearly(self, value):
        snapshots = self.network.snapshots
        return pd.Series([in_year(value, year) for year, _ in snapshots], snapshots)

    def add_what_exists(self):
        add, operation = self.network.add, self.keys.get("operation", {})
        add("Bus", ["1", "2", "outside"])
        demand = 100 * self.series("load") * self.yearly(operation.get("load_scale", 1))
        add("Load", "town", bus="2", p_set=demand)
        add("Link", "line", bus0="1", bus1="2", p_nom=RATING, p_min_pu=-1)
        for bus, mw, price, rate in UNITS:
            add("Carrier", name := f"unit {bus}", co2_emissions=rate)
            add("Generator", name, bus=str(bus), p_nom=mw, marginal_cost=price, carrier=name)
        for plant in self.keys.get("new_plant", ()):
            add("Carrier", plant["name"], co2_emissions=plant.get("co2_t_per_mwh", 0))
        if grid := self.keys.get("grid"):
            market = {"p_nom": 1000, "p_min_pu": -1, "marginal_cost": grid["price"]}
            add("Generator", "market", bus="outside", **market)
            add("Link", "grid", bus0="outside", bus1="2", p_nom=grid["max_import_mw"], p_min_pu=-1)
        if cap := operation.get("max_emissions_t_per_year"):
            limit = {"carrier_attribute": "co2_emissions", "sense": "<=", "constant": cap / 365}
            add("GlobalConstraint", "cap", type="primary_energy", **limit)

    def add_candidates(self, year):
        capacity = self.keys.get("capacity", {})

        def add(component, kind, keys, per_kw, credit=0, **more):
            life, rate = keys["lifetime_years"], keys["discount_rate"]
            per_year = per_kw * rate / (1 - (1 + rate) ** -life)
            self.network.add(
                component,
                name := f"{kind} {year}",
                p_nom_extendable=True,
                capital_cost=1000
                / 365
                * (per_year - credit * capacity.get("value_per_kw_year", 0)),
                build_year=year,
                lifetime=life,
                p_nom_max=keys.get("max_mw", np.inf),
                p_nom_mod=keys.get("block_mw", 0),
                **more,
            )
            self.sizes[kind, year if "years" in self.keys else None] = component, name
            self.firm[component, name] = credit

        if store := self.keys.get("storage"):
            per_kw = store["power_cost_per_kw"] + HOURS * in_year(
                store["energy_cost_per_kwh"], year
            )
            credit = store.get("capacity_credit", 1) * min(1, HOURS / capacity.get("hours", 4))
            runs = {"efficiency_store": 0.95, "efficiency_dispatch": 0.95, "marginal_cost": 0.01}
            runs |= {"cyclic_state_of_charge": True, "cyclic_state_of_charge_per_period": True}
            add("StorageUnit", "storage", store, per_kw, credit, bus="2", max_hours=HOURS, **runs)
        for plant in self.keys.get("new_plant", ()):
            name, credit = plant["name"], plant.get("capacity_credit", 0)
            runs = {"marginal_cost": self.yearly(plant.get("cost_per_mwh", 0)), "carrier": name}
            runs["p_max_pu"] = self.series(plant["profile"]) if "profile" in plant else 1
            add("Generator", name, plant, plant["cost_per_kw"], credit, bus="2", **runs)
        for one in self.keys.get("upgrade", ()):
            kind, bus = ("line", "1") if "branch" in one else ("grid", "outside")
            add("Link", kind, one, one["cost_per_kw"], bus0=bus, bus1="2", p_min_pu=-1)

    def add_rows(self, *_):
        model = self.network.model
        if required := self.keys.get("capacity", {}).get("required_mw"):
            firm = sum(
                credit * model[f"{component}-p_nom"].sel(name=name, drop=True)
                for (component, name), credit in self.firm.items()
            )
            model.add_constraints(firm >= required)
        # Days with one stand-in run alike.
        for n, day in enumerate(self.calendar):
            for t in range(4) if (first := self.calendar.index(day)) < n else ():
                for flow in ("StorageUnit-p_store", "StorageUnit-p_dispatch"):
                    own, other = (
                        model[flow].isel(snapshot=4 * k + t, drop=True) for k in (n, first)
                    )
                    model.add_constraints(own - other == 0)

    def solve(self):
        """The cost, each size by its kind and year, and the cap's price."""
        network = self.network
        logging.disable(logging.WARNING)
        try:
            outcome = network.optimize(
                multi_investment_periods=True,
                include_objective_constant=False,
                extra_functionality=self.add_rows,
                solver_name="highs",
                solver_options={"output_flag": False, "mip_rel_gap": 0},
            )
        finally:
            logging.disable(logging.NOTSET)
        assert outcome == ("ok", "optimal")
        sizes = {
            key: network.components[component].static.p_nom_opt[name]
            for key, (component, name) in self.sizes.items()
        }
        return network.objective, sizes, -network.global_constraints.mu.sum()


def in_year(value, year):
    return np.interp(year, [*value], [*value.values()]) if isinstance(value, dict) else value
