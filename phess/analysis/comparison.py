"""The paper's Table 3: each scenario's own plan, and the worth of foresight and of hedging."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phess.analysis.paper import beside_the_paper, is_paper_study
from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.core.figures import figure
from phess.data.plan import Plan
from phess.planning.planner import EvaluatedPlan, Planner
from phess.planning.warnings import saving_warnings
from phess.results.comparison import Comparison, OwnPlan, Storage
from phess.results.decision import daily_prices
from phess.results.file import versions
from phess.results.identity import study_record

# Evaluating every scenario's plan on every scenario takes time in the square of their number.
ALL_EVALUATED_UP_TO = 20
SUBSET = 10


def mean_day_plan(planner: Planner) -> Plan:
    """Call on every rank."""
    plans = planner.plans_alone([None])
    return planner.engine.team.on_root(lambda: next(plans).evaluated.plan)


def compare(planner: Planner, stochastic: EvaluatedPlan, status: str) -> Comparison:
    study = planner.engine.study
    planner.monitor.say("Planning for each scenario alone, and for the mean day")
    local_plans, figures = _own_optima(planner)
    own_costs = figures[:, 0]
    mean_day, chosen = mean_day_plan(planner), evaluated_subset(own_costs)
    shared = planner.engine.team.all_gather({s: local_plans[s] for s in chosen if s in local_plans})
    plans: dict[int, Plan] = {s: plan for part in shared for s, plan in part.items()}
    planner.monitor.say(f"Evaluating {len(chosen) + 1} of those plans on every scenario")
    expected: dict[Plan, float | None] = {}
    if not stochastic.plan.sites:
        planner.baseline.offer(stochastic)
    best = stochastic
    for plan in dict.fromkeys([stochastic.plan, Plan(), mean_day, *(plans[s] for s in chosen)]):
        evaluated = stochastic if plan == stochastic.plan else _if_feasible(planner, plan)
        expected[plan] = None if evaluated is None else evaluated.expected_cost
        if evaluated is not None:
            # No search is exact, so each keeps the best plan that any of them has found.
            best = min(best, evaluated, key=lambda option: option.objective)
            for scenario in np.flatnonzero(evaluated.costs < own_costs).tolist():
                plans[scenario] = plan
                figures[scenario] = (
                    evaluated.costs[scenario],
                    plan.total_power_mw,
                    plan.total_energy_mwh,
                )
    eev, wait_and_see = expected[mean_day], best.expect(own_costs)
    comparison = Comparison(
        **vars(_storage(best.plan)),
        status=status,
        hours=study.scenarios.hours,
        stochastic=best.expected_cost,
        no_storage=expected[Plan()],
        wait_and_see=wait_and_see,
        eev=eev,
        evpi=best.expected_cost - wait_and_see,
        vss=None if eev is None else eev - best.expected_cost,
        mean_day=_storage(mean_day),
        n_priced=len(plans),
        scenarios=tuple(
            OwnPlan(name, cost, power, energy, expected[plans[s]] if s in plans else None)
            for s, (name, (cost, power, energy)) in enumerate(
                zip(study.scenarios.names, figures.tolist(), strict=True)
            )
        ),
        technologies=daily_prices(study),
        notices=study.notices,
        study=study_record(study),
        versions=versions(),
    )
    warnings = [*_warnings(comparison, None in expected.values(), bool(best.risk.cvar_weight))]
    if study.settings.outage:
        warnings.append(
            "The mean day has no outage, so VSS includes the worth of planning for outages."
        )
    if best is not stochastic:
        warnings.append(
            "One of the simpler plans does better on all scenarios than the stochastic search, by "
            f"{figure(stochastic.objective - best.objective, best.objective, digits=5)} $. "
            "It is taken as the stochastic plan."
        )
    warnings += saving_warnings(planner.engine, best, planner.baseline)
    paper = beside_the_paper(comparison) if is_paper_study(study) else None
    return replace(comparison, warnings=tuple(warnings), paper=paper)


def evaluated_subset(own_costs: Floats) -> list[int]:
    """All scenarios, or some at even steps from the cheapest to the dearest."""
    if len(own_costs) <= ALL_EVALUATED_UP_TO:
        return list(range(len(own_costs)))
    steps = np.linspace(0, len(own_costs) - 1, SUBSET).round().astype(int)
    return sorted(np.argsort(own_costs, kind="stable")[steps].tolist())


def _own_optima(planner: Planner) -> tuple[dict[int, Plan], Floats]:
    """This rank's scenarios' plans, and every scenario's cost, power and energy."""
    team, local = planner.engine.team, planner.engine.local
    checked, plans = planner.plans_alone(local), {}
    figures = np.zeros((len(planner.engine.study.scenarios), 3))
    with team.together():
        for scenario, one in zip(local, checked, strict=True):
            plans[scenario] = plan = one.evaluated.plan
            figures[scenario] = (
                one.evaluated.expected_cost,
                plan.total_power_mw,
                plan.total_energy_mwh,
            )
    return plans, team.sum(figures)


def _if_feasible(planner: Planner, plan: Plan) -> EvaluatedPlan | None:
    try:
        return planner.evaluate(plan, keep_states=False) if plan.sites else planner.nothing_new
    except SolveError:
        return None


def _storage(plan: Plan) -> Storage:
    return Storage(
        storage=plan.sites,
        total_power_mw=plan.total_power_mw,
        total_energy_mwh=plan.total_energy_mwh,
    )


def _warnings(comparison: Comparison, any_infeasible: bool, has_risk: bool) -> Iterator[str]:
    if comparison.status != "converged":
        yield f"The stochastic plan is not converged: its status is {comparison.status}."
    if (count := len(comparison.scenarios)) > comparison.n_priced:
        yield (
            f"Of the {count:,} single-scenario plans, {comparison.n_priced} are evaluated on all "
            "scenarios, chosen at even steps from the cheapest scenario to the dearest."
        )
    if any_infeasible:
        yield "A plan with no expected cost leaves some scenario infeasible."
    if has_risk:
        yield (
            "The stochastic plan gives up expected cost to lower the risk, and these figures are "
            "plain expectations: EVPI is overstated and VSS understated."
        )
