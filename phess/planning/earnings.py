"""What storage would earn at given bus prices.

A store that is added moves the prices against itself, so this is the most that it can save, and
for a small one it is exact. It is a linear program: the model's own storage rows, with the
network replaced by its prices. The figures come from its multipliers, and are never too low.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError
from phess.nlp.newton.job import Job
from phess.nlp.options import FINAL
from phess.nlp.problem import Penalty
from phess.planning.evaluate import EvaluatedPlan, expected
from phess.planning.risk import risk_weights
from phess.solvers.engine import Engine
from phess.solvers.task import batches

_THINNEST = 1e-5  # of a site's other rating: a rating of 0 would leave the solver no interior
_USUAL_HOURS = 4  # the first shape tried: one near the best clears most sites at once
_UNKNOWN = 1e12  # a level line above any return, until a tangent takes its place
_FINEST = 1e-4  # the barrier leaves about this error in a return
_MOST_ROUNDS = 30  # earnings are piecewise linear, and a day has few pieces
_NEARLY_FREE = 1e-6  # of the other rating's price: keeps the split finite where one is free


class Earnings:
    """Every rank calls each method. Ratings are as [power or energy, site].

    `market_prices` are this rank's, and `weights` the scenarios' on their operating costs.
    """

    def __init__(
        self, engine: Engine, market_prices: Mapping[int, Floats], weights: Floats | None = None
    ) -> None:
        self.engine, self.market_prices = engine, market_prices
        self.weights = np.ones(len(engine.study.scenarios)) if weights is None else weights

    @staticmethod
    def at(engine: Engine, evaluated: EvaluatedPlan) -> "Earnings":
        weights = risk_weights(evaluated.operating_costs, evaluated.probabilities, evaluated.risk)
        prices = {s: weights[s] * one.market_prices for s, one in evaluated.operations.items()}
        return Earnings(engine, prices, weights)

    def net(self, ratings: Floats, price_factor: float) -> Floats:
        """Each site's expected earnings less its investment, in $."""
        prices = price_factor * self.engine.compiled.first_stage.prices
        return ((self.slopes(ratings) - prices) * ratings).sum(axis=0)

    def slopes(self, ratings: Floats) -> Floats:
        """Expected $ for each unit of each rating.

        They add up to the earnings at these ratings, and to no less than those at any others.
        """
        return expected(self.engine, self.own_slopes(ratings))

    def own_slopes(self, ratings: Floats) -> dict[int, Floats]:
        sites = ratings.max(axis=0, initial=0) > 0
        if not sites.any():
            return dict.fromkeys(self.market_prices, np.zeros(ratings.shape))
        # Earnings are in proportion to a site's size, so each is solved at a size of 1.
        shapes = np.maximum(ratings / np.maximum(ratings.max(axis=0), 1e-300), _THINNEST) * sites
        trading = _Trading(self.engine, sites, shapes)
        with self.engine.team.together():
            return dict(trading.slopes(self.market_prices, self.weights))

    def returns(
        self, sites: Mask, accuracy: float, threshold: float | None = None
    ) -> tuple[Floats, Floats]:
        """The most that a dollar of investment earns at each site, and ratings that come near it.

        The largest is found to within `accuracy`; with a `threshold`, each that is above it.
        """
        first_stage = self.engine.compiled.first_stage
        prices = np.maximum(first_stage.prices, _NEARLY_FREE * first_stage.prices.max(axis=0))
        longest = np.where(first_stage.allowed.upper[1] > 0, first_stage.longest_hours, 0)

        low, high = (
            1 - prices[0] / (prices[0] + h * prices[1])
            for h in (first_stage.shortest_hours, longest)
        )
        share = np.clip(1 - prices[0] / (prices[0] + _USUAL_HOURS * prices[1]), low, high)
        # Earnings are concave in energy's share of the investment, so the peak lies under the
        # crossing of a rising and a falling tangent. A line is its values at 0 and at 1.
        rising = falling = np.full(prices.shape, _UNKNOWN)
        found, ceiling, unknown = np.zeros(len(sites)), np.zeros(len(sites)), sites
        for _ in range(_MOST_ROUNDS):
            line = self.slopes(np.array([1 - share, share]) / prices * unknown) / prices
            found, rises = np.maximum(found, _height(line, share)), line[1] > line[0]
            rising = np.where(unknown & rises, line, rising)
            falling = np.where(unknown & ~rises, line, falling)
            turn = np.maximum((rising[1] - rising[0]) - (falling[1] - falling[0]), 1e-300)
            share = np.clip((falling[0] - rising[0]) / turn, low, high)
            ceiling = np.minimum(_height(rising, share), _height(falling, share)) * sites
            if threshold is None:
                enough = found.max() * (1 + accuracy) + 1e-9
            else:
                slack = np.where(found > threshold, accuracy, _FINEST)
                enough = np.maximum(threshold, found * (1 + slack))
            if not (unknown := ceiling > enough).any():
                break
        return ceiling, np.array([1 - share, share]) / prices * sites


