"""Solve one scenario of the compiled model: warm if possible, cold if need be, always checked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from phess.errors import SolveError
from phess.model.scales import average_bus_load_mw
from phess.solver import ipopt, options
from phess.solver.compiled import Compiled, scenario_data
from phess.solver.derivatives import row_excess, value_at
from phess.solver.diagnosis import worst_violations
from phess.solver.limits import BranchLimits
from phess.solver.linear_solver import linear_solver_options
from phess.solver.nlp import Layout, Nlp, Penalty, Point
from phess.solver.options import Accuracy
from phess.solver.program import Floats, Indices, Mask
from phess.solver.sparsity import Sparsity
from phess.study.study import Study

_LAYOUTS_KEPT = 2  # each takes 10 times the memory of a solution, and a third of a step to make


@dataclass(frozen=True, eq=False)
class RatingRange:
    """Per-unit limits as [power or energy, site]. Equal limits fix the ratings."""

    lower: Floats
    upper: Floats

    @property
    def is_fixed(self) -> bool:
        return bool(np.all(self.lower == self.upper))


@dataclass(frozen=True, eq=False)
class Task:
    scenario: int | None  # None is the mean scenario
    ratings: RatingRange
    penalty: Penalty | None = None
    idle: Indices = field(default_factory=lambda: np.empty(0, np.intp))  # columns held at 0


@dataclass(frozen=True, eq=False)
class State:
    """A solution, and all that a warm start from it needs."""

    point: Point
    watched: Mask
    barrier: float


class ScenarioSolver:
    def __init__(self, study: Study, compiled: Compiled) -> None:
        self.study, self.compiled = study, compiled
        self.sparsity = Sparsity(compiled.program)
        self.limits = BranchLimits(compiled)
        self.bus_load_pu = average_bus_load_mw(study) / study.network.base_mva
        self.steps = self.cold_retries = 0
        self.check_time: Callable[[], None] = lambda: None  # raises to abandon the work
        program = compiled.program
        self.cold_point = Point(
            program.start, np.zeros(program.n_rows), *np.zeros((2, program.n_columns))
        )
        self._linear_solver = linear_solver_options(study)
        self._layouts: dict[bytes, Layout] = {}

    def allowed_ratings(self) -> RatingRange:
        """What the study's maximums leave open."""
        lower, upper = self.compiled.program.bounds(scenario_data(self.study, 0))
        lower, upper = lower[self.compiled.ratings], upper[self.compiled.ratings]
        storage = self.study.settings.storage
        useless = upper[0] == 0
        if storage.min_hours or not storage.reactive:
            useless |= upper[1] == 0
        return RatingRange(lower, np.where(useless, 0.0, upper))

    def solve(
        self, task: Task, accuracy: Accuracy, start: State | None = None, cautious: bool = False
    ) -> State:
        """Raises SolveError unless Ipopt reports success with every limit met.

        `cautious` skips the fast attempts, and starts cold with Ipopt's own settings.
        """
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
                violated, near = self.limits.inspect(reached.x)
                if watched is None:
                    return State(reached, near, accuracy.barrier)
                if not (violated & ~watched).any():
                    return State(reached, watched | near, accuracy.barrier)
                watched = watched | near
        raise self._failure(task, outcome.status, reached.x)

    def goal(self, accuracy: Accuracy) -> ipopt.Options:
        return {**accuracy.options(self.bus_load_pu), **self._linear_solver}

    def operating_cost(self, state: State) -> float:
        """In $."""
        compiled = self.compiled
        cost = value_at(compiled.program, compiled.operating, state.point.x)
        return float(cost[0]) * compiled.cost_unit

    def lagrangian(self, state: State) -> float:
        """The objective in cost units, corrected for what a loose solve leaves unbalanced."""
        program, point = self.compiled.program, state.point
        objective = value_at(program, self.compiled.objective, point.x)[0]
        return float(objective + point.y @ row_excess(program, point.x))

    def problem(self, task: Task, watched: Mask, without: Indices | None = None) -> Nlp:
        lower, upper = self.bounds(task)
        free, kept = lower < upper, self.limits.kept_rows(watched)
        if without is not None:
            kept[without] = False
        # With the ratings fixed, the cheapest dispatch is the best at any attitude to risk.
        objective = self.compiled.operating if task.ratings.is_fixed else self.compiled.objective
        kept[self.compiled.rows["tail_cost"].places] = not task.ratings.is_fixed
        key = np.packbits(np.concatenate([free, kept])).tobytes()
        layout = self._layouts.pop(key, None) or Layout(self.sparsity, objective, free, kept)
        self._layouts[key] = layout
        if len(self._layouts) > _LAYOUTS_KEPT:
            del self._layouts[next(iter(self._layouts))]
        return Nlp(layout, lower, upper, task.penalty)

    def bounds(self, task: Task) -> tuple[Floats, Floats]:
        """Columns that a rating of zero forces to zero are held: they have no interior."""
        compiled = self.compiled
        lower, upper = compiled.program.bounds(scenario_data(self.study, task.scenario))
        lower[compiled.ratings], upper[compiled.ratings] = task.ratings.lower, task.ratings.upper
        if task.ratings.is_fixed:
            lower[compiled.totals] = upper[compiled.totals] = task.ratings.upper.sum(axis=1)
            for name in ("threshold", "tail"):
                lower[compiled.columns[name].places] = upper[compiled.columns[name].places] = 0
        no_power, no_energy = task.ratings.upper == 0
        for name in ("charge", "discharge", "stored"):
            upper[compiled.columns[name].places[no_power | no_energy]] = 0
        if self.study.settings.storage.reactive:
            for name in ("q_supplied", "q_absorbed"):
                upper[compiled.columns[name].places[no_power]] = 0
        upper[task.idle] = 0
        return lower, upper

    def _attempts(
        self, task: Task, accuracy: Accuracy, start: State | None
    ) -> Iterator[tuple[Point, Mask | None, ipopt.Options]]:
        goal = self.goal(accuracy)
        fast = {**options.TUNED, **goal, "max_iter": 150}
        far = {**fast, **options.ADAPTIVE} if accuracy.is_final else fast
        if start is not None:
            point, moved = self._adapt(start, task)
            if moved:
                pushes = options.warm(start.barrier, 1e-2 if accuracy.is_final else 0.1, 0.1)
            elif accuracy.is_final:  # fixing the ratings has moved the limits a little
                pushes = options.warm(max(start.barrier, 1e-6), 1e-4, 1e-5)
            elif accuracy.barrier > start.barrier:  # a new question, begun from the last answer
                pushes = options.warm(accuracy.barrier, 1e-2, 1e-2)
            else:
                pushes = options.warm(accuracy.barrier, 1e-9, 1e-9)
            yield point, start.watched, {**(far if moved else fast), **pushes}
        yield self.cold_point, None, {**far, "max_iter": 300}
        yield self.cold_point, None, {**options.ROBUST, **goal, "max_iter": 1000}

    def _adapt(self, start: State, task: Task) -> tuple[Point, bool]:
        """Carry a point to other data, keeping each column's place between its bounds."""
        point, data = start.point, scenario_data(self.study, task.scenario)
        old_data = point.x[: len(data)]
        if np.array_equal(old_data, data):
            return point, False
        old_lower, old_upper = self.compiled.program.bounds(old_data)
        lower, upper = self.compiled.program.bounds(data)
        changed = np.flatnonzero(((old_lower != lower) | (old_upper != upper)) & (lower < upper))
        old_width, width = old_upper[changed] - old_lower[changed], upper[changed] - lower[changed]
        was_held = old_width == 0
        share = (point.x[changed] - old_lower[changed]) / np.where(was_held, 1, old_width)
        x, z_lower, z_upper = point.x.copy(), point.z_lower.copy(), point.z_upper.copy()
        x[changed] = lower[changed] + np.where(was_held, 0.5, share) * width
        opened = changed[was_held]
        z_lower[opened] = z_upper[opened] = 2 * start.barrier / width[was_held]
        return replace(point, x=x, z_lower=z_lower, z_upper=z_upper), True

    def _failure(self, task: Task, status: str, x: Floats) -> SolveError:
        names = self.study.scenarios.names
        which = "The mean scenario" if task.scenario is None else f"Scenario {names[task.scenario]}"
        lines = [f"{which} could not be solved, even from a cold start (Ipopt: {status})."]
        if violations := worst_violations(self.study, self.compiled, x):
            lines += ["Furthest from feasible:", *(f"  {line}" for line in violations)]
        lines.append(
            "Check the case's voltage, reactive and branch limits against this scenario's load; "
            "lost load and surplus can't cure every voltage problem."
        )
        return SolveError("\n".join(lines))
