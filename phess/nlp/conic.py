"""Cone programs: a proven lower bound from any multipliers, and Clarabel to find some."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices

Affine = tuple[Floats, sparse.csr_array]  # the vector `constant + linear @ x`
Box = tuple[Floats, Floats]
# Hermitian matrices of columns that may have no negative eigenvalue: for each size, an array of
# [matrix, row, column]. Above the diagonal are the real parts, and below it their imaginary parts.
Blocks = tuple[Indices, ...]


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
    blocks: Blocks = ()  # which `solve_cones` does not take


@dataclass(frozen=True, eq=False)
class ConePoint:
    """A guess at the solution, and at the multipliers of each kind of constraint."""

    x: Floats
    zero: Floats
    not_negative: Floats
    cones: list[Floats]
    blocks: Any = None  # their entries, as complex numbers in the same order


def proven_bound(program: ConeProgram, point: ConePoint, box: Box) -> float:
    """A value that no feasible point in the finite `box` is below.

    Weak duality holds for any x, and any multipliers in the dual cones, however they were found.
    """
    parts = [(program.zero, point.zero), (program.not_negative, point.not_negative.clip(0))]
    for (size, rows), multipliers in zip(program.cones, point.cones, strict=True):
        inside = multipliers.reshape(-1, size).copy()
        inside[:, 0] = np.maximum(inside[:, 0], np.linalg.norm(inside[:, 1:], axis=1))
        parts.append((rows, inside.ravel()))
    slope = program.cost + program.curvature * point.x
    offset = -0.5 * program.curvature @ point.x**2
    for (constant, matrix), multipliers in parts:
        slope, offset = slope - multipliers @ matrix, offset - multipliers @ constant
    if program.blocks:
        slope = slope - _slope_of_blocks(program.blocks, point.blocks, len(slope))
    return float(offset) + least_in_box(slope, box)


def _slope_of_blocks(blocks: Blocks, multipliers: Any, size: int) -> Floats:
    """Of the sum of trace(Z X), with each Z's negative eigenvalues taken out."""
    slope, ends = np.zeros(size), np.cumsum([part.size for part in blocks])
    for part, entries in zip(blocks, np.split(multipliers, ends[:-1]), strict=True):
        sizes, directions = np.linalg.eigh(entries.reshape(part.shape))
        z = directions * sizes.clip(0)[:, None] @ directions.conj().transpose(0, 2, 1)
        own = np.triu(z.real) + np.triu(z.real, 1) - 2 * np.tril(z.imag, -1)
        slope += np.bincount(part.ravel(), own.ravel(), size)
    return slope


def solve_cones(program: ConeProgram) -> ConePoint | None:
    """Where Clarabel ends, converged or not. None if it finds no solution at all."""
    import clarabel  # it loads SciPy's LAPACK, which most runs can do without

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
    zero, not_negative, _, _, *of_cones = np.split(z, ends[:-1])  # a box replaces the bounds
    return ConePoint(x, zero, not_negative, of_cones)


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
