"""What PyPSA may build: a component for each build year, and the rows that tie them together."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from benchmarks.linear.system import NO_LIMIT_MW, System
from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.data.years import BuildYear, stands, yearly_key

_SMALLEST_MW = 1e-3  # an interior-point solver leaves less than this of nothing


@dataclass(frozen=True)
class Vintage:
    name: str
    built: BuildYear
    left: list[float]  # in each build year: 0 where it doesn't stand, and else its share after fade


class Investments:
    def __init__(self, system: System) -> None:
        self.system, self.study, self.network = system, system.study, system.network
        study, settings = self.study, self.study.settings
        self.stores = [
            (site, self.vintages(f"site {k}", site.technology, site.technology.fade_per_year))
            for k, site in enumerate(study.candidates)
        ]
        self.plants = [
            (entry, bus, self.vintages(f"new {kind.name} at {bus}", kind))
            for entry, kind in enumerate(settings.new_plant)
            for bus in kind.buses
        ]
        if any(upgrade.grid for upgrade in settings.upgrade):
            raise SystemExit("The PyPSA model has no upgrade of a grid connection.")
        self.upgrades = [self.vintages(f"upgrade {one.branch}", one) for one in settings.upgrade]
        for k, (site, vintages) in enumerate(self.stores):
            self.network.add("Bus", f"site {k}")
            for vintage in vintages:
                self.add_store(f"site {k}", site, vintage)
        for entry, bus, vintages in self.plants:
            for vintage in vintages:
                self.add_plant(entry, bus, vintage)
        for upgrade in settings.upgrade:  # `upgrade_rows` limits these
            self.network.lines.loc[str(upgrade.branch), "s_nom"] = NO_LIMIT_MW

    def vintages(self, name: str, kind: Any, fade: float = 0) -> list[Vintage]:
        def left(built: int | None, year: int | None) -> float:
            age = max((year or 0) - (built or 0), 0)
            return stands(built, year, kind.lifetime_years) * (1 - fade) ** age

        years = self.study.years
        return [
            Vintage(f"{name} of {one.year}", one, [left(one.year, then.year) for then in years])
            for one in years
        ]

    def extendable(self, vintage: Vintage, rating: str, daily_price: float) -> dict[str, Any]:
        """PyPSA charges the price in each period in which the component is active."""
        active = self.system.periods_of(vintage.left)
        price = daily_price * self.system.days.time.days
        keys = {"build_year": active[0], "lifetime": len(active), "capital_cost": price}
        return {f"{rating}_extendable": True, **keys}

    def add_store(self, name: str, site: Any, vintage: Vintage) -> None:
        kinds = [kind.name for kind in self.study.technologies]
        kind = vintage.built.settings.technologies[kinds.index(site.technology.name)]
        energy = self.extendable(vintage, "e_nom", kind.daily_cost_per_mwh)
        if kind.fade_per_year:
            energy["e_max_pu"] = self.system.by_year(vintage.left)
        charger = self.extendable(vintage, "p_nom", kind.daily_cost_per_mw)
        wear = self.system.yearly(
            yearly_key("storage", kind.name, "cycling_cost_per_mwh"), kind.cycling_cost_per_mwh
        )
        ratings = energy, charger, self.extendable(vintage, "p_nom", 0)
        self.system.add_store(vintage.name, (str(site.bus), name), kind, wear, *ratings)

    def add_plant(self, entry: int, bus: int, vintage: Vintage) -> None:
        system, kind = self.system, vintage.built.settings.new_plant[entry]
        fuel = system.yearly(yearly_key("new_plant", kind.name, "cost_per_mwh"), kind.cost_per_mwh)
        self.network.add(
            "Generator",
            vintage.name,
            bus=str(bus),
            p_max_pu=system.series(kind.profile) if kind.profile else 1,
            marginal_cost=fuel + system.emitting(vintage.name, kind.co2_t_per_mwh),
            **self.extendable(vintage, "p_nom", kind.daily_cost_per_mw),
        )

    def add_rows(self) -> None:
        """Those that PyPSA has no component for, once it has built its model."""
        model = self.network.model
        self.costs: list[Any] = []
        self.firm: list[list[Any]] = [[] for _ in self.study.years]
        rows = self.store_rows(), self.plant_rows(), self.upgrade_rows(), self.yearly_rows()
        for row in (row for some in rows for row in some):
            model.add_constraints(row)
        if self.costs:
            model.objective = sum(self.costs, model.objective.expression)

    def rating(self, variable: str, name: str) -> Any:
        return self.network.model[variable].sel(name=name, drop=True)

    def priced(self, price: float, name: str | None = None) -> Any:
        """A new variable, at a price in $ for each of the study's mean scenarios."""
        variable = self.network.model.add_variables(lower=0, name=name)
        self.costs.append(price * len(self.system.days) * variable)
        return variable

    def store_rows(self) -> Iterator[Any]:
        for site, vintages in self.stores:
            kind = site.technology
            powers = [self.rating("Link-p_nom", f"charge {one.name}") for one in vintages]
            energies = [self.rating("Store-e_nom", one.name) for one in vintages]
            for vintage, power, energy in zip(vintages, powers, energies, strict=True):
                drawn = self.rating("Link-p_nom", f"discharge {vintage.name}")
                yield power - kind.discharge_efficiency * drawn == 0
                if kind.min_hours:
                    yield energy - kind.min_hours * power >= 0
                if kind.max_hours:
                    yield energy - kind.max_hours * power <= 0
            for k, year in enumerate(self.study.years):
                power, energy = (
                    _standing(vintages, powers, k),
                    _standing(vintages, energies, k, True),
                )
                yield from _at_most(power, kind.max_power_mw)
                yield from _at_most(energy, kind.max_energy_mwh)
                capacity = year.settings.capacity
                if kind.capacity_credit and (capacity.required_mw or capacity.value_per_kw_year):
                    firm = self.network.model.add_variables(lower=0)
                    yield from (power - firm >= 0, energy - capacity.hours * firm >= 0)
                    self.firm[k].append(kind.capacity_credit * firm)

    def plant_rows(self) -> Iterator[Any]:
        for entry, _, vintages in self.plants:
            kind = self.study.settings.new_plant[entry]
            sizes = [self.rating("Generator-p_nom", one.name) for one in vintages]
            for k, firm in enumerate(self.firm):
                yield from _at_most(size := _standing(vintages, sizes, k), kind.max_mw)
                firm.append(kind.capacity_credit * size)

    def upgrade_rows(self) -> Iterator[Any]:
        system, rates = self.system, {one.row: one.rate_mva for one in self.study.network.branches}
        for entry, vintages in enumerate(self.upgrades):
            upgrade, sizes = self.study.settings.upgrade[entry], []
            for one in vintages:
                share = system.days.probabilities[system.periods_of(one.left)].sum()
                price = one.built.settings.upgrade[entry].daily_cost_per_mw * system.days.time.days
                sizes.append(self.priced(share * price, one.name))
            for k in range(len(self.study.years)):
                flow = self.rating("Line-s", str(upgrade.branch)).isel(snapshot=system.hours_in(k))
                added, rate = _standing(vintages, sizes, k), rates[upgrade.branch]
                yield from (flow - added <= rate, -flow - added <= rate)
                yield from _at_most(added, upgrade.max_mw)

    def yearly_rows(self) -> Iterator[Any]:
        """The cap on emissions, and firm capacity."""
        days = self.system.days
        part = days.time.days / 365
        for k, (year, firm) in enumerate(zip(self.study.years, self.firm, strict=True)):
            share = days.probabilities[days.year_of == k].sum()
            operation, capacity = year.settings.operation, year.settings.capacity
            if operation.max_emissions_t_per_year is not None and self.system.emission_rates:
                excess = self.priced(share * operation.excess_emissions_cost_per_t)
                yield self.system.emissions(k) - excess <= operation.max_emissions_t_per_year * part
            if capacity.required_mw:
                short = self.priced(share * part * 1000 * capacity.shortfall_cost_per_kw_year)
                yield sum(firm, short) >= capacity.required_mw
            self.costs += [
                -share * part * 1000 * capacity.value_per_kw_year * len(days) * mw
                for mw in (firm if capacity.value_per_kw_year else ())
            ]

    def plan(self) -> Plan:
        network, settings = self.network, self.study.settings
        sites = (
            Site(
                site.bus,
                max(float(network.links.p_nom_opt[f"charge {one.name}"]), 0),
                max(float(network.stores.e_nom_opt[one.name]), 0),
                site.technology.name,
                one.built.year,
            )
            for site, vintages in self.stores
            for one in vintages
        )
        sizes = network.generators.p_nom_opt
        plants = (
            NewPlant(settings.new_plant[entry].name, bus, float(sizes[one.name]), one.built.year)
            for entry, bus, vintages in self.plants
            for one in vintages
        )
        upgrades = (
            Upgrade(float(network.model[one.name].solution), upgrade.branch, None, one.built.year)
            for upgrade, vintages in zip(settings.upgrade, self.upgrades, strict=True)
            for one in vintages
        )
        # A later year may add energy alone to the power that stands.
        least_mwh = _SMALLEST_MW if len(self.study.years) > 1 else math.inf
        return Plan(
            tuple(s for s in sites if s.power_mw > _SMALLEST_MW or s.energy_mwh > least_mwh),
            tuple(plant for plant in plants if plant.mw > _SMALLEST_MW),
            tuple(upgrade for upgrade in upgrades if upgrade.mw > _SMALLEST_MW),
        )


def _standing(vintages: list[Vintage], sizes: list[Any], year: int, fades: bool = False) -> Any:
    shares = (one.left[year] if fades else float(one.left[year] > 0) for one in vintages)
    return sum(share * size for share, size in zip(shares, sizes, strict=True) if share)


def _at_most(size: Any, most: float | None) -> Iterator[Any]:
    if most is not None:
        yield size <= most
