"""A plan's figures, as the result files give them. Call on every rank."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from phess.core.arrays import Floats
from phess.data.plan import Plan, Site
from phess.data.scenario_set import INTACT
from phess.data.storage_settings import ExistingStorage
from phess.data.study import Study
from phess.planning.appraisal import appraise
from phess.planning.baseline import Baseline
from phess.planning.dispatch import STORE_FIGURES
from phess.planning.evaluate import EvaluatedPlan, by_scenario
from phess.planning.planner import CheckedPlan, Planner
from phess.planning.system_figures import system_figures
from phess.planning.warnings import costs_by_cause, hourly_total, saving_warnings, supply_warnings
from phess.results.decision import OutageCost, StoreUse
from phess.results.file import versions
from phess.results.identity import study_record
from phess.results.run import PlanCosts, Result, ScenarioCost
from phess.solvers.engine import Engine


def summarise(planner: Planner, checked: CheckedPlan, ranks: int, seconds: float) -> Result:
    evaluated, bound = checked.evaluated, checked.lower_bound
    costs, objective = plan_costs(planner.engine, evaluated, planner.baseline), evaluated.objective
    if checked.doubt:
        costs = replace(
            costs, warnings=(f"{checked.doubt} The cost is that of this plan.", *costs.warnings)
        )
    team, counts = planner.engine.team, planner.engine.solver.counts
    timed = planner.engine.phases.seconds
    return Result(
        **vars(costs),
        status=checked.status,
        method=checked.method,
        ranks=ranks,
        iterations=checked.sizing.iterations if checked.sizing else 0,
        seconds=seconds,
        phases={"reading_and_other": seconds - sum(timed.values()), **timed},
        solves=dict(
            zip(counts, map(int, team.sum(np.array([*counts.values()], float))), strict=True)
        ),
        objective=objective,
        cvar=evaluated.cvar if evaluated.risk.cvar_weight else None,
        unrestricted_objective=checked.unrestricted_objective,
        lower_bound=bound,
        gap=None if bound is None else (objective - bound) / (abs(objective) or 1),
        bound_note=checked.bound_note,
        saving_range=checked.saving_range,
    )


def plan_costs(engine: Engine, evaluated: EvaluatedPlan, baseline: Baseline) -> PlanCosts:
    study, scenarios, no_storage = engine.study, engine.study.scenarios, baseline.evaluated
    without = [None] * len(scenarios) if no_storage is None else no_storage.costs.tolist()
    columns = scenarios.names, scenarios.probabilities.tolist(), evaluated.costs.tolist(), without
    saving = None
    if no_storage is not None:
        saving = evaluated.expect(no_storage.operating_costs - evaluated.operating_costs)
    appraisal, technologies = appraise(study, evaluated.plan, saving)
    effects = _effects(engine, evaluated)
    if no_storage is not None:
        effects |= {f"no_storage_{key}": v for key, v in _effects(engine, no_storage).items()}
    return PlanCosts(
        **vars(appraisal),
        **effects,
        **system_figures(engine, evaluated, no_storage),
        n_scenarios=len(scenarios),
        hours=scenarios.hours,
        expected_cost=evaluated.expected_cost,
        investment_cost=evaluated.investment_cost,
        operating_cost=evaluated.expect(evaluated.operating_costs),
        no_storage_cost=None if no_storage is None else no_storage.expected_cost,
        costs=costs_by_cause(engine, evaluated),
        no_storage_costs=None if no_storage is None else costs_by_cause(engine, no_storage),
        storage=evaluated.plan.sites,
        new_plants=evaluated.plan.new_plants,
        upgrades=evaluated.plan.upgrades,
        total_power_mw=evaluated.plan.total_power_mw,
        total_energy_mwh=evaluated.plan.total_energy_mwh,
        surplus_mwh=evaluated.expect(hourly_total(engine, evaluated, "surplus_mw")),
        committed_units=sum(unit.commit for unit in study.network.generators),
        technologies=technologies,
        stores=tuple(_store_uses(engine, evaluated)),
        outages=tuple(_outage_costs(study, evaluated, no_storage)),
        scenarios=tuple(map(ScenarioCost, *columns)),
        notices=study.notices,
        warnings=(
            *saving_warnings(engine, evaluated, baseline),
            *supply_warnings(engine, evaluated),
        ),
        study=study_record(study),
        versions=versions(),
    )


def _effects(engine: Engine, evaluated: EvaluatedPlan) -> dict[str, Any]:
    """The figures that are given both with the plan and without it."""
    figures = {
        key: by_scenario(engine, evaluated.operations, attrgetter(key))
        for key in ("curtailed_mwh", "emissions_t")
    }
    figures["lost_load_mwh"] = hourly_total(engine, evaluated, "lost_load_mw")
    return {key: evaluated.expect(values) for key, values in figures.items()}


def _store_uses(engine: Engine, evaluated: EvaluatedPlan) -> Iterator[StoreUse]:
    study = engine.study
    totals = engine.expected({s: one.store_totals for s, one in evaluated.operations.items()})
    place = {(site.bus, site.technology.name): k for k, site in enumerate(study.candidates)}

    def use(k: int, store: Site | ExistingStorage, technology: str | None) -> StoreUse:
        figures = dict(zip(STORE_FIGURES, totals[:, k].tolist(), strict=True))
        kind = store if isinstance(store, ExistingStorage) else store.settings(study)
        spent = figures["discharged_mwh"] / kind.discharge_efficiency
        capacity = store.energy_mwh * study.scenarios.time.days
        return StoreUse(
            bus=store.bus,
            technology=technology,
            name=store.name if isinstance(store, ExistingStorage) else None,
            power_mw=store.power_mw,
            energy_mwh=store.energy_mwh,
            cycles_per_day=spent / capacity if capacity else None,
            **figures,
        )

    for site in _mean_sites(engine, evaluated.plan):
        name = site.settings(study).name
        yield use(place[site.bus, name], site, name)
    for k, store in enumerate(study.existing_stores, len(place)):
        yield use(k, store, None)


def _mean_sites(engine: Engine, plan: Plan) -> Iterator[Site]:
    """Each site with the mean, over the build years, of what stands there."""
    ratings: dict[tuple[int, str | None], Floats] = defaultdict(lambda: np.zeros(2))
    for year, share in zip(engine.study.years, engine.master.shares, strict=True):
        for site in plan.standing_in(engine.study, year.year).sites:
            ratings[site.bus, site.technology] += share * np.array([site.power_mw, site.energy_mwh])
    for (bus, technology), (power, energy) in ratings.items():
        yield Site(bus, float(power), float(energy), technology)


def _outage_costs(
    study: Study, evaluated: EvaluatedPlan, no_storage: EvaluatedPlan | None
) -> Iterator[OutageCost]:
    for state in dict.fromkeys(study.scenarios.outages):
        weights = evaluated.probabilities * np.equal(study.scenarios.outages, state)
        share = float(weights.sum())
        yield OutageCost(
            None if state == INTACT else study.settings.outage[state].element,
            share,
            float(weights @ evaluated.costs) / share,
            None if no_storage is None else float(weights @ no_storage.costs) / share,
        )
