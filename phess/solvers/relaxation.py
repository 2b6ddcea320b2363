"""A scenario's second-order-cone relaxation, as a cone program."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices, Mask
from phess.data.study import Study
from phess.model.places import RatingRange
from phess.model.scenario_data import scenario_data
from phess.nlp.conic import (
    Affine,
    Box,
    ConePoint,
    ConeProgram,
    interleaved,
    least_in_box,
    proven_bound,
    solve_cones,
    stacked,
)
from phess.nlp.derivatives import jacobian_at
from phess.nlp.options import Accuracy
from phess.nlp.problem import Penalty, Point
from phess.solvers.branch_limits import NEAR_LOADING
from phess.solvers.engine import LOOSE
from phess.solvers.journal import Journal
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State, Task

_GOAL = "a proof"
_SQUARE = ("power", ("column", 0), 2)
_OVERLOADED = 1.001  # any less would raise the bound by too little to solve again for
# The slope's error is multiplied by the size of the box, so it has to be small.
_ACCURACY = Accuracy(3e-7, gradient=1e-7, violation=1e-5)
_LOSS = 5e-5  # of the cost: a proof that falls further short of it is left to Clarabel
_LEAST_WEIGHT = 1e-3  # of the operating cost: the Newton method's problem is divided by it


@dataclass(frozen=True, eq=False)
class RelaxedTask:
    """Minimise weight × operating cost + prices · ratings."""

    scenario: int
    weight: float
    prices: Floats
    box: Box  # finite, and known to hold the true problem's optimum
    watched: Mask  # the branches whose limits are likely to bind


@dataclass(frozen=True, eq=False)
class Proof:
    bound: float  # in cost units
    x: Floats
    market_prices: Floats  # the multipliers of `Stores.markets` that it was made with

    def fields(self) -> dict[str, Any]:
        return {**vars(self), "bound": np.float64(self.bound)}

    @staticmethod
    def from_record(record: np.void) -> "Proof":
        return Proof(float(record["bound"]), record["x"].copy(), record["market_prices"].copy())


class Relaxation:
    """Leaving out a branch limit keeps the bound valid. One that is broken is added."""

    def __init__(self, solver: ScenarioSolver, journal: Journal | None = None) -> None:
        compiled, program = solver.compiled, solver.compiled.program
        self.solver, self.compiled, self.journal = solver, compiled, journal
        self.curvature = np.zeros(program.n_columns)
        weights = compiled.operating.nonlinear.toarray()[0]
        for group in program.terms:
            # Any other term of the cost is a price of the scenario, times a column.
            if group.shape == _SQUARE:
                np.add.at(self.curvature, group.columns[:, 0], 2 * weights[group.numbers])

        # The totals serve hedging alone, so they and their rows are left out.
        linear = program.rows.linear[:, compiled.first_stage.totals.ravel()].sum(axis=1) == 0
        for name in ("cone", "flow_limit"):
            linear[compiled.rows[name].places] = False
        equal = program.row_lower == program.row_upper
        self._equal_rows = np.flatnonzero(linear & equal)
        self._sides = [
            (np.flatnonzero(linear & ~equal & np.isfinite(limit)), limit, sign)
            for limit, sign in ((program.row_lower, 1), (program.row_upper, -1))
        ]
        self._voltage_cones = self._voltages()
        self._rates = 2 * program.row_upper[compiled.rows["flow_limit"].places.ravel()]
        self.n_limits = len(compiled.rows["flow_limit"].places) // 2

    def least_operating_cost(self, scenario: int, box: Box) -> float:
        return float(self.compiled.operating.constant[0]) + least_in_box(self._cost(scenario), box)

    def _cost(self, scenario: int) -> Floats:
        """Its linear part, at this scenario's prices."""
        compiled = self.compiled
        return jacobian_at(compiled.program, compiled.operating, self._origin(scenario)).toarray()[
            0
        ]

    def _origin(self, scenario: int) -> Floats:
        data, x = scenario_data(self.solver.study, scenario), np.zeros(len(self.curvature))
        x[: len(data)] = data
        return x

    def on(self, study: Study) -> "Relaxation":
        """The same, for other scenarios of the study."""
        relaxation = copy(self)
        relaxation.solver, relaxation.journal = self.solver.on(study), None
        return relaxation

    def anchor(self, ratings: RatingRange, prices: Floats) -> State | None:
        """The mean scenario, solved loosely, as a start for the others."""
        task = Task(None, ratings, self._penalty(prices))
        return self.solver.solve_batch([(task, None)], LOOSE, fall_back=False).get(0)

    def prove(
        self, tasks: Sequence[RelaxedTask], ratings: RatingRange, anchor: State | None
    ) -> list[Proof | None]:
        """A proof holds whichever valid box it was made in, so the journal doesn't ask."""
        journal, named = self.journal, {task: self._named(task, ratings) for task in tasks}
        records = journal.recall(list(named.values()), _GOAL) if journal else {}
        known = {tasks[k]: Proof.from_record(record) for k, record in records.items()}
        proofs: dict[RelaxedTask, Proof] = {}
        try:
            for task, proof in self._proofs([t for t in tasks if t not in known], ratings, anchor):
                proofs[task] = proof
        finally:  # also when time has run out
            if journal:
                journal.record(((named[task], proof) for task, proof in proofs.items()), _GOAL)
        return [known.get(task) or proofs.get(task) for task in tasks]

    def _named(self, task: RelaxedTask, ratings: RatingRange) -> Task:
        """All that defines it, for the journal."""
        prices = np.append(task.prices, task.weight)
        return Task(task.scenario, ratings, Penalty.of_prices(np.arange(len(prices)), prices))

    def _proofs(
        self, tasks: Sequence[RelaxedTask], ratings: RatingRange, anchor: State | None
    ) -> Iterator[tuple[RelaxedTask, Proof]]:
        quick = [task for task in tasks if task.weight >= _LEAST_WEIGHT and self.solver.uses_newton]
        batch = [
            (
                Task(task.scenario, ratings, self._penalty(task.prices / task.weight)),
                anchor and replace(anchor, watched=anchor.watched | task.watched),
            )
            for task in quick
        ]
        states = self.solver.solve_batch(batch, _ACCURACY, fall_back=False)
        proofs = {quick[k]: self._from_newton(quick[k], ratings, s) for k, s in states.items()}
        for task in sorted(tasks, key=lambda task: not proofs.get(task)):
            if proof := proofs.get(task) or self._by_clarabel(task, ratings):
                yield task, proof

    def _penalty(self, prices: Floats) -> Penalty:
        first_stage = self.compiled.first_stage
        listed = first_stage.prices / self.compiled.cost_unit
        return Penalty.of_prices(first_stage.ratings, prices - listed)

    def _from_newton(self, task: RelaxedTask, ratings: RatingRange, state: State) -> Proof | None:
        program = self._program(task, ratings, state.watched)
        point = self._as_cone_point(program, state.point, task.weight, state.watched)
        proof = self._proof(task, program, point)
        reached = program.cost @ point.x + 0.5 * program.curvature @ point.x**2
        reached += task.weight * self.compiled.operating.constant[0]
        return proof if proof.bound >= reached - _LOSS * abs(reached) else None

    def _as_cone_point(
        self, program: ConeProgram, point: Point, weight: float, watched: Mask
    ) -> ConePoint:
        """A cone's multiplier is its own coordinates, reflected, times that of its smooth row."""
        y, rows, limited = weight * point.y, self.compiled.rows, self._limit_rows(watched)
        factors = (
            y[rows["cone"].places.ravel()] / 2,
            y[rows["flow_limit"].places.ravel()[limited]] / self._rates[limited],
        )
        cones = []
        for (size, (constant, matrix)), factor in zip(program.cones, factors, strict=True):
            reflected = (constant + matrix @ point.x).reshape(-1, size) * [1, *[-1] * (size - 1)]
            cones.append((factor[:, None] * reflected).ravel())
        signed = np.concatenate([-sign * y[places] for places, _, sign in self._sides])
        return ConePoint(point.x, -y[self._equal_rows], signed, cones)

    def _by_clarabel(self, task: RelaxedTask, ratings: RatingRange) -> Proof | None:
        compiled, watched = self.compiled, task.watched
        while True:
            self.solver.check_time()
            program = self._program(task, ratings, watched)
            if (point := solve_cones(program)) is None:
                return None
            flows = np.hypot(compiled.p_flow.value(point.x), compiled.q_flow.value(point.x))
            loading = (
                (flows / self._rates).reshape(self.n_limits, -1).max(axis=1)
                if self.n_limits
                else flows
            )
            if not (loading[~watched] > _OVERLOADED).any():
                return self._proof(task, program, point)
            watched = watched | (loading > NEAR_LOADING)

    def _proof(self, task: RelaxedTask, program: ConeProgram, point: ConePoint) -> Proof:
        is_held = program.lower == program.upper
        lower, upper = (np.where(is_held, program.lower, side) for side in task.box)
        bound = proven_bound(program, point, (lower, upper))
        bound += task.weight * self.compiled.operating.constant[0]
        markets = np.searchsorted(self._equal_rows, self.compiled.stores.markets)
        return Proof(bound, point.x, -point.zero[markets])

    def _program(self, task: RelaxedTask, ratings: RatingRange, watched: Mask) -> ConeProgram:
        first_stage = self.compiled.first_stage
        cost, (lower, upper) = (
            task.weight * self._cost(task.scenario),
            self.solver.bounds(Task(task.scenario, ratings)),
        )
        cost[first_stage.ratings] += task.prices
        lower[first_stage.totals] = upper[first_stage.totals] = 0
        return ConeProgram(
            cost,
            task.weight * self.curvature,
            lower,
            upper,
            self._above(task.scenario, self._equal_rows, self.compiled.program.row_lower, 1),
            stacked([self._above(task.scenario, *side) for side in self._sides]),
            [self._voltage_cones, self._flow_cones(watched)],
        )

    def _above(self, scenario: int, rows: Indices, limit: Floats, sign: int) -> Affine:
        """Any term of these rows is the scenario's data times a column."""
        part = self.compiled.program.rows[rows]
        linear = jacobian_at(self.compiled.program, part, self._origin(scenario))
        return sign * (part.constant - limit[rows]), sign * linear

    def _limit_rows(self, watched: Mask) -> Indices:
        return np.flatnonzero(np.repeat(watched, len(self._rates) // max(self.n_limits, 1)))

    def _voltages(self) -> tuple[int, Affine]:
        """‖(2 w_cos, 2 w_sin, w_i − w_j)‖ ≤ w_i + w_j."""
        columns = self.compiled.columns
        place = {bus: k for k, bus in enumerate(columns["w"].keys)}
        identity = sparse.eye_array(self.compiled.program.n_columns, format="csr")

        def pick(places: Indices) -> sparse.csr_array:
            return identity[places.ravel()]

        w_i, w_j = (
            pick(columns["w"].places[[place[pair[end]] for pair in columns["w_cos"].keys]])
            for end in (0, 1)
        )
        w_cos, w_sin = pick(columns["w_cos"].places), pick(columns["w_sin"].places)
        zeros = np.zeros(w_cos.shape[0])
        return interleaved([(zeros, part) for part in (w_i + w_j, 2 * w_cos, 2 * w_sin, w_i - w_j)])

    def _flow_cones(self, watched: Mask) -> tuple[int, Affine]:
        rows = self._limit_rows(watched)
        p, q = self.compiled.p_flow[rows], self.compiled.q_flow[rows]
        nothing = sparse.csr_array(p.linear.shape)
        return interleaved(
            [(self._rates[rows], nothing), (p.constant, p.linear), (q.constant, q.linear)]
        )
