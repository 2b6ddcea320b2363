"""The scales of the first stage, and how far the barrier distorts it."""

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.model.places import RatingRange
from phess.solvers.scenario import ScenarioSolver

# A free rating still needs a scale: this share of what an hour of it could generate.
_LEAST_PRICE = 0.02
_NEARLY_FREE = 0.01  # of that: a real price is believed down to here
_LEAST_PLAN = 1e-3  # of the mean load: no planner would tell a smaller one from none
_TYPICAL_DURATION_HOURS = 4
# The barrier inflates an unwanted rating by 1 / (the share by which it is too dear). These
# cover a rating 10% too dear, and a whole site 1% too dear.
_RATING_INFLATION = 10
_SITE_INFLATION = 100
_AT_ITS_MAXIMUM = 0.9  # the barrier alone takes a rating at most half way there


class RatingScales:
    """Arrays are [power or energy, site], per unit and in cost units."""

    def __init__(self, solver: ScenarioSolver, price_factor: float = 1.0) -> None:
        study, compiled = solver.study, solver.compiled
        hours, base = study.scenarios.hours, study.network.base_mva
        self.needs_energy = compiled.first_stage.needs_energy
        self.barrier_terms = compiled.stores.barrier_terms
        listed = compiled.first_stage.prices / compiled.cost_unit
        self.price_change = (price_factor - 1) * listed
        least = _LEAST_PRICE * solver.typical_price * base / compiled.cost_unit * hours / 24
        self.price = np.maximum(
            price_factor * listed, np.where(listed > 0, _NEARLY_FREE, 1) * least
        )
        power = _LEAST_PLAN * solver.bus_load_pu * len(study.network.buses)
        self.least_totals = np.array([[power], [power * min(_TYPICAL_DURATION_HOURS, hours)]])

    def size(self, ratings: Floats) -> float:
        """The plan's investment, but no less than that of a very small plan."""
        least = (self.price * self.least_totals).sum(axis=0).min()
        return max(float((self.price * ratings).sum()), float(least))

    def bias(self, ratings: Floats, barrier: float, sites: Mask) -> float:
        """The share of the investment that the barrier alone would account for.

        Each of its terms that tightens as a rating shrinks pushes it up by barrier / rating.
        """
        return float(self.barrier_terms[:, sites].sum()) * barrier / self.size(ratings)

    def residue(self, ratings: Floats, limits: RatingRange, barrier: float) -> Mask:
        """The ratings that are no larger than the barrier would make an unwanted one."""
        value, push = self.price * np.maximum(ratings, 0), self.barrier_terms * barrier
        wanted = (ratings > _AT_ITS_MAXIMUM * limits.upper) & (limits.upper > 0)
        wanted |= limits.lower > 0
        no_power, no_energy = (value < _RATING_INFLATION * push) & ~wanted
        small = (value.sum(axis=0) < _SITE_INFLATION * push.sum(axis=0)) & ~wanted.any(axis=0)
        no_site = (no_power | small | (no_energy & self.needs_energy)) & (limits.lower[0] == 0)
        return np.array([no_site, no_site | no_energy]) & (ratings > 0)
