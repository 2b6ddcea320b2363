"""The extensive form: all scenarios in one problem, for one Ipopt."""

import itertools

import numpy as np

from phess.errors import SolveError
from phess.solver import ipopt, options
from phess.solver.engine import Engine
from phess.solver.first_stage import FirstStage
from phess.solver.nlp import Penalty, Point
from phess.solver.program import Mask
from phess.solver.scenario_solver import RatingRange, State, Task
from phess.solver.search import Answer, Monitor, Question, Status, Step
from phess.solver.stacked import Stacked

_NEARLY_FEASIBLE = 1e-2


def solve_extensive(engine: Engine, question: Question, monitor: Monitor) -> Answer:
    """Runs on the calling rank alone."""
    return _ExtensiveForm(engine, question, monitor).solve()


class _ExtensiveForm:
    def __init__(self, engine: Engine, question: Question, monitor: Monitor) -> None:
        self.engine, self.solver, self.monitor = engine, engine.solver, monitor
        compiled, everything = engine.compiled, engine.study.scenarios
        weights = everything.probabilities
        self.weights = weights / weights.mean()  # so each block keeps the scale it has alone
        change = FirstStage(self.solver, question.price_factor).price_change.ravel()
        penalty = Penalty(compiled.ratings.ravel(), change, 0 * change, 0 * change)
        self.tasks = [
            Task(scenario, question.ratings, penalty) for scenario in range(len(everything))
        ]
        self.shared = compiled.first_stage
        self.shared_rows = np.concatenate([compiled.rows[n].places for n in ("duration", "totals")])
        self.steps = itertools.count()
        self.iterations = 0
        self.stopped: Status | None = None

    def solve(self) -> Answer:
        solver = self.solver
        goal = {**solver.goal(options.FINAL), "max_iter": 1000}
        tuned = {**options.TUNED, **goal, **options.ADAPTIVE}
        everything = np.ones(solver.limits.count, dtype=bool)
        attempts = ((self._likely_limits(), tuned), (everything, {**options.ROBUST, **goal}))
        for watched, chosen in attempts:
            points = [solver.cold_point] * len(self.tasks)
            while True:
                outcome, points = self._run(points, watched, chosen)
                missed = self._missed_limits(points, watched)
                if self.stopped or (outcome.solved and missed is None):
                    return self._answer(points)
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
            self.solver.problem(task, watched, self.shared_rows if k else None)
            for k, task in enumerate(self.tasks)
        ]
        problem = Stacked(blocks, self.weights, self.shared)
        base = self.engine.study.network.base_mva

        def watch(primal: float, dual: float, barrier: float) -> bool:
            self.iterations = next(self.steps)
            totals = blocks[0].whole_x[self.engine.compiled.ratings].sum(axis=1) * base
            self.monitor.step(Step(self.iterations, primal, dual, barrier, *map(float, totals)))
            self.stopped = self.monitor.reason_to_stop()
            if primal < _NEARLY_FEASIBLE and self.iterations % 5 == 0:
                # A limit that was left out costs least if it is found early.
                for block in blocks:
                    if (self.solver.limits.inspect(block.whole_x)[0] & ~watched).any():
                        return False
            return self.stopped is None

        outcome = ipopt.solve(problem, problem.narrow(points), chosen, watch)
        return outcome, problem.widen(outcome.point)

    def _answer(self, points: list[Point]) -> Answer:
        ratings = points[0].x[self.engine.compiled.ratings]
        states = {
            scenario: State(point, self.solver.limits.inspect(point.x)[1], options.FINAL.barrier)
            for scenario, point in enumerate(points)
        }
        status = self.stopped or "converged"
        kept = {} if self.stopped else states
        return Answer(status, self.iterations, ratings, options.FINAL.barrier, ratings, kept)
