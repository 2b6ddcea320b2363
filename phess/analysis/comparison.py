"""The paper's Table 3: each scenario's own plan, and the worth of foresight and of hedging."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phess.analysis.paper import beside_the_paper, is_paper_study
from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.data.plan import Plan
from phess.planning.planner import EvaluatedPlan, Planner
from phess.planning.warnings import saving_warnings
from phess.results.comparison import Comparison, OwnPlan, Storage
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
    plans, own_costs = _own_optima(planner)
    mean_day, chosen = mean_day_plan(planner), evaluated_subset(own_costs)
    planner.monitor.say(f"Evaluating {len(chosen) + 1} of those plans on every scenario")
    expected: dict[Plan, float | None] = {}
    best = stochastic
    for plan in dict.fromkeys([stochastic.plan, Plan(), mean_day, *(plans[s] for s in chosen)]):
        evaluated = stochastic if plan == stochastic.plan else _if_feasible(planner, plan)
        expected[plan] = None if evaluated is None else evaluated.expected_cost
        if evaluated is not None:
            # No search is exact, so each keeps the best plan that any of them has found.
            best = min(best, evaluated, key=lambda option: option.objective)
            for scenario in np.flatnonzero(evaluated.costs < own_costs):
                plans[scenario], own_costs[scenario] = plan, evaluated.costs[scenario]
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
        n_priced=sum(plan in expected for plan in plans),
        scenarios=tuple(
            OwnPlan(name, cost, plan.total_power_mw, plan.total_energy_mwh, expected.get(plan))
            for name, cost, plan in zip(
                study.scenarios.names, own_costs.tolist(), plans, strict=True
            )
        ),
        notices=study.notices,
        study=study_record(study),
        versions=versions(),
    )
    warnings = [*_warnings(comparison, None in expected.values(), bool(best.risk.cvar_weight))]
    if best is not stochastic:
        warnings.append(
            "One of the simpler plans does better on all scenarios than the stochastic search, by "
            f"{stochastic.objective - best.objective:,.2f} $. It is taken as the stochastic plan."
        )
    warnings += saving_warnings(planner.engine, best, planner.no_storage)
    paper = beside_the_paper(comparison) if is_paper_study(study) else None
    return replace(comparison, warnings=tuple(warnings), paper=paper)


def evaluated_subset(own_costs: Floats) -> list[int]:
    """All scenarios, or some at even steps from the cheapest to the dearest."""
    if len(own_costs) <= ALL_EVALUATED_UP_TO:
        return list(range(len(own_costs)))
    steps = np.linspace(0, len(own_costs) - 1, SUBSET).round().astype(int)
    return sorted(np.argsort(own_costs, kind="stable")[steps].tolist())


def _own_optima(planner: Planner) -> tuple[list[Plan], Floats]:
    team, local = planner.engine.team, planner.engine.local
    checked = planner.plans_alone(local)
    with team.together():
        own = {
            scenario: (one.evaluated.plan, one.evaluated.expected_cost)
            for scenario, one in zip(local, checked, strict=True)
        }
    merged = {s: entry for part in team.all_gather(own) for s, entry in part.items()}
    plans, costs = zip(*(merged[s] for s in range(len(merged))), strict=True)
    return list(plans), np.array(costs)


def _if_feasible(planner: Planner, plan: Plan) -> EvaluatedPlan | None:
    try:
        return planner.evaluate(plan, keep_states=False) if plan.sites else planner.no_storage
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
