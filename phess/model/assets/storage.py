"""Storage: a power and an energy rating at each site, and the stores that exist already."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pyomo.core as pyo

from phess.core.arrays import Floats, Indices, Mask
from phess.data.plan import Plan, Site
from phess.data.storage_settings import StoreSettings
from phess.data.study import Candidate, Study
from phess.model.asset import Rated
from phess.model.injections import Injections
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder
from phess.model.places import Component
from phess.model.scales import average_bus_load_mw

# A side of the regular octagon with a vertex on each axis is x + OCTAGON_SLOPE·y = radius.
OCTAGON_SLOPE = math.tan(math.pi / 8)
_USUAL_HOURS = 4  # most batteries' duration, and so the first that is tried at a new site
POWER, ENERGY = "power_mw", "energy_mwh"


@dataclass(frozen=True)
class _Store:
    """The ratings are per unit: expressions at a candidate, and numbers where it exists."""

    bus: int
    settings: StoreSettings
    power: Any
    energy: Any


_StoresByKey = Mapping[int | str, _Store]  # by their index in the model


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
        study, time, switches = self.study, self.study.scenarios.time, defaultdict(list)
        load_mw = average_bus_load_mw(study) * len(study.network.buses)
        for k, (key, candidate) in enumerate(self.sites.items()):
            kind = candidate.technology
            site = master.site(study.site_name(k), kind.name)
            needs_energy = bool(kind.min_hours) or not kind.reactive
            is_useless = candidate.bus in self._dead or kind.max_power_mw == 0
            is_useless |= needs_energy and kind.max_energy_mwh == 0
            hours = np.clip(min(_USUAL_HOURS, time.hours), kind.min_hours or 0, kind.max_hours)
            power = master.rating(
                site,
                (POWER, key),
                price=kind.daily_cost_per_mw * time.days,
                usual=load_mw,
                most=0 if is_useless else kind.max_power_mw,
            )
            energy = master.rating(
                site,
                (ENERGY, key),
                price=kind.daily_cost_per_mwh * time.days,
                usual=load_mw * hours,
                most=0 if is_useless else kind.max_energy_mwh,
                is_essential=needs_energy,
            )
            master.link(power)
            master.link(energy)
            if kind.min_hours and kind.min_hours == kind.max_hours:
                master.row({energy: 1, power: -kind.min_hours}, 0, 0)
            else:
                if kind.min_hours:
                    master.row({energy: 1, power: -kind.min_hours}, lower=0)
                if kind.max_hours is not None:
                    master.row({energy: 1, power: -kind.max_hours}, upper=0)
            if kind.max_sites is not None or kind.min_power_mw:
                used = master.switch(("is_used", key), (power, energy))
                master.row({power: 1, used: -(kind.min_power_mw or 0)}, lower=0)
                switches[kind.name].append(used)
        for kind in study.technologies:
            if kind.max_sites is not None and switches[kind.name]:
                master.row(dict.fromkeys(switches[kind.name], 1), upper=kind.max_sites)

    def add_to_scenario(self, model: Any, injections: Injections) -> None:
        study, base = self.study, self.study.network.base_mva
        model.sites = pyo.Set(initialize=list(self.sites))
        for name in (POWER, ENERGY):
            model.add_component(name, ratings := pyo.Var(model.sites, initialize=0))
            totals = {
                k: sum(ratings[key] for key, site in self.sites.items() if site.technology == kind)
                for k, kind in enumerate(study.technologies)
            }
            model.add_component(f"total_{name}", pyo.Expression(list(totals), initialize=totals))
        candidates = {
            _store_key(key): _Store(
                site.bus, site.technology, model.power_mw[key] / base, model.energy_mwh[key] / base
            )
            for key, site in self.sites.items()
        }
        existing: _StoresByKey = {
            k: _Store(store.bus, store, store.power_mw / base, store.energy_mwh / base)
            for k, store in enumerate(study.existing_stores)
        }
        self._add_stores(model, candidates, injections)
        model.existing = pyo.Block()
        self._add_stores(model.existing, existing, injections)

    def _add_stores(self, block: Any, stores: _StoresByKey, injections: Injections) -> None:
        add_storage(block, stores, self.study.network.base_mva, injections)
        add_inverters(block, stores, injections)
        add_cycle_limits(block, stores)
        add_storage_reserve(block, stores, self.study.settings.operation.needs_reserve, injections)
        if block is not block.model():
            _bound_existing_stores(block, stores)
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
        of_energy = by_store(model.energy_balance, model.cycle_limit, *limits)
        for key in self.sites:
            k = _store_key(key)
            yield Rated((POWER, key), flows[k] + reactive[k], of_power[k])
            yield Rated((ENERGY, key), held[k], of_energy[k], needed_by=flows[k])

    def built(self, values: Mapping[Label, float]) -> Plan:
        sites = (
            _within_limits(site, max(values[POWER, key], 0), max(values[ENERGY, key], 0))
            for key, site in self.sites.items()
        )
        return Plan(tuple(sorted((s for s in sites if s.power_mw > 0), key=lambda s: s.bus)))

    def values(self, plan: Plan) -> dict[Label, float]:
        """The planning variables of a plan that is given."""
        keys = {(site.technology.name, site.bus): key for key, site in self.sites.items()}
        return {
            (name, keys[site.settings(self.study).name, site.bus]): getattr(site, name)
            for site in plan.sites
            for name in (POWER, ENERGY)
        }


def _store_key(site: Any) -> int | str:
    """The bus, or a text with the technology's name where there are several."""
    return site if isinstance(site, int) else "{}, {}".format(*site)


