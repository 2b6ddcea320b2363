"""How the terms' derivatives add up to the Jacobian and the Hessian of a program."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from phess.core.arrays import Floats
from phess.core.heap import trim_heap
from phess.nlp.derivatives import functions_of
from phess.nlp.program import Program

# In 32 bits, since these lists are most of a large model's memory. Widen them before multiplying.
Narrow = NDArray[np.signedinteger[Any]]


@dataclass(frozen=True, eq=False)
class Pattern:
    """The entries of a sparse matrix, row after row."""

    rows: Narrow
    columns: Narrow


@dataclass(frozen=True, eq=False)
class Jacobian(Pattern):
    constant: Floats  # the linear part of each entry


class Sparsity:
    """Term derivatives lie in two flat arrays, gradients and Hessians, group after group.

    The Jacobian's entries are `jacobian.constant + jacobian_gather @ gradients`. Each second
    derivative adds to its `hessian_entry`, in the lower triangle.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        groups = [(group, functions_of(group)) for group in program.terms]
        self.gradient_term = _joined(g.numbers.repeat(g.columns.shape[1]) for g, _ in groups)
        self.gradient_column = _joined(g.columns for g, _ in groups)
        self.hessian_term = _joined(g.numbers.repeat(len(f.hessian_first)) for g, f in groups)
        self.hessian, self.hessian_entry = self._hessian(
            _joined(g.columns[:, f.hessian_first] for g, f in groups),
            _joined(g.columns[:, f.hessian_second] for g, f in groups),
        )
        self.jacobian, self.jacobian_gather, self.incidence = self._jacobian()
        trim_heap()

    def _jacobian(self) -> tuple[Jacobian, csr_array, csr_array]:
        program, count = self.program, len(self.gradient_term)
        belongs = csr_array(
            (np.ones(count), (self.gradient_term, np.arange(count, dtype=np.int32))),
            (program.n_terms, count),
        )
        nonlinear = (program.rows.nonlinear @ belongs).tocoo()
        linear = program.rows.linear.tocoo()
        incidence, pattern, entry = _merged(
            _joined([linear.row, nonlinear.row]),
            _joined([linear.col, self.gradient_column[nonlinear.col]]),
            (program.n_rows, program.n_columns),
        )
        constant = np.zeros(incidence.nnz)
        constant[entry[: linear.nnz]] = linear.data
        gather = csr_array(
            (nonlinear.data, (entry[linear.nnz :], narrow(nonlinear.col))), (incidence.nnz, count)
        )
        return Jacobian(pattern.rows, pattern.columns, constant), gather, incidence

    def _hessian(self, first: Narrow, second: Narrow) -> tuple[Pattern, Narrow]:
        size = self.program.n_columns
        return _merged(np.maximum(first, second), np.minimum(first, second), (size, size))[1:]


def narrow(indices: NDArray[np.integer[Any]]) -> Narrow:
    return indices.astype(np.int32, copy=False)


def _joined(parts: Iterable[NDArray[np.integer[Any]]]) -> Narrow:
    return np.concatenate([np.empty(0, np.int32), *(narrow(part).ravel() for part in parts)])


def _merged(
    rows: Narrow, columns: Narrow, shape: tuple[int, int]
) -> tuple[csr_array, Pattern, Narrow]:
    """The distinct entries, as a matrix of True and as lists, and the place of each among them."""
    # A copy, since SciPy leaves the duplicates' room at the end of its arrays.
    matrix = csr_array((np.ones(len(rows), bool), (rows, columns)), shape).copy()
    numbers = np.arange(matrix.nnz, dtype=np.int32)
    numbered = csr_array((numbers, matrix.indices, matrix.indptr), shape)
    pattern = Pattern(narrow(numbered.tocoo().row), narrow(matrix.indices))
    return matrix, pattern, numbered[rows, columns] if len(rows) else numbers
