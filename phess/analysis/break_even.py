"""The storage price above which nothing is built.

The first small battery doesn't move the bus prices, so its worth is a linear program at the
prices of the dispatch with no storage. The break-even factor is the most that a dollar of
investment earns, at the best bus and the best split between power and energy.
"""

import numpy as np

from phess.core.arrays import Floats
from phess.planning.earnings import Earnings
from phess.planning.planner import EvaluatedPlan
from phess.planning.site_limits import SiteLimits
from phess.solvers.engine import Engine

_ACCURACY = 1e-4  # the factor is shown to three digits
_MOST_ROUNDS = 30  # earnings are piecewise linear, and a day has few pieces
_NEARLY_FREE = 1e-6  # of the other rating's price: keeps the split finite where one is free


def break_even_factor(engine: Engine, no_storage: EvaluatedPlan) -> float | None:
    """None where storage is free or can't be built."""
    first_stage, earnings = engine.compiled.first_stage, Earnings(engine, no_storage)
    prices = first_stage.prices
    is_open = np.isin(np.arange(prices.shape[1]), SiteLimits(engine).open)
    if not is_open.any() or not prices.any(axis=0).all():
        return None
    cost_p, cost_e = np.maximum(prices, _NEARLY_FREE * prices.max(axis=0))
    longest = np.where(first_stage.allowed.upper[1] > 0, first_stage.longest_hours, 0)

    def energy_share(hours: Floats) -> Floats:
        return 1 - cost_p / (cost_p + hours * cost_e)

    def tangent(share: Floats) -> Floats:
        """The line that touches each bus's earnings at `share`, as its values at 0 and at 1."""
        per_unit = is_open / np.array([cost_p, cost_e])
        return earnings.slopes(per_unit * [1 - share, share]) * per_unit

    # Earnings are concave in the share, so the peak lies under the crossing of two tangents.
    low, high = energy_share(first_stage.shortest_hours), energy_share(longest)
    left, right = tangent(low), tangent(high)
    best = max(_height(left, low).max(), _height(right, high).max())
    for _ in range(_MOST_ROUNDS):
        turn = np.maximum((left[1] - left[0]) - (right[1] - right[0]), 1e-300)
        share = np.clip((right[0] - left[0]) / turn, low, high)
        ceiling = np.minimum(_height(left, share), _height(right, share))
        if ceiling.max() <= best * (1 + _ACCURACY) + 1e-9:
            break
        line = tangent(share)
        best, rising = max(best, _height(line, share).max()), line[1] > line[0]
        left, low = np.where(rising, line, left), np.where(rising, share, low)
        right, high = np.where(rising, right, line), np.where(rising, high, share)
    return max(float(best), 0.0)


def _height(line: Floats, share: Floats) -> Floats:
    return np.asarray(line[0] * (1 - share) + line[1] * share)
