"""How the terms' derivatives add up to the Jacobian and the Hessian of a program."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from phess.core.arrays import Floats, Indices, Mask
from phess.nlp.derivatives import functions_of
from phess.nlp.program import Program


@dataclass(frozen=True, eq=False)
class Pattern:
    """A sparse matrix whose entries are `constant + gather @ derivatives`."""

    rows: Indices
    columns: Indices
    constant: Floats
    gather: csr_array

    def select(self, kept: Mask, row_place: Indices, column_place: Indices) -> "Pattern":
        entries = np.flatnonzero(kept)
        return Pattern(
            row_place[self.rows[entries]],
            column_place[self.columns[entries]],
            self.constant[entries],
            self.gather[entries],
        )


class Sparsity:
    """Term derivatives lie in two flat arrays, gradients and Hessians, group after group."""

    def __init__(self, program: Program) -> None:
        self.program = program
        terms, columns, hessian_terms, firsts, seconds = ([np.empty(0, np.intp)] for _ in range(5))
        for group in program.terms:
            functions = functions_of(group)
            terms.append(np.repeat(group.numbers, group.columns.shape[1]))
            columns.append(group.columns.ravel())
            hessian_terms.append(np.repeat(group.numbers, len(functions.hessian_first)))
            firsts.append(group.columns[:, functions.hessian_first].ravel())
            seconds.append(group.columns[:, functions.hessian_second].ravel())
        self.gradient_term = np.concatenate(terms)
        self.gradient_column = np.concatenate(columns)
        self.hessian_term = np.concatenate(hessian_terms)
        self.jacobian = self._jacobian()
        self.hessian = self._hessian(np.concatenate(firsts), np.concatenate(seconds))
        self.incidence = csr_array(
            (np.ones(len(self.jacobian.rows)), (self.jacobian.rows, self.jacobian.columns)),
            shape=(program.n_rows, program.n_columns),
        )

    def _jacobian(self) -> Pattern:
        program, count = self.program, len(self.gradient_term)
        belongs = csr_array(
            (np.ones(count), (self.gradient_term, np.arange(count))), (program.n_terms, count)
        )
        nonlinear = (program.rows.nonlinear @ belongs).tocoo()
        linear = program.rows.linear.tocoo()
        rows, columns, place = self._merge(
            np.concatenate([linear.row, nonlinear.row]),
            np.concatenate([linear.col, self.gradient_column[nonlinear.col]]),
        )
        constant = np.zeros(len(rows))
        constant[place[: linear.nnz]] = linear.data
        gather = csr_array(
            (nonlinear.data, (place[linear.nnz :], nonlinear.col)), (len(rows), count)
        )
        return Pattern(rows, columns, constant, gather)

    def _hessian(self, first: Indices, second: Indices) -> Pattern:
        rows, columns, place = self._merge(np.maximum(first, second), np.minimum(first, second))
        count = len(first)
        gather = csr_array((np.ones(count), (place, np.arange(count))), (len(rows), count))
        return Pattern(rows, columns, np.zeros(len(rows)), gather)

    def _merge(self, rows: Indices, columns: Indices) -> tuple[Indices, Indices, Indices]:
        width = self.program.n_columns
        keys, place = np.unique(rows.astype(np.int64) * width + columns, return_inverse=True)
        return keys // width, keys % width, place
