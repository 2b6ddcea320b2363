"""What storage would earn at the bus prices of an evaluated plan.

A store that is added moves the prices against itself, so this is the most that it can save, and
for a small one it is exact. It is a linear program: the model's own storage rows, with the
network replaced by its prices.
"""

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.planning.evaluate import EvaluatedPlan
from phess.planning.risk import risk_weights
from phess.solvers.engine import Engine


class Earnings:
    """Every rank calls each method. Ratings are as [power or energy, site]."""

    def __init__(self, engine: Engine, evaluated: EvaluatedPlan) -> None:
        self.engine, self.operations = engine, evaluated.operations
        self.weights = evaluated.probabilities * risk_weights(
            evaluated.operating_costs, evaluated.probabilities, evaluated.risk
        )

    def net(self, ratings: Floats, price_factor: float) -> Floats:
        """Each site's expected earnings less its investment, in $."""
        prices = price_factor * self.engine.compiled.first_stage.prices
        return ((self.slopes(ratings) - prices) * ratings).sum(axis=0)

    def slopes(self, ratings: Floats) -> Floats:
        """Expected $ for each unit of each rating; they add up to the earnings themselves."""
        compiled, stores = self.engine.compiled, self.engine.compiled.stores
        slopes, built = np.zeros(ratings.size), ratings.max(axis=0, initial=0) > 0
        if not built.any():
            return slopes.reshape(ratings.shape)
        from scipy.optimize import linprog  # slow to import

        matrix, columns = compiled.program.rows.linear, stores.columns(built)
        limits, markets = matrix[stores.limits.of(built)], matrix[stores.markets][:, columns]
        use, room = limits[:, columns], -limits[:, compiled.first_stage.ratings.ravel()]
        books = matrix[stores.balances.of(built)][:, columns]
        own_costs = compiled.operating.linear.toarray()[0][columns]
        # Earnings are in proportion to a site's size, so each is solved at a size of 1.
        sizes = room @ (ratings / np.maximum(ratings.max(axis=0), 1e-300)).ravel()
        with self.engine.team.together():
            for scenario, operation in self.operations.items():
                costs = own_costs + operation.market_prices @ markets
                solved = linprog(costs, use, sizes, books, np.zeros(books.shape[0]))
                if not solved.success:
                    name = self.engine.study.scenarios.names[scenario]
                    raise SolveError(f"Scenario {name}: no earnings for storage: {solved.message}")
                slopes -= self.weights[scenario] * (solved.ineqlin.marginals @ room)
        return self.engine.team.sum(slopes).reshape(ratings.shape) * compiled.cost_unit
