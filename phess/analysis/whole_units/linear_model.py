"""One scenario as a linear program, which learns from each AC solution that it is shown.

Its first columns are the compiled program's. The rest stand for curved costs, and for what each
step costs beyond what the linearised network accounts for.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from phess.analysis.whole_units.effort import EFFORT
from phess.analysis.whole_units.units import Units
from phess.core.arrays import Floats, Indices, Mask
from phess.nlp.derivatives import jacobian_at, term_values, value_at
from phess.nlp.linear import LinearProgram
from phess.nlp.problem import Point
from phess.solvers.task import Task
from phess.solvers.tuning import TUNING

_TANGENTS = 12  # to a cost curve: they are then within 0.2% of its square term
_ANGLE_REACH = 1.0  # radians: no flow needs more, and it keeps the program bounded
_STEEPER = 100.0  # than its own prices, for a step that could not be run: no saving outweighs that
_NO_PRICE = 1e-4  # of the typical price: what the barrier leaves of a multiplier that is zero
_NETWORK = ("vm", "va", "switched_flow", "blocked_flow", "stiff_flow")

Rows = tuple[sparse.csr_array, Floats]  # with their upper limits


@dataclass(frozen=True, eq=False)
class Linear:
    program: LinearProgram
    constant: float  # of the cost, in cost units


class LinearModel:
    def __init__(self, units: Units, task: Task, first: Point) -> None:
        """The limits of `task` are the widest that the links may take."""
        self.units, self.solver = units, units.engine.solver
        self.compiled, self.program = self.solver.compiled, self.solver.compiled.program
        self.lower, self.upper = self.solver.bounds(task)
        columns, rows = self.compiled.columns, self.compiled.rows
        self._steps = units.on.shape[1]
        self._of_network = np.concatenate([columns[name].places for name in _NETWORK], axis=None)
        self._network_rows = self.program.rows_with(self._of_network)
        self._step_of = np.zeros(self.program.n_rows, np.intp)
        for part in (part for part in rows.values() if part.places.ndim == 2):
            self._step_of[part.places] = range(self._steps)
        self._near = np.zeros(self.program.n_rows, bool)
        self._cuts: list[Rows] = []
        self.points: list[Floats] = []
        self.learn(first)

    def learn(self, point: Point, needed: Mask | None = None) -> None:
        """`needed` are the units that had to be partly on for it, as [unit, step].

        At a solution's own prices, no injections that the network can take are worth less. So
        what others lack in worth is a cost that they would add: a cut, one for each step.
        """
        rows, x = self._network_rows, point.x
        weights = np.ones(self._steps) if needed is None else np.where(needed.any(0), _STEEPER, 1)
        shape = self._steps, len(rows)
        prices = sparse.csr_array((point.y[rows], (self._step_of[rows], range(len(rows)))), shape)
        injects = self.lower < self.upper
        injects[self._of_network] = False
        cut = sparse.csr_array(
            prices @ jacobian_at(self.program, self.program.rows[rows], x) * injects
        )
        cut.data[abs(cut.data) < _NO_PRICE / self.solver.bus_load_pu] = 0
        cut = sparse.csr_array(cut * weights[:, None])
        cut.eliminate_zeros()
        self._cuts.append((cut, cut @ x))
        self._near |= self._near_limits(x)
        self.points.append(x)

    def errors(self, x: Floats) -> Floats:
        """What the last solution's cuts add to the cost of this dispatch, in $ by step."""
        cut, limits = self._cuts[-1]
        return np.asarray((cut @ x - limits) * self.compiled.cost_unit)

    def linear(self) -> Linear:
        """At the last solution."""
        x, (lower, upper) = self.points[-1], self._bounds()
        rows, row_lower, row_upper = self._rows(lower < upper)
        curved, tangents, lines = self._tangents()
        cost = jacobian_at(self.program, self.compiled.operating, x).toarray()[0]
        origin = x.copy()
        origin[curved] = 0
        cost[curved] = 0
        constant = value_at(self.program, self.compiled.operating, origin)[0] - cost @ x
        times, time_limits = self.units.up_and_down_times()
        steps = sparse.eye_array(self._steps)
        own = sparse.csr_array(sparse.kron(np.ones((lines, 1)), sparse.eye_array(len(curved))))
        blocks = [
            [rows, None, None],
            [times, None, None],
            [tangents[0], -own, None],
            *([cut, None, -steps] for cut, _ in self._cuts),
        ]
        limits = np.concatenate([time_limits, tangents[1], *(limit for _, limit in self._cuts)])
        added = len(curved) + self._steps
        program = LinearProgram(
            np.append(cost, np.ones(added)),
            np.concatenate([lower, np.full(len(curved), -np.inf), np.zeros(self._steps)]),
            np.append(upper, np.full(added, np.inf)),
            sparse.block_array(blocks, format="csr"),
            np.append(row_lower, np.full(len(limits), -np.inf)),
            np.append(row_upper, limits),
        )
        return Linear(program, float(constant))

    @property
    def _chooses_voltages(self) -> bool:
        """If not, they stay as they are, and reactive power is seen only through the cuts."""
        return self.compiled.columns["vm"].places.size <= EFFORT.few_voltages

    def _bounds(self) -> tuple[Floats, Floats]:
        x, reach = self.points[-1], np.full(len(self.lower), np.inf)
        reach[self.compiled.columns["va"].places] = _ANGLE_REACH
        if not self._chooses_voltages:
            reach[self.compiled.columns["vm"].places] = 0
        x = x.clip(self.lower, self.upper)
        return np.maximum(self.lower, x - reach), np.minimum(self.upper, x + reach)

    def _rows(self, free: Mask) -> tuple[sparse.csr_array, Floats, Floats]:
        program, x, parts = self.program, self.points[-1], self.compiled.rows
        slopes = sparse.csr_array(jacobian_at(program, program.rows, x))
        offset = value_at(program, program.rows, x) - slopes @ x
        kept = abs(slopes) @ free > 0
        for name in ("tail_cost", "master_rows", *["q_balance"] * (not self._chooses_voltages)):
            kept[parts[name].places] = False
        for name in parts.keys() & {"flow_limit", "angle_limit"}:
            kept[parts[name].places] &= self._near[parts[name].places]
        rows = np.flatnonzero(kept)
        return slopes[rows], (program.row_lower - offset)[rows], (program.row_upper - offset)[rows]

    def _near_limits(self, x: Floats) -> Mask:
        """The rows of branches that are near their limits, each at its busier end."""
        program, parts = self.program, self.compiled.rows
        value, near = value_at(program, program.rows, x), np.zeros(program.n_rows, bool)
        ends = parts["flow_limit"].places.reshape(-1, 2, self._steps)
        is_busier = value[ends] == value[ends].max(axis=1, keepdims=True)
        near[ends] = is_busier & (value[ends] > TUNING.near_limit**2 * program.row_upper[ends])
        if "angle_limit" in parts:
            rows = parts["angle_limit"].places
            low, high = program.row_lower[rows], program.row_upper[rows]
            room = np.minimum(value[rows] - low, high - value[rows])
            near[rows] = room <= (1 - TUNING.near_limit) * np.minimum(abs(low), abs(high))
        return near

    def _tangents(self) -> tuple[Indices, Rows, int]:
        """The columns whose cost is curved, and so many lines below each curve.

        A line's intercept is paid only while its unit is on, which is exact for whole units.
        """
        program, cost, x = self.program, self.compiled.operating, self.points[-1]
        weights, free = cost.nonlinear.toarray()[0], self.lower < self.upper
        owner = np.full(program.n_terms, -1)
        for group in program.terms:
            owner[group.numbers] = np.where(free[group.columns], group.columns, -1).max(axis=1)
        terms = np.flatnonzero((weights != 0) & (owner >= 0))
        slopes_at = [jacobian_at(program, cost, one).toarray()[0] for one in (x, x + free)]
        curved = np.intersect1d(owner[terms], np.flatnonzero(slopes_at[0] != slopes_at[1]))
        switch, low, high = self._ranges(curved)

        def curve(outputs: Floats) -> tuple[Floats, Floats]:
            at = x.copy()
            at[curved] = outputs
            values = weights * term_values(program.terms, program.n_terms, at)
            own = np.bincount(owner[terms], values[terms], len(x)) + cost.linear.toarray()[0] * at
            return own[curved], jacobian_at(program, cost, at).toarray()[0][curved]

        if not len(curved):
            return curved, (sparse.csr_array((0, len(x))), np.empty(0)), 0
        seen = [one[curved].clip(low, high) for one in self.points]
        outputs = np.array([*np.linspace(low, high, _TANGENTS), *seen])
        values, slopes = np.moveaxis(np.array([curve(one) for one in outputs]), 1, 0)
        # The chord is the best line below a concave curve, and no line may cut through any curve.
        chord = (values[_TANGENTS - 1] - values[0]) / np.where(high > low, high - low, 1)
        slopes = np.vstack([slopes, chord])
        intercepts = (values[None] - slopes[:, None] * outputs[None]).min(axis=1)
        pick = sparse.eye_array(len(x), format="csr")
        count, is_switched = len(slopes), np.tile(switch >= 0, len(slopes))
        rows = pick[np.tile(curved, count)] * slopes.reshape(-1, 1)
        rows += pick[np.tile(switch, count)] * (intercepts.ravel() * is_switched)[:, None]
        return curved, (sparse.csr_array(rows), -intercepts.ravel() * ~is_switched), count

    def _ranges(self, curved: Indices) -> tuple[Indices, Floats, Floats]:
        """Each output's `on` column, or −1 for none, and its limits while its unit is on."""
        network, columns = self.solver.study.network, self.compiled.columns
        load = self.solver.bus_load_pu * len(network.buses)
        reach = abs(self.points[0]) + load  # for a limit that stands for none
        switch, low, high = np.full(len(reach), -1), self.lower.copy(), self.upper.copy()
        by_row = {unit.row: unit for unit in network.generators}
        for row, on in zip(self.units.rows, self.units.on, strict=True):
            unit, k = by_row[row], columns["p_generated"].keys.index(row)
            for name, *limits in (
                ("p_generated", unit.p_min_mw, unit.p_max_mw),
                ("q_generated", unit.q_min_mvar, unit.q_max_mvar),
            ):
                own = columns[name].places[k]
                switch[own] = on
                low[own], high[own] = np.divide(limits, network.base_mva)
        return switch[curved], low.clip(-reach, reach)[curved], high.clip(-reach, reach)[curved]