def _height(line: Floats, share: Floats) -> Floats:
    return np.asarray(line[0] * (1 - share) + line[1] * share)


class _Trading:
    """The linear program, for sites with these ratings."""

    def __init__(self, engine: Engine, sites: Mask, ratings: Floats) -> None:
        self.engine, self.ratings, compiled = engine, ratings, engine.compiled
        stores, matrix = compiled.stores, compiled.program.rows.linear
        self.columns, self.limit_rows = stores.columns(sites), stores.limits.of(sites)
        self.rows = np.concatenate([self.limit_rows, stores.balances.of(sites)])
        self.use, self.markets = (
            matrix[self.rows][:, self.columns],
            matrix[stores.markets][:, self.columns],
        )
        self.room = -matrix[self.rows][:, compiled.first_stage.ratings.ravel()]
        self.own_costs = compiled.operating.linear.toarray()[0][self.columns]
        of_power, of_energy = (
            p.site[sites[p.site]] for p in (stores.within_power, stores.within_energy)
        )
        self.rating_of = np.concatenate([of_power, len(sites) + of_energy])  # each column's limit

    def slopes(self, prices: Mapping[int, Floats], weights: Floats) -> Iterator[tuple[int, Floats]]:
        scenarios = list(prices)
        for batch in (scenarios[rows] for rows in batches(len(scenarios))):
            costs = [weights[s] * self.own_costs + prices[s] @ self.markets for s in batch]
            for scenario, cost, y in zip(batch, costs, self._by_newton(costs), strict=True):
                y = self._by_simplex(scenario, cost) if y is None else y
                y[: len(self.limit_rows)] = y[: len(self.limit_rows)].clip(0)
                # What the multipliers leave unexplained could be earned on a whole rating.
                rest = np.bincount(
                    self.rating_of, (-cost - y @ self.use).clip(0), self.ratings.size
                )
                slopes = (y @ self.room + rest).reshape(self.ratings.shape)
                yield scenario, slopes * self.engine.compiled.cost_unit

    def _by_newton(self, costs: list[Floats]) -> list[Floats | None]:
        solver, compiled = self.engine.solver, self.engine.compiled
        if not solver.uses_newton:
            return [None] * len(costs)
        lower, rows = np.zeros(compiled.program.n_columns), np.zeros(compiled.program.n_rows, bool)
        lower[compiled.first_stage.ratings], rows[self.rows] = self.ratings, True
        upper = lower.copy()
        upper[self.columns] = np.inf
        penalties = (Penalty.of_prices(self.columns, cost - self.own_costs) for cost in costs)
        # At a size of 1 per unit, the barrier is about as far below the earnings as in a dispatch.
        wanted = FINAL.tolerances(1.0)
        jobs = [Job(lower, upper, rows, p, solver.cold_point, 1.0, wanted) for p in penalties]
        outcomes = solver.batches.solve(
            compiled.operating, lower < upper, rows, jobs, solver.check_time
        )
        return [None if one.point is None else one.point.y[self.rows] for one in outcomes]

    def _by_simplex(self, scenario: int, cost: Floats) -> Floats:
        from scipy.optimize import linprog  # slow to import

        count, sizes = len(self.limit_rows), self.room @ self.ratings.ravel()
        solved = linprog(cost, self.use[:count], sizes[:count], self.use[count:], sizes[count:])
        if not solved.success:
            name = self.engine.study.scenarios.names[scenario]
            raise SolveError(f"Scenario {name}: no earnings for storage: {solved.message}")
        return -np.concatenate([solved.ineqlin.marginals, solved.eqlin.marginals])
