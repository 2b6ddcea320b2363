"""The first stage: the ratings of the storage to be built."""

from collections.abc import Mapping, Sequence
from typing import Any

import pyomo.core as pyo

from phess.data.storage_settings import StorageSettings
from phess.data.study import Candidate, Study

Sites = Mapping[Any, Candidate]  # by their index in the model


def sites_of(study: Study) -> Sites:
    if len(study.technologies) == 1:
        return {site.bus: site for site in study.candidates}
    return {(site.technology.name, site.bus): site for site in study.candidates}


def add_ratings(model: pyo.ConcreteModel, sites: Sites, base_mva: float) -> None:
    model.sites = pyo.Set(initialize=list(sites))
    model.power_mw = pyo.Var(model.sites, initialize=0)
    model.energy_mwh = pyo.Var(model.sites, initialize=0)
    model.duration = pyo.ConstraintList()
    daily_costs = []
    for k, site in sites.items():
        storage, power, energy = site.technology, model.power_mw[k], model.energy_mwh[k]
        power.bounds, energy.bounds = (0, storage.max_power_mw), (0, storage.max_energy_mwh)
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
