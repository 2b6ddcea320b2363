"""A solved scenario in the planner's units: MW, MWh and $."""

from dataclasses import dataclass

import numpy as np

from phess.solver.program import Floats
from phess.solver.scenario_solver import ScenarioSolver, State

# Below this share of an average bus's load, a flow is what the barrier leaves of zero.
DUST = 1e-5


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
        self._dust_mw = DUST * solver.bus_load_pu * self._base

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
        return float(unused[unused > self._dust_mw].sum())

    def buses(self) -> BusHours:
        compiled, point, base = self._compiled, self._point, self._base
        vm = self._values("vm")
        place = {bus.number: k for k, bus in enumerate(self._study.network.buses)}
        storage = np.zeros((3, *vm.shape))
        sites = [place[bus] for bus in self._study.candidates]
        storage[:, sites] = (*self._storage_flows(), np.maximum(self._values("stored"), 0) * base)
        return BusHours(
            vm,
            np.degrees(self._values("va")),
            compiled.p_injection.value(point.x).reshape(vm.shape) * base,
            compiled.q_injection.value(point.x).reshape(vm.shape) * base,
            -point.y[compiled.rows["p_balance"].places] * compiled.cost_unit / base,
            *storage,
        )

    def _storage_flows(self) -> tuple[Floats, Floats]:
        """Pricing leaves no overlap larger than dust, and netting removes that."""
        net = (self._values("discharge") - self._values("charge")) * self._base
        return np.maximum(-net, 0), np.maximum(net, 0)

    def _cleaned(self, name: str) -> Floats:
        values = self._values(name) * self._base
        return np.where(values > self._dust_mw, values, 0.0)

    def _values(self, name: str) -> Floats:
        return self._point.x[self._compiled.columns[name].places]
