"""A given plan on this study's scenarios, against no storage."""

import math
from collections.abc import Callable
from dataclasses import replace

from phess.core.arrays import Floats
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Candidate, Study
from phess.planning.planner import Planner
from phess.planning.summary import plan_costs
from phess.results.file import Interval
from phess.results.run import Day, Evaluation
from phess.solvers.engine import Engine

_WORST_DAYS = 5


def evaluate(team: Team, study: Study, plan: Plan, say: Callable[[str], None]) -> Evaluation:
    # The plan's ratings are given, so the study's candidates and their limits don't apply.
    sites = tuple(Candidate(site.bus, site.settings(study)) for site in plan.sites)
    planner = Planner(Engine(team, replace(study, candidates=sites), say))
    evaluated = planner.evaluate(plan, keep_states=False)
    if not plan.sites:
        planner.no_storage = evaluated
    costs, no_storage = plan_costs(planner, evaluated), planner.no_storage
    if no_storage is None:
        return Evaluation(**vars(costs))
    savings = no_storage.costs - evaluated.costs
    worst = (
        Day(
            study.scenarios.names[s],
            *map(float, (evaluated.costs[s], no_storage.costs[s], savings[s])),
        )
        for s in savings.argsort(kind="stable")[:_WORST_DAYS]
    )
    saving = interval_over_days(savings, study.scenarios)
    return Evaluation(**vars(costs), saving=saving, worst_days=tuple(worst))


def interval_over_days(values: Floats, scenarios: ScenarioSet) -> Interval:
    """A day's outage copies follow one another, and are one draw between them."""
    weights = scenarios.probabilities.reshape(-1, len(set(scenarios.outages)) or 1)
    totals = weights.sum(axis=1)
    return mean_interval((weights * values.reshape(weights.shape)).sum(axis=1) / totals, totals)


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
