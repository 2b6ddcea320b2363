"""A layout with its bounds and its penalty, as a solver evaluates it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Floats, Indices
from phess.nlp.derivatives import evaluate, functions_of, term_values
from phess.nlp.layout import Layout


@dataclass(frozen=True, eq=False)
class Point:
    """Columns and multipliers; the Lagrangian is f + y·g − z_lower·x + z_upper·x."""

    x: Floats
    y: Floats
    z_lower: NDArray[np.floating[Any]]
    z_upper: NDArray[np.floating[Any]]


@dataclass(frozen=True, eq=False)
class Penalty:
    """Adds `linear·x + ½ (x − centre)ᵀ·rho·(x − centre)` on a few columns to the objective."""

    columns: Indices
    linear: Floats
    rho: Floats | None = None  # a symmetric matrix
    centre: Floats | None = None

    def slope(self, x: Floats) -> Floats:
        """`x` are the values of its own columns, as in `value`."""
        if self.rho is None or self.centre is None:
            return self.linear
        return self.linear + self.rho @ (x - self.centre)

    def value(self, x: Floats) -> float:
        offset = x if self.centre is None else x - self.centre
        return float(self.linear @ x + 0.5 * (self.slope(x) - self.linear) @ offset)


class Nlp:
    """One instance of a layout. Call `move_to` before reading values or derivatives."""

    def __init__(
        self, layout: Layout, lower: Floats, upper: Floats, penalty: Penalty | None = None
    ) -> None:
        program = layout.sparsity.program
        self.layout = layout
        self.lower, self.upper = lower[layout.columns], upper[layout.columns]
        self.row_lower = program.row_lower[layout.row_numbers]
        self.row_upper = program.row_upper[layout.row_numbers]
        self.whole_x = lower.copy()  # held columns have equal bounds
        nothing = np.empty(0)
        self._penalty = penalty = penalty or Penalty(np.empty(0, np.intp), nothing)
        self._curvature, first, second = nothing, *np.empty((2, 0), np.intp)
        if penalty.rho is not None:
            free = np.flatnonzero((lower < upper)[penalty.columns])
            first, second = (free[part] for part in np.tril_indices(len(free)))
            self._curvature = penalty.rho[first, second]
        first, second = (layout.column_place[penalty.columns[part]] for part in (first, second))
        self.jacobian_entries = layout.jacobian.rows, layout.jacobian.columns
        self.hessian_entries = (
            np.concatenate([layout.hessian.rows, np.maximum(first, second)]),
            np.concatenate([layout.hessian.columns, np.minimum(first, second)]),
        )
        self._terms = nothing
        self._derivatives: tuple[Floats, Floats] | None = None

    def narrow(self, point: Point) -> Point:
        columns, rows = self.layout.columns, self.layout.row_numbers
        return Point(
            point.x[columns], point.y[rows], point.z_lower[columns], point.z_upper[columns]
        )

    def widen(self, point: Point) -> Point:
        """The same point over all the program's columns and rows."""
        program = self.layout.sparsity.program
        x, y = self.whole_x.copy(), np.zeros(program.n_rows)
        # These only ever start another solve, so single precision will do.
        z_lower, z_upper = np.zeros((2, len(x)), dtype=np.float32)
        columns = self.layout.columns
        x[columns], z_lower[columns], z_upper[columns] = point.x, point.z_lower, point.z_upper
        y[self.layout.row_numbers] = point.y
        return Point(x, y, z_lower, z_upper)

    def move_to(self, x: Floats) -> None:
        layout = self.layout
        self.whole_x[layout.columns] = x
        self._terms = term_values(layout.terms, len(layout.cost_terms), self.whole_x)
        self._derivatives = None

    def objective(self) -> float:
        layout, penalty = self.layout, self._penalty
        return float(
            layout.cost_constant
            + layout.cost_linear @ self.whole_x
            + layout.cost_terms @ self._terms
            + penalty.value(self.whole_x[penalty.columns])
        )

    def constraints(self) -> Floats:
        return self.layout.rows.value(self.whole_x, self._terms)

    def gradient(self) -> Floats:
        layout, penalty = self.layout, self._penalty
        slopes = layout.gradient_cost * self._differentiate()[0]
        of_terms = np.bincount(layout.gradient_column, slopes, len(self.whole_x))
        gradient = layout.cost_linear + of_terms
        gradient[penalty.columns] += penalty.slope(self.whole_x[penalty.columns])
        return gradient[layout.columns]

    def jacobian(self) -> Floats:
        layout = self.layout
        return layout.jacobian_constant + layout.jacobian_gather @ self._differentiate()[0]

    def hessian(self, objective_weight: float, y: Floats) -> Floats:
        layout = self.layout
        weights = layout.term_weights @ y + objective_weight * layout.cost_terms
        values = layout.hessian_gather @ (self._differentiate()[1] * weights[layout.hessian_term])
        return np.concatenate([values, objective_weight * self._curvature])

    def _differentiate(self) -> tuple[Floats, Floats]:
        if self._derivatives is None:
            gradients = np.empty(len(self.layout.gradient_column))
            hessians = np.empty(len(self.layout.hessian_term))
            at_gradient = at_hessian = 0
            for group in self.layout.terms:
                functions = functions_of(group)
                gradient = gradients[at_gradient:][: group.columns.size]
                hessian = hessians[at_hessian:][: len(group.numbers) * len(functions.hessian_first)]
                x = self.whole_x[group.columns]
                evaluate(functions.derivatives, x, group.constants, gradient, hessian)
                at_gradient += len(gradient)
                at_hessian += len(hessian)
            self._derivatives = gradients, hessians
        return self._derivatives
