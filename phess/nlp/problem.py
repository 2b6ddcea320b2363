"""A program with some columns held and some rows left out, as a solver evaluates it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from phess.core.arrays import Floats, Indices, Mask
from phess.nlp.derivatives import evaluate, functions_of, term_values
from phess.nlp.program import Expressions, TermGroup
from phess.nlp.sparsity import Jacobian, Narrow, Pattern, Sparsity, narrow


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


class Layout:
    """All that depends only on the objective and on which columns and rows take part.

    The properties are large, and are worked out at each use, so that a solver with its own form of
    them doesn't hold them twice.
    """

    def __init__(self, sparsity: Sparsity, objective: Expressions, free: Mask, kept: Mask) -> None:
        program, jacobian, hessian = sparsity.program, sparsity.jacobian, sparsity.hessian
        kept = kept & (sparsity.incidence @ free > 0)
        self.sparsity = sparsity
        self.columns, self.row_numbers = np.flatnonzero(free), np.flatnonzero(kept)
        self.column_place = np.cumsum(free) - 1
        self.cost_constant = float(objective.constant[0])
        self.cost_linear = objective.linear.toarray()[0]
        self.cost_terms = objective.nonlinear.toarray()[0]

        in_rows, self._terms_used = program.rows.nonlinear, self.cost_terms != 0
        self._terms_used[in_rows.indices[kept.repeat(np.diff(in_rows.indptr))]] = True
        self.gradients_used = narrow(np.flatnonzero(self._terms_used[sparsity.gradient_term]))
        self._in_jacobian = kept[jacobian.rows] & free[jacobian.columns]
        self._in_hessian = np.zeros(len(hessian.rows), bool)
        self._in_hessian[sparsity.hessian_entry[self._terms_used[sparsity.hessian_term]]] = True
        self._in_hessian &= free[hessian.rows] & free[hessian.columns]
        column_place = narrow(self.column_place)
        self.jacobian = Jacobian(
            _places_among(kept)[jacobian.rows[self._in_jacobian]],
            column_place[jacobian.columns[self._in_jacobian]],
            jacobian.constant[self._in_jacobian],
        )
        self.hessian = Pattern(
            column_place[hessian.rows[self._in_hessian]],
            column_place[hessian.columns[self._in_hessian]],
        )

    @property
    def rows(self) -> Expressions:
        return self.sparsity.program.rows[self.row_numbers]

    @property
    def term_weights(self) -> csr_array:
        """As [term, row]."""
        return self.sparsity.program.rows.nonlinear[self.row_numbers].T.tocsr()

    @property
    def terms(self) -> tuple[TermGroup, ...]:
        parts = [(group, self._terms_used[group.numbers]) for group in self.sparsity.program.terms]
        return tuple(group[part] for group, part in parts if part.any())

    @property
    def gradient_column(self) -> Narrow:
        return self.sparsity.gradient_column[self.gradients_used]

    @property
    def gradient_cost(self) -> Floats:
        return self.cost_terms[self.sparsity.gradient_term[self.gradients_used]]

    @property
    def jacobian_gather(self) -> csr_array:
        gather = self.sparsity.jacobian_gather[np.flatnonzero(self._in_jacobian)]
        place = _places_among(self._terms_used[self.sparsity.gradient_term])
        shape = gather.shape[0], len(self.gradients_used)
        return csr_array((gather.data, place[gather.indices], gather.indptr), shape)

    @property
    def hessians_used(self) -> Indices:
        return np.flatnonzero(self._terms_used[self.sparsity.hessian_term])

    @property
    def hessian_term(self) -> Narrow:
        terms = self.sparsity.hessian_term
        return terms[self._terms_used[terms]]

    @property
    def hessian_gather(self) -> csr_array:
        """Its entries are all True."""
        entries = self.sparsity.hessian_entry[self._terms_used[self.sparsity.hessian_term]]
        used = narrow(np.flatnonzero(self._in_hessian[entries]))
        places = _places_among(self._in_hessian)[entries[used]], used
        return csr_array((np.ones(len(used), bool), places), (len(self.hessian.rows), len(entries)))

    @cached_property
    def sums(self) -> "_Sums":
        return _Sums(self)


class _Sums:
    """A layout's properties, kept for all its `Nlp`s."""

    def __init__(self, layout: Layout) -> None:
        self.rows, self.terms, self.term_weights = layout.rows, layout.terms, layout.term_weights
        self.gradient_column, self.gradient_cost = layout.gradient_column, layout.gradient_cost
        self.jacobian_gather, self.hessian_term = layout.jacobian_gather, layout.hessian_term
        self.hessian_gather = layout.hessian_gather.astype(float)


def _places_among(chosen: Mask) -> Narrow:
    return np.cumsum(chosen, dtype=np.int32) - 1


class Nlp:
    """One instance of a layout. Call `move_to` before reading values or derivatives."""

    def __init__(
        self, layout: Layout, lower: Floats, upper: Floats, penalty: Penalty | None = None
    ) -> None:
        program = layout.sparsity.program
        self.layout, self._sums = layout, layout.sums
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
        self._terms = term_values(self._sums.terms, len(layout.cost_terms), self.whole_x)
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
        return self._sums.rows.value(self.whole_x, self._terms)

    def gradient(self) -> Floats:
        layout, penalty = self.layout, self._penalty
        gradient = layout.cost_linear + np.bincount(
            self._sums.gradient_column,
            self._sums.gradient_cost * self._differentiate()[0],
            len(self.whole_x),
        )
        gradient[penalty.columns] += penalty.slope(self.whole_x[penalty.columns])
        return gradient[layout.columns]

    def jacobian(self) -> Floats:
        return self.layout.jacobian.constant + self._sums.jacobian_gather @ self._differentiate()[0]

    def hessian(self, objective_weight: float, y: Floats) -> Floats:
        sums = self._sums
        weights = sums.term_weights @ y + objective_weight * self.layout.cost_terms
        values = sums.hessian_gather @ (self._differentiate()[1] * weights[sums.hessian_term])
        return np.concatenate([values, objective_weight * self._curvature])

    def _differentiate(self) -> tuple[Floats, Floats]:
        if self._derivatives is None:
            gradients = np.empty(len(self.layout.gradients_used))
            hessians = np.empty(len(self._sums.hessian_term))
            at_gradient = at_hessian = 0
            for group in self._sums.terms:
                functions = functions_of(group)
                gradient = gradients[at_gradient:][: group.columns.size]
                hessian = hessians[at_hessian:][: len(group.numbers) * len(functions.hessian_first)]
                x = self.whole_x[group.columns]
                evaluate(functions.derivatives, x, group.constants, gradient, hessian)
                at_gradient += len(gradient)
                at_hessian += len(hessian)
            self._derivatives = gradients, hessians
        return self._derivatives
