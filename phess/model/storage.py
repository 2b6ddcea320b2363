"""Storage: the ratings of the first stage, and their hourly use."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from phess.data.settings import StorageSettings
from phess.data.study import Candidate
from phess.model.injections import Injections

# A side of the regular octagon with a vertex on each axis is x + OCTAGON_SLOPE·y = radius.
OCTAGON_SLOPE = math.tan(math.pi / 8)

Sites = Mapping[Any, Candidate]  # by their index in the model


def add_ratings(model: pyo.ConcreteModel, sites: Sites, base_mva: float) -> None:
    model.sites = pyo.Set(initialize=list(sites))
    model.power_mw = pyo.Var(
        model.sites, bounds=lambda _, k: (0, sites[k].technology.max_power_mw), initialize=0
    )
    model.energy_mwh = pyo.Var(
        model.sites, bounds=lambda _, k: (0, sites[k].technology.max_energy_mwh), initialize=0
    )
    model.duration = pyo.ConstraintList()
    daily_costs = []
    for k, site in sites.items():
        storage, power, energy = site.technology, model.power_mw[k], model.energy_mwh[k]
        model.scaling_factor[power] = model.scaling_factor[energy] = 1 / base_mva
        daily_costs.append(storage.daily_cost_per_mw * power + storage.daily_cost_per_mwh * energy)
        if storage.min_hours and storage.min_hours == storage.max_hours:
            model.duration.add((energy - storage.min_hours * power) / base_mva == 0)
            continue
        if storage.min_hours:
            model.duration.add((storage.min_hours * power - energy) / base_mva <= 0)
        if storage.max_hours is not None:
            model.duration.add((energy - storage.max_hours * power) / base_mva <= 0)
    model.investment_cost = pyo.Expression(expr=len(model.hours) / 24 * sum(daily_costs))


def add_totals(
    model: pyo.ConcreteModel, sites: Sites, technologies: Sequence[StorageSettings], base_mva: float
) -> None:
    """Hedging also agrees on the totals, in which the cost curves far more than between sites."""
    model.total_power_mw = pyo.Var(range(len(technologies)), initialize=0)
    model.total_energy_mwh = pyo.Var(range(len(technologies)), initialize=0)
    model.totals = pyo.ConstraintList()
    for totals, ratings in (
        (model.total_power_mw, model.power_mw),
        (model.total_energy_mwh, model.energy_mwh),
    ):
        for total, technology in zip(totals.values(), technologies, strict=True):
            built = sum(ratings[k] for k, site in sites.items() if site.technology == technology)
            model.totals.add((total - built) / base_mva == 0)
            model.scaling_factor[total] = 1 / base_mva


def add_storage(
    model: pyo.ConcreteModel, sites: Sites, base_mva: float, injections: Injections
) -> None:
    index = model.sites * model.hours
    model.charge = pyo.Var(index, bounds=(0, None), initialize=0)
    model.discharge = pyo.Var(index, bounds=(0, None), initialize=0)
    model.stored = pyo.Var(index, initialize=0)  # the two limits below keep it from 0 to E
    model.energy_balance = pyo.Constraint(index)
    model.charge_limit = pyo.Constraint(index)
    model.discharge_limit = pyo.Constraint(index)
    for k, site in sites.items():
        storage, capacity = site.technology, model.energy_mwh[k] / base_mva
        for t in model.hours:
            charge, discharge = model.charge[k, t], model.discharge[k, t]
            before = model.stored[k, (t - 1) % len(model.hours)]
            gained = storage.charge_efficiency * charge
            spent = discharge / storage.discharge_efficiency
            model.energy_balance[k, t] = model.stored[k, t] - before - gained + spent == 0
            # Each flow must fit by itself, or a store with no energy rating could burn power.
            model.charge_limit[k, t] = before + gained - capacity <= 0
            model.discharge_limit[k, t] = spent - before <= 0
            injections.active[site.bus, t].append(discharge - charge)
            injections.costs["cycling"].append(storage.cycling_cost_per_mwh * base_mva * discharge)


def add_inverters(
    model: pyo.ConcreteModel, sites: Sites, base_mva: float, injections: Injections
) -> None:
    """Splitting q by its sign describes the octagon with two rows in place of four."""
    model.reactive_sites = pyo.Set(initialize=[k for k in sites if sites[k].technology.reactive])
    reactive = model.reactive_sites * model.hours
    model.q_supplied = pyo.Var(reactive, bounds=(0, None), initialize=0)
    model.q_absorbed = pyo.Var(reactive, bounds=(0, None), initialize=0)
    model.power_limit = pyo.Constraint(model.sites, model.hours)
    model.reactive_limit = pyo.Constraint(reactive)
    for k, site in sites.items():
        rating = model.power_mw[k] / base_mva
        for t in model.hours:
            active, q_size = model.charge[k, t] + model.discharge[k, t], 0
            if site.technology.reactive:
                supplied, absorbed = model.q_supplied[k, t], model.q_absorbed[k, t]
                q_size = supplied + absorbed
                model.reactive_limit[k, t] = q_size + OCTAGON_SLOPE * active - rating <= 0
                injections.reactive[site.bus, t].append(supplied - absorbed)
            model.power_limit[k, t] = active + OCTAGON_SLOPE * q_size - rating <= 0


def idle_dead_stores(model: pyo.ConcreteModel, sites: Sites, dead_buses: Collection[int]) -> None:
    for flows in (model.charge, model.discharge, model.q_supplied, model.q_absorbed):
        for k in (k for k, site in sites.items() if site.bus in dead_buses):
            for t in (t for t in model.hours if (k, t) in flows):
                flows[k, t].setub(0)
