"""From a solver's ratings to a plan, without the little that its barrier gives every candidate.

Size only makes a site a suspect: a small one may still keep a feeder's lights on. It is removed
once the plan has been evaluated without it, and that shows it to be worth nothing.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.core.errors import SolveError
from phess.planning.earnings import Earnings
from phess.planning.evaluate import EvaluatedPlan
from phess.planning.tolerances import NEGLIGIBLE
from phess.solvers.engine import Engine
from phess.solvers.sizing import SizingProblem

Evaluate = Callable[[Floats], EvaluatedPlan]

# Of the investment: hedging's own tolerance. More than this is seldom part of the right total.
_SMALL_SHARE = 0.02


def clean_plan(
    engine: Engine, problem: SizingProblem, ratings: Floats, suspects: Mask, evaluate: Evaluate
) -> EvaluatedPlan:
    """Raises SolveError if the plan is infeasible even with every suspect."""
    lean = np.where(suspects, 0.0, ratings)
    if not suspects.any():
        return evaluate(lean)

    @cache
    def merged() -> EvaluatedPlan | None:
        """The other sites take over the suspects' share of the totals."""
        return _if_feasible(evaluate, _with_totals_of(engine, lean, ratings))

    prices = engine.compiled.first_stage.prices
    are_small = (prices * (ratings - lean)).sum() < _SMALL_SHARE * (prices * ratings).sum()
    # The usual case, which one pass over the scenarios settles.
    if are_small and (option := merged()):
        are_cleared = not _doubtful_sites(engine, problem, ratings, suspects, option).size
        if are_cleared and _growth_pays(engine, problem, lean, option):
            return option
    without = _if_feasible(evaluate, lean)
    doubtful = _doubtful_sites(engine, problem, ratings, suspects, without)
    if without is not None and not doubtful.size:
        return without

    def restoring(count: int) -> Floats:
        return np.where(np.isin(np.arange(lean.shape[1]), doubtful[:count]), ratings, lean)

    whole = evaluate(restoring(len(doubtful)))
    limit = whole.objective + NEGLIGIBLE * engine.cost_scale(whole.objective)
    if without is not None and without.objective <= limit:
        return without
    if lean.any() and (option := merged()) and option.objective <= limit:
        return option
    return _with_fewest(lambda n: _if_feasible(evaluate, restoring(n)), len(doubtful), whole, limit)


def _with_fewest(
    restoring: Callable[[int], EvaluatedPlan | None], enough: int, best: EvaluatedPlan, limit: float
) -> EvaluatedPlan:
    """Bisect for the fewest sites that keep the cost within `limit`. `best` has `enough`."""
    too_few = 0
    while enough - too_few > 1:
        count = (too_few + enough) // 2
        option = restoring(count)
        if option is not None and option.objective <= limit:
            best, enough = option, count
        else:
            too_few = count
    return best


def _doubtful_sites(
    engine: Engine,
    problem: SizingProblem,
    ratings: Floats,
    suspects: Mask,
    without: EvaluatedPlan | None,
) -> Indices:
    """The suspects that the evaluation without them doesn't clear, the most valuable first."""
    sites = suspects.any(axis=0)
    if without is None:
        return np.argsort(-(ratings * suspects).sum(axis=0), kind="stable")[: sites.sum()]
    earnings = Earnings.at(engine, without)
    worth = earnings.net(ratings * sites, problem.price_factor)
    worth -= earnings.net(ratings * sites * ~suspects, problem.price_factor)
    rising = np.argsort(worth, kind="stable")
    together = np.cumsum(np.maximum(worth[rising], 0))
    return rising[together > NEGLIGIBLE * engine.cost_scale(without.objective)][::-1]


def _growth_pays(
    engine: Engine, problem: SizingProblem, lean: Floats, merged: EvaluatedPlan
) -> bool:
    """Whether what the other sites took over is worth its price, at the prices that it leaves."""
    grown = merged.plan.ratings(engine.study)
    prices = problem.price_factor * engine.compiled.first_stage.prices
    allowed = NEGLIGIBLE * engine.cost_scale(merged.objective)
    if (prices * (grown - lean)).sum() <= allowed:
        return True
    slopes = Earnings.at(engine, merged).slopes(grown)
    return bool(((prices - slopes) * (grown - lean)).sum() <= allowed)


def _with_totals_of(engine: Engine, lean: Floats, ratings: Floats) -> Floats:
    first_stage = engine.compiled.first_stage
    growth = first_stage.by_technology(ratings) / np.maximum(
        first_stage.by_technology(lean), 1e-300
    )
    return lean * growth[:, first_stage.technology]


def _if_feasible(evaluate: Evaluate, ratings: Floats) -> EvaluatedPlan | None:
    try:
        return evaluate(ratings)
    except SolveError:
        return None
