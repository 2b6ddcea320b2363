"""What hedging would otherwise ask the user to tune: ρ, the barrier, and when to stop.

A first-stage vector has the layout of `FirstStage.columns`.
"""

import math
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats
from phess.nlp.options import Accuracy
from phess.solvers.engine import LOOSE, Engine
from phess.solvers.hedging.position import Schedule
from phess.solvers.rating_scales import RatingScales
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.sizing import SizingProblem

DEFAULT_TOLERANCE = 0.01  # leaves the cost within about 0.005% of the optimum
RELAXATION = 1.6  # the usual choice for ADMM, of which hedging is a case

# A small study's cost has long, nearly flat stretches, where the default tolerance can leave a
# total 10% or 20% out. So it aims closer, unless the user has set a tolerance.
_CLOSER_TOLERANCE = 0.003  # takes a third more iterations; closer still gains little
_SMALL_STUDY = 4000  # buses × hours × scenarios: up to here, those take under a second
_SPARE_ITERATIONS = 100  # of the limit, kept for the default: aiming closer must not fail a run

# ρ in units of price / total rating. Between 1 and 5 the iteration count hardly changes.
_SITE_STIFFNESS = 2.0
_TOTAL_STIFFNESS = 3.0
_STIFFNESS_STEP = 1.3  # gentle, since every change of ρ restarts the acceleration
_STIFFNESS_RANGE = (0.05, 1e4)  # a rare day of lost load needs the top of it
_IMBALANCE = 4.0  # of the two residuals, beyond which ρ moves to even them
_RHO_DRIFT = 0.2  # the first relative change that is worth that restart
_LEAST_SHARE = 0.1  # of the other total: a plan of pure power must not freeze its energy
_LEAST_SPREAD = 0.03  # of the nominal cost: scenarios' costs are taken to differ at least this much

# Of an equal share. A rare day of lost load needs a multiplier of price / probability, which it
# would take hundreds of iterations to reach. So it gets more weight in x̄, and a ρ to match.
_LEAST_WEIGHT = 0.5

_FIRST_BIAS = 300  # times the smallest plan: so the barrier builds under a third of the load
_LEAST_FIRST_BARRIER = 1e-6  # below this, the first solves take too many steps
_BARRIER_STEP = 0.3  # a warm start follows such a fall in two or three steps
_LEAST_BARRIER = 1e-9  # rounding takes over below
_LAST_BIAS = 0.05  # of the tolerance, so that the barrier adds nothing that shows

# Of the cost, per unit of tolerance: 0.03% by default. It binds only where storage is over 3% of
# the cost, and there a slope of 1% of its price can hide an error that shows.
_LAST_GAIN = 0.03

_MOST_LEEWAY = 2.0  # in the primal residual, among many scenarios
_MANY_SCENARIOS = 25  # from here on, their disagreements average out of the mean
_SOLVE_ERROR = 0.3  # of the residual that is being measured
_NEW_SITE_WEIGHT = 0.25  # an empty site's slope is mostly the barrier's, so it counts for less


def slope_tolerance(engine: Engine, investment: float, cost: float) -> float:
    """As a share of the price: so little that it gains nothing, even if it moved the whole plan."""
    tolerance = engine.study.settings.solver.tolerance or DEFAULT_TOLERANCE
    return tolerance * min(1.0, _LAST_GAIN * engine.cost_scale(cost) / max(investment, 1e-300))


