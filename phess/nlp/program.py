"""A nonlinear program as arrays: every expression is linear in the columns and in some terms."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from phess.core.arrays import Floats, Indices, Mask

# An expression tree as nested tuples: ("column", k), ("constant", k), ("power", base, exponent),
# or an operation's name followed by its arguments.
Shape = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class TermGroup:
    """Nonlinear terms of one shape, such as v_i·v_j·cos(θ_i − θ_j), one to a row."""

    shape: Shape
    numbers: Indices  # each term's place in the program's list of terms
    columns: Indices
    constants: Floats

    def __getitem__(self, terms: Mask) -> "TermGroup":
        if terms.all():
            return self
        return TermGroup(
            self.shape, self.numbers[terms], self.columns[terms], self.constants[terms]
        )


@dataclass(frozen=True, eq=False)
class Expressions:
    """The vector `constant + linear @ x + nonlinear @ terms(x)`."""

    constant: Floats
    linear: csr_array
    nonlinear: csr_array

    def __getitem__(self, rows: Indices) -> "Expressions":
        return Expressions(self.constant[rows], self.linear[rows], self.nonlinear[rows])

    def value(self, x: Floats, terms: Floats | None = None) -> Floats:
        value: Floats = self.constant + self.linear @ x
        return value + self.nonlinear @ terms if self.nonlinear.nnz else value


@dataclass(frozen=True, eq=False)
class Program:
    """Parameters are the first columns, and are held fixed in a solve."""

    terms: tuple[TermGroup, ...]
    rows: Expressions
    row_lower: Floats
    row_upper: Floats
    lower: Expressions  # column bounds, which may depend on the parameters
    upper: Expressions
    start: Floats
    scaling: Floats  # a column is its Pyomo variable times this

    @property
    def n_columns(self) -> int:
        return len(self.start)

    @property
    def n_rows(self) -> int:
        return len(self.row_lower)

    @property
    def n_terms(self) -> int:
        return int(self.rows.nonlinear.shape[1])

    def rows_with(self, columns: Indices) -> Indices:
        """The rows that any of these columns is in."""
        rows = self.along(self.rows, columns)
        return np.flatnonzero(
            abs(rows.linear[:, columns]).sum(axis=1) + abs(rows.nonlinear).sum(axis=1)
        )

    def along(self, expressions: Expressions, columns: Indices) -> Expressions:
        """With the same slopes along these columns, and without the terms that add none."""
        used = np.zeros(self.n_terms)
        for group in self.terms:
            used[group.numbers] = np.isin(group.columns, columns).any(axis=1)
        nonlinear = csr_array(expressions.nonlinear * used)
        nonlinear.eliminate_zeros()
        return Expressions(expressions.constant, expressions.linear, nonlinear)

    def bounds(self, parameters: Floats) -> tuple[Floats, Floats]:
        x = np.zeros(self.n_columns)
        x[: len(parameters)] = parameters
        return self.lower.value(x), self.upper.value(x)
