"""The hourly use of stores. The same builders serve the candidates and those that exist."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from phess.data.storage_settings import StoreSettings
from phess.data.study import Study
from phess.model.injections import Injections
from phess.model.ratings import Sites

# A side of the regular octagon with a vertex on each axis is x + OCTAGON_SLOPE·y = radius.
OCTAGON_SLOPE = math.tan(math.pi / 8)


@dataclass(frozen=True)
class Store:
    """The ratings are per unit: expressions at a candidate, and numbers where it exists."""

    bus: int
    settings: StoreSettings
    power: Any
    energy: Any


StoresByKey = Mapping[int | str, Store]  # by their index in the model


def candidate_stores(model: pyo.ConcreteModel, sites: Sites, base_mva: float) -> StoresByKey:
    """By bus, or by a text with the technology's name where there are several."""
    return {
        key if isinstance(key, int) else "{}, {}".format(*key): Store(
            site.bus,
            site.technology,
            model.power_mw[key] / base_mva,
            model.energy_mwh[key] / base_mva,
        )
        for key, site in sites.items()
    }


def existing_stores(study: Study) -> StoresByKey:
    base = study.network.base_mva
    return {
        k: Store(store.bus, store, store.power_mw / base, store.energy_mwh / base)
        for k, store in enumerate(study.existing_stores)
    }


def add_storage(
    block: pyo.Block, stores: StoresByKey, base_mva: float, injections: Injections
) -> None:
    hours = block.model().hours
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
        for t in hours:
            charge, discharge = block.charge[k, t], block.discharge[k, t]
            before = (1 - storage.self_discharge_per_hour) * block.stored[k, (t - 1) % len(hours)]
            gained = storage.charge_efficiency * charge
            spent = discharge / storage.discharge_efficiency
            block.energy_balance[k, t] = block.stored[k, t] - before - gained + spent == 0
            # Each flow must fit by itself, or a store with no energy rating could burn power.
            block.charge_limit[k, t] = before + gained - store.energy <= 0
            block.discharge_limit[k, t] = spent - before <= 0
            injections.active[store.bus, t].append(discharge - charge)
            injections.costs["cycling"].append(storage.cycling_cost_per_mwh * base_mva * discharge)


def add_inverters(block: pyo.Block, stores: StoresByKey, injections: Injections) -> None:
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


def add_cycle_limits(block: pyo.Block, stores: StoresByKey) -> None:
    hours = block.model().hours
    limits = {k: cycles for k, s in stores.items() if (cycles := s.settings.max_cycles_per_day)}

    def limit(_: Any, k: int) -> Any:
        spent = sum(block.discharge[k, t] for t in hours) / stores[k].settings.discharge_efficiency
        return spent - limits[k] * len(hours) / 24 * stores[k].energy <= 0

    block.cycle_limit = pyo.Constraint(list(limits), rule=limit)


def add_storage_reserve(
    block: pyo.Block, stores: StoresByKey, is_needed: bool, injections: Injections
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


def bound_existing_stores(block: pyo.Block, stores: StoresByKey) -> None:
    """Never binding, but for a store with no energy. The proof of the lower bound wants ranges."""
    for flows in (block.charge, block.discharge, block.reserve, block.stored):
        for (k, _), flow in flows.items():
            reach = 2 * stores[k].energy / stores[k].settings.charge_efficiency
            flow.bounds = (-reach if flows is block.stored else 0, reach)
    for flows in (block.q_supplied, block.q_absorbed):
        for (k, _), flow in flows.items():
            flow.setub(2 * stores[k].power)


def idle_dead_stores(block: pyo.Block, stores: StoresByKey, dead: Collection[int]) -> None:
    idle = (block.charge, block.discharge, block.q_supplied, block.q_absorbed, block.reserve)
    for flows in idle if dead else ():
        for (k, _), flow in flows.items():
            if stores[k].bus in dead:
                flow.setub(0)
