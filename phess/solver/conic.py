"""Solve a scenario's cone relaxation with Clarabel, and turn its multipliers into a proof."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from phess.solver.compiled import Compiled
from phess.solver.program import Expressions, Floats, Indices, Mask

_SQUARE = ("power", ("column", 0), 2)
_NEAR_LOADING = 0.75


@dataclass(frozen=True, eq=False)
class ConicTask:
    """Minimise weight × operating cost + prices · ratings."""

    lower: Floats
    upper: Floats
    weight: float
    prices: Floats
    box: tuple[Floats, Floats]  # finite, and known to hold the true problem's optimum


class Relaxation:
    """Each constraint is `constant + linear @ x` in a cone."""

    def __init__(self, compiled: Compiled) -> None:
        self.compiled, program = compiled, compiled.program
        self.cost = compiled.operating.linear.toarray()[0]
        self.curvature = np.zeros(program.n_columns)
        weights = compiled.operating.nonlinear.toarray()[0]
        for group in program.terms:
            if weights[group.numbers].any():
                assert group.shape == _SQUARE, "costs must be made quadratic first"
                np.add.at(self.curvature, group.columns[:, 0], 2 * weights[group.numbers])

        linear = np.ones(program.n_rows, dtype=bool)
        for name in ("cone", "flow_limit", "totals"):
            linear[compiled.rows[name].places] = False
        equal = program.row_lower == program.row_upper
        self._equalities = self._above(linear & equal, program.row_lower, 1)
        self._inequalities = [
            self._above(linear & ~equal & np.isfinite(limit), limit, sign)
            for limit, sign in ((program.row_lower, 1), (program.row_upper, -1))
        ]
        self._identity = sparse.eye_array(program.n_columns, format="csr")
        self._voltage_cones = self._voltages()
        self._rates = np.sqrt(program.row_upper[compiled.rows["flow_limit"].places.ravel()])
        self.n_limits = len(compiled.rows["flow_limit"].places) // 2

    def least_operating_cost(self, box: tuple[Floats, Floats]) -> float:
        return float(self.compiled.operating.constant[0]) + _least(self.cost, box)

    def lower_bound(self, task: ConicTask, watched: Mask) -> float | None:
        """Leaving out a branch limit keeps the bound valid; one that is broken is added."""
        compiled = self.compiled
        while True:
            bound, x = self._solve(task, watched)
            if x is None or not self.n_limits:
                return bound
            flows = np.hypot(compiled.p_flow.value(x), compiled.q_flow.value(x))
            loading = (flows / self._rates).reshape(self.n_limits, -1).max(axis=1)
            if not (loading[~watched] > 1.001).any():
                return bound
            watched = watched | (loading > _NEAR_LOADING)

    def _solve(self, task: ConicTask, watched: Mask) -> tuple[float | None, Floats | None]:
        import clarabel  # it loads SciPy's LAPACK, which a run with no bound can do without

        free = task.lower < task.upper
        free[self.compiled.totals] = False
        held = np.where(free | ~np.isfinite(task.lower), 0.0, task.lower)
        flows = self._flow_cones(watched)
        bounds = [
            (-sign * limit[rows], sign * self._identity[rows])
            for limit, sign in ((task.lower, 1), (task.upper, -1))
            for rows in [np.flatnonzero(free & np.isfinite(limit))]
        ]
        blocks = [self._equalities, *self._inequalities, *bounds, self._voltage_cones, flows]
        constant = np.concatenate([block[0] for block in blocks])
        matrix = sparse.vstack([block[1] for block in blocks], format="csc")
        ends = np.cumsum([len(block[0]) for block in blocks])
        cones = [
            clarabel.ZeroConeT(int(ends[0])),
            clarabel.NonnegativeConeT(int(ends[4] - ends[0])),
            *[clarabel.SecondOrderConeT(4)] * (len(self._voltage_cones[0]) // 4),
            *[clarabel.SecondOrderConeT(3)] * (len(flows[0]) // 3),
        ]
        cost, curvature = task.weight * self.cost, task.weight * self.curvature
        cost[self.compiled.ratings] += task.prices
        objective = sparse.diags_array(curvature[free], format="csc"), cost[free]
        problem = *objective, -matrix[:, free], constant + matrix @ held, cones
        for careful in (False, True):
            solution = clarabel.DefaultSolver(
                *problem, _tune(clarabel.DefaultSettings(), careful)
            ).solve()
            if str(solution.status) == "Solved":
                break
        x, z = held, np.array(solution.z)
        x[free] = solution.x
        if "Infeasible" in str(solution.status) or not np.isfinite(x @ x + z @ z):
            return None, None

        # Weak duality holds for any z in the dual cone and any x, converged or not.
        z[ends[0] : ends[4]] = np.maximum(z[ends[0] : ends[4]], 0)
        z[ends[2] : ends[4]] = 0  # the box takes care of the columns' own bounds
        for part, size in ((z[ends[4] : ends[5]], 4), (z[ends[5] :], 3)):
            cone = part.reshape(-1, size)
            cone[:, 0] = np.maximum(cone[:, 0], np.linalg.norm(cone[:, 1:], axis=1))
        slope = cost + curvature * x - matrix.T @ z
        offset = task.weight * self.compiled.operating.constant[0] - 0.5 * curvature @ x**2
        return float(offset - z @ constant) + _least(slope, task.box), x

    def _above(self, rows: Mask, limit: Floats, sign: int) -> tuple[Floats, sparse.csr_array]:
        part: Expressions = self.compiled.program.rows[np.flatnonzero(rows)]
        assert not part.nonlinear.nnz
        return sign * (part.constant - limit[rows]), sign * part.linear

    def _voltages(self) -> tuple[Floats, sparse.csr_array]:
        """‖(2 w_cos, 2 w_sin, w_i − w_j)‖ ≤ w_i + w_j."""
        columns = self.compiled.columns
        place = {bus: k for k, bus in enumerate(columns["w"].keys)}

        def pick(places: Indices) -> sparse.csr_array:
            return self._identity[places.ravel()]

        w_i, w_j = (
            pick(columns["w"].places[[place[pair[end]] for pair in columns["w_cos"].keys]])
            for end in (0, 1)
        )
        w_cos, w_sin = pick(columns["w_cos"].places), pick(columns["w_sin"].places)
        return _interleave([(0, w_i + w_j), (0, 2 * w_cos), (0, 2 * w_sin), (0, w_i - w_j)])

    def _flow_cones(self, watched: Mask) -> tuple[Floats, sparse.csr_array]:
        rows = np.flatnonzero(np.repeat(watched, len(self._rates) // max(self.n_limits, 1)))
        p, q = self.compiled.p_flow[rows], self.compiled.q_flow[rows]
        nothing = sparse.csr_array(p.linear.shape)
        return _interleave(
            [(self._rates[rows], nothing), (p.constant, p.linear), (q.constant, q.linear)]
        )


def _interleave(
    parts: list[tuple[Floats | int, sparse.csr_array]],
) -> tuple[Floats, sparse.csr_array]:
    """From one block for each coordinate, to the coordinates of one cone after another."""
    count = parts[0][1].shape[0]
    order = np.arange(len(parts) * count).reshape(len(parts), count).T.ravel()
    constant = np.concatenate([np.zeros(count) + part[0] for part in parts])
    return constant[order], sparse.vstack([part[1] for part in parts], format="csr")[order]


def _least(slope: Floats, box: tuple[Floats, Floats]) -> float:
    return float(np.minimum(slope * box[0], slope * box[1]).sum())


def _tune(settings: Any, careful: bool) -> Any:
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # three times faster here than the default choice
    settings.iterative_refinement_enable = careful
    settings.tol_gap_rel = 1e-6
    settings.tol_feas = 1e-7
    return settings
