"""A solved scenario in the planner's units: MW, MWh and $."""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats, Indices
from phess.data.scenario_set import INTACT
from phess.model.assets.new_plants import plant_sites
from phess.model.scenario_data import element, elements_in_service, plant_share, unit_shares
from phess.model.stores import Stores
from phess.nlp.derivatives import value_at
from phess.nlp.options import FINAL
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State
from phess.solvers.tuning import TUNING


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
    profiled_mw: Floats  # from the case's units that follow a profile
    grid_mw: Floats  # the net import
    new_plants_mw: Floats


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


@dataclass(frozen=True, eq=False)
class UnitHours:
    """As [unit, hour]. The fields are the columns of generators.csv."""

    p_mw: Floats
    q_mvar: Floats
    on: Floats
    starts: Floats
    reserve_mw: Floats


@dataclass(frozen=True, eq=False)
class BranchHours:
    """What enters each end, as [branch, hour]. The fields are the columns of branches.csv."""

    p_from_mw: Floats
    q_from_mvar: Floats
    p_to_mw: Floats
    q_to_mvar: Floats
    loading: Floats  # the share of its rating at the busier end; 0 where it has none


STORE_FIGURES = (
    "charged_mwh",
    "discharged_mwh",
    "energy_earnings",
    "reactive_earnings",
    "reserve_earnings",
)


def bus_prices(solver: ScenarioSolver, state: State) -> Floats:
    """In $/MWh, as [bus, step]."""
    compiled, study = solver.compiled, solver.study
    unit_mwh = study.network.base_mva * study.scenarios.step_hours
    return -state.point.y[compiled.rows["p_balance"].places] * compiled.cost_unit / unit_mwh


