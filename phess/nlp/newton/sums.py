"""Sparse sums on lanes, from lists of places that are worked out once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from phess.core.arrays import Floats
from phess.nlp.newton.lanes import kernel, prefetch, spread, view
from phess.nlp.newton.symbolic import Places

_AHEAD = 32  # products: their scattered totals then arrive from memory in time


def places(indices: ArrayLike) -> Places:
    return np.ascontiguousarray(indices, np.uint32)


class Affine(NamedTuple):
    """`constant + matrix @ values`, with the same numbers for every lane."""

    constant: Floats
    row_start: Places
    columns: Places
    coefficients: Floats

    @staticmethod
    def of(constant: Floats, matrix: sparse.sparray) -> "Affine":
        rows = sparse.csr_array(matrix)
        rows.sort_indices()  # a sum's order must not depend on which other rows there are
        return Affine(
            np.array(constant, float), places(rows.indptr), places(rows.indices), rows.data
        )


class Products(NamedTuple):
    """`total[into] += first[of_first] × second[of_second]`, one entry after another."""

    into: Places
    of_first: Places
    of_second: Places

    @staticmethod
    def of(into: ArrayLike, of_first: ArrayLike, of_second: ArrayLike) -> "Products":
        return Products(places(into), places(of_first), places(of_second))


@kernel
def apply_affine(affine: Any, values: Any, result: Any) -> None:
    matrix, x, out = view(affine), view(values), view(result)
    for row in range(len(affine.constant)):
        total = spread(matrix.constant[row])
        for entry in range(matrix.row_start[row], matrix.row_start[row + 1]):
            total += matrix.coefficients[entry] * x[matrix.columns[entry]]
        out[row] = total


@kernel
def add_products(products: Any, first: Any, second: Any, total: Any) -> None:
    at, a, b, out = view(products), view(first), view(second), view(total)
    last = len(products.into) - 1
    for k in range(last + 1):
        prefetch(out, at.into[min(k + _AHEAD, last)])
        out[at.into[k]] += a[at.of_first[k]] * b[at.of_second[k]]
