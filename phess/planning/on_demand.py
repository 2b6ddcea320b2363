"""Sites on demand. A factorisation grows with the cube of the sites, and most stay empty.

So sizing starts with a few. At its prices every other candidate is tested, and any that would pay
is brought in, until none is left.
"""

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.model.places import RatingRange
from phess.planning.earnings import Earnings
from phess.solvers.engine import Engine

FEW_SITES = 32  # up to here, a second round of sizing costs more than carrying them all
_SITES_AT_A_TIME = 24  # few enough to cost little, and enough that two rounds usually do
_NEARLY = 0.97  # of paying: such a site is likely to pay in the next round
_ACCURACY = 0.05  # is enough to rank the sites that pay


def is_worthwhile(engine: Engine, limits: RatingRange) -> bool:
    """Free storage pays everywhere, so there is nothing to test."""
    prices = engine.compiled.first_stage.prices
    return bool(np.count_nonzero(limits.upper[0]) > FEW_SITES and prices.any(axis=0).all())


def sites_to_add(
    earnings: Earnings, limits: RatingRange, within: Mask, least_return: float
) -> tuple[Mask, Floats]:
    """The best of those outside `within`, if any returns over `least_return`, and their shapes."""
    outside = (limits.upper[0] > 0) & ~within
    added = np.zeros(len(outside), bool)
    if not outside.any():
        return added, np.zeros(limits.upper.shape)
    returns, shapes = earnings.returns(outside, _ACCURACY, least_return)
    if returns.max() > least_return:
        added[np.argsort(-returns, kind="stable")[: max(_SITES_AT_A_TIME, within.sum() // 2)]] = (
            True
        )
    return added & (returns > _NEARLY * least_return), shapes
