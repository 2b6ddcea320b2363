"""What hedging would otherwise ask the user to tune: ρ, the barrier, and when to stop.

A first-stage vector is every site's power, every site's energy, the two totals and, with risk,
the CVaR threshold.
"""

import math
from dataclasses import replace

import numpy as np

from phess.hedging.position import Schedule
from phess.solver.engine import LOOSE
from phess.solver.first_stage import FirstStage
from phess.solver.options import Accuracy
from phess.solver.program import Floats
from phess.solver.scenario_solver import ScenarioSolver
from phess.solver.search import Question

DEFAULT_TOLERANCE = 0.01
RELAXATION = 1.6

# ρ in units of price / total rating, for a site and for a total.
_SITE_STIFFNESS = 2.0
_TOTAL_STIFFNESS = 3.0
_COST_SPREAD = 0.03  # a guess at how far scenarios' costs differ, as a share of them
_BARRIER_STEP = 0.3
_LEAST_BARRIER = 1e-9
_IMBALANCE = 4.0
_MOST_LEEWAY = 2.0


class Control:
    def __init__(self, solver: ScenarioSolver, question: Question) -> None:
        study = solver.study
        self.first_stage = FirstStage(solver, question.price_factor)
        self.limits = question.ratings
        self.columns = solver.compiled.first_stage
        count = self.limits.lower.size
        self._totals, self._threshold = slice(count, count + 2), slice(count + 2, None)
        self.price_change = np.zeros(len(self.columns))
        self.price_change[:count] = self.first_stage.price_change.ravel()
        self._risk = study.settings.risk
        self._cost_spread = _COST_SPREAD * len(study.network.buses) * study.scenarios.hours
        self.tolerance = study.settings.solver.tolerance or DEFAULT_TOLERANCE
        self._n_sites = int(np.count_nonzero(self.limits.upper[0]))
        # Among many scenarios, disagreements average out of the mean.
        effective = 1 / float(study.scenarios.probabilities @ study.scenarios.probabilities)
        self._leeway = min(max(_MOST_LEEWAY * math.sqrt(effective / 25), 1.0), _MOST_LEEWAY)
        rho = study.settings.solver.rho
        self._given_rho = rho and rho * study.network.base_mva**2 / solver.compiled.cost_unit

    def ratings(self, vector: Floats) -> Floats:
        return vector[: self._totals.start].reshape(2, -1)

    def per_site(self, slope: Floats) -> Floats:
        """A slope along each rating, with that along its total added."""
        return self.ratings(slope) + slope[self._totals, None]

    def first_schedule(self) -> Schedule:
        """Cheap storage needs a lower barrier, which would otherwise build more than the load."""
        nothing = 0 * self.limits.lower
        barrier = 300 / self.first_stage.bias(nothing, 1.0, self._n_sites)
        return Schedule(0, min(LOOSE.barrier, max(barrier, 1e-6)), self.tolerance)

    def rho(self, mean: Floats, schedule: Schedule) -> Floats:
        """Moving a whole plan's worth of rating from x̄ costs about what building it does."""
        tail_weight = self._risk.cvar_weight / math.sqrt(1 - self._risk.cvar_alpha)
        threshold = np.full(len(mean[self._threshold]), tail_weight / self._cost_spread)
        if self._given_rho:
            sites = np.full(self._totals.start, self._given_rho)
            return np.concatenate([sites, [1e-9 * self._given_rho] * 2, threshold])
        first_stage = self.first_stage
        totals = np.maximum(mean[self._totals], first_stage.least_totals)
        # A plan of almost pure power or energy must not freeze the other rating.
        totals = np.maximum(totals, 0.1 * totals[::-1])
        unit = schedule.stiffness * first_stage.scale / totals[:, None]
        return np.concatenate(
            [_SITE_STIFFNESS * unit.ravel(), _TOTAL_STIFFNESS * unit[:, 0], threshold]
        )

    def is_outdated(self, rho: Floats, wanted: Floats, schedule: Schedule) -> bool:
        """Each change makes the next harder: hedging converges only once ρ stays put."""
        return bool(np.abs(np.log(wanted / rho)).max() > 0.2 * (1 + schedule.rho_changes / 2))

    def accuracy(self, schedule: Schedule) -> Accuracy:
        """A solve's error in the slope stays well under the residual that is being measured."""
        share = min(0.01, 0.3 * max(schedule.residual, schedule.tolerance))
        return Accuracy(
            schedule.barrier,
            gradient=min(max(share * float(self.first_stage.scale.min()), 1e-6), 1e-2),
            violation=min(LOOSE.violation, max(1e3 * schedule.barrier, 1e-5)),
        )

    def disagreement(self, own: Floats, mean: Floats, slope: Floats) -> float:
        """What a scenario's distance from the mean plan is worth, as a share of the investment."""
        worth = np.maximum(self.first_stage.scale, np.abs(self.per_site(slope)))
        distance = np.abs(self.ratings(own - mean))
        share = float((worth * distance).sum()) / self.first_stage.size(self.ratings(mean))
        return share + float(np.abs(own - mean)[self._threshold].sum()) / self._cost_spread

    def steepness(self, mean: Floats, slope: Floats) -> float:
        """The expected cost's slope along the ratings that are built, as a share of their price."""
        tail = np.abs(slope[self._threshold]).sum() / (self._risk.cvar_weight or 1)
        first_stage, ratings, slope = self.first_stage, self.ratings(mean), self.per_site(slope)
        typical = float((np.abs(slope) * ratings).sum()) / first_stage.size(ratings)
        # That overlooks a drift in the cheaper total, and a site that has only begun to grow.
        totals = np.maximum(ratings.sum(axis=1), first_stage.least_totals)
        drift = np.abs((slope / first_stage.scale * ratings).sum(axis=1)) / totals
        return max(
            typical,
            float(tail),
            float(drift.max()),
            0.25 * float((slope / first_stage.scale).max()),
        )

    def advance(
        self, old: Schedule, mean: Floats, primal: float, dual: float
    ) -> tuple[Schedule, bool]:
        """The next schedule, and whether the plan has converged."""
        residual = max(primal / _MOST_LEEWAY, dual)
        bias = self.first_stage.bias(self.ratings(mean), old.barrier, self._n_sites)
        sharp = bias <= old.tolerance / 20 or old.barrier <= _LEAST_BARRIER
        new = replace(old, iteration=old.iteration + 1, residual=residual)
        if not sharp and residual <= max(old.tolerance, math.sqrt(bias)):
            new = replace(new, barrier=max(_BARRIER_STEP * old.barrier, _LEAST_BARRIER))
        elif primal > _IMBALANCE * dual:
            new = replace(new, stiffness=min(1.3 * old.stiffness, 1e4))
        elif dual > _IMBALANCE * primal:
            new = replace(new, stiffness=max(old.stiffness / 1.3, 0.05))
        agreed = primal <= self._leeway * old.tolerance
        return new, sharp and agreed and dual <= old.tolerance
