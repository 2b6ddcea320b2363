"""The storage price above which nothing is built.

The first small battery doesn't move the bus prices, so its worth is a linear program at the
prices of the dispatch with no storage. The break-even factor is the most that a dollar of
investment earns, at the best bus and the best split between power and energy.
"""

import numpy as np
from scipy.optimize import linprog

from phess.analysis.pricing import Priced
from phess.analysis.risk import risk_weights
from phess.errors import SolveError
from phess.solver.engine import Engine
from phess.solver.program import Floats

_STORAGE = ("charge", "discharge", "stored", "q_supplied", "q_absorbed")
_ACCURACY = 1e-4
_MOST_ROUNDS = 30


def break_even_factor(engine: Engine, no_storage: Priced) -> float | None:
    """None where storage is free or can't be built. `no_storage` must have its states."""
    storage, upper = engine.study.settings.storage, engine.solver.allowed_ratings().upper
    if not upper.any() or storage.max_sites == 0:
        return None
    earnings = _Earnings(engine, no_storage)
    if not earnings.prices.any():
        return None
    # A free rating is taken to be very cheap, which keeps the split finite.
    cost_p, cost_e = np.maximum(earnings.prices, 1e-6 * earnings.prices.max())
    longest = storage.max_hours if upper[1].any() else 0
    count = upper.shape[1]

    def energy_share(hours: float | None) -> Floats:
        return np.full(count, 1.0 if hours is None else hours * cost_e / (cost_p + hours * cost_e))

    def tangent(share: Floats) -> Floats:
        """The line that touches each bus's earnings at `share`, as its values at 0 and at 1."""
        per_unit = np.array([[1 / cost_p], [1 / cost_e]])
        return earnings.slopes(per_unit * [1 - share, share]) * per_unit

    # Earnings are concave in the share, so the peak lies under the crossing of two tangents.
    low, high = energy_share(storage.min_hours or 0), energy_share(longest)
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


class _Earnings:
    """The compiled model's own storage rows, with the network replaced by its prices."""

    def __init__(self, engine: Engine, no_storage: Priced) -> None:
        self.engine, compiled = engine, engine.compiled
        matrix = compiled.program.rows.linear

        def rows(*names: str) -> np.ndarray:
            return np.concatenate([compiled.rows[name].places.ravel() for name in names])

        columns = np.concatenate([compiled.columns[name].places.ravel() for name in _STORAGE])
        limits, balances = (
            matrix[rows("power_limit", "energy_limit")],
            rows("p_balance", "q_balance"),
        )
        self.prices = compiled.investment.linear.toarray()[0][compiled.ratings[:, 0]]
        self.limits, self.room = limits[:, columns], -limits[:, compiled.ratings.ravel()]
        self.books = matrix[rows("energy_balance")][:, columns]
        cycling, injection = (
            compiled.operating.linear.toarray()[0][columns],
            matrix[balances][:, columns],
        )
        self.costs = {
            s: cycling + state.point.y[balances] @ injection
            for s, state in no_storage.states.items()
        }
        self.weights = no_storage.probabilities * risk_weights(
            no_storage.operating_costs, no_storage.probabilities, no_storage.risk
        )

    def slopes(self, ratings: Floats) -> Floats:
        """Expected earnings per unit of each rating; they add up to the earnings themselves."""
        slopes, scale = np.zeros(ratings.size), np.maximum(ratings.max(axis=0), 1e-300)
        room, zeros = self.room @ (ratings / scale).ravel(), np.zeros(self.books.shape[0])
        with self.engine.team.together():
            for scenario, costs in self.costs.items():
                solved = linprog(costs, self.limits, room, self.books, zeros, method="highs-ds")
                if not solved.success:
                    name = self.engine.study.scenarios.names[scenario]
                    raise SolveError(f"Scenario {name}: no break-even price: {solved.message}")
                slopes -= self.weights[scenario] * (solved.ineqlin.marginals @ self.room)
        return self.engine.team.sum(slopes).reshape(ratings.shape)
