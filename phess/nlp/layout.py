"""A program with some columns held and some rows left out."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from phess.core.arrays import Floats, Mask
from phess.nlp.program import Expressions, TermGroup
from phess.nlp.sparsity import (
    Narrow,
    Pattern,
    Sparsity,
    gradient_columns,
    gradient_terms,
    hessian_columns,
    hessian_terms,
    in_lower_triangle,
    marked,
    narrow,
)


class Layout:
    """All that depends only on the objective and on which columns and rows take part.

    The Jacobian's entries are `jacobian_constant + jacobian_gather @ gradients`. Those of the
    Hessian's lower triangle are `hessian_gather` times the terms' weighted second derivatives.
    """

    def __init__(self, sparsity: Sparsity, objective: Expressions, free: Mask, kept: Mask) -> None:
        self.sparsity, self._free = sparsity, free
        self.columns = np.flatnonzero(free)
        self.row_numbers = np.flatnonzero(kept & (sparsity.incidence @ free))
        self.column_place: Narrow = np.cumsum(free, dtype=np.int32) - 1
        self.cost_constant = float(objective.constant[0])
        self.cost_linear = objective.linear.toarray()[0]
        self.cost_terms = objective.nonlinear.toarray()[0]
        self.jacobian = Pattern.of(sparsity.incidence[self.row_numbers][:, self.columns])

    @cached_property
    def rows(self) -> Expressions:
        return self.sparsity.program.rows[self.row_numbers]

    @cached_property
    def term_weights(self) -> csr_array:
        """As [term, row]."""
        return self.rows.nonlinear.T.tocsr()

    @cached_property
    def terms(self) -> tuple[TermGroup, ...]:
        is_used = self.cost_terms != 0
        is_used[self.rows.nonlinear.indices] = True
        parts = [(group, is_used[group.numbers]) for group in self.sparsity.program.terms]
        return tuple(group[part] for group, part in parts if part.any())

    @cached_property
    def gradient_column(self) -> Narrow:
        return gradient_columns(self.terms)

    @cached_property
    def gradient_cost(self) -> Floats:
        return np.asarray(self.cost_terms[gradient_terms(self.terms)])

    @cached_property
    def jacobian_constant(self) -> Floats:
        linear = self.rows.linear[:, self.columns].tocoo()
        constant = np.zeros(len(self.jacobian.rows))
        constant[self.jacobian.places_of(linear.row, linear.col)] = linear.data
        return constant

    @cached_property
    def jacobian_gather(self) -> csr_array:
        count = len(self.gradient_column)
        free = narrow(np.flatnonzero(self._free[self.gradient_column]))
        of_terms = marked(gradient_terms(self.terms)[free], free, (len(self.cost_terms), count))
        slopes = (self.rows.nonlinear @ of_terms).tocoo()
        columns = self.column_place[self.gradient_column[slopes.col]]
        places = self.jacobian.places_of(slopes.row, columns), slopes.col
        return csr_array((slopes.data, places), (len(self.jacobian.rows), count))

    @cached_property
    def hessian(self) -> Pattern:
        return Pattern.of(marked(*self._second_derivatives()[1:], (len(self.columns),) * 2))

    @cached_property
    def hessian_term(self) -> Narrow:
        return hessian_terms(self.terms)

    @cached_property
    def hessian_gather(self) -> csr_array:
        shape = len(self.hessian.rows), len(self.hessian_term)
        return marked(*self.hessian_parts(), shape).astype(float)

    def hessian_parts(self) -> tuple[Narrow, Narrow]:
        """Entries, and the second derivative that each takes, in the order of the derivatives."""
        numbers, rows, columns = self._second_derivatives()
        return self.hessian.places_of(rows, columns), numbers

    def _second_derivatives(self) -> tuple[Narrow, Narrow, Narrow]:
        """Those along two free columns, and the row and column of each.

        Not kept, since they are large and quick to find again.
        """
        first, second = hessian_columns(self.terms)
        numbers = narrow(np.flatnonzero(self._free[first] & self._free[second]))
        first, second = self.column_place[first[numbers]], self.column_place[second[numbers]]
        return numbers, *in_lower_triangle(first, second)
