"""The scales of the first stage, and how far the barrier distorts it."""

import numpy as np

from phess.model.scales import typical_price
from phess.solver.program import Floats
from phess.solver.scenario_solver import RatingRange, ScenarioSolver

# A free rating still needs a scale: this share of what an hour of it could generate.
_LEAST_PRICE = 0.02
_LEAST_PLAN = 1e-3  # of the mean load
_TYPICAL_DURATION_HOURS = 4


class FirstStage:
    """Arrays are [power or energy, site], per unit and in cost units."""

    def __init__(self, solver: ScenarioSolver, price_factor: float = 1.0) -> None:
        study, compiled = solver.study, solver.compiled
        hours, base = study.scenarios.hours, study.network.base_mva
        self.reactive = study.settings.storage.reactive
        self.needs_energy = not self.reactive or bool(study.settings.storage.min_hours)
        listed = compiled.investment.linear.toarray()[0][compiled.ratings]
        self.price_change = (price_factor - 1) * listed
        least = _LEAST_PRICE * typical_price(study.network) * base / compiled.cost_unit
        self.scale = np.maximum(
            price_factor * listed, np.where(listed > 0, 0.01, 1) * least * hours / 24
        )
        power = _LEAST_PLAN * solver.bus_load_pu * len(study.network.buses)
        self.least_totals = np.array([power, power * min(_TYPICAL_DURATION_HOURS, hours)])
        # Each barrier term that shrinks with a rating pushes it up by barrier / rating.
        self.barrier_terms = hours * np.array([[6 if self.reactive else 3], [2]])

    def size(self, ratings: Floats) -> float:
        """The plan's investment, but no less than that of a very small plan."""
        return max(float((self.scale * ratings).sum()), float(self.scale[:, 0] @ self.least_totals))

    def bias(self, ratings: Floats, barrier: float, n_sites: int) -> float:
        """The share of the investment that the barrier alone would account for."""
        return float(self.barrier_terms.sum()) * n_sites * barrier / self.size(ratings)

    def without_dust(self, ratings: Floats, limits: RatingRange, barrier: float) -> Floats:
        """Zero the ratings that are of the size the barrier gives to a site nobody wants."""
        value, push = self.scale * np.maximum(ratings, 0), self.barrier_terms * barrier
        wanted = (ratings > 0.9 * limits.upper) & (limits.upper > 0)
        no_power, no_energy = (value < 10 * push) & ~wanted
        small = (value.sum(axis=0) < 100 * push.sum()) & ~wanted.any(axis=0)
        dust = no_power | small | (no_energy & self.needs_energy)
        return np.where([dust, dust | no_energy], 0.0, ratings)
