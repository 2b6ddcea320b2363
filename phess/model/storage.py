"""Storage: the ratings of the first stage, and their hourly use."""

import math

import pyomo.core as pyo

from phess.model.injections import Injections
from phess.study.settings import StorageSettings

# A side of the regular octagon with a vertex on each axis is x + OCTAGON_SLOPE·y = radius.
OCTAGON_SLOPE = math.tan(math.pi / 8)


def add_ratings(
    model: pyo.ConcreteModel, buses: tuple[int, ...], storage: StorageSettings, base_mva: float
) -> None:
    model.sites = pyo.Set(initialize=buses)
    model.power_mw = pyo.Var(model.sites, bounds=(0, storage.max_power_mw), initialize=0)
    model.energy_mwh = pyo.Var(model.sites, bounds=(0, storage.max_energy_mwh), initialize=0)
    # Hedging also agrees on the totals, in which the cost curves far more than between sites.
    model.total_power_mw = pyo.Var(initialize=0)
    model.total_energy_mwh = pyo.Var(initialize=0)
    model.totals = pyo.ConstraintList()
    for total, ratings in (
        (model.total_power_mw, model.power_mw),
        (model.total_energy_mwh, model.energy_mwh),
    ):
        model.totals.add((total - sum(ratings.values())) / base_mva == 0)
        for variable in (total, *ratings.values()):
            model.scaling_factor[variable] = 1 / base_mva

    model.duration = pyo.ConstraintList()
    for bus in buses:
        power, energy = model.power_mw[bus] / base_mva, model.energy_mwh[bus] / base_mva
        if storage.min_hours and storage.min_hours == storage.max_hours:
            model.duration.add(energy == storage.min_hours * power)
            continue
        if storage.min_hours:
            model.duration.add(energy >= storage.min_hours * power)
        if storage.max_hours is not None:
            model.duration.add(energy <= storage.max_hours * power)

    days = len(model.hours) / 24
    model.investment_cost = pyo.Expression(
        expr=pyo.quicksum(
            days * storage.daily_cost_per_mw * model.power_mw[bus]
            + days * storage.daily_cost_per_mwh * model.energy_mwh[bus]
            for bus in buses
        )
    )


def add_storage(
    model: pyo.ConcreteModel, storage: StorageSettings, base_mva: float, injections: Injections
) -> None:
    index = model.sites * model.hours
    model.charge = pyo.Var(index, bounds=(0, None), initialize=0)
    model.discharge = pyo.Var(index, bounds=(0, None), initialize=0)
    model.stored = pyo.Var(index, bounds=(0, None), initialize=0)
    model.energy_balance = pyo.Constraint(
        index,
        rule=lambda m, bus, t: (
            m.stored[bus, t]
            == m.stored[bus, (t - 1) % len(m.hours)]
            + storage.charge_efficiency * m.charge[bus, t]
            - m.discharge[bus, t] / storage.discharge_efficiency
        ),
    )
    model.energy_limit = pyo.Constraint(
        index, rule=lambda m, bus, t: m.stored[bus, t] <= m.energy_mwh[bus] / base_mva
    )
    for key in index:
        injections.active[key].append(model.discharge[key] - model.charge[key])
        injections.costs.append(storage.cycling_cost_per_mwh * base_mva * model.discharge[key])
    add_inverters(model, storage.reactive, base_mva, injections)


def add_inverters(
    model: pyo.ConcreteModel, reactive: bool, base_mva: float, injections: Injections
) -> None:
    """Splitting q by its sign describes the octagon with two rows in place of four."""
    index = model.sites * model.hours
    reactive_index = index if reactive else pyo.Set(initialize=[], dimen=2)
    model.q_supplied = pyo.Var(reactive_index, bounds=(0, None), initialize=0)
    model.q_absorbed = pyo.Var(reactive_index, bounds=(0, None), initialize=0)

    def power_limit(m: pyo.ConcreteModel, bus: int, t: int, side: int) -> object:
        active = m.charge[bus, t] + m.discharge[bus, t]
        if not reactive:
            return active <= m.power_mw[bus] / base_mva
        q_size = m.q_supplied[bus, t] + m.q_absorbed[bus, t]
        first, second = (active, q_size) if side == 0 else (q_size, active)
        return first + OCTAGON_SLOPE * second <= m.power_mw[bus] / base_mva

    model.power_limit = pyo.Constraint(index, range(2 if reactive else 1), rule=power_limit)
    for key in model.q_supplied:
        injections.reactive[key].append(model.q_supplied[key] - model.q_absorbed[key])
