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
    hours, place, count = len(model.hours), study.network.places, len(study.candidates)
    kinds = [*(site.technology for site in study.candidates), *study.existing_stores]
    number = {key: k for k, key in enumerate(model.stores)}

    def hourly(name: str) -> Indices:
        both = [locate(block.component(name)) for block in (model, model.existing)]
        return np.concatenate(both).reshape(-1, hours)

    def parts(*components: Any) -> SiteParts:
        keys = [key[0] if isinstance(key, tuple) else key for one in components for key in one]
        places = np.concatenate([locate(component) for component in components])
        return SiteParts(places, np.array([number[key] for key in keys], np.intp))

    within_power = model.charge, model.discharge, model.q_supplied, model.q_absorbed
    power_limits = model.power_limit, model.reactive_limit, model.reserve_power_limit
    energy_limits = (
        model.charge_limit,
        model.discharge_limit,
        model.cycle_limit,
        model.reserve_energy_limit,
    )
    tightening = parts(*within_power, *power_limits), parts(model.reserve, *energy_limits)
    markets = model.p_balance, model.q_balance, model.reserve_balance
    stores: list[Any] = [*study.candidates, *study.existing_stores]
    return Stores(
        existing_power=np.array([s.power_mw for s in study.existing_stores])
        / study.network.base_mva,
        bus=np.array([place[s.bus] for s in stores], np.intp),
        charge=hourly("charge"),
        discharge=hourly("discharge"),
        stored=hourly("stored"),
        charge_efficiency=np.array([kind.charge_efficiency for kind in kinds]),
        discharge_efficiency=np.array([kind.discharge_efficiency for kind in kinds]),
        leaks=np.array([kind.self_discharge_per_hour > 0 for kind in kinds], bool),
        reactive=np.array([kind.reactive for kind in kinds], bool),
        q_supplied=hourly("q_supplied"),
        q_absorbed=hourly("q_absorbed"),
        within_power=parts(*within_power),
        within_energy=parts(model.stored, model.reserve),
        limits=parts(*power_limits, *energy_limits),
        balances=parts(model.energy_balance),
        markets=np.concatenate([locate(market) for market in markets]),
        barrier_terms=np.array([np.bincount(p.site, minlength=count) for p in tightening], float),
    )
