"""A given plan on this study's scenarios, against no storage."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.core.figures import figure
from phess.core.ranks import Team
from phess.core.wording import listing
from phess.data.plan import Plan
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Candidate, Study
from phess.planning.evaluate import Proposal, gathered, operations
from phess.planning.operation import Operation
from phess.planning.planner import EvaluatedPlan, Planner
from phess.planning.summary import plan_costs
from phess.results.file import Interval
from phess.results.run import Day, Evaluation, LeftOut
from phess.solvers.engine import Engine

_WORST_DAYS = 5
_CAUSES_SHOWN = 3  # in a warning; evaluation.json has them all


def evaluate(team: Team, study: Study, plan: Plan, say: Callable[[str], None]) -> Evaluation:
    """Scenarios that can't be run with the plan are named, and left out of every figure."""
    # The plan's ratings are given, so the study's candidates and their limits don't apply.
    sites = tuple(Candidate(site.bus, site.settings(study)) for site in plan.sites)
    engine, scenarios = Engine.start(team, replace(study, candidates=sites), say), study.scenarios
    values = Planner(engine).values_of(plan)
    done, failures = _as_far_as_possible(engine, values)
    rest = {s: k for k, s in enumerate(s for s in range(len(scenarios)) if s not in failures)}
    if not rest:
        raise failures[0]
    if failures:
        engine = engine.with_scenarios(scenarios.take(list(rest)), team)
        done = team.redeal({rest[s]: operation for s, operation in done.items()})
    evaluation = _against_no_storage(
        engine, replace(gathered(engine, engine.master, values, done), plan=plan)
    )
    left_out = tuple(
        LeftOut(scenarios.names[s], float(scenarios.probabilities[s]), str(error))
        for s, error in failures.items()
    )
    warnings = (*_left_out_warnings(left_out, len(scenarios)), *evaluation.warnings)
    return replace(evaluation, left_out=left_out, warnings=warnings)


def _as_far_as_possible(
    engine: Engine, values: Floats
) -> tuple[dict[int, Operation], dict[int, SolveError]]:
    """This rank's operations, and all ranks' failures."""
    failures: dict[int, SolveError] = {}
    done = operations(engine, Proposal(values), keep_states=False, failures=failures)
    return done, dict(sorted(engine.team.add(list(failures.items())), key=lambda item: item[0]))


def _left_out_warnings(left_out: Sequence[LeftOut], count: int) -> Iterator[str]:
    if left_out:
        yield (
            f"No dispatch was found for {len(left_out):,} of the {count:,} scenarios, with "
            f"{sum(one.probability for one in left_out):.2%} of the probability: "
            f"{listing([one.name for one in left_out])}. They are left out, and every figure is "
            "for the rest. left_out in evaluation.json gives each one's cause."
        )
        yield from (one.cause for one in left_out[:_CAUSES_SHOWN])


def _against_no_storage(engine: Engine, evaluated: EvaluatedPlan) -> Evaluation:
    baseline, scenarios, nothing = (
        Planner(engine).baseline,
        engine.study.scenarios,
        0 * evaluated.values,
    )
    done, failures = (
        _as_far_as_possible(engine, nothing) if evaluated.plan.sites else (evaluated.operations, {})
    )
    no_storage = gathered(engine, engine.master, nothing, done)
    baseline.offer(None if failures else no_storage)
    costs = plan_costs(engine, evaluated, baseline)
    savings = no_storage.costs - evaluated.costs
    if failures:
        text = f"Only the plan can run {listing([scenarios.names[s] for s in failures])}."
        others = ~np.isin(range(len(scenarios)), list(failures))
        if others.any():
            saving = np.average(savings[others], weights=scenarios.probabilities[others])
            text += f" On the other scenarios it saves {figure(saving, costs.expected_cost)} $."
        return replace(Evaluation(**vars(costs)), warnings=(*costs.warnings, text))
    worst = (
        Day(
            scenarios.names[s],
            *map(float, (evaluated.costs[s], no_storage.costs[s], savings[s])),
        )
        for s in savings.argsort(kind="stable")[:_WORST_DAYS]
    )
    interval = interval_over_days(savings, scenarios)
    return Evaluation(**vars(costs), saving=interval, worst_days=tuple(worst))


def interval_over_days(values: Floats, scenarios: ScenarioSet) -> Interval:
    """A day's outage copies are one draw between them."""
    days = np.arange(len(scenarios))
    if scenarios.outages:
        series = np.hstack([scenarios.load, *scenarios.profiles.values()])
        days = np.unique(series, axis=0, return_inverse=True)[1].ravel()
    totals = np.bincount(days, scenarios.probabilities).astype(float)
    return mean_interval(np.bincount(days, scenarios.probabilities * values) / totals, totals)


def mean_interval(values: Floats, probabilities: Floats) -> Interval:
    """Student's interval, taking the scenarios for independent draws of Kish's effective number."""
    from scipy.special import stdtrit

    mean = float(probabilities @ values)
    freedom = 1 / float(probabilities @ probabilities) - 1
    if freedom < 1 - 1e-9:
        return Interval(mean, None, None)
    error = math.sqrt(float(probabilities @ (values - mean) ** 2) / freedom)
    reach = float(stdtrit(freedom, 0.975)) * error
    return Interval(mean, mean - reach, mean + reach)
