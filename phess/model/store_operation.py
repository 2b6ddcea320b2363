"""How a store runs within one scenario, whether it is to be built or exists."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.core as pyo

from phess.data.storage_settings import StoreSettings
from phess.model.injections import Injections
from phess.model.parameters import yearly

# A side of the regular octagon with a vertex on each axis is x + OCTAGON_SLOPE·y = radius.
OCTAGON_SLOPE = math.tan(math.pi / 8)


@dataclass(frozen=True)
class Store:
    """Per unit. At a candidate these are expressions of the links."""

    bus: int
    settings: StoreSettings
    cost_key: str  # of its cycling cost by year
    power: Any
    energy: Any
    highest: Any  # the limits on its stored energy
    lowest: Any = 0
    change: Any = None  # over the scenario, where it carries energy over and starts from 0


_StoresByKey = Mapping[int | str, Store]  # by their index in the model


def add_storage(
    block: pyo.Block, stores: _StoresByKey, base_mva: float, injections: Injections
) -> None:
    model = block.model()
    hours, time = model.hours, model.time
    block.stores = pyo.Set(initialize=list(stores))
    index = block.stores * hours
    block.charge = pyo.Var(index, bounds=(0, None), initialize=0)
    block.discharge = pyo.Var(index, bounds=(0, None), initialize=0)
    block.stored = pyo.Var(index, initialize=0)  # the two limits below keep it in range
    balances, charge_limits, discharge_limits, carried = {}, {}, {}, {}
    for k, store in stores.items():
        storage, wraps = store.settings, store.change is None
        stored = [block.stored[k, t] for t in hours]
        if not wraps:
            carried[k] = stored[-1] - store.change == 0
        kept = (1 - storage.self_discharge_per_hour) ** time.step_hours
        for t in hours:
            charge, discharge = block.charge[k, t], block.discharge[k, t]
            before = kept * stored[time.before(t)] if t or wraps else 0
            gained = time.step_hours * storage.charge_efficiency * charge
            spent = time.step_hours * discharge / storage.discharge_efficiency
            balances[k, t] = stored[t] - before - gained + spent == 0
            # Each flow must fit by itself, or a store with no energy rating could burn power.
            charge_limits[k, t] = before + gained - store.highest <= 0
            discharge_limits[k, t] = spent - before + store.lowest <= 0
            injections.active[store.bus, t].append(discharge - charge)
            wear = yearly(model, store.cost_key, storage.cycling_cost_per_mwh, t)
            injections.costs["cycling"].append(base_mva * wear * discharge)
    block.energy_balance = _constraint(index, balances)
    block.charge_limit = _constraint(index, charge_limits)
    block.discharge_limit = _constraint(index, discharge_limits)
    block.carried = pyo.Constraint(list(carried), rule=lambda _, k: carried[k])


def _constraint(index: Any, rows: Mapping[tuple[int | str, int], Any]) -> pyo.Constraint:
    """Through a rule, since checking the index of an assigned row takes as long as writing it."""
    return pyo.Constraint(index, rule=lambda _, k, t: rows[k, t])


def add_inverters(block: pyo.Block, stores: _StoresByKey, injections: Injections) -> None:
    """Splitting q by its sign describes the octagon with two rows in place of four."""
    hours = block.model().hours
    block.reactive_stores = pyo.Set(
        initialize=[k for k, s in stores.items() if s.settings.reactive]
    )
    reactive = block.reactive_stores * hours
    block.q_supplied = pyo.Var(reactive, bounds=(0, None), initialize=0)
    block.q_absorbed = pyo.Var(reactive, bounds=(0, None), initialize=0)
    power_limits, reactive_limits = {}, {}
    for k, store in stores.items():
        for t in hours:
            active, q_size = block.charge[k, t] + block.discharge[k, t], 0
            if store.settings.reactive:
                supplied, absorbed = block.q_supplied[k, t], block.q_absorbed[k, t]
                q_size = supplied + absorbed
                reactive_limits[k, t] = q_size + OCTAGON_SLOPE * active - store.power <= 0
                injections.reactive[store.bus, t].append(supplied - absorbed)
            power_limits[k, t] = active + OCTAGON_SLOPE * q_size - store.power <= 0
    block.power_limit = _constraint(block.stores * hours, power_limits)
    block.reactive_limit = _constraint(reactive, reactive_limits)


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
        deliverable = store.settings.discharge_efficiency * (block.stored[k, t] - store.lowest)
        block.reserve_power_limit[k, t] = held + output - store.power <= 0
        block.reserve_energy_limit[k, t] = held - deliverable <= 0
        injections.reserve[t].append(held)
