"""Solve scenarios of the compiled model: by the Newton method, else by Ipopt, always checked."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.data.study import Study
from phess.model.places import RatingRange
from phess.model.scales import average_bus_load_mw, typical_price
from phess.model.scenario_data import scenario_data
from phess.nlp import ipopt, options
from phess.nlp.derivatives import row_excess, value_at
from phess.nlp.newton.batches import Batches
from phess.nlp.newton.job import Job
from phess.nlp.options import Accuracy
from phess.nlp.problem import Layout, Nlp, Point
from phess.nlp.program import Expressions
from phess.nlp.sparsity import Sparsity
from phess.solvers.branch_limits import BranchLimits
from phess.solvers.compiled import Compiled
from phess.solvers.diagnosis import failure
from phess.solvers.journal import Journal
from phess.solvers.linear_solver import linear_solver_options
from phess.solvers.task import State, Task, batches
from phess.solvers.warm_start import adapted

# Where the Newton method starts: with no solution to go by, from another scenario's, and from
# the same scenario's at nearly the same ratings. A factor of three either way changes little.
_COLD_BARRIER = 1.0
_FAR_BARRIER = 3e-2
_NEAR_BARRIER = 1e-5
_CLOSING_BARRIER = 1e-3  # where a flow that was in use is now held at 0: up to half the steps
_LAYOUTS_KEPT = 2  # each takes 10 times the memory of a solution, and a third of a step to make
# About five times what such a solve takes. One that needs more is lost, and best begun again.
_WARM_STEPS = 150
_COLD_STEPS = 300
# Of the steepest cost. Where lost load sets the price behind a short, small branch, rounding
# alone leaves about a tenth of this in the slope, and no solver can get below it.
_ROUNDING = 1e-8


class ScenarioSolver:
    def __init__(self, study: Study, compiled: Compiled, uses_newton: bool = True) -> None:
        self.study, self.compiled = study, compiled
        self.sparsity = Sparsity(compiled.program)
        self.batches = Batches(self.sparsity)
        self.limits = BranchLimits(compiled)
        self.bus_load_pu = average_bus_load_mw(study) / study.network.base_mva
        self.typical_price = typical_price(study)  # $/MWh
        self.uses_newton = uses_newton
        self.journal: Journal | None = None
        self.counts = {"newton": 0, "ipopt": 0}  # of the solves that each has finished
        # With all its data between 0 and 1, a scenario holds only the columns that all do.
        self._open_data = np.full_like(scenario_data(study, 0), 0.5)
        self.steps = self.cold_retries = 0
        self.check_time: Callable[[], None] = lambda: None  # raises to abandon the work
        program = compiled.program
        self.cold_point = Point(
            program.start, np.zeros(program.n_rows), *np.zeros((2, program.n_columns))
        )
        self._linear_solver = linear_solver_options(study)
        self._layouts: dict[bytes, Layout] = {}

    def solve(self, task: Task, accuracy: Accuracy, start: State | None = None) -> State:
        return self.solve_all([task], accuracy, [start])[0]

    def solve_all(
        self, tasks: Sequence[Task], accuracy: Accuracy, starts: Sequence[State | None]
    ) -> list[State]:
        """For tasks with the same ratings. Raises SolveError unless all meet the tolerances."""
        states: list[State] = []
        for rows in batches(len(tasks)):
            batch = list(zip(tasks[rows], starts[rows], strict=True))
            solved = self.solve_batch(batch, accuracy)
            states += [solved[k] for k in range(len(batch))]
        return states

    def solve_batch(
        self, batch: Sequence[tuple[Task, State | None]], accuracy: Accuracy, fall_back: bool = True
    ) -> dict[int, State]:
        """By their place in the batch. With no `fall_back` on Ipopt, some may be missing."""
        journal, tasks = self.journal, [task for task, _ in batch]
        records = journal.recall(tasks, accuracy) if journal else {}
        known = {k: State.from_record(record) for k, record in records.items()}
        waiting = {k: pair for k, pair in enumerate(batch) if k not in known}
        solved = self.by_newton(waiting, accuracy) if self.uses_newton and waiting else {}
        self.counts["newton"] += len(solved)
        try:
            for k, (task, start) in waiting.items():
                if fall_back and k not in solved:
                    solved[k] = self.by_ipopt(task, accuracy, start)
        finally:  # also when time has run out
            if journal:
                journal.record([(tasks[k], state) for k, state in solved.items()], accuracy)
        return known | solved

    def by_ipopt(
        self, task: Task, accuracy: Accuracy, start: State | None = None, cautious: bool = False
    ) -> State:
        """`cautious` skips the fast attempts, and starts cold with Ipopt's own scaling."""
        everything = np.ones(self.limits.count, dtype=bool)
        attempts = list(self._attempts(task, accuracy, start))
        for attempt, (point, watched, chosen) in enumerate(attempts[-1:] if cautious else attempts):
            self.cold_retries += attempt > 0
            while True:
                self.check_time()
                nlp = self.problem(task, everything if watched is None else watched)
                outcome = ipopt.solve(nlp, nlp.narrow(point), chosen)
                self.steps += outcome.steps
                reached = nlp.widen(outcome.point)
                if not outcome.solved:
                    break
                watched, holds = self.limits.review(reached.x, watched)
                if holds:
                    self.counts["ipopt"] += 1
                    return State(reached, watched, accuracy.barrier)
        raise failure(self.study, self.compiled, task.scenario, outcome.status, reached.x)

    def by_newton(
        self, batch: Mapping[int, tuple[Task, State | None]], accuracy: Accuracy
    ) -> dict[int, State]:
        """Those that it finishes."""
        ratings, solved = next(iter(batch.values()))[0].ratings, {}
        objective, free, rows = self._shape(ratings)
        jobs = {k: self._job(task, accuracy, start) for k, (task, start) in batch.items()}
        watched = {k: None if start is None else start.watched for k, (_, start) in batch.items()}
        while jobs:
            outcomes = self.batches.solve(objective, free, rows, [*jobs.values()], self.check_time)
            again = {}
            for (k, job), outcome in zip(jobs.items(), outcomes, strict=True):
                self.steps += outcome.steps
                if outcome.point is None:
                    continue
                limits, holds = self.limits.review(outcome.point.x, watched[k])
                watched[k] = limits
                if holds:
                    solved[k] = State(outcome.point, limits, accuracy.barrier)
                else:
                    kept = rows & self.limits.kept_rows(limits)
                    again[k] = replace(
                        job, kept=kept, start=outcome.point, first_barrier=_FAR_BARRIER
                    )
            jobs = again
        return solved

    def analyse(self, ratings: RatingRange) -> None:
        """Get ready for solves at these ratings."""
        if self.uses_newton:
            self.batches.analyse(*self._shape(ratings))

    def _shape(self, ratings: RatingRange) -> tuple[Expressions, Mask, Mask]:
        """The objective, and the columns and rows that any scenario may have."""
        objective, rows = self._objective_and_rows(ratings)
        lower, upper = self._bounds(self._open_data, ratings)
        return objective, lower < upper, rows

    def _job(self, task: Task, accuracy: Accuracy, start: State | None) -> Job:
        kept = self._objective_and_rows(task.ratings)[1]
        point, barrier = self.first_point(task), _COLD_BARRIER
        if start is not None:
            kept &= self.limits.kept_rows(start.watched)
            point, moved = adapted(self.study, self.compiled, start, task)
            if moved:
                barrier = _FAR_BARRIER
            elif accuracy.is_final:  # fixing the ratings has moved the limits a little
                barrier = _CLOSING_BARRIER if point.x[task.idle].any() else _NEAR_BARRIER
            else:
                barrier = _FAR_BARRIER if accuracy.barrier > start.barrier else accuracy.barrier / 2
        tolerances = accuracy.tolerances(self.bus_load_pu)
        return Job(*self.bounds(task), kept, task.penalty, point, barrier, tolerances)

    def on(self, study: Study) -> "ScenarioSolver":
        """The same, for other scenarios of the study."""
        solver = copy(self)
        solver.study, solver.journal = study, None
        return solver

    def goal(self, accuracy: Accuracy) -> ipopt.Options:
        return {**accuracy.tolerances(self.bus_load_pu).options(), **self._linear_solver}

    def last_resorts(self, accuracy: Accuracy) -> list[ipopt.Options]:
        """Ipopt's own settings, and then its own scaling too, which a tiny branch may need."""
        steepest = float(np.abs(self.compiled.operating.linear.data).max(initial=0))
        reachable = replace(accuracy, gradient=max(accuracy.gradient, _ROUNDING * steepest))
        goal = {**self.goal(reachable), "max_iter": options.MOST_STEPS}
        return [{**options.CAUTIOUS, **goal}, {**options.ROBUST, **goal}]

    def operating_cost(self, state: State) -> float:
        """In $."""
        compiled = self.compiled
        cost = value_at(compiled.program, compiled.operating, state.point.x)
        return float(cost[0]) * compiled.cost_unit

    def bus_prices(self, state: State) -> Floats:
        """In $/MWh, as [bus, hour]."""
        multipliers = state.point.y[self.compiled.rows["p_balance"].places]
        return -multipliers * self.compiled.cost_unit / self.study.network.base_mva

    def lagrangian(self, state: State) -> float:
        """The objective in cost units, corrected for what a loose solve leaves unbalanced."""
        program, point = self.compiled.program, state.point
        objective = value_at(program, self.compiled.objective, point.x)[0]
        return float(objective + point.y @ row_excess(program, point.x))

    def problem(self, task: Task, watched: Mask, without: Indices | None = None) -> Nlp:
        lower, upper = self.bounds(task)
        objective, rows = self._objective_and_rows(task.ratings)
        free, kept = lower < upper, rows & self.limits.kept_rows(watched)
        if without is not None:
            kept[without] = False
        key = np.packbits(np.concatenate([free, kept])).tobytes()
        layout = self._layouts.pop(key, None) or Layout(self.sparsity, objective, free, kept)
        self._layouts[key] = layout
        if len(self._layouts) > _LAYOUTS_KEPT:
            del self._layouts[next(iter(self._layouts))]
        return Nlp(layout, lower, upper, task.penalty)

    def _objective_and_rows(self, ratings: RatingRange) -> tuple[Expressions, Mask]:
        """With the ratings fixed, the cheapest dispatch is the best at any attitude to risk."""
        rows = np.ones(self.compiled.program.n_rows, dtype=bool)
        rows[self.compiled.rows["tail_cost"].places] = not ratings.is_fixed
        return self.compiled.operating if ratings.is_fixed else self.compiled.objective, rows

    def bounds(self, task: Task) -> tuple[Floats, Floats]:
        lower, upper = self._bounds(scenario_data(self.study, task.scenario), task.ratings)
        lower[task.idle] = upper[task.idle] = 0
        return lower, upper

    def _bounds(self, data: Floats, ratings: RatingRange) -> tuple[Floats, Floats]:
        """Columns that a rating of zero forces to zero are held: they have no interior."""
        compiled, first_stage = self.compiled, self.compiled.first_stage
        lower, upper = compiled.program.bounds(data)
        lower[first_stage.ratings], upper[first_stage.ratings] = ratings.lower, ratings.upper
        if ratings.is_fixed:
            totals = first_stage.by_technology(ratings.upper)
            lower[first_stage.totals] = upper[first_stage.totals] = totals
            for columns in (first_stage.threshold, compiled.columns["tail"].places):
                lower[columns] = upper[columns] = 0
        idle = compiled.stores.idle_columns(ratings.upper)
        lower[idle] = upper[idle] = 0
        return lower, upper

    def first_point(self, task: Task) -> Point:
        return self.cold_point if task.guess is None else replace(self.cold_point, x=task.guess)

    def _attempts(
        self, task: Task, accuracy: Accuracy, start: State | None
    ) -> Iterator[tuple[Point, Mask | None, ipopt.Options]]:
        goal = self.goal(accuracy)
        fast = {**options.TUNED, **goal, "max_iter": _WARM_STEPS}
        far = {**fast, **options.ADAPTIVE} if accuracy.is_final else fast
        if start is not None:
            # The further the answer may be from the start, the further it is pushed off its bounds.
            point, moved = adapted(self.study, self.compiled, start, task)
            if moved:
                pushes = options.warm(start.barrier, 1e-2 if accuracy.is_final else 0.1, 0.1)
            elif accuracy.is_final:  # fixing the ratings has moved the limits a little
                pushes = options.warm(max(start.barrier, 1e-6), 1e-4, 1e-5)
            elif accuracy.barrier > start.barrier:  # a new problem, begun from the last answer
                pushes = options.warm(accuracy.barrier, 1e-2, 1e-2)
            else:
                pushes = options.warm(accuracy.barrier, 1e-9, 1e-9)
            yield point, start.watched, {**(far if moved else fast), **pushes}
        yield self.first_point(task), None, {**far, "max_iter": _COLD_STEPS}
        for chosen in self.last_resorts(accuracy):
            yield self.cold_point, None, chosen
