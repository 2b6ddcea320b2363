"""The best ratings within given limits: solve, clean, evaluate, and size again where need be."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.core.errors import STOPS, SolveError, Status
from phess.data.plan import Plan
from phess.planning import on_demand
from phess.planning.clean import clean_plan
from phess.planning.directions import Directions, idle_flows
from phess.planning.earnings import Earnings
from phess.planning.evaluate import EvaluatedPlan, best_of_both, cheapest, evaluate_plan, expected
from phess.planning.tolerances import NOTICEABLE
from phess.solvers.engine import Engine
from phess.solvers.extensive import solve_extensive
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.hedging.control import slope_tolerance
from phess.solvers.hedging.iteration import Hedging
from phess.solvers.hedging.position import Position
from phess.solvers.rating_scales import RatingScales
from phess.solvers.single import solve_single
from phess.solvers.sizing import Monitor, Sizing, SizingProblem, Unheard

Method = Literal["ph", "ef"]

# The share by which the plan's cost may exceed hedging's estimate, per unit of tolerance. At the
# default that is 0.006%, about twice what a sound run leaves.
_COST_TOLERANCE = 0.006
_REFINEMENTS = 4  # then the tolerance is as small as the solves' own errors
_TIGHTENING = 0.25
_ROOM = 1 + 1e-5  # for the violation that a solve leaves in the ratings' limits
_CLEAR_BARRIER = 1e-6  # a stopped run's barrier is so high that real sites would be suspects
_RESIZINGS = 3  # with fixed directions: a fourth has not been seen to gain anything


@dataclass(frozen=True, eq=False)
class SizedPlan:
    problem: SizingProblem
    sizing: Sizing
    evaluated: EvaluatedPlan
    status: Status
    position: Position | None = None  # where hedging ended


@dataclass(frozen=True, eq=False)
class Sizer:
    engine: Engine
    method: Method
    monitor: Monitor
    no_storage: Callable[[], EvaluatedPlan | None] = lambda: None
    directions: Mapping[int, Directions] = field(default_factory=dict)

    def size(
        self,
        problem: SizingProblem,
        after: SizedPlan | None = None,
        checkpoints: Checkpoints | None = None,
    ) -> SizedPlan:
        """Hedging starts from a checkpoint, else from `after`, else from the mean scenario."""
        sized = self._solve(problem, after, checkpoints)
        for _ in range(_RESIZINGS):
            best = sized.evaluated
            margin = NOTICEABLE * self.engine.cost_scale(best.objective)
            if sized.status in STOPS or best.objective - best.objective_with_overlap <= margin:
                break
            self.monitor.say("The plan would charge and discharge at once: sizing it again")
            with suppress(SolveError):  # the plan in hand is feasible, and stands
                sized = self._with_directions_fixed(sized)
            if sized.evaluated.objective > best.objective - margin:
                break
        return sized

    def _with_directions_fixed(self, sized: SizedPlan) -> SizedPlan:
        """Size the same sites for what a real store can do."""
        engine, best, limits = self.engine, sized.evaluated, sized.problem.ratings
        directions = {s: operation.directions for s, operation in best.operations.items()}
        built = best.plan.ratings(engine.study).max(axis=0) > 0
        problem = replace(
            sized.problem,
            ratings=limits.only_at(built),
            idle={s: idle_flows(engine.compiled.stores, own) for s, own in directions.items()},
            guesses={s: state.point.x for s, state in best.states.items()},
        )
        again = replace(self, monitor=Unheard(self.monitor), directions=directions)._solve(problem)
        resized = again.evaluated
        # At the new ratings, other directions may do better still.
        fresh = evaluate_plan(engine, resized.plan, problem.price_factor)
        resized = best_of_both(engine, resized, fresh)
        overlap = resized.operating_costs - (fresh.operating_costs - fresh.overlap_savings)
        return replace(
            sized,
            evaluated=cheapest(best, replace(resized, overlap_savings=overlap)),
            status=again.status if again.status in STOPS else sized.status,
        )

    def _solve(
        self,
        problem: SizingProblem,
        after: SizedPlan | None = None,
        checkpoints: Checkpoints | None = None,
    ) -> SizedPlan:
        engine, limits = self.engine, problem.ratings
        if self.method == "ef" and not limits.is_fixed:
            return self._evaluated(problem, solve_extensive(engine, problem, self.monitor))
        if len(engine.study.scenarios) > 1 and not limits.is_fixed:
            return self._hedge(problem, after, checkpoints)
        sites = self._first_sites(problem)
        while True:
            sizing = solve_single(engine, _only_at(problem, sites))
            if not (added := self._missing_sites(problem, sites, sizing)).any():
                return self._evaluated(problem, sizing)
            sites = sites | added

    def _evaluated(self, problem: SizingProblem, sizing: Sizing) -> SizedPlan:
        self.monitor.say("Evaluating the plan")
        return SizedPlan(problem, sizing, self._plan(problem, sizing), sizing.status)

    def _hedge(
        self, problem: SizingProblem, after: SizedPlan | None, checkpoints: Checkpoints | None
    ) -> SizedPlan:
        """Small residuals can hide a steep cost just short of the plan, so evaluation decides."""
        from phess.solvers.hedging.driver import hedge  # the extensive form needs no mpi-sppy

        hedging = Hedging(self.engine, problem, self.monitor, checkpoints)
        if not hedging.resume():
            if after is not None and after.position is not None:
                hedging.start_from(after.position, after.problem)
            elif (sites := self._first_sites(problem)).any():
                hedging.start_from_mean(problem.ratings.only_at(sites))
            else:
                return self._evaluated(problem, solve_single(self.engine, _only_at(problem, sites)))
        if self.directions:  # they put a kink in the cost at the optimum, and any miss shows
            hedging.tighten(_TIGHTENING)
        tolerance, best = hedging.control.tolerance, None
        while True:
            sizing = hedging.sizing or hedge(hedging)
            sites = hedging.control.limits.upper[0] > 0
            if (added := self._missing_sites(problem, sites, sizing)).any():
                hedging.widen(problem.ratings.only_at(sites | added))
                continue
            self.monitor.say("Evaluating the plan")
            acceptable = math.inf
            if sizing.estimate is not None:
                scale = self.engine.cost_scale(sizing.estimate)
                acceptable = sizing.estimate + _COST_TOLERANCE * tolerance * scale
            latest = self._plan(problem, sizing, acceptable)
            best = cheapest(best, latest)
            if min(one.objective_with_overlap for one in (best, latest)) <= acceptable:
                return SizedPlan(problem, sizing, best, sizing.status, hedging.position)
            if hedging.position.schedule.tolerance <= tolerance * _TIGHTENING**_REFINEMENTS:
                return SizedPlan(problem, sizing, best, "not_verified", hedging.position)
            self.monitor.say("The plan costs more than hedging estimated: going on")
            hedging.tighten(_TIGHTENING)

    def _first_sites(self, problem: SizingProblem) -> Mask:
        """Those of any guess, and those that pay best at the prices with no storage."""
        engine, limits = self.engine, problem.ratings
        if not on_demand.is_worthwhile(engine, limits) or (baseline := self.no_storage()) is None:
            return limits.upper[0] > 0
        sites = limits.lower[0] > 0
        if problem.guesses:
            power = engine.compiled.first_stage.ratings[0]
            sites |= expected(engine, {s: x[power] for s, x in problem.guesses.items()}) > 0
        earnings = Earnings.at(engine, baseline)
        return sites | on_demand.sites_to_add(earnings, limits, sites, problem.price_factor)[0]

    def _missing_sites(self, problem: SizingProblem, sites: Mask, sizing: Sizing) -> Mask:
        """Those left out that would pay, by more than the slope that hedging itself may leave."""
        engine, compiled = self.engine, self.engine.compiled
        if sizing.estimate is None:
            return np.zeros(len(sites), bool)
        investment = problem.price_factor * float(
            (compiled.first_stage.prices * sizing.ratings).sum()
        )
        least = problem.price_factor * (1 + slope_tolerance(engine, investment, sizing.estimate))
        prices = {s: state.point.y[compiled.stores.markets] for s, state in sizing.states.items()}
        added, _ = on_demand.sites_to_add(Earnings(engine, prices), problem.ratings, sites, least)
        if added.any():
            self.monitor.say(f"More sites would pay: adding {added.sum()} to the {sites.sum()}")
        return added

    def _plan(
        self, problem: SizingProblem, sizing: Sizing, acceptable: float = math.inf
    ) -> EvaluatedPlan:
        """If the mean ratings cost too much or are infeasible, try the largest of any scenario."""
        engine = self.engine
        scales = RatingScales(engine.solver, problem.price_factor)
        converged = sizing.status == "converged"
        barrier = sizing.barrier if converged else min(sizing.barrier, _CLEAR_BARRIER)
        # With risk, the multipliers of sizing are on another scale than those of evaluation.
        starts = {} if engine.study.settings.risk.cvar_weight else sizing.states

        def evaluate(ratings: Floats) -> EvaluatedPlan:
            plan = Plan.from_ratings(engine.study, ratings)
            return evaluate_plan(
                engine, plan, problem.price_factor, starts=starts, directions=self.directions
            )

        def clean(ratings: Floats) -> EvaluatedPlan:
            suspects = scales.residue(ratings, problem.ratings, barrier)
            return clean_plan(engine, problem, ratings.clip(min=0), suspects, evaluate)

        try:
            evaluated = clean(sizing.ratings)
        except SolveError:
            if problem.ratings.is_fixed:
                raise
            return clean(sizing.largest * _ROOM)
        if evaluated.objective_with_overlap <= acceptable:
            return evaluated
        return cheapest(evaluated, clean(sizing.largest * _ROOM))


def _only_at(problem: SizingProblem, sites: Mask) -> SizingProblem:
    return replace(problem, ratings=problem.ratings.only_at(sites))
