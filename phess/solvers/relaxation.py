"""A scenario's relaxation, second-order-cone or semidefinite, as a cone program."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.data.study import Study
from phess.model.master import LinkRange
from phess.nlp import conic
from phess.nlp.conic import Affine, Box, ConePoint, ConeProgram
from phess.nlp.options import LOOSE, PROOF
from phess.nlp.problem import Penalty, Point
from phess.solvers.journal import Journal
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING

_Cones = tuple[Indices, Floats, list[Affine], tuple[int, Affine]]
_GOAL = "a proof"
_SQUARE = ("power", ("column", 0), 2)


@dataclass(frozen=True, eq=False)
class RelaxedTask:
    """Minimise weight × operating cost + prices · links."""

    scenario: int
    limits: LinkRange
    weight: float
    prices: Floats
    box: Box  # finite, and known to hold the true problem's optimum
    watched: Mask  # the branches whose limits are likely to bind


@dataclass(frozen=True, eq=False)
class Proof:
    bound: float  # in cost units
    x: Floats  # the columns of the second-order-cone relaxation
    market_prices: Floats  # the multipliers of `Compiled.markets` that it was made with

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
        self._mean_day: State | None = None
        self._last_cones: dict[bytes, list[_Cones]] = {}  # each proof asks three times
        fill = [part.places for name, part in compiled.columns.items() if name.startswith("fill_")]
        self._fill = np.array(fill, np.intp).ravel()
        linear = np.ones(program.n_rows, bool)
        for name in (*compiled.cones, "tail_cost"):
            linear[compiled.rows[name].places] = False
        equal = program.row_lower == program.row_upper
        self._equal = np.flatnonzero(linear & equal), program.row_lower, 1
        self._sides = [
            (np.flatnonzero(linear & ~equal & np.isfinite(limit)), limit, sign)
            for limit, sign in ((program.row_lower, 1), (program.row_upper, -1))
        ]
        self._parts = [program.rows[rows] for rows, _, _ in (self._equal, *self._sides)]

    def least_operating_cost(self, scenario: int, box: Box) -> float:
        constant = float(self.compiled.operating.constant[0])
        return constant + conic.least_in_box(self.solver.linear_cost(scenario), box)

    def on(self, study: Study) -> "Relaxation":
        """The same, for other scenarios of the study."""
        relaxation = copy(self)
        relaxation.solver, relaxation.journal = self.solver.on(study), None
        relaxation._mean_day = None
        return relaxation

    def mean_day(self, limits: LinkRange, prices: Floats) -> State | None:
        """The mean scenario, solved loosely, as a start for the others.

        It is solved once, since days differ by more than plans do.
        """
        if self._mean_day is None:
            task = Task(None, limits, Penalty(self.compiled.links, prices), stands_alone=True)
            self._mean_day = self.solver.solve_batch([(task, None)], LOOSE, fall_back=False).get(0)
        return self._mean_day

    def prove(self, tasks: Sequence[RelaxedTask], start: State | None) -> list[Proof | None]:
        """A proof holds whichever valid box it was made in, so the journal doesn't ask."""
        journal, named = self.journal, {task: self._named(task) for task in tasks}
        records = journal.recall(list(named.values()), _GOAL) if journal else {}
        known = {tasks[k]: Proof.from_record(record) for k, record in records.items()}
        proofs: dict[RelaxedTask, Proof] = {}
        try:
            proofs.update(self._proofs([task for task in tasks if task not in known], start))
        finally:  # also when time has run out
            if journal:
                journal.record(((named[task], proof) for task, proof in proofs.items()), _GOAL)
        return [known.get(task) or proofs.get(task) for task in tasks]

    def _named(self, task: RelaxedTask) -> Task:
        """All that defines it, for the journal."""
        prices = np.append(task.prices, task.weight)
        return Task(task.scenario, task.limits, Penalty(np.arange(len(prices)), prices))

    def _proofs(
        self, tasks: Sequence[RelaxedTask], start: State | None
    ) -> Iterator[tuple[RelaxedTask, Proof]]:
        """By the Newton method, whose problem is divided by the weight, or else by Clarabel.

        Clarabel is too slow for a semidefinite one, so the caller falls back on the cone.
        """
        quick = [t for t in tasks if t.weight >= TUNING.tiny_share and self.solver.uses_newton]
        batch = []
        for task in quick:
            penalty = Penalty(self.compiled.links, task.prices / task.weight)
            own = start and replace(start, watched=start.watched | task.watched)
            batch.append((Task(task.scenario, task.limits, penalty, stands_alone=True), own))
        weak: dict[RelaxedTask, Proof | None] = dict.fromkeys(tasks)
        for k, state in self.solver.solve_batch(batch, PROOF, fall_back=False).items():
            weak[quick[k]], is_tight = self._from_newton(quick[k], state)
            if is_tight and (proof := weak.pop(quick[k])):
                yield quick[k], proof
        for task, first in weak.items():
            if found := [
                *filter(None, (first, None if self.compiled.blocks else self._by_clarabel(task)))
            ]:
                yield task, max(found, key=lambda proof: proof.bound)

    def _from_newton(self, task: RelaxedTask, state: State) -> tuple[Proof, bool]:
        """Also says whether the proof comes near the cost that the solve reached."""
        program = self._program(task, state.watched)
        point = self._as_cone_point(program, state.point, task.weight, state.watched)
        if self.compiled.blocks:
            point = replace(point, blocks=task.weight * state.blocks)
        proof = self._proof(task, program, point, state.watched)
        reached = program.cost @ point.x + 0.5 * program.curvature @ point.x**2
        reached += task.weight * self.compiled.operating.constant[0]
        return proof, bool(proof.bound >= reached - TUNING.cost_error * abs(reached))

    def _as_cone_point(
        self, program: ConeProgram, point: Point, weight: float, watched: Mask
    ) -> ConePoint:
        """A cone's multiplier is its own coordinates, reflected, times that of its smooth row."""
        y, cones = weight * point.y, []
        for (size, (constant, matrix)), (rows, factors, _, _) in zip(
            program.cones, self._cones(watched), strict=True
        ):
            reflected = (constant + matrix @ point.x).reshape(-1, size) * [1, *[-1] * (size - 1)]
            cones.append(((factors * y[rows])[:, None] * reflected).ravel())
        signed = np.concatenate([-sign * y[places] for places, _, sign in self._sides])
        return ConePoint(point.x, -y[self._equal[0]], signed, cones)

    def _by_clarabel(self, task: RelaxedTask) -> Proof | None:
        watched = task.watched
        while True:
            self.solver.clock.begin_work()
            program, used = self._program(task, watched), watched
            if (point := conic.solve_cones(program)) is None:
                return None
            watched, holds = self.solver.limits.review(point.x, watched)
            if holds:
                return self._proof(task, program, point, used)

    def _proof(
        self, task: RelaxedTask, program: ConeProgram, point: ConePoint, watched: Mask
    ) -> Proof:
        is_held = program.lower == program.upper
        lower, upper = (np.where(is_held, program.lower, side) for side in task.box)
        bound = conic.proven_bound(program, point, (lower, upper))
        bound += task.weight * self.compiled.operating.constant[0]
        y = np.zeros(self.compiled.program.n_rows)
        y[self._equal[0]] = -point.zero
        sides = np.split(point.not_negative, [len(self._sides[0][0])])
        for (rows, _, sign), multipliers in zip(self._sides, sides, strict=True):
            y[rows] -= sign * multipliers
        for (rows, factors, coordinates, _), own in zip(
            self._cones(watched), point.cones, strict=True
        ):
            radius = coordinates[0][0] + coordinates[0][1] @ point.x
            y[rows] = own[:: len(coordinates)] / np.maximum(factors * radius, 1e-300)
        return Proof(bound, np.delete(point.x, self._fill), y[self.compiled.markets])

    def _program(self, task: RelaxedTask, watched: Mask) -> ConeProgram:
        cost = task.weight * self.solver.linear_cost(task.scenario)
        cost[self.compiled.links] += task.prices
        zero, *sides = (
            (sign * (part.constant - limit[rows]), sign * self.solver.linear(task.scenario, part))
            for part, (rows, limit, sign) in zip(
                self._parts, (self._equal, *self._sides), strict=True
            )
        )
        return ConeProgram(
            cost,
            task.weight * self.curvature,
            *self.solver.bounds(Task(task.scenario, task.limits)),
            zero,
            conic.stacked(sides),
            [cones for _, _, _, cones in self._cones(watched)],
            self.compiled.blocks,
        )

    def _cones(self, watched: Mask) -> list[_Cones]:
        if (key := watched.tobytes()) not in self._last_cones:
            self._last_cones = {key: list(self._find_cones(watched))}
        return self._last_cones[key]

    def _find_cones(self, watched: Mask) -> Iterator[_Cones]:
        """For each kind: its rows in use, twice their k, and their coordinates in two orders."""
        kept = self.solver.limits.kept_rows(watched)
        for name, parts in self.compiled.cones.items():
            rows = self.compiled.rows[name].places.ravel()
            if parts:
                factor, *coordinates = (part[np.flatnonzero(kept[rows])] for part in parts)
                affine = [(c.constant, c.linear) for c in coordinates]
                yield rows[kept[rows]], 2 * factor.constant, affine, conic.interleaved(affine)
