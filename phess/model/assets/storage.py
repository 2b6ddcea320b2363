"""Storage: a power and an energy rating at each site, and the stores that exist already."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pyomo.core as pyo

from phess.data.plan import Plan, Site
from phess.data.storage_settings import ExistingStorage, StorageSettings
from phess.data.study import Candidate, Study
from phess.data.years import PRESENT, is_in_service, stands, yearly_key
from phess.model import store_operation
from phess.model.asset import Rated
from phess.model.assets.firm_capacity import counts_firm_capacity
from phess.model.carry_over import CHANGE, FALL, RISE, add_carried_energy
from phess.model.injections import Injections
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder
from phess.model.parameters import yearly
from phess.model.scales import mean_load_mw
from phess.model.store_operation import Store
from phess.model.vintages import (
    Vintages,
    add_vintages,
    in_blocks,
    price_by_year,
    sizes_built,
    vintage_label,
)

_USUAL_HOURS = 4  # most batteries' duration, and so the first that is tried at a new site
POWER, ENERGY, IS_USED = "power_mw", "energy_mwh", "is_used"


class Storage:
    name: ClassVar[str] = "storage"

    def __init__(self, study: Study) -> None:
        self.study, is_named = study, len(study.technologies) > 1
        self.sites: dict[Hashable, Candidate] = {
            (site.technology.name, site.bus) if is_named else site.bus: site
            for site in study.candidates
        }
        self._dead = {bus.number for bus in study.network.buses if bus.is_dead}

    def add_to_master(self, master: MasterBuilder) -> None:
        study, load_mw = self.study, mean_load_mw(self.study)
        in_use: dict[tuple[StorageSettings, int], list[int]] = defaultdict(list)  # by build year
        for k, (key, candidate) in enumerate(self.sites.items()):
            kind = candidate.technology
            site = master.site(study.site_name(k), kind.name)
            power, energy = self._add_ratings(master, site, key, load_mw)
            for built in zip(power.variables, energy.variables, strict=True):
                _limit_hours(master, kind, *built)
            for year, used in enumerate(self._add_switches(master, key, power, energy)):
                in_use[kind, year].append(used)
            self._count_as_firm(master, site, key, power, energy, load_mw)
            if kind.carry_over:
                mw, mwh = ([(terms, 0.0) for terms in one.standing] for one in (power, energy))
                add_carried_energy(master, carry_key(key), kind, site=site, power=mw, energy=mwh)
        for (kind, _), switches in in_use.items():
            if kind.max_sites is not None:
                master.row(dict.fromkeys(switches, 1), upper=kind.max_sites)
        for k, store in enumerate(study.existing_stores):
            if store.carry_over:
                mw, mwh = (
                    [
                        (dict[int, float](), size * is_in_service(store, one.year))
                        for one in study.years
                    ]
                    for size in (store.power_mw, store.energy_mwh)
                )
                add_carried_energy(master, existing_carry_key(k), store, power=mw, energy=mwh)

    def _by_year(self, kind: StorageSettings) -> list[StorageSettings]:
        entry = [one.name for one in self.study.technologies].index(kind.name)
        return [one.settings.technologies[entry] for one in self.study.years]

    def _add_ratings(
        self, master: MasterBuilder, site: int, key: Hashable, load_mw: float
    ) -> tuple[Vintages, Vintages]:
        kind, horizon = self.sites[key].technology, self.study.scenarios.hours
        needs_energy = bool(kind.min_hours) or not kind.reactive
        is_useless = self.sites[key].bus in self._dead or kind.max_power_mw == 0
        is_useless |= needs_energy and kind.max_energy_mwh == 0
        hours = horizon if kind.carry_over else min(_USUAL_HOURS, horizon)
        power = add_vintages(
            master,
            site,
            (POWER, key),
            daily_prices=[one.daily_cost_per_mw for one in self._by_year(kind)],
            lifetime_years=kind.lifetime_years,
            usual=load_mw,
            most=0 if is_useless else kind.max_power_mw,
            block=kind.block_mw,
        )
        energy = add_vintages(
            master,
            site,
            (ENERGY, key),
            daily_prices=[one.daily_cost_per_mwh for one in self._by_year(kind)],
            lifetime_years=kind.lifetime_years,
            usual=load_mw * np.clip(hours, kind.min_hours or 0, kind.max_hours),
            most=0 if is_useless else kind.max_energy_mwh,
            block=kind.block_mwh,
            fade_per_year=kind.fade_per_year,
            is_essential=needs_energy,
            is_linked=_sees_its_energy_rating(kind),
        )
        return power, energy

    def _add_switches(
        self, master: MasterBuilder, key: Hashable, power: Vintages, energy: Vintages
    ) -> list[int]:
        """For each build year, a whole variable that is 1 if anything stands at the site."""
        kind, years = self.sites[key].technology, [one.year for one in self.study.years]
        prices = [one.daily_cost_per_site for one in self._by_year(kind)]
        if kind.max_sites is None and not kind.min_power_mw and not any(prices):
            return []
        builds = {}
        for year, price, *ratings in zip(
            years, prices, power.variables, energy.variables, strict=True
        ):
            paid = price_by_year(self.study, year, kind.lifetime_years, price)
            builds[year] = master.switch(vintage_label((IS_USED, key), year), ratings, price=paid)
            master.row({ratings[0]: 1, builds[year]: -(kind.min_power_mw or 0)}, lower=0)
        if len(years) == 1 or kind.max_sites is None:
            return list(builds.values())
        standing = [master.whole(("is_standing", (key, year)), most=1) for year in years]
        for year, switch in zip(years, standing, strict=True):
            own = [k for built, k in builds.items() if stands(built, year, kind.lifetime_years)]
            for build in own:
                master.row({switch: 1, build: -1}, lower=0)
            master.row({switch: 1, **dict.fromkeys(own, -1)}, upper=0)
        return standing

    def _count_as_firm(
        self,
        master: MasterBuilder,
        site: int,
        key: Hashable,
        power: Vintages,
        energy: Vintages,
        usual: float,
    ) -> None:
        credit = self.sites[key].technology.capacity_credit
        for k, year in enumerate(self.study.years):
            if credit and counts_firm_capacity(year):
                firm = master.tie(("firm_mw", (key, k)), usual=usual, site=site, is_settled=True)
                master.row({**power.standing[k], firm: -1}, lower=0)
                master.row({**energy.standing[k], firm: -year.settings.capacity.hours}, lower=0)
                master.firm_mw[k][firm] = credit

    def add_to_scenario(self, model: Any, injections: Injections) -> None:
        study, base = self.study, self.study.network.base_mva
        model.sites = pyo.Set(initialize=list(self.sites))
        for name in (POWER, ENERGY):
            model.add_component(name, ratings := pyo.Var(model.sites, bounds=(0, 0), initialize=0))
            totals = {
                k: sum(ratings[key] for key, site in self.sites.items() if site.technology == kind)
                for k, kind in enumerate(study.technologies)
            }
            model.add_component(f"total_{name}", pyo.Expression(list(totals), initialize=totals))
        carrying = [
            carry_key(key) for key, site in self.sites.items() if site.technology.carry_over
        ]
        carrying += [
            existing_carry_key(k) for k, s in enumerate(study.existing_stores) if s.carry_over
        ]
        for name in (RISE, FALL, CHANGE):
            model.add_component(name, pyo.Var(carrying, initialize=0))

        def carried(store: Store, key: str) -> Store:
            if not store.settings.carry_over:
                return store
            rise, fall, change = (model.component(n)[key] / base for n in (RISE, FALL, CHANGE))
            return replace(store, highest=rise, lowest=-fall, change=change)

        candidates, existing = {}, {}
        for key, site in self.sites.items():
            power, energy = model.power_mw[key] / base, model.energy_mwh[key] / base
            cost_key = yearly_key("storage", site.technology.name, "cycling_cost_per_mwh")
            store = Store(site.bus, site.technology, cost_key, power, energy, energy)
            candidates[_store_key(key)] = carried(store, carry_key(key))
        for k, one in enumerate(study.existing_stores):
            cost_key = yearly_key("existing_storage", k, "cycling_cost_per_mwh")
            energy = one.energy_mwh / base
            store = Store(one.bus, one, cost_key, one.power_mw / base, energy, energy)
            existing[k] = carried(store, existing_carry_key(k))
        self._add_stores(model, candidates, injections)
        model.existing = pyo.Block()
        self._add_stores(model.existing, existing, injections)

    def _add_stores(self, block: Any, stores: Mapping[Any, Store], injections: Injections) -> None:
        study, needs_reserve = self.study, self.study.settings.operation.needs_reserve
        store_operation.add_storage(block, stores, study.network.base_mva, injections)
        store_operation.add_inverters(block, stores, injections)
        store_operation.add_cycle_limits(block, stores)
        store_operation.add_storage_reserve(block, stores, needs_reserve, injections)
        if block is not block.model():
            _bound_existing_stores(block, study.existing_stores, study.network.base_mva)
        idle = (block.charge, block.discharge, block.q_supplied, block.q_absorbed, block.reserve)
        for flows in idle if self._dead else ():
            for (k, _), flow in flows.items():
                if stores[k].bus in self._dead:
                    flow.setub(0)

    def rated_parts(self, model: Any) -> Iterator[Rated]:
        def by_store(*components: Any) -> dict[Any, list[Any]]:
            parts = defaultdict(list)
            for component in components:
                for index, part in component.items():
                    parts[index[0] if isinstance(index, tuple) else index].append(part)
            return parts

        flows = by_store(model.charge, model.discharge)
        reactive = by_store(model.q_supplied, model.q_absorbed)
        held = by_store(model.stored, model.reserve)
        of_power = by_store(model.power_limit, model.reactive_limit, model.reserve_power_limit)
        limits = model.charge_limit, model.discharge_limit, model.reserve_energy_limit
        of_energy = by_store(model.energy_balance, model.cycle_limit, model.carried, *limits)
        for key, site in self.sites.items():
            k = _store_key(key)
            yield Rated((POWER, key), flows[k] + reactive[k], of_power[k])
            if site.technology.carry_over:
                yield Rated((RISE, carry_key(key)), rows=of_energy[k], needed_by=flows[k] + held[k])
            else:
                yield Rated((ENERGY, key), held[k], of_energy[k], needed_by=flows[k])

    def built(self, values: Mapping[Label, float]) -> tuple[Site, ...]:
        sites = []
        for key, candidate in self.sites.items():
            powers, energies = (
                dict(sizes_built(self.study, values, n, key)) for n in (POWER, ENERGY)
            )
            for year in powers if any(powers.values()) else ():
                sites.append(_within_limits(candidate, powers[year], energies[year], year))
        built = (site for site in sites if site.power_mw or site.energy_mwh)
        return tuple(sorted(built, key=lambda site: (site.year or 0, site.bus)))

    def values(self, plan: Plan) -> dict[Label, float]:
        """The planning variables of a plan that is given."""
        keys = {(site.technology.name, site.bus): key for key, site in self.sites.items()}
        return {
            vintage_label((name, keys[site.settings(self.study).name, site.bus]), site.year): value
            for site in plan.sites
            for name, value in ((POWER, site.power_mw), (ENERGY, site.energy_mwh), (IS_USED, 1))
        }


def _store_key(site: Any) -> int | str:
    """The bus, or a text with the technology's name where there are several."""
    return site if isinstance(site, int) else "{}, {}".format(*site)


