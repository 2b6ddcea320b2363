"""The plan against simpler ones: for one day, as in the paper's Table 3, and without storage."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phess.analysis.alternative import alternative_record, plan_without_storage, standing_beside
from phess.analysis.paper import beside_the_paper, is_paper_study
from phess.analysis.single_days import mean_day_plan, own_optima
from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.core.figures import figure
from phess.data.plan import Plan
from phess.planning.planner import EvaluatedPlan, Planner
from phess.planning.warnings import saving_warnings
from phess.results.comparison import Builds, Comparison, OwnPlan
from phess.results.decision import daily_prices
from phess.results.file import versions
from phess.results.identity import study_record
from phess.solvers.tuning import TUNING

# Evaluating every scenario's plan on every scenario takes time in the square of their number.
ALL_EVALUATED_UP_TO = 20
SUBSET = 10
_TOO_CLOSE = (
    "What storage saves is within the error of the two searches, so the plans with and without it "
    "are equally good."
)


def compare(planner: Planner, stochastic: EvaluatedPlan, status: str) -> Comparison:
    study = planner.engine.study
    if not stochastic.plan.builds:
        planner.baseline.offer(stochastic)
    rival = plan_without_storage(planner)
    known = [stochastic, *([rival.evaluated] if rival else [])]
    if ties := study.settings.budgets_across_days:
        best = min(filter(None, [*known, planner.nothing_new]), key=lambda one: one.objective)
        reason = (
            f"With {' and '.join(ties)}, no day can be planned alone, so wait-and-see, EVPI, EEV "
            "and VSS are left out."
        )
        found = Comparison(stochastic=best.expected_cost, warnings=(reason,))
    else:
        best, found = _against_single_days(planner, known)
    warnings, nothing = list(found.warnings), planner.nothing_new
    if status != "converged":
        warnings.insert(0, f"The stochastic plan is not converged: its status is {status}.")
    if stochastic.objective - best.objective > TUNING.negligible * abs(best.objective):
        warnings.append(
            "One of the simpler plans does better on all scenarios than the stochastic search, by "
            f"{figure(stochastic.objective - best.objective, best.objective, digits=5)} $. "
            "It is taken as the stochastic plan."
        )
    if rival:
        # A plan that builds no storage is its own alternative.
        rival = rival if best.plan.sites else replace(rival, evaluated=best)
        found = replace(
            found,
            without_storage=alternative_record(rival),
            storage_saving=rival.evaluated.expected_cost - best.expected_cost,
            other_assets=tuple(standing_beside(study, best.plan, rival.evaluated.plan)),
        )
        margin = rival.evaluated.objective - best.objective
        if best.plan.sites and margin < TUNING.noticeable * abs(best.objective):
            warnings.append(_TOO_CLOSE)
        if rival.doubt:
            warnings.append(f"The plan without new storage: {rival.doubt}")
            status = rival.status if status == "converged" else status
    return replace(
        found,
        **vars(Builds.from_plan(best.plan)),
        status=status,
        hours=study.scenarios.hours,
        no_storage=None if nothing is None else nothing.expected_cost,
        paper=beside_the_paper(found) if is_paper_study(study) else None,
        technologies=daily_prices(study),
        notices=study.notices,
        warnings=(*warnings, *saving_warnings(planner.engine, best, planner.baseline)),
        study=study_record(study),
        versions=versions(),
    )


def _against_single_days(
    planner: Planner, known: list[EvaluatedPlan]
) -> tuple[EvaluatedPlan, Comparison]:
    """No search is exact, so each keeps the best plan that any of them has found."""
    study = planner.engine.study
    planner.monitor.say("Planning for each scenario alone, and for the mean day")
    own, (mean_day, mean_status) = own_optima(planner), mean_day_plan(planner)
    figures, chosen = own.figures, evaluated_subset(own.figures[:, 0])
    shared = planner.engine.team.all_gather({s: own.plans[s] for s in chosen if s in own.plans})
    plans: dict[int, Plan] = {s: plan for part in shared for s, plan in part.items()}
    planner.monitor.say(f"Evaluating {len(chosen) + 1} of those plans on every scenario")
    best, done = known[0], {one.plan: one for one in reversed(known)}
    expected: dict[Plan, float | None] = {}
    for plan in dict.fromkeys([best.plan, *done, Plan(), mean_day, *(plans[s] for s in chosen)]):
        evaluated = done.get(plan) or _if_feasible(planner, plan)
        expected[plan] = None if evaluated is None else evaluated.expected_cost
        if evaluated is not None:
            best = min(best, evaluated, key=lambda option: option.objective)
        # A day alone pays for its own peak, and among the others for an even share of them all.
        if evaluated is not None and not study.settings.demand_charge:
            costs = own.costs_under(evaluated)
            for scenario in np.flatnonzero(costs < figures[:, 0]).tolist():
                plans[scenario] = plan
                figures[scenario] = costs[scenario], plan.total_power_mw, plan.total_energy_mwh
    eev, wait_and_see = expected[mean_day], best.expect(np.tile(figures[:, 0], len(study.years)))
    unconverged = own.unconverged + (mean_status != "converged")
    return best, Comparison(
        **vars(Builds.from_plan(best.plan)),
        stochastic=best.expected_cost,
        wait_and_see=wait_and_see,
        eev=eev,
        evpi=best.expected_cost - wait_and_see,
        vss=None if eev is None else eev - best.expected_cost,
        mean_day=Builds.from_plan(mean_day),
        n_priced=len(plans),
        scenarios=tuple(
            OwnPlan(name, cost, power, energy, expected[plans[s]] if s in plans else None)
            for s, (name, (cost, power, energy)) in enumerate(
                zip(own.names, figures.tolist(), strict=True)
            )
        ),
        warnings=tuple(_warnings(planner, len(plans), unconverged, None in expected.values())),
    )


def evaluated_subset(own_costs: Floats) -> list[int]:
    """All scenarios, or some at even steps from the cheapest to the dearest."""
    if len(own_costs) <= ALL_EVALUATED_UP_TO:
        return list(range(len(own_costs)))
    steps = np.linspace(0, len(own_costs) - 1, SUBSET).round().astype(int)
    return sorted(np.argsort(own_costs, kind="stable")[steps].tolist())


def _if_feasible(planner: Planner, plan: Plan) -> EvaluatedPlan | None:
    try:
        return planner.evaluate(plan, keep_states=False) if plan.builds else planner.nothing_new
    except SolveError:
        return None


def _warnings(
    planner: Planner, n_priced: int, unconverged: int, any_infeasible: bool
) -> Iterator[str]:
    study = planner.engine.study
    if unconverged:
        yield (
            f"{unconverged:,} of the plans for one day did not converge, so wait-and-see or EEV "
            "may be too high. Raise solver.max_iterations."
        )
    if (count := len(study.scenarios) // len(study.years)) > n_priced:
        yield (
            f"Of the {count:,} single-scenario plans, {n_priced} are evaluated on all "
            "scenarios, chosen at even steps from the cheapest scenario to the dearest."
        )
    if any_infeasible:
        yield "A plan with no expected cost leaves some scenario infeasible."
    if study.settings.risk.cvar_weight:
        yield (
            "The stochastic plan gives up expected cost to lower the risk, and these figures are "
            "plain expectations: EVPI is overstated and VSS understated."
        )
    if study.settings.outage:
        yield "The mean day has no outage, so VSS includes the worth of planning for outages."
    if study.settings.demand_charge:
        yield (
            "A day that is planned alone pays demand charges on its own peak, so EVPI includes "
            "what the month's highest peak adds to that."
        )
