"""Solve a cone program with Clarabel, and turn its multipliers into a proven lower bound."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats

Affine = tuple[Floats, sparse.csr_array]  # the vector `constant + linear @ x`
Box = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class ConeProgram:
    """Minimise `cost·x + ½ curvature·x²`. Columns with equal bounds are held."""

    cost: Floats
    curvature: Floats
    lower: Floats
    upper: Floats
    zero: Affine
    not_negative: Affine
    cones: list[tuple[int, Affine]]  # second-order cones of one size, one after another


def prove_bound(program: ConeProgram, box: Box) -> tuple[float, Floats] | None:
    """A value that no feasible point in the finite `box` is below, and the solver's point."""
    import clarabel  # it loads SciPy's LAPACK, which a run with no bound can do without

    free = program.lower < program.upper
    held = np.where(free, 0.0, program.lower)
    identity = sparse.eye_array(len(free), format="csr")
    bounds = [
        (-sign * limit[rows], sign * identity[rows])
        for limit, sign in ((program.lower, 1), (program.upper, -1))
        for rows in [np.flatnonzero(free & np.isfinite(limit))]
    ]
    blocks = [program.zero, program.not_negative, *bounds, *(cone for _, cone in program.cones)]
    constant = np.concatenate([block[0] for block in blocks])
    matrix = sparse.vstack([block[1] for block in blocks], format="csc")
    ends = np.cumsum([len(block[0]) for block in blocks])
    cones = [clarabel.ZeroConeT(int(ends[0])), clarabel.NonnegativeConeT(int(ends[3] - ends[0]))]
    for size, (values, _) in program.cones:
        cones += [clarabel.SecondOrderConeT(size)] * (len(values) // size)
    objective = sparse.diags_array(program.curvature[free], format="csc"), program.cost[free]
    problem = *objective, -matrix[:, free], constant + matrix @ held, cones
    for careful in (False, True):
        settings = _tune(clarabel.DefaultSettings(), careful)
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if str(solution.status) == "Solved":
            break
    x, z = held, np.array(solution.z)
    x[free] = solution.x
    if "Infeasible" in str(solution.status) or not np.isfinite(x @ x + z @ z):
        return None

    # Weak duality holds for any z in the dual cone and any x, converged or not.
    _, signed, *of_bounds = np.split(z[: ends[3]], ends[:3])
    np.maximum(signed, 0, out=signed)
    for part in of_bounds:
        part[:] = 0  # the box takes care of the columns' own bounds
    for (size, _), part in zip(program.cones, np.split(z, ends[3:-1])[1:], strict=True):
        cone = part.reshape(-1, size)
        cone[:, 0] = np.maximum(cone[:, 0], np.linalg.norm(cone[:, 1:], axis=1))
    slope = program.cost + program.curvature * x - matrix.T @ z
    return float(-0.5 * program.curvature @ x**2 - z @ constant) + least_in_box(slope, box), x


def least_in_box(slope: Floats, box: Box) -> float:
    return float(np.minimum(slope * box[0], slope * box[1]).sum())


def stacked(parts: list[Affine]) -> Affine:
    constants, matrices = zip(*parts, strict=True)
    return np.concatenate(constants), sparse.vstack(matrices, format="csr")


def interleaved(coordinates: list[Affine]) -> tuple[int, Affine]:
    """From one block for each coordinate, to the coordinates of one cone after another."""
    constant, matrix = stacked(coordinates)
    order = np.arange(len(constant)).reshape(len(coordinates), -1).T.ravel()
    return len(coordinates), (constant[order], matrix[order])


def _tune(settings: Any, careful: bool) -> Any:
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # three times faster here than the default choice
    settings.iterative_refinement_enable = careful
    # Together these cost the bound under 0.001% of its value.
    settings.tol_gap_rel = 1e-6
    settings.tol_feas = 1e-7
    return settings