def carry_key(site: Hashable) -> str:
    return f"site {_store_key(site)}"


def existing_carry_key(store: int) -> str:
    return f"existing {store}"


def _sees_its_energy_rating(kind: StorageSettings) -> bool:
    """Where energy is carried over, the master keeps the level within it."""
    return not kind.carry_over or kind.max_cycles_per_day is not None


def _limit_hours(master: MasterBuilder, kind: StorageSettings, power: int, energy: int) -> None:
    if kind.min_hours and kind.min_hours == kind.max_hours:
        master.row({energy: 1, power: -kind.min_hours}, 0, 0)
        return
    if kind.min_hours:
        master.row({energy: 1, power: -kind.min_hours}, lower=0)
    if kind.max_hours is not None:
        master.row({energy: 1, power: -kind.max_hours}, upper=0)


def _within_limits(candidate: Candidate, power: float, energy: float, year: int | None) -> Site:
    """The solver meets the limits only to its tolerance; a plan meets them exactly."""
    storage = candidate.technology
    power, energy = in_blocks(power, storage.block_mw), in_blocks(energy, storage.block_mwh)
    if storage.max_power_mw is not None:
        power = min(power, storage.max_power_mw)
    if storage.min_power_mw and math.isclose(power, storage.min_power_mw, rel_tol=1e-6):
        power = storage.min_power_mw
    energy = max(energy, (storage.min_hours or 0) * power)
    if storage.max_energy_mwh is not None:
        energy = min(energy, storage.max_energy_mwh)
    if storage.max_hours is not None:
        energy = min(energy, storage.max_hours * power)
    return Site(candidate.bus, power, energy, storage.name, year)


def _bound_existing_stores(
    block: Any, stores: tuple[ExistingStorage, ...], base_mva: float
) -> None:
    """These bind only with no energy rating, or outside its years. The bound's proof wants them."""
    model = block.model()
    shortest = min(model.time.step_hours, 1)
    of_energy = (block.charge, block.discharge, block.reserve, block.stored)
    for flows in (*of_energy, block.q_supplied, block.q_absorbed):
        for (k, t), flow in flows.items():
            store, present = (
                stores[k],
                yearly(model, yearly_key("existing_storage", k, PRESENT), 1, t),
            )
            is_active = any(flows is one for one in of_energy)
            size = (
                store.energy_mwh / store.charge_efficiency / shortest
                if is_active
                else store.power_mw
            )
            reach = 2 * size / base_mva * present
            flow.bounds = (-reach if flows is block.stored else 0, reach)
