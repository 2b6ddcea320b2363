"""A given plan on this study's scenarios, against nothing new."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from phess.analysis.days import days_of, interval_over_days, taken_by_year
from phess.analysis.whole_units.comparison import Linearised, compare_whole, whole_unit_warnings
from phess.core.errors import InputError, SolveError
from phess.core.figures import figure
from phess.core.ranks import Team
from phess.core.wording import listing
from phess.data.plan import Plan
from phess.data.study import Candidate, Study
from phess.planning.evaluate import Proposal, gathered, operations, with_loose_ties
from phess.planning.planner import EvaluatedPlan, Planner
from phess.planning.summary import plan_costs
from phess.results.identity import study_record
from phess.results.run import Day, Evaluation
from phess.results.whole_units import LeftOut
from phess.solvers.engine import Engine

_WORST_DAYS = 5
_CAUSES_SHOWN = 3  # in a warning; evaluation.json has them all
_TIED = (
    "Demand charges, a cap or carry_over tie these days together. The mean saving counts that, but "
    "its interval and each day's saving take the days one by one, and are only a rough guide."
)


def evaluate(
    team: Team, study: Study, plan: Plan, say: Callable[[str], None], whole_units: bool = False
) -> Evaluation:
    """Scenarios that can't be run with the plan are named, and left out of every figure."""
    engine, scenarios = Engine.start(team, open_to(plan, study), say), study.scenarios
    evaluated, failures = _as_far_as_possible(engine, plan)
    rest = [s for s in range(len(scenarios)) if s not in failures]
    if failures and study.settings.carries_over:
        first = next(iter(failures.values()))
        raise SolveError(f"{first}\nWith carry_over, no day can be left out of the calendar.")
    if (lost := np.isin(scenarios.year_of, scenarios.year_of[rest], invert=True)).any():
        raise failures[int(lost.argmax())]  # a whole build year

    def judged(own: Engine, evaluated: EvaluatedPlan) -> Evaluation:
        nothing = _as_far_as_possible(own, Plan()) if plan.builds else (evaluated, {})
        linearised = Linearised(own, days_of(study)[rest], evaluated, *nothing)
        found = _against_nothing_new(linearised)
        if not whole_units:
            return found
        whole = compare_whole(linearised, say)
        return replace(
            found, whole_units=whole, warnings=(*found.warnings, *whole_unit_warnings(whole))
        )

    def on_the_rest(team: Team) -> Evaluation:
        own = engine.with_scenarios(taken_by_year(scenarios, rest), team)
        return judged(own, Planner(own).evaluate(plan, False))

    if evaluated and not failures:
        evaluation = judged(engine, evaluated)
    elif evaluated:
        done = team.redeal({bisect_left(rest, s): one for s, one in evaluated.operations.items()})
        engine = engine.with_scenarios(taken_by_year(scenarios, rest), team)
        evaluated = replace(gathered(engine, engine.master, evaluated.values, done), plan=plan)
        evaluation = judged(engine, evaluated)
    else:
        evaluation = team.run_on_first(len(rest), on_the_rest)
    left_out = tuple(
        LeftOut(scenarios.names[s], float(scenarios.probabilities[s]), str(error))
        for s, error in failures.items()
    )
    warnings = (*_left_out_warnings(left_out, len(scenarios)), *evaluation.warnings)
    return replace(evaluation, left_out=left_out, warnings=warnings, study=study_record(study))


def open_to(plan: Plan, study: Study) -> Study:
    """The plan's sizes are given, so the study's candidate buses and limits don't apply."""
    sites = dict.fromkeys(Candidate(site.bus, site.settings(study)) for site in plan.sites)
    if any(site.technology.carry_over and site.technology.buses == () for site in sites):
        raise InputError(
            f"{study.source}: storage.carry_over: with buses = [] the study has no calendar for "
            "the plan's storage.\nName a bus, or set carry_over = false."
        )
    plants = tuple(
        kind.model_copy(
            update={"buses": tuple({p.bus: 0 for p in plan.new_plants if p.name == kind.name})}
        )
        for kind in study.settings.new_plant
    )
    settings = study.settings.model_copy(update={"new_plant": plants})
    return replace(study, settings=settings, candidates=tuple(sites))


def _as_far_as_possible(
    engine: Engine, plan: Plan
) -> tuple[EvaluatedPlan | None, dict[int, SolveError]]:
    """The costs of the scenarios that can be run, and all ranks' failures.

    Where days are tied, one failure leaves the others with no cost.
    """
    planner, tied_failure = Planner(engine), None
    values = planner.values_of(plan)
    if engine.master.ties_scenarios:
        try:
            return planner.evaluate(plan, keep_states=False), {}
        except SolveError as error:
            values, tied_failure = with_loose_ties(engine, values), error
    own: dict[int, SolveError] = {}
    done = operations(engine, Proposal(values), keep_states=False, failures=own)
    failures = dict(sorted(engine.team.add(list(own.items())), key=lambda item: item[0]))
    if tied_failure is None:
        return replace(gathered(engine, engine.master, values, done), plan=plan), failures
    if not failures:
        raise tied_failure
    return None, failures


def _left_out_warnings(left_out: Sequence[LeftOut], count: int) -> Iterator[str]:
    if left_out:
        yield (
            f"No dispatch was found for {len(left_out):,} of the {count:,} scenarios, with "
            f"{sum(one.probability for one in left_out):.2%} of the probability: "
            f"{listing([one.name for one in left_out])}. They are left out, and every figure is "
            "for the rest. left_out in evaluation.json gives each one's cause."
        )
        yield from (one.cause for one in left_out[:_CAUSES_SHOWN])


def _against_nothing_new(linearised: Linearised) -> Evaluation:
    engine, evaluated = linearised.engine, linearised.with_plan
    nothing, failures = linearised.nothing_new, linearised.failures
    baseline, scenarios = Planner(engine).baseline, engine.study.scenarios
    baseline.offer(None if failures else nothing)
    costs = plan_costs(engine, evaluated, baseline)
    if failures or nothing is None:
        text = f"Only the plan can run {listing([scenarios.names[s] for s in failures])}."
        others = ~np.isin(range(len(scenarios)), list(failures))
        if nothing and others.any():
            savings, weights = nothing.costs - evaluated.costs, scenarios.probabilities * others
            saving = np.average(savings, weights=weights)
            text += f" On the other scenarios it saves {figure(saving, costs.expected_cost)} $."
        return replace(Evaluation(**vars(costs)), warnings=(*costs.warnings, text))
    savings = nothing.costs - evaluated.costs
    worst = (
        Day(scenarios.names[s], *map(float, (evaluated.costs[s], nothing.costs[s], savings[s])))
        for s in savings.argsort(kind="stable")[:_WORST_DAYS]
    )
    interval = interval_over_days(savings, scenarios.probabilities, linearised.days)
    if engine.study.settings.ties_days and evaluated.plan.builds and interval.low is not None:
        costs = replace(costs, warnings=(*costs.warnings, _TIED))
    return Evaluation(**vars(costs), saving=interval, worst_days=tuple(worst))
