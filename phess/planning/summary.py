"""A plan's figures, as the result files give them. Call on every rank."""

from dataclasses import replace

import numpy as np

from phess.planning.evaluate import EvaluatedPlan, by_scenario
from phess.planning.planner import CheckedPlan, Planner
from phess.planning.warnings import costs_by_cause, hourly_total, saving_warnings, supply_warnings
from phess.results.file import versions
from phess.results.identity import study_record
from phess.results.run import PlanCosts, Result, ScenarioCost
from phess.solvers.engine import Engine


def summarise(planner: Planner, checked: CheckedPlan, ranks: int, seconds: float) -> Result:
    evaluated, bound = checked.evaluated, checked.lower_bound
    costs, objective = plan_costs(planner, evaluated), evaluated.objective
    if checked.doubt:
        costs = replace(
            costs, warnings=(f"{checked.doubt} The cost is that of this plan.", *costs.warnings)
        )
    unrestricted = min(checked.unrestricted.evaluated.objective, objective)
    team, counts = planner.engine.team, planner.engine.solver.counts
    return Result(
        **vars(costs),
        status=checked.status,
        method=checked.method,
        ranks=ranks,
        iterations=checked.unrestricted.sizing.iterations,
        seconds=seconds,
        solves=dict(
            zip(counts, map(int, team.sum(np.array([*counts.values()], float))), strict=True)
        ),
        objective=objective,
        cvar=evaluated.cvar if evaluated.risk.cvar_weight else None,
        unrestricted_objective=unrestricted if checked.limits_bind else None,
        lower_bound=bound,
        gap=None if bound is None else (objective - bound) / (abs(objective) or 1),
        bound_note=checked.bound_note,
    )


def plan_costs(planner: Planner, evaluated: EvaluatedPlan) -> PlanCosts:
    engine, no_storage = planner.engine, planner.no_storage
    study, scenarios = engine.study, engine.study.scenarios
    baseline = [None] * len(scenarios) if no_storage is None else no_storage.costs.tolist()
    columns = scenarios.names, scenarios.probabilities.tolist(), evaluated.costs.tolist(), baseline
    curtailed = by_scenario(engine, evaluated.operations, lambda one: one.curtailed_mwh)
    return PlanCosts(
        n_scenarios=len(scenarios),
        hours=scenarios.hours,
        expected_cost=evaluated.expected_cost,
        investment_cost=evaluated.investment_cost,
        operating_cost=evaluated.expect(evaluated.operating_costs),
        no_storage_cost=None if no_storage is None else no_storage.expected_cost,
        costs=costs_by_cause(engine, evaluated),
        no_storage_costs=None if no_storage is None else costs_by_cause(engine, no_storage),
        storage=evaluated.plan.sites,
        total_power_mw=evaluated.plan.total_power_mw,
        total_energy_mwh=evaluated.plan.total_energy_mwh,
        lost_load_mwh=evaluated.expect(hourly_total(engine, evaluated, "lost_load_mw")),
        surplus_mwh=evaluated.expect(hourly_total(engine, evaluated, "surplus_mw")),
        curtailed_mwh=evaluated.expect(curtailed),
        emissions_t=_emissions_t(engine, evaluated),
        no_storage_emissions_t=None if no_storage is None else _emissions_t(engine, no_storage),
        scenarios=tuple(map(ScenarioCost, *columns)),
        notices=study.notices,
        warnings=(
            *saving_warnings(engine, evaluated, no_storage),
            *supply_warnings(engine, evaluated),
        ),
        study=study_record(study),
        versions=versions(),
    )


def _emissions_t(engine: Engine, evaluated: EvaluatedPlan) -> float:
    return evaluated.expect(by_scenario(engine, evaluated.operations, lambda one: one.emissions_t))
