"""The storage price above which nothing is built.

The first small battery doesn't move the bus prices, so its worth is a linear program at the
prices of the dispatch with no storage. The break-even factor is the most that a dollar of
investment earns, at the best bus and the best split between power and energy.
"""

import numpy as np

from phess.planning.earnings import Earnings
from phess.planning.planner import EvaluatedPlan
from phess.planning.site_limits import SiteLimits
from phess.solvers.engine import Engine

_ACCURACY = 1e-4  # the factor is shown to three digits


def break_even_factor(engine: Engine, no_storage: EvaluatedPlan) -> float | None:
    """None where storage is free or can't be built."""
    prices = engine.compiled.first_stage.prices
    is_open = np.isin(np.arange(prices.shape[1]), SiteLimits(engine).open)
    if not is_open.any() or not prices.any(axis=0).all():
        return None
    return max(float(Earnings.at(engine, no_storage).returns(is_open, _ACCURACY)[0].max()), 0.0)