def _within_limits(candidate: Candidate, power: float, energy: float) -> Site:
    """The solver meets the limits only to its tolerance; a plan meets them exactly."""
    storage = candidate.technology
    if storage.max_power_mw is not None:
        power = min(power, storage.max_power_mw)
    if storage.min_power_mw and math.isclose(power, storage.min_power_mw, rel_tol=1e-6):
        power = storage.min_power_mw
    energy = max(energy, (storage.min_hours or 0) * power)
    if storage.max_energy_mwh is not None:
        energy = min(energy, storage.max_energy_mwh)
    if storage.max_hours is not None:
        energy = min(energy, storage.max_hours * power)
    return Site(candidate.bus, power, energy, storage.name)


def add_storage(
    block: pyo.Block, stores: _StoresByKey, base_mva: float, injections: Injections
) -> None:
    hours, time = block.model().hours, block.model().time
    block.stores = pyo.Set(initialize=list(stores))
    index = block.stores * hours
    block.charge = pyo.Var(index, bounds=(0, None), initialize=0)
    block.discharge = pyo.Var(index, bounds=(0, None), initialize=0)
    block.stored = pyo.Var(index, initialize=0)  # the two limits below keep it from 0 to E
    block.energy_balance = pyo.Constraint(index)
    block.charge_limit = pyo.Constraint(index)
    block.discharge_limit = pyo.Constraint(index)
    for k, store in stores.items():
        storage = store.settings
        kept = (1 - storage.self_discharge_per_hour) ** time.step_hours
        for t in hours:
            charge, discharge = block.charge[k, t], block.discharge[k, t]
            before = kept * block.stored[k, time.before(t)]
            gained = time.step_hours * storage.charge_efficiency * charge
            spent = time.step_hours * discharge / storage.discharge_efficiency
            block.energy_balance[k, t] = block.stored[k, t] - before - gained + spent == 0
            # Each flow must fit by itself, or a store with no energy rating could burn power.
            block.charge_limit[k, t] = before + gained - store.energy <= 0
            block.discharge_limit[k, t] = spent - before <= 0
            injections.active[store.bus, t].append(discharge - charge)
            injections.costs["cycling"].append(storage.cycling_cost_per_mwh * base_mva * discharge)


def add_inverters(block: pyo.Block, stores: _StoresByKey, injections: Injections) -> None:
    """Splitting q by its sign describes the octagon with two rows in place of four."""
    hours = block.model().hours
    block.reactive_stores = pyo.Set(
        initialize=[k for k, s in stores.items() if s.settings.reactive]
    )
    reactive = block.reactive_stores * hours
    block.q_supplied = pyo.Var(reactive, bounds=(0, None), initialize=0)
    block.q_absorbed = pyo.Var(reactive, bounds=(0, None), initialize=0)
    block.power_limit = pyo.Constraint(block.stores, hours)
    block.reactive_limit = pyo.Constraint(reactive)
    for k, store in stores.items():
        for t in hours:
            active, q_size = block.charge[k, t] + block.discharge[k, t], 0
            if store.settings.reactive:
                supplied, absorbed = block.q_supplied[k, t], block.q_absorbed[k, t]
                q_size = supplied + absorbed
                block.reactive_limit[k, t] = q_size + OCTAGON_SLOPE * active - store.power <= 0
                injections.reactive[store.bus, t].append(supplied - absorbed)
            block.power_limit[k, t] = active + OCTAGON_SLOPE * q_size - store.power <= 0


