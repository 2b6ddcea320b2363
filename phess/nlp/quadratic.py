"""A convex quadratic program, as Ipopt takes it."""

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats
from phess.nlp.linear import LinearProgram


class Quadratic:
    """The linear program's cost plus ½ xᵀ·curvature·x, under its bounds and rows."""

    def __init__(self, program: LinearProgram, curvature: sparse.csr_array | None = None) -> None:
        size = len(program.cost)
        self.program, self.x = program, np.zeros(size)
        self.curvature = sparse.csr_array((size, size)) if curvature is None else curvature
        self.lower, self.upper = program.lower, program.upper
        self.row_lower, self.row_upper = program.row_lower, program.row_upper
        self._rows, self._triangle = program.rows.tocoo(), sparse.tril(self.curvature)
        self.jacobian_entries = self._rows.row, self._rows.col
        self.hessian_entries = self._triangle.row, self._triangle.col

    def move_to(self, x: Floats) -> None:
        self.x = x.copy()

    def objective(self) -> float:
        return float((self.program.cost + 0.5 * self.curvature @ self.x) @ self.x)

    def gradient(self) -> Floats:
        return np.asarray(self.program.cost + self.curvature @ self.x)

    def constraints(self) -> Floats:
        return np.asarray(self.program.rows @ self.x)

    def jacobian(self) -> Floats:
        return np.asarray(self._rows.data)

    def hessian(self, objective_weight: float, y: Floats) -> Floats:
        return np.asarray(objective_weight * self._triangle.data)