class Control:
    def __init__(self, solver: ScenarioSolver, problem: SizingProblem) -> None:
        study, first_stage = solver.study, solver.compiled.first_stage
        self.first_stage, self.scales = first_stage, RatingScales(solver, problem.price_factor)
        self.limits, self.columns = problem.ratings, first_stage.columns
        self._totals = slice(
            first_stage.ratings.size, len(self.columns) - len(first_stage.threshold)
        )
        self.threshold = slice(self._totals.stop, None)
        self.price_change = np.zeros(len(self.columns))
        self.price_change[: self._totals.start] = self.scales.price_change.ravel()
        self._risk = study.settings.risk
        self._least_spread = _LEAST_SPREAD * len(study.network.buses) * study.scenarios.hours
        settings = study.settings.solver
        self.tolerance = settings.tolerance or DEFAULT_TOLERANCE
        bus_hours = len(study.network.buses) * study.scenarios.hours * len(study.scenarios)
        aims_closer = bus_hours <= _SMALL_STUDY and settings.tolerance is None
        self._closer_until = settings.max_iterations - _SPARE_ITERATIONS if aims_closer else 0
        self._open_sites = self.limits.upper[0] > 0
        effective = 1 / float(study.scenarios.probabilities @ study.scenarios.probabilities)
        leeway = _MOST_LEEWAY * math.sqrt(effective / _MANY_SCENARIOS)
        self._leeway = min(max(leeway, 1.0), _MOST_LEEWAY)
        lifted = np.maximum(study.scenarios.probabilities, _LEAST_WEIGHT / len(study.scenarios))
        self.weights = lifted / lifted.sum()  # of the scenarios in x̄
        rho = settings.rho
        self._given_rho = rho and rho * study.network.base_mva**2 / solver.compiled.cost_unit

    def ratings(self, vector: Floats) -> Floats:
        return vector[: self._totals.start].reshape(2, -1)

    def per_site(self, slope: Floats) -> Floats:
        """A slope along each rating, with that along its total added."""
        return (
            self.ratings(slope) + slope[self._totals].reshape(2, -1)[:, self.first_stage.technology]
        )

    def first_schedule(self) -> Schedule:
        """Cheap storage needs a lower barrier, which would otherwise build more than the load."""
        barrier = _FIRST_BIAS / self.scales.bias(0 * self.limits.lower, 1.0, self._open_sites)
        return Schedule(0, min(LOOSE.barrier, max(barrier, _LEAST_FIRST_BARRIER)), self.tolerance)

    def rho(self, mean: Floats, schedule: Schedule) -> Floats:
        """Moving a whole plan's worth of rating from x̄ costs about what building it does."""
        first_stage, scales = self.first_stage, self.scales
        tail_weight = self._risk.cvar_weight / math.sqrt(1 - self._risk.cvar_alpha)
        threshold = np.full(len(first_stage.threshold), tail_weight / self._spread(schedule))
        if self._given_rho:
            sites = np.full(self._totals.start, self._given_rho)
            totals = np.full(first_stage.totals.size, 1e-9 * self._given_rho)  # ρ must not be 0
            return np.concatenate([sites, totals, threshold])
        built = np.maximum(self.ratings(mean).sum(axis=1, keepdims=True), scales.least_totals)
        unit = schedule.stiffness * scales.price / np.maximum(built, _LEAST_SHARE * built[::-1])
        counts = first_stage.by_technology(np.ones(unit.shape))
        totals = _TOTAL_STIFFNESS * first_stage.by_technology(unit) / np.maximum(counts, 1)
        totals[counts == 0] = unit.min()  # a technology with no site stays at 0, but ρ must not
        return np.concatenate([_SITE_STIFFNESS * unit.ravel(), totals.ravel(), threshold])

    def is_outdated(self, rho: Floats, wanted: Floats, schedule: Schedule) -> bool:
        """Each change makes the next harder: hedging converges only once ρ stays put."""
        drift = np.abs(np.log(wanted / rho)).max()
        return bool(drift > _RHO_DRIFT * (1 + schedule.rho_changes / 2))

    def _tolerances(self, schedule: Schedule) -> tuple[float, float]:
        """Of the primal and the dual residual, in this iteration."""
        dual = _CLOSER_TOLERANCE if schedule.iteration < self._closer_until else self.tolerance
        return min(schedule.tolerance, dual), dual

    def accuracy(self, schedule: Schedule) -> Accuracy:
        """A solve's errors stay well under the residual, and under what the barrier distorts."""
        tolerance, _ = self._tolerances(schedule)
        share = min(DEFAULT_TOLERANCE, _SOLVE_ERROR * max(schedule.residual, tolerance))
        return Accuracy(
            schedule.barrier,
            gradient=min(max(share * float(self.scales.price.min()), 1e-6), 1e-2),
            violation=min(LOOSE.violation, max(1e3 * schedule.barrier, 1e-5)),
            exact_cost=self._risk.cvar_weight > 0,  # CVaR's threshold would chase the cost's errors
        )

    def disagreement(self, own: Floats, mean: Floats, slope: Floats, schedule: Schedule) -> float:
        """What a scenario's distance from the mean plan is worth, as a share of the investment."""
        worth = np.maximum(self.scales.price, np.abs(self.per_site(slope)))
        distance = np.abs(self.ratings(own - mean))
        share = float((worth * distance).sum()) / self.scales.size(self.ratings(mean))
        return share + float(np.abs(own - mean)[self.threshold].sum()) / self._spread(schedule)

    def _spread(self, schedule: Schedule) -> float:
        """The scale of CVaR's threshold, in cost units."""
        return max(schedule.cost_spread, self._least_spread)

    def steepness(self, mean: Floats, slope: Floats) -> float:
        """The expected cost's slope along the ratings that are built, as a share of their price."""
        tail = np.abs(slope[self.threshold]).sum() / (self._risk.cvar_weight or 1)
        scales, ratings, slope = self.scales, self.ratings(mean), self.per_site(slope)
        typical = float((np.abs(slope) * ratings).sum()) / scales.size(ratings)
        # That overlooks a drift in the cheaper total, and a site that has only begun to grow.
        totals = np.maximum(ratings.sum(axis=1, keepdims=True), scales.least_totals)
        drift = np.abs(self.first_stage.by_technology(slope / scales.price * ratings)) / totals
        growth = _NEW_SITE_WEIGHT * (slope / scales.price).max()
        return max(typical, float(tail), float(drift.max()), float(growth))

    def advance(
        self, old: Schedule, mean: Floats, primal: float, dual: float
    ) -> tuple[Schedule, bool]:
        """The next schedule, and whether the plan has converged."""
        tolerance, dual_tolerance = self._tolerances(old)
        residual = max(primal / _MOST_LEEWAY, dual)
        bias = self.scales.bias(self.ratings(mean), old.barrier, self._open_sites)
        sharp = bias <= _LAST_BIAS * tolerance or old.barrier <= _LEAST_BARRIER
        new = replace(old, iteration=old.iteration + 1, residual=residual)
        softest, stiffest = _STIFFNESS_RANGE
        if not sharp and residual <= max(tolerance, math.sqrt(bias)):
            new = replace(new, barrier=max(_BARRIER_STEP * old.barrier, _LEAST_BARRIER))
        elif primal > _IMBALANCE * dual:
            new = replace(new, stiffness=min(old.stiffness * _STIFFNESS_STEP, stiffest))
        elif dual > _IMBALANCE * primal:
            new = replace(new, stiffness=max(old.stiffness / _STIFFNESS_STEP, softest))
        agreed = primal <= self._leeway * tolerance
        return new, sharp and agreed and dual <= dual_tolerance
