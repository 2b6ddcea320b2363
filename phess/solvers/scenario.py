"""Solve scenarios of the compiled model: by the Newton method, else by Ipopt, always checked."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError
from phess.data.study import Study
from phess.model.master import LinkRange
from phess.model.scales import average_bus_load_mw, typical_price
from phess.model.scenario_data import scenario_data
from phess.nlp import ipopt, options
from phess.nlp.curvature import schur_complement
from phess.nlp.derivatives import jacobian_at, row_excess, value_at
from phess.nlp.layout import Layout
from phess.nlp.newton.batches import Batches
from phess.nlp.newton.job import Job
from phess.nlp.options import Accuracy
from phess.nlp.problem import Nlp, Point
from phess.nlp.program import Expressions
from phess.nlp.sparsity import Sparsity
from phess.solvers.branch_limits import BranchLimits
from phess.solvers.clock import Clock
from phess.solvers.compiled import Compiled
from phess.solvers.diagnosis import failure
from phess.solvers.journal import Journal
from phess.solvers.linear_solver import linear_solver_options
from phess.solvers.task import State, Task, batches
from phess.solvers.tuning import TUNING
from phess.solvers.unit_times import UnitTimes
from phess.solvers.warm_start import adapted, is_of, warm_start
from phess.solvers.workload import Workload


class ScenarioSolver:
    def __init__(
        self,
        study: Study,
        compiled: Compiled,
        uses_newton: bool,
        clock: Clock,
        workload: Workload,
        journal: Journal | None = None,
    ) -> None:
        self.study, self.compiled, program = study, compiled, compiled.program
        self.uses_newton, self.clock, self.journal = uses_newton, clock, journal
        self.sparsity = Sparsity(program)
        dense = () if compiled.cones else compiled.links
        self.batches = Batches(self.sparsity, dense, compiled.blocks, workload.repays_preparing)
        self.limits, self.unit_times = BranchLimits(compiled), UnitTimes(compiled)
        self.bus_load_pu = average_bus_load_mw(study) / study.network.base_mva
        self.typical_price = typical_price(study)  # $/MWh
        self.counts = {"newton": 0, "ipopt": 0}  # of the solves that each has finished
        # With all its data between 0 and 1, a scenario holds only the columns that all do.
        self._open_data = np.full_like(scenario_data(study, 0), 0.5)
        self.steps = self.cold_retries = 0
        self.cold_point = Point(
            program.start, np.zeros(program.n_rows), *np.zeros((2, program.n_columns))
        )
        self._linear_solver = linear_solver_options(study)
        self._layout: dict[bytes, Layout] = {}  # the last: it takes a third of a step to make

    def solve(self, task: Task, accuracy: Accuracy, start: State | None = None) -> State:
        return self.solve_all([task], accuracy, [start])[0]

    def solve_all(
        self, tasks: Sequence[Task], accuracy: Accuracy, starts: Sequence[State | None]
    ) -> list[State]:
        """For tasks of one master. Raises SolveError unless all meet the tolerances."""
        states: list[State] = []
        for rows in batches(len(tasks)):
            batch = list(zip(tasks[rows], starts[rows], strict=True))
            solved = self.solve_batch(batch, accuracy)
            states += [solved[k] for k in range(len(batch))]
        return states

    def solve_batch(
        self,
        batch: Sequence[tuple[Task, State | None]],
        accuracy: Accuracy,
        fall_back: bool = True,
        failures: dict[int, SolveError] | None = None,
    ) -> dict[int, State]:
        """By their place in the batch. With no `fall_back` on Ipopt, some may be missing.

        A task that can't be solved raises SolveError, or leaves that in `failures` if it is given.
        """
        journal, tasks = self.journal, [task for task, _ in batch]
        records = journal.recall(tasks, accuracy) if journal else {}
        known = {k: State.from_record(record) for k, record in records.items()}
        waiting = {k: pair for k, pair in enumerate(batch) if k not in known}
        self.clock.begin_work()
        solved = self.by_newton(waiting, accuracy) if self.uses_newton and waiting else {}
        self.counts["newton"] += len(solved)
        try:
            for k, (task, start) in waiting.items():
                try:
                    if fall_back and k not in solved:
                        solved[k] = self.by_ipopt(task, accuracy, start)
                except SolveError as error:
                    if failures is None:
                        raise
                    failures[k] = error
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
                self.clock.begin_work()
                nlp = self.problem(task, everything if watched is None else watched)
                outcome = ipopt.solve(nlp, nlp.narrow(point), chosen)
                self.steps += outcome.steps
                reached = nlp.widen(outcome.point)
                if not outcome.solved:
                    break
                watched, holds = self.limits.review(reached.x, watched)
                if holds:
                    self.counts["ipopt"] += 1
                    curvature = _curvature_at(nlp, outcome.point, task, accuracy.barrier)
                    return State(reached, watched, accuracy.barrier, _own_part(curvature, task))
        raise failure(self.study, self.compiled, task.scenario, outcome.status, reached.x)

    def by_newton(
        self, batch: Mapping[int, tuple[Task, State | None]], accuracy: Accuracy
    ) -> dict[int, State]:
        """Solve a batch, and return the converged states by index."""
        first, solved = next(iter(batch.values()))[0], {}
        # A proof needs every limit that its solve had, so a relaxation keeps to those it is given.
        borrowed = {
            k: start.watched | self.limits.within_reach(start.point.x)
            for k, (task, start) in batch.items()
            if start and not self.compiled.cones and not is_of(self.study, start, task)
        }
        watched = {
            k: start.watched if start else self._first_limits(task)
            for k, (task, start) in batch.items()
        } | borrowed
        pending = {k: self._first(task, accuracy, start) for k, (task, start) in batch.items()}
        while pending:
            objective, free, rows = self._shape(first)
            jobs = [
                self._job(batch[k][0], accuracy, rows, watched[k], *start)
                for k, start in pending.items()
            ]
            outcomes = self.batches.solve(objective, free, rows, jobs, self.clock.check)
            again = {}
            for k, outcome in zip(pending, outcomes, strict=True):
                self.steps += outcome.steps
                if (point := outcome.point) is None:
                    continue
                limits, holds = self.limits.review(point.x, watched[k])
                watched[k] = limits
                if self.unit_times.review(point.x, accuracy.barrier, rows) and holds:
                    limits = self.limits.inspect(point.x)[1] if k in borrowed else limits
                    curvature = _own_part(outcome.curvature, batch[k][0])
                    solved[k] = State(point, limits, accuracy.barrier, curvature, outcome.blocks)
                else:
                    again[k] = point, TUNING.far_barrier
            pending = again
        return solved

    def analyse(self, task: Task) -> None:
        """Get ready for solves like this one."""
        if self.uses_newton:
            self.batches.analyse(*self._shape(task))

    def _shape(self, task: Task) -> tuple[Expressions, Mask, Mask]:
        """The objective, and the columns and rows that any scenario may have."""
        (objective, rows), limits = self._objective_and_rows(task), task.limits
        lower, upper = self._bounds(self._open_data, limits, limits.is_open)
        free = lower < upper
        free[self.compiled.links] = limits.is_free
        return objective, free, rows & self.unit_times.kept_rows()

    def _first_limits(self, task: Task) -> Mask | None:
        """For a cold start. On a large network, having all would double the time and memory."""
        if self.compiled.cones or not self.limits.are_many:
            return None
        return self.limits.within_reach(self.first_point(task).x)

    def _first(self, task: Task, accuracy: Accuracy, start: State | None) -> tuple[Point, float]:
        """The point and the barrier at which to begin."""
        if start is None:
            return self.first_point(task), TUNING.cold_barrier
        return warm_start(self.study, self.compiled, start, task, accuracy)

    def _job(
        self,
        task: Task,
        accuracy: Accuracy,
        rows: Mask,
        watched: Mask | None,
        start: Point,
        barrier: float,
    ) -> Job:
        kept = rows if watched is None else rows & self.limits.kept_rows(watched)
        tolerances = accuracy.tolerances(self.bus_load_pu)
        return Job(*self.bounds(task), kept, task.penalty, start, barrier, tolerances)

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
        reachable = replace(accuracy, gradient=max(accuracy.gradient, TUNING.rounding * steepest))
        goal = {**self.goal(reachable), "max_iter": options.MOST_STEPS}
        return [{**options.DEGENERATE, **goal}, {**options.ROBUST, **goal}]

    def operating_cost(self, state: State) -> float:
        """In $."""
        compiled = self.compiled
        cost = value_at(compiled.program, compiled.operating, state.point.x)
        return float(cost[0]) * compiled.cost_unit

    def linear(self, scenario: int, expressions: Expressions) -> sparse.csr_array:
        """Their slopes at zero, which are exact where a term is the scenario's data × a column."""
        if not expressions.nonlinear.nnz:
            return expressions.linear
        data, x = scenario_data(self.study, scenario), np.zeros(self.compiled.program.n_columns)
        x[: len(data)] = data
        return jacobian_at(self.compiled.program, expressions, x)

    def linear_cost(self, scenario: int) -> Floats:
        return np.asarray(self.linear(scenario, self.compiled.operating).toarray()[0])

    def link_prices(self, state: State) -> Floats:
        """What one more unit of each link would save, in cost units."""
        program, point = self.compiled.program, state.point
        slopes = jacobian_at(program, self._link_rows, point.x)
        return np.asarray(-(point.y @ slopes)[self.compiled.links])

    @cached_property
    def _link_rows(self) -> Expressions:
        return self.compiled.program.along(self.compiled.program.rows, self.compiled.links)

    def cost_weight(self, state: State) -> float:
        """The weight that risk gave the scenario's operating cost in a sizing."""
        tail = state.point.y[self.compiled.rows["tail_cost"].places].sum()
        return 1 - self.study.settings.risk.cvar_weight + float(tail)

    def lagrangian(self, state: State) -> float:
        """The objective in cost units, corrected for what a loose solve leaves unbalanced."""
        program, point = self.compiled.program, state.point
        objective = value_at(program, self.compiled.objective, point.x)[0]
        return float(objective + point.y @ row_excess(program, point.x))

    def problem(self, task: Task, watched: Mask) -> Nlp:
        lower, upper = self.bounds(task)
        objective, rows = self._objective_and_rows(task)
        free, kept = lower < upper, rows & self.limits.kept_rows(watched)
        if (key := np.packbits(np.concatenate([free, kept])).tobytes()) not in self._layout:
            self._layout = {key: Layout(self.sparsity, objective, free, kept)}
        return Nlp(self._layout[key], lower, upper, task.penalty)

    def _weighs_risk(self, limits: LinkRange) -> bool:
        """With CVaR's threshold fixed, the cheapest dispatch is best at any attitude to risk."""
        return bool((limits.is_free & self.compiled.is_threshold).any())

    def _objective_and_rows(self, task: Task) -> tuple[Expressions, Mask]:
        compiled, weighs_risk = self.compiled, self._weighs_risk(task.limits)
        rows = np.ones(compiled.program.n_rows, dtype=bool)
        rows[compiled.rows["tail_cost"].places] = weighs_risk
        rows[compiled.rows["master_rows"].places] = task.stands_alone
        return compiled.objective if weighs_risk else compiled.operating, rows

    def bounds(self, task: Task) -> tuple[Floats, Floats]:
        data = scenario_data(self.study, task.scenario)
        lower, upper = self._bounds(data, task.limits, task.limits.upper > 0)
        lower[task.idle] = upper[task.idle] = 0
        if task.held:
            lower[task.held[0]] = upper[task.held[0]] = task.held[1]
        return lower, upper

    def _bounds(self, data: Floats, limits: LinkRange, is_open: Mask) -> tuple[Floats, Floats]:
        """Columns that a rating of zero forces to zero are held: they have no interior."""
        compiled = self.compiled
        lower, upper = compiled.program.bounds(data)
        lower[compiled.links], upper[compiled.links] = limits.lower, limits.upper
        tail = [] if self._weighs_risk(limits) else [compiled.columns["tail"].places]
        closed = compiled.within.of(~is_open), compiled.needed_by.of(~is_open)
        for idle in (*closed, compiled.overruns.of(limits.is_free), *tail):
            lower[idle] = upper[idle] = 0
        return lower, upper

    def first_point(self, task: Task) -> Point:
        return self.cold_point if task.guess is None else replace(self.cold_point, x=task.guess)

    def _attempts(
        self, task: Task, accuracy: Accuracy, start: State | None
    ) -> Iterator[tuple[Point, Mask | None, ipopt.Options]]:
        goal = self.goal(accuracy)
        fast = {**options.TUNED, **goal, "max_iter": TUNING.ipopt_steps}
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
        yield self.first_point(task), None, far
        for chosen in self.last_resorts(accuracy):
            yield self.cold_point, None, chosen


def _curvature_at(nlp: Nlp, point: Point, task: Task, barrier: float) -> Floats | None:
    """What the Newton method would have found along with its solution."""
    if task.penalty is None or task.penalty.rho is None:
        return None
    columns, curvature = task.penalty.columns, np.zeros(task.penalty.rho.shape)
    free = np.isin(columns, nlp.layout.columns)
    curvature[np.ix_(free, free)] = schur_complement(nlp, point, barrier, columns[free])
    return curvature


def _own_part(curvature: Floats | None, task: Task) -> Floats | None:
    """Without the penalty's, and without the links that this scenario holds."""
    if curvature is None or task.penalty is None or task.penalty.rho is None:
        return None
    free = (task.limits.lower < task.limits.upper)[task.limits.is_free]
    return np.asarray((curvature - task.penalty.rho) * np.outer(free, free))
