"""A plan's figures by year, by month and along the calendar. Call on every rank."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.data.years import BuildYear, is_in_service
from phess.model.assets.demand_charges import DemandCharges
from phess.model.assets.emissions_cap import ALLOWANCE
from phess.model.assets.firm_capacity import FirmCapacity, firm_mw
from phess.model.assets.storage import Storage, carry_key, existing_carry_key
from phess.model.carry_over import levels_mwh
from phess.model.injections import CAUSES
from phess.planning.evaluate import EvaluatedPlan, asset_of, by_scenario
from phess.results.expansion import Bill, CarriedEnergy, Peak, YearFigures
from phess.solvers.engine import Engine
from phess.solvers.tuning import TUNING


def system_figures(
    engine: Engine, plan: EvaluatedPlan, nothing: EvaluatedPlan | None
) -> dict[str, Any]:
    """By their keys in result.json."""
    study, years = engine.study, list(_years(engine, plan, nothing))
    figures: dict[str, Any] = {
        "bills": tuple(_bills(engine, plan, nothing)),
        "carried_energy": tuple(_carried_energy(engine, plan)),
    }
    if not study.build_years:
        keys = "implied_carbon_price_per_t", "firm_capacity_mw", "capacity_shortfall_mw"
        return figures | {key: years[0][key] for key in keys}
    horizons = 365 / study.scenarios.time.days * sum(one.weight for one in study.years)
    return figures | {
        "years": tuple(YearFigures(**year) for year in years),
        "present_cost": horizons * plan.expected_cost,
        "no_storage_present_cost": nothing and horizons * nothing.expected_cost,
    }


def _mean(engine: Engine, values: Floats | None, among: Mask) -> float | None:
    weights = engine.study.scenarios.probabilities * among
    return None if values is None else float(np.average(values, weights=weights))


def _years(
    engine: Engine, plan: EvaluatedPlan, nothing: EvaluatedPlan | None
) -> Iterator[dict[str, Any]]:
    study, master, emitted = engine.study, engine.master, attrgetter("emissions_t")
    figures = {
        "expected_cost": plan.costs,
        "investment_cost": plan.investments,
        "operating_cost": plan.operating_costs,
        "no_storage_cost": None if nothing is None else nothing.costs,
        "emissions_t": by_scenario(engine, plan.operations, emitted),
        "no_storage_emissions_t": None
        if nothing is None
        else by_scenario(engine, nothing.operations, emitted),
        "implied_carbon_price_per_t": None,
    }
    if ALLOWANCE in master.link_labels:
        link = master.link_labels.index(ALLOWANCE)
        prices = by_scenario(engine, plan.operations, lambda one: one.link_prices[link])
        figures["implied_carbon_price_per_t"] = (
            prices * engine.compiled.cost_unit / master.link_units[link]
        )
    shortfalls = asset_of(engine, FirmCapacity).built(master.named(plan.values))
    for k in np.unique(study.scenarios.year_of).tolist():
        year, among = study.years[k], study.scenarios.year_of == k
        standing = plan.plan.standing_in(study, year.year)
        means = {key: _mean(engine, values, among) for key, values in figures.items()}
        if (price := means["implied_carbon_price_per_t"]) is not None:
            yearly_t = (means["emissions_t"] or 0) * 365 / study.scenarios.time.days
            means["implied_carbon_price_per_t"] = _carbon_price(year, price, yearly_t)
        yield means | {
            "year": year.year,
            "weight": year.weight,
            "firm_capacity_mw": float(firm_mw(study, plan.plan, year.year)),
            "capacity_shortfall_mw": shortfalls[k],
            "total_power_mw": standing.total_power_mw,
            "total_energy_mwh": standing.total_energy_mwh,
        }


def _carbon_price(year: BuildYear, price: float, yearly_t: float) -> float:
    """Within its true range, and zero under a slack cap: anything else is the barrier's."""
    operation = year.settings.operation
    if yearly_t < (1 - TUNING.small_share) * (operation.max_emissions_t_per_year or 0):
        return 0.0
    return min(max(price, 0.0), operation.excess_emissions_cost_per_t)


def _bills(engine: Engine, plan: EvaluatedPlan, nothing: EvaluatedPlan | None) -> Iterator[Bill]:
    study, days, charges = engine.study, engine.study.scenarios, asset_of(engine, DemandCharges)
    if not charges.months:
        return

    def purchases(evaluated: EvaluatedPlan) -> Floats:
        own = by_scenario(
            engine, evaluated.operations, lambda one: one.causes[CAUSES.index("grid")]
        )
        return own * 365 / 12 / days.time.days

    after, before = purchases(plan), None if nothing is None else purchases(nothing)
    peaks = charges.built(engine.master.named(plan.values))
    earlier = {} if nothing is None else charges.built(engine.master.named(nothing.values))
    for year, month in sorted(set(zip(days.year_of.tolist(), days.months, strict=True))):
        among = (days.year_of == year) & np.equal(days.months, month)
        yield Bill(
            month=month,
            year=study.years[year].year,
            energy_cost=_mean(engine, after, among) or 0.0,
            no_storage_energy_cost=_mean(engine, before, among),
            peaks=tuple(
                Peak(
                    entry=one.entry + 1,
                    peak_mw=mw,
                    charge=mw * one.price_per_mw,
                    no_storage_peak_mw=earlier.get(one),
                    no_storage_charge=earlier[one] * one.price_per_mw if earlier else None,
                )
                for one, mw in peaks.items()
                if (one.year, one.month) == (year, month)
            ),
        )


def _carried_energy(engine: Engine, evaluated: EvaluatedPlan) -> Iterator[CarriedEnergy]:
    study = engine.study
    if not study.settings.carries_over:
        return
    values, sites = engine.master.named(evaluated.values), asset_of(engine, Storage).sites
    keys = {(site.bus, site.technology.name): carry_key(key) for key, site in sites.items()}
    for k, year in enumerate(one.year for one in study.years):
        standing = evaluated.plan.standing_in(study, year).sites
        stores = [
            (keys[s.bus, s.settings(study).name], s.bus, s.settings(study).name, None, s.energy_mwh)
            for s in standing
        ]
        existing = [
            (existing_carry_key(n), s.bus, None, s.name, s.energy_mwh)
            for n, s in enumerate(study.existing_stores)
            if is_in_service(s, year)
        ]
        for key, bus, technology, name, mwh in (*stores, *existing):
            if levels := levels_mwh(values, key, k):
                yield CarriedEnergy(
                    bus=bus,
                    technology=technology,
                    name=name,
                    year=year,
                    energy_mwh=mwh,
                    level_mwh=levels,
                )
