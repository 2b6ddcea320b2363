"""Which columns a program's rows have, and where its terms' derivatives belong.

Those derivatives lie in two flat arrays, gradients and Hessians, group after group.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array

from phess.core.arrays import Floats
from phess.core.heap import trim_heap
from phess.nlp.derivatives import functions_of, jacobian_at
from phess.nlp.program import Program, TermGroup

# In 32 bits, since these lists are most of a large model's memory. Widen them before multiplying.
Narrow = NDArray[np.signedinteger[Any]]
# Re-centring moves a column less in proportion, if its slope in an equation is steeper than this.
# A voltage beside a very short line would break its balance by hundreds of per unit. At 1, some
# stay so near their limits that they jam.
STEEP = 30


@dataclass(frozen=True, eq=False)
class Pattern:
    """The entries of a sparse matrix, row after row."""

    rows: Narrow
    columns: Narrow
    shape: tuple[int, int]

    @staticmethod
    def of(matrix: csr_array) -> "Pattern":
        matrix.sum_duplicates()
        # A copy, since SciPy leaves the duplicates' room at the end of its arrays.
        return Pattern(narrow(matrix.tocoo().row), narrow(matrix.indices).copy(), matrix.shape)

    def places_of(self, rows: Narrow, columns: Narrow) -> Narrow:
        """Of these entries, which must all be among its own."""
        return narrow(self._numbered[rows, columns] if len(rows) else rows)

    @cached_property
    def _numbered(self) -> csr_array:
        starts = narrow(np.searchsorted(self.rows, np.arange(self.shape[0] + 1, dtype=np.int32)))
        numbers = np.arange(len(self.rows), dtype=np.int32)
        return csr_array((numbers, self.columns, starts), self.shape)


class Sparsity:
    """The `incidence` is true where a row has a column."""

    def __init__(self, program: Program) -> None:
        self.program, terms, rows = program, program.terms, program.rows
        shape = program.n_terms, program.n_columns
        of_terms = marked(gradient_terms(terms), gradient_columns(terms), shape)
        self.incidence = rows.linear.astype(bool) + rows.nonlinear.astype(bool) @ of_terms
        self.incidence.sum_duplicates()
        trim_heap()

    @cached_property
    def steep_slopes(self) -> coo_array:
        """The equations' slopes above `STEEP`, at the program's start."""
        program = self.program
        equations = np.flatnonzero(program.row_lower == program.row_upper)
        slopes = jacobian_at(program, program.rows[equations], program.start).tocoo()
        steep = abs(slopes.data) > STEEP
        places = narrow(equations[slopes.row[steep]]), slopes.col[steep]
        return coo_array((slopes.data[steep], places), self.incidence.shape)

    @cached_property
    def steepness(self) -> Floats:
        """Each column's largest slope in any equation, as a multiple of `STEEP`. At least 1."""
        largest = np.ones(self.program.n_columns)
        np.maximum.at(largest, self.steep_slopes.col, abs(self.steep_slopes.data) / STEEP)
        return largest


def gradient_terms(terms: Sequence[TermGroup]) -> Narrow:
    """The term that each first derivative is of."""
    return _joined(narrow(group.numbers).repeat(group.columns.shape[1]) for group in terms)


def gradient_columns(terms: Sequence[TermGroup]) -> Narrow:
    return _joined(group.columns for group in terms)


def hessian_terms(terms: Sequence[TermGroup]) -> Narrow:
    """The term that each second derivative is of."""
    return _joined(narrow(g.numbers).repeat(len(functions_of(g).hessian_first)) for g in terms)


def hessian_columns(terms: Sequence[TermGroup]) -> tuple[Narrow, Narrow]:
    groups = [(narrow(group.columns), functions_of(group)) for group in terms]
    first = _joined(columns[:, functions.hessian_first] for columns, functions in groups)
    return first, _joined(columns[:, functions.hessian_second] for columns, functions in groups)


def marked(rows: Narrow, columns: Narrow, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape)


def in_lower_triangle(rows: Narrow, columns: Narrow) -> tuple[Narrow, Narrow]:
    """The same entries of a symmetric matrix."""
    return narrow(np.maximum(rows, columns)), narrow(np.minimum(rows, columns))


def narrow(indices: NDArray[np.integer[Any]]) -> Narrow:
    return indices.astype(np.int32, copy=False)


def _joined(parts: Iterable[NDArray[np.integer[Any]]]) -> Narrow:
    return np.concatenate([np.empty(0, np.int32), *(narrow(part).ravel() for part in parts)])
