"""What stands without the plan, as a PyPSA network."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from phess.data.network import Generator, PolynomialCost
from phess.data.storage_settings import StoreSettings
from phess.data.study import Study
from phess.data.years import PRESENT, yearly_key
from phess.inputs.build_years import in_every_year

NO_LIMIT_MW = 1e6


class System:
    """Each day of each build year is an investment period, so that stores end it as they began."""

    def __init__(self, study: Study) -> None:
        self.study, self.fixed_cost = study, 0.0
        self.days = in_every_year(study.days, study.years, study.settings, study.network)
        self.emission_rates: dict[str, float] = {}  # t/MWh, by the generator's name
        self.network = network = pypsa.Network()
        periods = range(len(self.days))
        network.set_snapshots(pd.MultiIndex.from_product([periods, range(self.days.hours)]))
        network.investment_periods = list(periods)
        network.investment_period_weightings["objective"] = self.days.probabilities * len(periods)
        self.add_network()
        for unit in study.network.generators:
            if unit.p_max_mw > 0:
                self.add_unit(unit)
        self.add_plants_and_connections()
        for k, store in enumerate(study.existing_stores):
            name, key = f"existing {k}", yearly_key("existing_storage", k, "cycling_cost_per_mwh")
            there = {"p_max_pu": self.yearly(yearly_key("existing_storage", k, PRESENT), 1)}
            power = {"p_nom": store.power_mw, **there}
            drawn = {"p_nom": store.power_mw / store.discharge_efficiency, **there}
            wear, energy = self.yearly(key, store.cycling_cost_per_mwh), {"e_nom": store.energy_mwh}
            network.add("Bus", name)
            self.add_store(name, (str(store.bus), name), store, wear, energy, power, drawn)

    def series(self, source: str | float, factor: float = 1.0) -> pd.Series:
        return pd.Series(factor * self.days.series(source).ravel(), self.network.snapshots)

    def by_period(self, values: np.ndarray) -> pd.Series:
        return pd.Series(values.repeat(self.days.steps), self.network.snapshots)

    def by_year(self, values: Sequence[float]) -> pd.Series:
        return self.by_period(np.array(values)[self.days.year_of])

    def yearly(self, key: str, usual: Any) -> Any:
        """A series, where the value depends on the build year."""
        return self.by_period(self.days.yearly[key]) if key in self.days.yearly else usual

    def operating_price(self, key: str) -> Any:
        usual = getattr(self.study.settings.operation, key)
        return self.yearly(yearly_key("operation", None, key), usual)

    def periods_of(self, years: Sequence[float]) -> list[int]:
        """Those of the build years that are not 0."""
        return np.flatnonzero(np.array(years)[self.days.year_of]).tolist()

    def hours_in(self, year: int) -> np.ndarray:
        return np.flatnonzero(self.days.year_of.repeat(self.days.steps) == year)

    def emitting(self, name: str, rate: float) -> Any:
        """Count this generator towards the cap. Returns what it pays for carbon, in $/MWh."""
        if rate:
            self.emission_rates[name] = rate
        return self.operating_price("carbon_price_per_t") * rate

    def emissions(self, year: int) -> Any:
        """Those of the build year's mean day, in the model."""
        hours, rates = self.hours_in(year), self.emission_rates
        weights = self.days.probabilities.repeat(self.days.steps)[hours]
        output = self.network.model["Generator-p"].sel(name=list(rates)).isel(snapshot=hours)
        factors = np.outer(weights * self.days.steps / weights.sum(), list(rates.values()))
        factors = output.labels.transpose("snapshot", "name").copy(data=factors)
        return (output.fillna(0) * factors).sum()  # a plant has no output before it is built

    def add_network(self) -> None:
        network, add = self.study.network, self.network.add
        lost_load = self.operating_price("lost_load_cost_per_mwh")
        add("Bus", [str(bus.number) for bus in network.buses])
        for bus in (bus for bus in network.buses if bus.load_mw):
            name, load = str(bus.number), self.series(bus.load_profile, bus.load_mw)
            add("Load", name, bus=name, p_set=load)
            add(
                "Generator",
                f"lost {name}",
                bus=name,
                p_nom=1,
                p_max_pu=load.clip(0),
                marginal_cost=lost_load,
            )
        for branch in network.branches:
            ends = {"bus0": str(branch.from_bus), "bus1": str(branch.to_bus)}
            x = branch.x_pu * branch.tap / network.base_mva
            add("Line", str(branch.row), **ends, x=x, s_nom=min(branch.rate_mva, NO_LIMIT_MW))
        for line in network.dc_lines:
            ends = {"bus0": str(line.from_bus), "bus1": str(line.to_bus)}
            add(
                "Link",
                f"dc {line.row}",
                **ends,
                p_nom=1,
                p_min_pu=line.p_min_mw,
                p_max_pu=line.p_max_mw,
            )

    def add_unit(self, unit: Generator) -> None:
        low, high = (_hourly_cost(unit, mw) for mw in (unit.p_min_mw, unit.p_max_mw))
        slope = (high - low) / (unit.p_max_mw - unit.p_min_mw or 1)
        least, when_on = unit.p_min_mw / unit.p_max_mw, low - slope * unit.p_min_mw
        name, price = f"unit {unit.row}", yearly_key("generator", unit.row, "cost_per_mwh")
        if price in self.days.yearly:
            when_on = 0
        there = self.yearly(yearly_key("generator", unit.row, PRESENT), 1)
        share = there * self.series(unit.profile) if unit.profile else there
        keys: dict[str, Any] = {
            "p_nom": unit.p_max_mw,
            "p_min_pu": least * share,
            "p_max_pu": share,
            "marginal_cost": self.yearly(price, slope) + self.emitting(name, unit.co2_t_per_mwh),
        }
        if unit.has_ramp_limit():
            ramp = unit.ramp_mw_per_hour / unit.p_max_mw
            keys |= dict.fromkeys(["ramp_limit_up", "ramp_limit_down"], ramp)
            keys |= dict.fromkeys(["ramp_limit_start_up", "ramp_limit_shut_down"], ramp + least)
        if unit.commit:
            keys |= {
                "committable": True,
                "start_up_cost": unit.start_cost,
                "stand_by_cost": when_on,
            }
            keys["min_up_time"] = keys["up_time_before"] = min(unit.min_up_hours, self.days.hours)
            keys["min_down_time"] = min(unit.min_down_hours, self.days.hours)
        else:
            self.fixed_cost += when_on * (self.by_period(self.days.probabilities) * there).sum()
        self.network.add("Generator", name, bus=str(unit.bus), **keys)

    def add_plants_and_connections(self) -> None:
        def add(name: str, bus: int, mw: float | None, **keys: Any) -> None:
            size = NO_LIMIT_MW if mw is None else mw
            self.network.add("Generator", name, bus=str(bus), p_nom=size, **keys)

        for k, plant in enumerate(self.study.settings.plant):
            there = self.yearly(yearly_key("plant", k, PRESENT), 1)
            add(f"plant {k}", plant.bus, plant.mw, p_max_pu=there * self.series(plant.profile))
        for k, grid in enumerate(self.study.settings.grid):
            sale = price = self.yearly(yearly_key("grid", k, "price"), self.series(grid.price))
            if grid.export_price is not None:
                key = yearly_key("grid", k, "export_price")
                sale = self.yearly(key, self.series(grid.export_price))
            add(f"import {k}", grid.bus, grid.max_import_mw, marginal_cost=price)
            add(
                f"export {k}",
                grid.bus,
                grid.max_export_mw,
                marginal_cost=sale,
                p_min_pu=-1,
                p_max_pu=0,
            )

    def add_store(
        self,
        name: str,
        buses: tuple[str, str],
        kind: StoreSettings,
        wear: Any,
        energy: dict,
        charger: dict,
        discharger: dict,
    ) -> None:
        """`buses` are the network's and the store's own. A link's rating is on what it draws."""
        add, (grid, own), out = self.network.add, buses, kind.discharge_efficiency
        cyclic = {"e_cyclic": True, "e_cyclic_per_period": True}
        add("Store", name, bus=own, standing_loss=kind.self_discharge_per_hour, **cyclic, **energy)
        charger = {"efficiency": kind.charge_efficiency, **charger}
        discharger = {"efficiency": out, "marginal_cost": wear * out, **discharger}
        add("Link", f"charge {name}", bus0=grid, bus1=own, **charger)
        add("Link", f"discharge {name}", bus0=own, bus1=grid, **discharger)


def _hourly_cost(unit: Generator, mw: float) -> float:
    if isinstance(unit.cost, PolynomialCost):
        return float(np.polynomial.polynomial.polyval(mw, unit.cost.coefficients))
    return float(max(np.multiply(unit.cost.slopes, mw) + unit.cost.intercepts))
