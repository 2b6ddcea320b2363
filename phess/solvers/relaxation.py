"""A scenario's second-order-cone relaxation, as a cone program."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices, Mask
from phess.nlp.conic import (
    Affine,
    Box,
    ConeProgram,
    interleaved,
    least_in_box,
    prove_bound,
    stacked,
)
from phess.solvers.branch_limits import NEAR_LOADING
from phess.solvers.compiled import Compiled

_SQUARE = ("power", ("column", 0), 2)
_OVERLOADED = 1.001  # any less would raise the bound by too little to solve again for


@dataclass(frozen=True, eq=False)
class RelaxedTask:
    """Minimise weight × operating cost + prices · ratings."""

    lower: Floats
    upper: Floats
    weight: float
    prices: Floats
    box: Box  # finite, and known to hold the true problem's optimum


class Relaxation:
    def __init__(self, compiled: Compiled) -> None:
        self.compiled, program = compiled, compiled.program
        self.cost = compiled.operating.linear.toarray()[0]
        self.curvature = np.zeros(program.n_columns)
        weights = compiled.operating.nonlinear.toarray()[0]
        for group in program.terms:
            if weights[group.numbers].any():
                assert group.shape == _SQUARE, "costs must be made quadratic first"
                np.add.at(self.curvature, group.columns[:, 0], 2 * weights[group.numbers])

        # The totals serve hedging alone, so they and their rows are left out.
        linear = program.rows.linear[:, compiled.first_stage.totals.ravel()].sum(axis=1) == 0
        for name in ("cone", "flow_limit"):
            linear[compiled.rows[name].places] = False
        equal = program.row_lower == program.row_upper
        self._equalities = self._above(linear & equal, program.row_lower, 1)
        self._inequalities = stacked(
            [
                self._above(linear & ~equal & np.isfinite(limit), limit, sign)
                for limit, sign in ((program.row_lower, 1), (program.row_upper, -1))
            ]
        )
        self._voltage_cones = self._voltages()
        self._rates = 2 * program.row_upper[compiled.rows["flow_limit"].places.ravel()]
        self.n_limits = len(compiled.rows["flow_limit"].places) // 2

    def least_operating_cost(self, box: Box) -> float:
        return float(self.compiled.operating.constant[0]) + least_in_box(self.cost, box)

    def lower_bound(self, task: RelaxedTask, watched: Mask) -> tuple[float, Floats] | None:
        """The bound, and the solution. Leaving out a branch limit keeps the bound valid."""
        compiled = self.compiled
        while proof := prove_bound(self._program(task, watched), task.box):
            bound, x = proof
            flows = np.hypot(compiled.p_flow.value(x), compiled.q_flow.value(x)) / self._rates
            loading = flows.reshape(self.n_limits, -1).max(axis=1) if self.n_limits else flows
            if not (loading[~watched] > _OVERLOADED).any():
                return bound + task.weight * compiled.operating.constant[0], x
            watched = watched | (loading > NEAR_LOADING)
        return None

    def _program(self, task: RelaxedTask, watched: Mask) -> ConeProgram:
        first_stage = self.compiled.first_stage
        cost, lower, upper = task.weight * self.cost, task.lower.copy(), task.upper.copy()
        cost[first_stage.ratings] += task.prices
        lower[first_stage.totals] = upper[first_stage.totals] = 0
        return ConeProgram(
            cost,
            task.weight * self.curvature,
            lower,
            upper,
            self._equalities,
            self._inequalities,
            [self._voltage_cones, self._flow_cones(watched)],
        )

    def _above(self, rows: Mask, limit: Floats, sign: int) -> Affine:
        part = self.compiled.program.rows[np.flatnonzero(rows)]
        assert not part.nonlinear.nnz
        return sign * (part.constant - limit[rows]), sign * part.linear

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
        rows = np.flatnonzero(np.repeat(watched, len(self._rates) // max(self.n_limits, 1)))
        p, q = self.compiled.p_flow[rows], self.compiled.q_flow[rows]
        nothing = sparse.csr_array(p.linear.shape)
        return interleaved(
            [(self._rates[rows], nothing), (p.constant, p.linear), (q.constant, q.linear)]
        )
