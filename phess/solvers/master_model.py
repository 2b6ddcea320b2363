"""The master with a quadratic model of the scenarios' cost, and its solve."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.model.master import Master
from phess.nlp import ipopt, options
from phess.nlp.linear import LinearProgram
from phess.nlp.problem import Point
from phess.nlp.quadratic import Quadratic
from phess.solvers.tuning import TUNING


def free_part(master: Master, cost: Floats, origin: Floats, scale: Floats) -> LinearProgram:
    """In u, where the free variables are `origin` + `scale` × u, and the others at `origin`."""
    free, taken = master.is_free, master.rows @ origin
    return LinearProgram(
        (cost * scale)[free],
        ((master.lower - origin) / scale)[free],
        ((master.upper - origin) / scale)[free],
        (master.rows @ sparse.diags_array(scale)).tocsr()[:, np.flatnonzero(free)],
        master.row_lower - taken,
        master.row_upper - taken,
    )


@dataclass(frozen=True, eq=False)
class MasterModel:
    """The whole cost near `centre`, in cost units, by its slope and its curvature."""

    centre: Floats
    slope: Floats
    curvature: sparse.csr_array

    @staticmethod
    def staying_near(master: Master, values: Floats, barrier: float) -> "MasterModel":
        """So steep that the barrier moves nothing by more than a trace."""
        steepness = barrier / (TUNING.trace_share * master.usual) ** 2
        return MasterModel(values, 0 * values, sparse.diags_array(steepness, format="csr"))

    def minimiser(self, master: Master, barrier: float) -> Floats:
        """With no rows and no bound in the way, this is hedging's weighted average."""
        values, free = self.centre.clip(master.lower, master.upper), np.flatnonzero(master.is_free)
        if not len(free):
            return values
        slope = self.slope + self.curvature @ (values - self.centre)
        diagonal = self.curvature.diagonal()
        scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, master.usual**-2.0))
        scaling = sparse.diags_array(scale, format="csr")[free]
        program = free_part(master, slope, values, scale)
        curvature = scaling @ self.curvature @ scaling.T
        step = np.full(len(free), np.nan)
        if master.is_plain and not len(master.row_lower):
            step = -np.linalg.solve(curvature.toarray(), program.cost)
        if not ((program.lower < step) & (step < program.upper)).all():
            step = _constrained_step(Quadratic(program, curvature), barrier)
        values[free] += scale[free] * step
        return values.clip(master.lower, master.upper)


def _constrained_step(problem: Quadratic, barrier: float) -> Floats:
    zeros = np.zeros(len(problem.lower))
    start = Point(zeros, np.zeros(len(problem.row_lower)), zeros, zeros)
    error = TUNING.tiny_share * np.sqrt(barrier)  # so the cost is off by far less than the barrier
    goal = options.Tolerances(barrier, gradient=error, violation=options.EXACT).options()
    outcome = ipopt.solve(problem, start, {**options.DEGENERATE, **goal, "tiny_step_tol": 0.0})
    if not outcome.solved:
        raise SolveError(f"The master problem could not be solved (Ipopt: {outcome.status}).")
    return outcome.point.x
