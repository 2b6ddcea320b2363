"""What hedging would otherwise ask the user to tune: ρ, the barrier, and when to stop.

A first-stage vector is every site's power, every site's energy, and the two totals.
"""

import math
from dataclasses import dataclass

import numpy as np

from phess.solver.engine import LOOSE
from phess.solver.first_stage import FirstStage
from phess.solver.options import Accuracy
from phess.solver.program import Floats
from phess.solver.scenario_solver import RatingRange, ScenarioSolver

DEFAULT_TOLERANCE = 0.01
RELAXATION = 1.6

# ρ in units of price / total rating, for a site and for a total.
_SITE_STIFFNESS = 2.0
_TOTAL_STIFFNESS = 3.0
_BARRIER_STEP = 0.3
_LEAST_BARRIER = 1e-9
_IMBALANCE = 4.0


@dataclass(frozen=True)
class Schedule:
    """The part of hedging's state that all scenarios share, but for x̄."""

    iteration: int = 0  # the next to be solved
    barrier: float = LOOSE.barrier
    stiffness: float = 1.0  # a factor on ρ
    residual: float = 1.0


class Control:
    def __init__(self, solver: ScenarioSolver, limits: RatingRange, price_factor: float) -> None:
        study = solver.study
        self.first_stage = FirstStage(solver, price_factor)
        self.limits = limits
        self.columns = np.concatenate([solver.compiled.ratings.ravel(), solver.compiled.totals])
        self.price_change = np.concatenate([self.first_stage.price_change.ravel(), [0, 0]])
        self.tolerance = study.settings.solver.tolerance or DEFAULT_TOLERANCE
        self._n_sites = int(np.count_nonzero(limits.upper[0]))
        rho = study.settings.solver.rho
        self._given_rho = rho and rho * study.network.base_mva**2 / solver.compiled.cost_unit

    def ratings(self, vector: Floats) -> Floats:
        return vector[:-2].reshape(2, -1)

    def per_site(self, slope: Floats) -> Floats:
        """A slope along each rating, with that along its total added."""
        return self.ratings(slope) + slope[-2:, None]

    def rho(self, mean: Floats, schedule: Schedule) -> Floats:
        """Moving a whole plan's worth of rating from x̄ costs about what building it does."""
        if self._given_rho:
            sites = np.full(len(mean) - 2, self._given_rho)
            return np.concatenate([sites, [1e-9 * self._given_rho] * 2])
        first_stage = self.first_stage
        totals = np.maximum(mean[-2:], first_stage.least_totals)
        # A plan of almost pure power or energy must not freeze the other rating.
        totals = np.maximum(totals, 0.1 * totals[::-1])
        unit = schedule.stiffness * first_stage.scale / totals[:, None]
        return np.concatenate([_SITE_STIFFNESS * unit.ravel(), _TOTAL_STIFFNESS * unit[:, 0]])

    def accuracy(self, schedule: Schedule) -> Accuracy:
        """A solve's error in the slope stays well under the residual that is being measured."""
        share = min(0.01, 0.3 * max(schedule.residual, self.tolerance))
        return Accuracy(
            schedule.barrier,
            gradient=share * float(self.first_stage.scale.min()),
            violation=min(LOOSE.violation, max(1e3 * schedule.barrier, 1e-5)),
        )

    def disagreement(self, own: Floats, mean: Floats, multipliers: Floats) -> float:
        """What a scenario's distance from the mean plan is worth, as a share of the investment."""
        worth = np.maximum(self.first_stage.scale, np.abs(self.per_site(multipliers)))
        distance = np.abs(self.ratings(own - mean))
        return float((worth * distance).sum()) / self.first_stage.size(self.ratings(mean))

    def slope(self, mean: Floats, centre: Floats, rho: Floats) -> float:
        """The expected cost's slope along the ratings that are built, as a share of their price."""
        first_stage, ratings = self.first_stage, self.ratings(mean)
        slope = self.per_site(rho * (mean - centre))
        typical = float((np.abs(slope) * ratings).sum()) / first_stage.size(ratings)
        # The weights above overlook a site that has only begun to grow.
        return max(typical, 0.25 * float((slope / first_stage.scale).max()))

    def advance(self, old: Schedule, mean: Floats, primal: float, dual: float) -> Schedule | None:
        """The next schedule, or None when the plan has converged."""
        residual = max(primal, dual)
        bias = self.first_stage.bias(self.ratings(mean), old.barrier, self._n_sites)
        sharp = bias <= self.tolerance / 20 or old.barrier <= _LEAST_BARRIER
        if sharp and residual <= self.tolerance:
            return None
        barrier, stiffness = old.barrier, old.stiffness
        if not sharp and residual <= max(self.tolerance, math.sqrt(bias)):
            barrier = max(_BARRIER_STEP * barrier, _LEAST_BARRIER)
        elif primal > _IMBALANCE * dual:
            stiffness = min(1.5 * stiffness, 1e4)
        elif dual > _IMBALANCE * primal:
            stiffness = max(stiffness / 1.5, 0.05)
        return Schedule(old.iteration + 1, barrier, stiffness, residual)