class Dispatch:
    def __init__(self, solver: ScenarioSolver, scenario: int, state: State) -> None:
        self._study, self._compiled = solver.study, solver.compiled
        self._day, self._point = solver.study.scenarios.alone(scenario), state.point
        outage = self._day.outages[0] if self._day.outages else INTACT
        self._outage = None if outage == INTACT else solver.study.settings.outage[outage]
        self._base = solver.study.network.base_mva
        self._solver, self._state = solver, state
        self._stores = Stores.of(self._study, self._compiled.columns)
        self._new_plants = [kind for kind, _ in plant_sites(self._study).values()]
        self._step_hours = solver.study.scenarios.step_hours
        self._bus_load_mw = solver.bus_load_pu * self._base

    def system(self) -> SystemHours:
        study = self._study
        plants = self._values("p_plant") * self._base
        is_wind = np.array([plant.kind == "wind" for plant in study.settings.plant], dtype=bool)
        load, units = self._day.load_mw(study.network.buses)[0], self._by_unit_mw("p_generated")
        has_profile = np.array([bool(unit.profile) for unit in study.network.generators], bool)
        thermal, profiled = units[~has_profile].sum(axis=0), units[has_profile].sum(axis=0)
        grid = self._values("p_grid").sum(axis=0) * self._base
        charge, discharge = self._storage_flows()
        storage = (discharge - charge).sum(axis=0)
        lost, surplus = (self._cleaned(name).sum(axis=0) for name in ("lost_load", "surplus"))
        injected = value_at(self._compiled.program, self._compiled.p_injection, self._point.x)
        losses = injected.reshape(-1, len(load)).sum(axis=0) * self._base
        wind, solar = plants[is_wind].sum(axis=0), plants[~is_wind].sum(axis=0)
        new = self.new_plants_mw().sum(axis=0)
        return SystemHours(
            load, thermal, wind, solar, storage, losses, lost, surplus, profiled, grid, new
        )

    def curtailed_mwh(self) -> float:
        """Of the plants, and of the units that follow a profile."""
        study, day = self._study, self._day
        unused = [
            plant.mw * plant_share(study, day, k) - output * self._base
            for k, (plant, output) in enumerate(
                zip(study.settings.plant, self._values("p_plant"), strict=True)
            )
        ]
        units = zip(
            study.network.generators,
            unit_shares(study, day),
            self._by_unit_mw("p_generated"),
            strict=True,
        )
        unused += [unit.p_max_mw * share - output for unit, share, output in units if unit.profile]
        new = zip(
            self._new_plants, self._values("new_plant_mw"), self._values("p_new"), strict=True
        )
        unused += [
            (size * day.series(kind.profile)[0] - p) * self._base
            for kind, size, p in new
            if kind.profile
        ]
        mw = np.array(unused)
        return float(mw[mw > TUNING.trace_share * self._bus_load_mw].sum()) * self._step_hours

    def emissions_t(self) -> float:
        rates = np.array([unit.co2_t_per_mwh for unit in self._study.network.generators])
        new_rates = np.array([kind.co2_t_per_mwh for kind in self._new_plants])
        hourly = rates @ self._by_unit_mw("p_generated") + new_rates @ self.new_plants_mw()
        return float(hourly.sum()) * self._step_hours

    def new_plants_mw(self) -> Floats:
        """As [site, step]."""
        return self._values("p_new") * self._base

    def store_totals(self) -> Floats:
        """Over the hours, as [STORE_FIGURES, store]."""
        compiled, point, stores = self._compiled, self._point, self._stores

        def earnings(market: str, rows: Indices | int, supplied_pu: Floats) -> Floats:
            multipliers = point.y[compiled.rows[market].places[rows]]
            return -(multipliers * supplied_pu).sum(axis=1) * compiled.cost_unit

        active, reactive = stores.output(point.x)
        reserve = np.zeros(len(stores.bus))
        if self._study.settings.operation.needs_reserve:
            held = np.vstack([self._values("reserve"), self._values("existing.reserve")])
            reserve = earnings("reserve_balance", 0, held)
        return np.array(
            [
                *(flow.sum(axis=1) * self._step_hours for flow in self._storage_flows()),
                earnings("p_balance", stores.bus, active),
                earnings("q_balance", stores.bus, reactive),
                reserve,
            ]
        )

    def store_output_mw(self) -> Floats:
        """Discharge less charge, as [store, hour]."""
        return self._stores.output(self._point.x)[0] * self._base

    def units(self) -> UnitHours:
        on = self._by_unit("on", 1.0)
        present = elements_in_service(self._study, self._day)
        on[[not present.get(element(unit), 1) for unit in self._study.network.generators]] = 0
        p, q, reserve = map(self._by_unit_mw, ("p_generated", "q_generated", "unit_reserve"))
        return UnitHours(p, q, on, self._by_unit("starts"), reserve)

    def branches(self) -> BranchHours:
        network = self._study.network
        voltage = (self._values("vm") * np.exp(1j * self._values("va")))[network.branch_ends]
        own, mutual = np.moveaxis(network.branch_admittances, 2, 0)[..., None]
        power = voltage * (own * voltage + mutual * voltage[:, ::-1]).conj() * self._base
        dark = np.zeros(self._values("vm").shape)
        dark[[bool(bus.weak_island) for bus in network.buses]] = self._values("dark_w")
        charging = np.reshape([branch.charging_pu for branch in network.branches], (-1, 2, 1))
        power += 1j * charging * dark[network.branch_ends] * self._base
        if self._outage:
            power[[branch.row == self._outage.branch for branch in network.branches]] = 0
        rates = np.reshape([branch.rate_mva for branch in network.branches], (-1, 1))
        for row, added in zip(
            self._compiled.columns["added_rating"].keys, self._values("added_rating"), strict=True
        ):
            rates[[branch.row == row for branch in network.branches]] += added[0] * self._base
        start, end = power[:, 0], power[:, 1]
        return BranchHours(
            start.real, start.imag, end.real, end.imag, abs(power).max(axis=1) / rates
        )

    def buses(self) -> BusHours:
        compiled, point, base = self._compiled, self._point, self._base
        vm = self._values("vm")
        storage = np.zeros((3, *vm.shape))
        least = np.where(self._stores.carries_over, -np.inf, 0)[:, None]  # it counts from the start
        by_site = (*self._storage_flows(), np.maximum(point.x[self._stores.stored], least) * base)
        for total, values in zip(storage, by_site, strict=True):
            np.add.at(total, self._stores.bus, values)
        return BusHours(
            vm,
            np.degrees(self._values("va")),
            value_at(compiled.program, compiled.p_injection, point.x).reshape(vm.shape) * base,
            value_at(compiled.program, compiled.q_injection, point.x).reshape(vm.shape) * base,
            bus_prices(self._solver, self._state),
            *storage,
        )

    def _storage_flows(self) -> tuple[Floats, Floats]:
        """Evaluation leaves only a negligible overlap, and netting removes that."""
        net = self.store_output_mw()
        return np.maximum(-net, 0), np.maximum(net, 0)

    def _cleaned(self, name: str) -> Floats:
        """In MW, without what the barrier leaves of zero."""
        places = self._compiled.columns[name].places
        values = self._point.x[places] * self._base
        prices = self._compiled.operating.linear[:, places.ravel()].toarray().reshape(places.shape)
        with np.errstate(divide="ignore"):
            # Where energy is worthless, only its own price holds a flow down against the barrier.
            held_off = FINAL.tolerances(1).centring / prices / self._solver.bus_load_pu
        least = np.clip(held_off, TUNING.trace_share, TUNING.small_share) * self._bus_load_mw
        return np.where(values > least, values, 0.0)

    def _by_unit(self, name: str, default: float = 0.0) -> Floats:
        """As [unit of the study, hour]. Merged units all have their group's value."""
        columns = self._compiled.columns
        values = np.full(columns["p_generated"].places.shape, default)
        values[np.isin(columns["p_generated"].keys, columns[name].keys)] = self._values(name)
        return values[self._compiled.unit_places]

    def _by_unit_mw(self, name: str) -> Floats:
        """Merged units share their group's power equally."""
        places = self._compiled.unit_places
        return self._by_unit(name) * self._base / np.bincount(places)[places, None]

    def _values(self, name: str) -> Floats:
        return self._point.x[self._compiled.columns[name].places]