def add_cycle_limits(block: pyo.Block, stores: _StoresByKey) -> None:
    hours, time = block.model().hours, block.model().time
    limits = {k: cycles for k, s in stores.items() if (cycles := s.settings.max_cycles_per_day)}

    def limit(_: Any, k: int) -> Any:
        spent = sum(block.discharge[k, t] for t in hours) / stores[k].settings.discharge_efficiency
        return time.step_hours * spent - limits[k] * time.days * stores[k].energy <= 0

    block.cycle_limit = pyo.Constraint(list(limits), rule=limit)


def add_storage_reserve(
    block: pyo.Block, stores: _StoresByKey, is_needed: bool, injections: Injections
) -> None:
    """What a store could deliver for an hour, beyond what it does."""
    index = (list(block.stores) if is_needed else []), block.model().hours
    block.reserve = pyo.Var(*index, bounds=(0, None), initialize=0)
    block.reserve_power_limit = pyo.Constraint(*index)
    block.reserve_energy_limit = pyo.Constraint(*index)
    for (k, t), held in block.reserve.items():
        store, output = stores[k], block.discharge[k, t] - block.charge[k, t]
        deliverable = store.settings.discharge_efficiency * block.stored[k, t]
        block.reserve_power_limit[k, t] = held + output - store.power <= 0
        block.reserve_energy_limit[k, t] = held - deliverable <= 0
        injections.reserve[t].append(held)


def _bound_existing_stores(block: pyo.Block, stores: _StoresByKey) -> None:
    """Never binding, but for a store with no energy. The proof of the lower bound wants ranges."""
    shortest = min(block.model().time.step_hours, 1)
    for flows in (block.charge, block.discharge, block.reserve, block.stored):
        for (k, _), flow in flows.items():
            reach = 2 * stores[k].energy / stores[k].settings.charge_efficiency / shortest
            flow.bounds = (-reach if flows is block.stored else 0, reach)
    for flows in (block.q_supplied, block.q_absorbed):
        for (k, _), flow in flows.items():
            flow.setub(2 * stores[k].power)


@dataclass(frozen=True, eq=False)
class Stores:
    """How to read the stores in a solution: the candidate sites, and after them those that exist.

    The flows are columns of the compiled model, as [store, step].
    """

    bus: Indices  # each store's place among the network's buses
    power: Indices  # the candidates' columns
    existing_power: Floats
    charge: Indices
    discharge: Indices
    stored: Indices
    charge_efficiency: Floats
    discharge_efficiency: Floats
    leaks: Mask
    reactive: Mask
    q_supplied: Indices  # for the reactive stores only, like the next
    q_absorbed: Indices

    @staticmethod
    def of(study: Study, columns: Mapping[str, Component]) -> "Stores":
        place, existing = study.network.places, study.existing_stores
        kinds = [*(site.technology for site in study.candidates), *existing]
        stores: list[Any] = [*study.candidates, *existing]
        flows = ("charge", "discharge", "stored", "q_supplied", "q_absorbed")
        return Stores(
            bus=np.array([place[store.bus] for store in stores], np.intp),
            power=columns[POWER].places,
            existing_power=np.array([s.power_mw for s in existing]) / study.network.base_mva,
            charge_efficiency=np.array([kind.charge_efficiency for kind in kinds]),
            discharge_efficiency=np.array([kind.discharge_efficiency for kind in kinds]),
            leaks=np.array([kind.self_discharge_per_hour > 0 for kind in kinds], bool),
            reactive=np.array([kind.reactive for kind in kinds], bool),
            **{n: np.vstack([columns[n].places, columns[f"existing.{n}"].places]) for n in flows},
        )

    def ratings(self, x: Floats) -> Floats:
        """Each store's power rating."""
        return np.concatenate([x[self.power], self.existing_power])

    def energy_flows(self, x: Floats) -> tuple[Floats, Floats]:
        """The rates at which charging fills the store, and discharging empties it."""
        return (
            x[self.charge] * self.charge_efficiency[:, None],
            x[self.discharge] / self.discharge_efficiency[:, None],
        )

    def output(self, x: Floats) -> Floats:
        """As [active or reactive, store, step]."""
        output = np.zeros((2, *self.charge.shape))
        output[0] = x[self.discharge] - x[self.charge]
        output[1, self.reactive] = x[self.q_supplied] - x[self.q_absorbed]
        return output
