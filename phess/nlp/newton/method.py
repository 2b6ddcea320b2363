"""A primal-dual interior-point method, with Mehrotra's predictor and corrector and no line search.

A solve counts only when its residuals meet the tolerances. Any other is handed back unsolved.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.nlp.layout import Layout
from phess.nlp.newton import barrier
from phess.nlp.newton.blocks import BlockBarrier
from phess.nlp.newton.functions import Functions
from phess.nlp.newton.job import LANES, Job, Outcome
from phess.nlp.newton.kkt import Kkt, KktPattern
from phess.nlp.newton.lanes import zeros
from phess.nlp.newton.shifts import Shifts
from phess.nlp.newton.sums import Products, add_products, places
from phess.nlp.problem import Penalty, Point

_MOST_STEPS = 200  # twice what PGLib's hardest cases take; Ipopt's steps cost several times more
_TO_THE_BOUNDARY = 0.995  # 0.98 and 0.99 take as many steps, and fail a little more often
# A multiplier is raised to keep gap × multiplier above this share of the barrier. Without that
# a tenth more steps are taken, and several times as many solves jam; at 0.6 some do again.
_LEAST_CENTRING = 0.3
_SHORT_STEP = 0.05  # two of these running mean that some variable is jammed against its bound
_LIFT = 10  # of the barrier, to free it
_NEARLY_THERE = 3  # times the target: below this the barrier goes straight to it
# A column with less room is held at its lower bound. That is far inside any tolerance, and the
# barrier's slope across such a range is lost in rounding, or overflows.
_NARROWEST = 1e-9
# While the Hessian is shifted, the barrier stays above this share of what the shift held back. A
# descent from a saddle takes hundreds of steps at a low barrier. 1 and 0.003 take half more.
_HOLD = 0.1
_LINEAR_ERROR = 0.1  # of the errors that a step is to remove


class Newton:
    """For jobs whose free columns and kept rows are among the layout's."""

    def __init__(self, pattern: KktPattern, layout: Layout) -> None:
        # The rest of the layout is large, and the kernels have their own form of it.
        self._sparsity, self._column_place = layout.sparsity, layout.column_place
        self._row_numbers, self.functions = layout.row_numbers, Functions(layout)
        self.kkt = Kkt(pattern, layout, self.functions)
        self.shifts = Shifts()
        self.n, m = len(layout.columns), len(layout.row_numbers)
        sizes = (
            self.n if name == "penalty_slope" else self.n + m for name in barrier.Variables._fields
        )
        self.variables = barrier.Variables(*map(zeros, sizes))
        self.rows = barrier.Rows(self.functions.rows, zeros(m), zeros(m))
        self._columns, jacobian = places(layout.columns), layout.jacobian
        self._scales = 1 / np.append(layout.sparsity.steepness[layout.columns], np.ones(m))
        self._by_multipliers = Products.of(
            jacobian.columns, range(len(jacobian.rows)), jacobian.rows
        )
        self._dense = dense = pattern.dense
        self._rho = np.zeros((LANES, len(dense), len(dense)))
        self._rho_triangle, self._slope_at_zero = (
            zeros(len(pattern.dense_entries)),
            zeros(len(dense)),
        )
        self._diagonal, self._direction = zeros(self.n + m), zeros(self.n + m)
        self._errors, self._figures = zeros(6), zeros(5)
        parts = pattern.blocks, layout, pattern.block_entries
        self.blocks = BlockBarrier(*parts) if pattern.blocks else None

    def solve(self, jobs: Sequence[Job], check: Callable[[], None] = lambda: None) -> list[Outcome]:
        """A lane takes the next job as soon as its own ends. `check` may raise to stop them all."""
        outcomes: dict[int, Outcome] = {}
        waiting, lanes = iter(enumerate(jobs)), _Lanes()
        with np.errstate(all="ignore"):
            while len(outcomes) < len(jobs):
                check()
                for lane, (number, job) in zip(
                    np.flatnonzero(~lanes.busy).tolist(), waiting, strict=False
                ):
                    lanes.begin(lane, number, job, self._load(lane, job))
                self._measure(lanes)
                solved, failed = lanes.ended(self._errors)
                for lane in np.flatnonzero(solved | failed).tolist():
                    point = self._point(lane) if solved[lane] else None
                    penalty = jobs[lanes.job[lane]].penalty
                    curvature = self._curvature(lane, penalty) if point else None
                    z = self.blocks and self.blocks.multipliers(lane)
                    outcomes[lanes.job[lane]] = Outcome(point, int(lanes.steps[lane]), curvature, z)
                lanes.busy &= ~(solved | failed)
                # Measuring again for a new job costs less than a step with an empty lane.
                has_more = len(outcomes) + lanes.busy.sum() < len(jobs)
                if lanes.busy.all() or (lanes.busy.any() and not has_more):
                    self._step(lanes)
        return [outcomes[number] for number in range(len(jobs))]

    def _load(self, lane: int, job: Job) -> int:
        """Returns the number of bounds."""
        start, v, n = job.start, self.variables, self.n
        program, columns, rows = self._sparsity.program, self._columns, self._row_numbers
        is_free = job.upper - job.lower > _NARROWEST
        kept = (job.kept & (self._sparsity.incidence @ is_free))[rows]
        y, x = start.y[rows] * kept, np.where(is_free, start.x, job.lower)
        lower = np.concatenate([job.lower[columns], program.row_lower[rows]])
        upper = np.concatenate([job.upper[columns], program.row_upper[rows]])
        free = np.concatenate([is_free[columns], (lower < upper)[n:] & kept])
        v.free[:, lane], self.rows.kept[:, lane], self.rows.y[:, lane] = free, kept, y
        self.functions.x[:, lane] = x
        v.value[:n, lane], v.value[n:, lane] = x[columns], np.where(lower == upper, lower, 0)[n:]
        has_lower, has_upper = free & (lower > -np.inf), free & (upper < np.inf)
        v.lower[:, lane] = np.where(has_lower, lower, -np.inf)
        v.upper[:, lane] = np.where(has_upper, upper, np.inf)
        v.z_lower[:, lane] = np.concatenate([start.z_lower[columns], -y]).clip(0) * has_lower
        v.z_upper[:, lane] = np.concatenate([start.z_upper[columns], y]).clip(0) * has_upper
        self._load_penalty(lane, job.penalty, is_free)
        self.shifts.reset(lane)
        if self.blocks:
            self.blocks.load(lane, x, job.first_barrier)
        return int(has_lower.sum() + has_upper.sum()) + (self.blocks.order if self.blocks else 0)

    def _load_penalty(self, lane: int, penalty: Penalty | None, is_free: Mask) -> None:
        slope, rho = self.variables.penalty_slope[:, lane], self._rho[lane]
        slope[:] = rho[:] = 0
        if penalty is not None:
            inside, x = is_free[penalty.columns], self.functions.x[penalty.columns, lane]
            at = self._column_place[penalty.columns[inside]]
            slope[at] = penalty.slope(np.where(inside, 0, x))[inside]
            if penalty.rho is not None:
                at = np.searchsorted(self._dense, at)
                rho[np.ix_(at, at)] = penalty.rho[np.ix_(inside, inside)]
        self._slope_at_zero[:, lane] = slope[self._dense]
        self._rho_triangle[:, lane] = rho[np.tril_indices(len(rho))]

    def _curvature(self, lane: int, penalty: Penalty | None) -> Floats | None:
        """From the last step's factor. Only a penalty with a matrix asks for it."""
        if penalty is None or penalty.rho is None:
            return None
        at = np.searchsorted(self._dense, self._column_place[penalty.columns])
        return self.kkt.schur_complement(lane)[np.ix_(at, at)]

    def _measure(self, lanes: "_Lanes") -> None:
        v, rows, functions, n = self.variables, self.rows, self.functions, self.n
        recentring = lanes.recentring.any()
        if recentring:
            barrier.recentre(v, self._scales, 0, n, lanes.recentring[None])
        barrier.place_columns(v, self._columns, functions.x)
        functions.evaluate()
        if recentring:
            for lane in np.flatnonzero(lanes.recentring * (lanes.steps == 0)).tolist():
                np.copyto(v.value[n:, lane], rows.value[:, lane], where=v.free[n:, lane] > 0)
            barrier.recentre(v, self._scales, n, len(v.value), lanes.recentring[None])
            lanes.recentring[:] = 0
        pull = np.einsum("lij,jl->il", self._rho, v.value[self._dense])
        v.penalty_slope[self._dense] = self._slope_at_zero + pull
        barrier.cost_slopes(v, functions.cost_slope)
        add_products(self._by_multipliers, functions.jacobian, rows.y, v.slope)
        for blocks, lane in self._with_blocks(lanes.busy):
            blocks.measure(lane, functions.x[:, lane], v.slope[:, lane])
        errors = self._errors
        barrier.measure(v, rows, lanes.target[None], self._diagonal, errors)
        if self.blocks:
            excess, total = self.blocks.errors
            off_centre = abs(total / self.blocks.order - lanes.target)
            errors[1:3] = np.maximum(errors[1:3], [excess, off_centre])
            errors[3:5] += total

    def _with_blocks(self, lanes: Mask) -> list[tuple[BlockBarrier, int]]:
        return [(self.blocks, k) for k in np.flatnonzero(lanes).tolist()] if self.blocks else []

    def _step(self, lanes: "_Lanes") -> None:
        parts = self._diagonal, self._curving_multipliers(), self._rho_triangle, self.blocks
        factor = partial(self.kkt.factor, lanes.busy, *parts)
        is_met = self._errors[:3] <= lanes.tolerances
        self.shifts.settle(is_met[0] & is_met[2], self._errors[1])
        moving = self.shifts.find(lanes.busy, self._diagonal[: self.n], factor)
        lanes.stuck = lanes.busy & ~moving
        if not moving.any():
            return
        total, target = self._errors[3], lanes.target
        primal, dual = self._find_direction(moving, np.array([target, 0 * target]))
        reached = total + (self._figures[2:] * [primal, dual, primal * dual]).sum(axis=0)
        mean = total / np.maximum(lanes.n_bounds, 1)
        lower = np.maximum(target, mean * np.clip(reached / total, 0, 1) ** 2)
        lower = np.maximum(lower, np.minimum(mean, _HOLD * lanes.held_back))
        aims = np.array(
            [np.where(mean > _NEARLY_THERE * target, lower, target), np.sqrt(primal * dual)]
        )
        allowed = _LINEAR_ERROR * np.maximum(self._errors[:2], lanes.tolerances[:2])
        lengths = self._find_direction(moving, aims, np.where(moving, allowed, np.inf)) * moving
        step = self.variables.step[: self.n]
        lanes.held_back = self.shifts.in_use * np.einsum("il,il->l", step, step)
        least = _LEAST_CENTRING * aims[0] * moving
        barrier.advance(self.variables, self.rows, self._direction, np.array([*lengths, least]))
        for blocks, lane in self._with_blocks(moving):
            blocks.advance(lane, lengths[:, lane])
        lanes.note_step(moving, lengths.min(axis=0), mean)

    def _curving_multipliers(self) -> Floats:
        """A limit's own can stray to the wrong sign, and make a convex problem seem otherwise."""
        v, n, y = self.variables, self.n, self.rows.y
        return np.where(v.free[n:] > 0, v.z_upper[n:] - v.z_lower[n:], y) if self.blocks else y

    def _find_direction(
        self, moving: Mask, aims: Floats, allowed_errors: Floats | None = None
    ) -> Floats:
        """Returns how far the variables and the multipliers can go along it."""
        barrier.right_side(self.variables, self.rows, aims, self._direction)
        for blocks, lane in self._with_blocks(moving):
            blocks.right_side(lane, aims[:, lane], self._direction[:, lane])
        self.kkt.solve(moving, self._direction, allowed_errors)
        barrier.complete_step(self.variables, self._direction, self._figures)
        for blocks, lane in self._with_blocks(moving):
            blocks.complete_step(lane, self.variables.step[:, lane], self._figures[:, lane])
        return _TO_THE_BOUNDARY / np.maximum(self._figures[:2], _TO_THE_BOUNDARY)

    def _point(self, lane: int) -> Point:
        v, x = self.variables, self.functions.x[:, lane].copy()
        y = np.zeros(self._sparsity.program.n_rows)
        y[self._row_numbers] = self.rows.y[:, lane]
        z = np.zeros((2, len(x)), np.float32)  # these only ever start another solve
        z[:, self._columns] = v.z_lower[: self.n, lane], v.z_upper[: self.n, lane]
        return Point(x, y, *z)


