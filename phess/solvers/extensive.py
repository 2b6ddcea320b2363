"""The extensive form: all scenarios in one problem, for one Ipopt."""

import itertools
from dataclasses import replace

import numpy as np

from phess.core.arrays import Mask
from phess.core.errors import SolveError, Stop
from phess.model.places import RatingRange
from phess.nlp import ipopt, options
from phess.nlp.problem import Penalty, Point
from phess.nlp.stacked import Stacked
from phess.solvers.engine import Engine
from phess.solvers.rating_scales import RatingScales
from phess.solvers.sizing import Monitor, Sizing, SizingProblem, Step
from phess.solvers.task import State, Task

_NEARLY_FEASIBLE = 1e-2  # before this, a flow over its limit says nothing of the answer
_STEPS_BETWEEN_CHECKS = 5  # a check of the limits takes about a fifth of a step


def solve_extensive(engine: Engine, problem: SizingProblem, monitor: Monitor) -> Sizing:
    """Call on every rank. The root solves, while the others wait."""
    team = engine.team
    whole = replace(problem, idle=team.collect(problem.idle), guesses=team.collect(problem.guesses))
    own = team.each(
        lambda: _ExtensiveForm(engine, whole, monitor).solve() if team.is_root else None
    )
    sizing = team.broadcast(own and replace(own, states={}))
    assert sizing is not None
    return replace(sizing, states=team.scatter(own.states if own else {}))


class _ExtensiveForm:
    def __init__(self, engine: Engine, problem: SizingProblem, monitor: Monitor) -> None:
        self.engine, self.solver, self.monitor = engine, engine.solver, monitor
        self.first_stage, weights = (
            engine.compiled.first_stage,
            engine.study.scenarios.probabilities,
        )
        self.weights = weights / weights.mean()  # so each block keeps the scale it has alone
        self.price_change = RatingScales(self.solver, problem.price_factor).price_change
        penalty = Penalty.of_prices(self.first_stage.ratings, self.price_change)
        self.tasks = [problem.task(scenario, penalty) for scenario in range(len(weights))]
        self.steps = itertools.count()
        self.iterations = 0
        self.stopped: Stop | None = None

    def solve(self) -> Sizing:
        solver = self.solver
        goal = {**solver.goal(options.FINAL), "max_iter": options.MOST_STEPS}
        tuned = {**options.TUNED, **goal, **options.ADAPTIVE}
        everything = np.ones(solver.limits.count, dtype=bool)
        attempts = (
            (self._likely_limits(), tuned),
            *((everything, chosen) for chosen in solver.last_resorts(options.FINAL)),
        )
        for watched, chosen in attempts:
            points = [solver.first_point(task) for task in self.tasks]
            while True:
                outcome, points = self._run(points, watched, chosen)
                missed = self._missed_limits(points, watched)
                if self.stopped or (outcome.solved and missed is None):
                    return self._sizing(points)
                if missed is None or not (outcome.solved or outcome.status == ipopt.STOPPED):
                    break
                watched = watched | missed
                chosen = {**chosen, **options.warm(1e-3, 1e-2, 1e-3)}
        for task in self.tasks:
            solver.solve(task, options.FINAL)  # names the scenario that is to blame, if one is
        raise SolveError(
            f"The extensive form could not be solved (Ipopt: {outcome.status}), although each "
            "scenario can be solved alone.\nTry --method ph."
        )

    def _likely_limits(self) -> Mask:
        """The branch limits that come near on the mean day, with storage or without."""
        if len(self.tasks) == 1:  # finding them would cost more than it saves
            return np.ones(self.solver.limits.count, dtype=bool)
        ratings = self.tasks[0].ratings
        watched = np.zeros(self.solver.limits.count, dtype=bool)
        for limits in (ratings, RatingRange(ratings.lower, ratings.lower)):
            anchor = self.engine.anchor(Task(None, limits))
            watched |= True if anchor is None else anchor.watched
        return watched

    def _missed_limits(self, points: list[Point], watched: Mask) -> Mask | None:
        violated, near = np.any([self.solver.limits.inspect(p.x) for p in points], axis=0)
        return near if (violated & ~watched).any() else None

    def _run(
        self, points: list[Point], watched: Mask, chosen: ipopt.Options
    ) -> tuple[ipopt.Outcome, list[Point]]:
        blocks = [
            self.solver.problem(task, watched, self.first_stage.rows if k else None)
            for k, task in enumerate(self.tasks)
        ]
        problem = Stacked(blocks, self.weights, self.first_stage.columns)
        base = self.engine.study.network.base_mva

        def watch(primal: float, dual: float, barrier: float) -> bool:
            self.iterations = next(self.steps)
            totals = blocks[0].whole_x[self.first_stage.ratings].sum(axis=1) * base
            self.monitor.step(Step(self.iterations, primal, dual, barrier, *map(float, totals)))
            self.stopped = self.monitor.reason_to_stop()
            if primal < _NEARLY_FEASIBLE and self.iterations % _STEPS_BETWEEN_CHECKS == 0:
                # A limit that was left out costs least if it is found early.
                for block in blocks:
                    if (self.solver.limits.inspect(block.whole_x)[0] & ~watched).any():
                        return False
            return self.stopped is None

        outcome = ipopt.solve(problem, problem.narrow(points), chosen, watch)
        return outcome, problem.widen(outcome.point)

    def _sizing(self, points: list[Point]) -> Sizing:
        solver, barrier = self.solver, options.FINAL.barrier
        ratings = points[0].x[self.first_stage.ratings]
        if self.stopped:
            return Sizing(self.stopped, self.iterations, ratings, barrier, ratings)
        states = [State(point, solver.limits.inspect(point.x)[1], barrier) for point in points]
        objective = np.average(list(map(solver.lagrangian, states)), weights=self.weights)
        objective += (self.price_change * ratings).sum()
        estimate = float(objective) * solver.compiled.cost_unit
        return Sizing(
            "converged",
            self.iterations,
            ratings,
            barrier,
            ratings,
            dict(enumerate(states)),
            estimate,
        )
