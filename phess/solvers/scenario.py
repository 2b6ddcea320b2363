"""Solve one scenario of the compiled model: warm if possible, cold if need be, always checked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.core.errors import SolveError
from phess.data.study import Study
from phess.model.places import RatingRange
from phess.model.scales import average_bus_load_mw, typical_price
from phess.nlp import ipopt, options
from phess.nlp.derivatives import row_excess, value_at
from phess.nlp.options import Accuracy
from phess.nlp.problem import Layout, Nlp, Penalty, Point
from phess.nlp.sparsity import Sparsity
from phess.solvers.branch_limits import BranchLimits
from phess.solvers.compiled import Compiled, scenario_data
from phess.solvers.diagnosis import worst_violations
from phess.solvers.linear_solver import linear_solver_options

_LAYOUTS_KEPT = 2  # each takes 10 times the memory of a solution, and a third of a step to make
# About five times what such a solve takes. One that needs more is lost, and best begun again.
_WARM_STEPS = 150
_COLD_STEPS = 300
# Of the steepest cost. Where lost load sets the price behind a short, small branch, rounding
# alone leaves about a tenth of this in the slope, and no solver can get below it.
_ROUNDING = 1e-8

NO_COLUMNS = np.empty(0, np.intp)


@dataclass(frozen=True, eq=False)
class Task:
    scenario: int | None  # None is the mean scenario
    ratings: RatingRange
    penalty: Penalty | None = None
    idle: Indices = field(default_factory=NO_COLUMNS.copy)  # columns held at 0
    guess: Floats | None = None  # the columns to start from where there is no warm start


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
        self.typical_price = typical_price(study)  # $/MWh
        self.steps = self.cold_retries = 0
        self.check_time: Callable[[], None] = lambda: None  # raises to abandon the work
        program = compiled.program
        self.cold_point = Point(
            program.start, np.zeros(program.n_rows), *np.zeros((2, program.n_columns))
        )
        self._linear_solver = linear_solver_options(study)
        self._layouts: dict[bytes, Layout] = {}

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

    def last_resort(self, accuracy: Accuracy) -> ipopt.Options:
        steepest = float(np.abs(self.compiled.operating.linear.data).max(initial=0))
        reachable = replace(accuracy, gradient=max(accuracy.gradient, _ROUNDING * steepest))
        return {**options.CAUTIOUS, **self.goal(reachable), "max_iter": options.MOST_STEPS}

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
        compiled, first_stage, ratings = self.compiled, self.compiled.first_stage, task.ratings
        lower, upper = compiled.program.bounds(scenario_data(self.study, task.scenario))
        lower[first_stage.ratings], upper[first_stage.ratings] = ratings.lower, ratings.upper
        if ratings.is_fixed:
            totals = first_stage.by_technology(ratings.upper)
            lower[first_stage.totals] = upper[first_stage.totals] = totals
            for columns in (first_stage.threshold, compiled.columns["tail"].places):
                lower[columns] = upper[columns] = 0
        for columns in (compiled.stores.idle_columns(ratings.upper), task.idle):
            lower[columns] = upper[columns] = 0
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
            point, moved = self._adapt(start, task)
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
        yield self.cold_point, None, self.last_resort(accuracy)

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
