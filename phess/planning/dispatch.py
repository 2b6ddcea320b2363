"""A solved scenario in the planner's units: MW, MWh and $."""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State

# Below this share of an average bus's load, a flow is what the barrier leaves of zero.
NEGLIGIBLE_FLOW = 1e-5
# Where energy is worthless, only its own small price holds a flow down against the barrier.
_BARRIER_MARGIN = 3
_LARGEST_NEGLIGIBLE_FLOW = 1e-2


@dataclass(frozen=True, eq=False)
class SystemHours:
    """By hour. The fields are the columns of dispatch.csv."""

    load_mw: Floats
    thermal_mw: Floats
    wind_mw: Floats
    solar_mw: Floats
    storage_mw: Floats
    losses_mw: Floats
    lost_load_mw: Floats
    surplus_mw: Floats


@dataclass(frozen=True, eq=False)
class BusHours:
    """As [bus, hour]. The fields are the columns of buses.csv."""

    vm_pu: Floats
    va_deg: Floats
    p_injection_mw: Floats
    q_injection_mvar: Floats
    price_per_mwh: Floats
    charge_mw: Floats
    discharge_mw: Floats
    stored_mwh: Floats


class Dispatch:
    def __init__(self, solver: ScenarioSolver, scenario: int, state: State) -> None:
        self._study, self._compiled = solver.study, solver.compiled
        self._scenario, self._point = scenario, state.point
        self._base = solver.study.network.base_mva
        self._solver, self._state = solver, state
        self._bus_load_mw = solver.bus_load_pu * self._base

    def system(self) -> SystemHours:
        study = self._study
        plants = self._values("p_plant") * self._base
        is_wind = np.array([plant.kind == "wind" for plant in study.settings.plant], dtype=bool)
        load = study.scenarios.load[self._scenario] * sum(b.load_mw for b in study.network.buses)
        thermal = self._values("p_generated").sum(axis=0) * self._base
        charge, discharge = self._storage_flows()
        storage = (discharge - charge).sum(axis=0)
        lost, surplus = (self._cleaned(name).sum(axis=0) for name in ("lost_load", "surplus"))
        losses = thermal + plants.sum(axis=0) + storage + lost - surplus - load
        wind, solar = plants[is_wind].sum(axis=0), plants[~is_wind].sum(axis=0)
        return SystemHours(load, thermal, wind, solar, storage, losses, lost, surplus)

    def curtailed_mwh(self) -> float:
        plants, profiles = self._study.settings.plant, self._study.scenarios.profiles
        if not plants:
            return 0.0
        available = [plant.mw * profiles[plant.profile][self._scenario] for plant in plants]
        unused = np.array(available) - self._values("p_plant") * self._base
        return float(unused[unused > NEGLIGIBLE_FLOW * self._bus_load_mw].sum())

    def buses(self) -> BusHours:
        compiled, point, base = self._compiled, self._point, self._base
        vm = self._values("vm")
        storage = np.zeros((3, *vm.shape))
        by_site = (*self._storage_flows(), np.maximum(point.x[compiled.stores.stored], 0) * base)
        for total, values in zip(storage, by_site, strict=True):
            np.add.at(total, compiled.stores.bus, values)
        return BusHours(
            vm,
            np.degrees(self._values("va")),
            compiled.p_injection.value(point.x).reshape(vm.shape) * base,
            compiled.q_injection.value(point.x).reshape(vm.shape) * base,
            self._solver.bus_prices(self._state),
            *storage,
        )

    def _storage_flows(self) -> tuple[Floats, Floats]:
        """Evaluation leaves only a negligible overlap, and netting removes that."""
        net = self._compiled.stores.output(self._point.x)[0] * self._base
        return np.maximum(-net, 0), np.maximum(net, 0)

    def _cleaned(self, name: str) -> Floats:
        """In MW, without what the barrier leaves of zero."""
        places = self._compiled.columns[name].places
        values = self._point.x[places] * self._base
        prices = self._compiled.operating.linear[:, places.ravel()].toarray().reshape(places.shape)
        with np.errstate(divide="ignore"):
            held_off = _BARRIER_MARGIN * self._state.barrier / prices / self._solver.bus_load_pu
        least = np.clip(held_off, NEGLIGIBLE_FLOW, _LARGEST_NEGLIGIBLE_FLOW) * self._bus_load_mw
        return np.where(values > least, values, 0.0)

    def _values(self, name: str) -> Floats:
        return self._point.x[self._compiled.columns[name].places]
