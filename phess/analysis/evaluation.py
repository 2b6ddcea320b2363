"""A given plan on this study's scenarios, against no storage."""

import math
from dataclasses import dataclass, replace

from phess.analysis.plan import Plan
from phess.analysis.pricing import Priced
from phess.analysis.result import Costs, costs_of
from phess.solver.program import Floats
from phess.study.study import Study

_WORST_DAYS = 5


@dataclass(frozen=True)
class Day:
    name: str
    cost: float
    no_storage_cost: float
    saving: float


@dataclass(frozen=True)
class Interval:
    """A mean and its 95% interval, which one scenario is too few to give."""

    mean: float
    low: float | None
    high: float | None


@dataclass(frozen=True, kw_only=True)
class Evaluation(Costs):
    saving: Interval | None  # None where a scenario is infeasible without storage
    worst_days: tuple[Day, ...]  # those that save least


def with_sites_of(study: Study, plan: Plan) -> Study:
    """The plan's ratings are given, so the study's candidates and their limits don't apply."""
    return replace(study, candidates=tuple(site.bus for site in plan.sites))


def evaluate(study: Study, priced: Priced, no_storage: Priced | None) -> Evaluation:
    costs = costs_of(study, priced, no_storage)
    if no_storage is None:
        return Evaluation(**vars(costs), saving=None, worst_days=())
    savings = no_storage.costs - priced.costs
    worst = tuple(
        Day(
            study.scenarios.names[s],
            float(priced.costs[s]),
            float(no_storage.costs[s]),
            float(savings[s]),
        )
        for s in savings.argsort(kind="stable")[:_WORST_DAYS]
    )
    saving = mean_interval(savings, priced.probabilities)
    return Evaluation(**vars(costs), saving=saving, worst_days=worst)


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