class _Lanes:
    """How each lane's job is getting on."""

    def __init__(self) -> None:
        self.busy, self.job = np.zeros(LANES, bool), [0] * LANES
        self.exact_cost, self.stuck = np.zeros((2, LANES), bool)
        self.tolerances = np.zeros((3, LANES))  # of the slope, the rows and the centring
        self.target, self.n_bounds, self.steps, self.short_steps = np.zeros((4, LANES))
        self.recentring, self.last_centre, self.held_back = np.zeros((3, LANES))

    def begin(self, lane: int, number: int, job: Job, n_bounds: int) -> None:
        wanted = job.tolerances
        self.busy[lane], self.job[lane], self.n_bounds[lane] = True, number, n_bounds
        self.tolerances[:, lane] = wanted.gradient, wanted.violation, wanted.centring
        self.target[lane], self.exact_cost[lane] = wanted.barrier, wanted.exact_cost
        self.recentring[lane] = self.last_centre[lane] = job.first_barrier
        self.steps[lane] = self.short_steps[lane] = self.stuck[lane] = self.held_back[lane] = 0

    def ended(self, errors: Floats) -> tuple[Mask, Mask]:
        """Those that are solved, and those that have failed."""
        sound = np.isfinite(errors[4])
        solved = self.busy & sound & (errors[:3] <= self.tolerances).all(axis=0)
        solved &= self.steps > 0  # so that the factor is this job's
        solved &= ~self.exact_cost | (errors[5] <= errors[3])  # the barrier adds as much to it
        hopeless = ~sound | (self.steps >= _MOST_STEPS) | self.stuck
        return solved, self.busy & ~solved & hopeless

    def note_step(self, moved: Mask, length: Floats, mean_barrier: Floats) -> None:
        self.steps += moved
        self.short_steps = np.where(
            moved, (self.short_steps + 1) * (length < _SHORT_STEP), self.short_steps
        )
        jammed = moved & (self.short_steps == 2) & (self.last_centre < 1)
        lifted = _LIFT * np.maximum(self.last_centre, mean_barrier)
        self.last_centre = np.where(jammed, lifted, self.last_centre)
        self.recentring = np.where(jammed, lifted, 0.0)
        self.short_steps[jammed] = 0
