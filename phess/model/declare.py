"""Which of the model's variables and constraints are the first stage, and which the stores."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo

from phess.core.arrays import Floats, Indices
from phess.data.study import Study
from phess.model.places import FirstStage, RatingRange, SiteParts, Stores

Locate = Callable[[Any], Indices]  # a Pyomo component's columns or rows, in its own order


def declare_first_stage(model: pyo.ConcreteModel, study: Study, locate: Locate) -> FirstStage:
    base, kinds = study.network.base_mva, [site.technology for site in study.candidates]

    def each(key: str, unset: float) -> Floats:
        return np.array(
            [unset if (v := getattr(kind, key)) is None else v for kind in kinds], float
        )

    shortest = each("min_hours", 0)
    needs_energy = (shortest > 0) | (each("reactive", 0) == 0)
    most = np.array([each("max_power_mw", math.inf), each("max_energy_mwh", math.inf)]) / base
    dead = {bus.number for bus in study.network.buses if bus.is_dead}
    is_dead = np.array([site.bus in dead for site in study.candidates], bool)
    useless = (most[0] == 0) | (needs_energy & (most[1] == 0)) | is_dead
    daily = np.array([each("daily_cost_per_mw", 0), each("daily_cost_per_mwh", 0)])
    return FirstStage(
        ratings=np.array([locate(model.power_mw), locate(model.energy_mwh)]),
        totals=np.array([locate(model.total_power_mw), locate(model.total_energy_mwh)]),
        threshold=locate(model.threshold),
        rows=np.concatenate([locate(model.duration), locate(model.totals)]),
        technology=np.array([study.technologies.index(kind) for kind in kinds], np.intp),
        allowed=RatingRange(np.zeros(most.shape), np.where(useless, 0.0, most)),
        prices=daily * base * len(model.hours) / 24,
        shortest_hours=shortest,
        longest_hours=each("max_hours", math.inf),
        needs_energy=needs_energy,
    )


def declare_stores(model: pyo.ConcreteModel, study: Study, locate: Locate) -> Stores:
    hours, place = len(model.hours), study.network.places
    kinds = [site.technology for site in study.candidates]
    reactive = np.array([kind.reactive for kind in kinds], bool)
    of_reactive_sites = (model.q_supplied, model.q_absorbed, model.reactive_limit)

    def hourly(component: Any) -> Indices:
        return locate(component).reshape(-1, hours)

    def parts(*components: Any) -> SiteParts:
        sites = [
            np.flatnonzero(reactive | all(component is not other for other in of_reactive_sites))
            for component in components
        ]
        places = np.concatenate([locate(component) for component in components])
        return SiteParts(places, np.repeat(np.concatenate(sites), hours))

    within_power = parts(model.charge, model.discharge, model.q_supplied, model.q_absorbed)
    power_limits = parts(model.power_limit, model.reactive_limit)
    energy_limits = parts(model.charge_limit, model.discharge_limit)
    tightening = np.concatenate([within_power.site, power_limits.site]), energy_limits.site
    return Stores(
        bus=np.array([place[site.bus] for site in study.candidates], np.intp),
        charge=hourly(model.charge),
        discharge=hourly(model.discharge),
        stored=hourly(model.stored),
        charge_efficiency=np.array([kind.charge_efficiency for kind in kinds]),
        discharge_efficiency=np.array([kind.discharge_efficiency for kind in kinds]),
        reactive=reactive,
        q_supplied=hourly(model.q_supplied),
        q_absorbed=hourly(model.q_absorbed),
        within_power=within_power,
        within_energy=parts(model.stored),
        limits=parts(
            model.power_limit, model.reactive_limit, model.charge_limit, model.discharge_limit
        ),
        balances=parts(model.energy_balance),
        markets=np.concatenate([locate(model.p_balance), locate(model.q_balance)]),
        barrier_terms=np.array([np.bincount(s, minlength=len(kinds)) for s in tightening], float),
    )
