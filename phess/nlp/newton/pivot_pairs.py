"""Sound pivots for steep equations, such as the balance of a bus with a very short branch.

Such an equation and its own variable can both have next to nothing on the diagonal. Whichever is
eliminated first, the square of the slope is divided by that, and rounding then shows saddles that
aren't there. So the variable goes first, and the equation's unknown is dy − c·dx in place of dy,
where c is the slope's sign. That puts twice the slope on the variable's diagonal, and changes
neither the step nor the count of negative pivots.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats, Indices
from phess.nlp.layout import Layout
from phess.nlp.newton.lanes import zeros
from phess.nlp.newton.sums import Products, add_products

_NEEDS_A_PAIR = 300  # a slope whose square, over the regularisation, is rounded by a thousandth


@dataclass(frozen=True, eq=False)
class PivotPairs:
    rows: Indices  # of the program
    columns: Indices  # of the layout: each row's own
    signs: Floats

    @staticmethod
    def of(layout: Layout) -> "PivotPairs":
        """A row takes its steepest column that has no row yet, or else its steepest of all.

        The two angles of a branch are often equally steep, and each needs a row.
        """
        slopes = layout.sparsity.steep_slopes
        is_in = np.isin(slopes.row, layout.row_numbers) & np.isin(slopes.col, layout.columns)
        steep = np.flatnonzero(is_in & (abs(slopes.data) > _NEEDS_A_PAIR))
        steep = steep[np.argsort(-abs(slopes.data[steep]), kind="stable")]
        rows, columns = slopes.row[steep], slopes.col[steep]
        choices = np.append(_matching(rows.tolist(), columns.tolist()), np.arange(len(steep)))
        best = steep[choices[np.unique(rows[choices], return_index=True)[1]]]
        own = layout.column_place[slopes.col[best]].astype(np.intp)
        return PivotPairs(slopes.row[best].astype(np.intp), own, np.sign(slopes.data[best]))

    def places(self, layout: Layout) -> Indices:
        """Of the rows, among the layout's."""
        return np.searchsorted(layout.row_numbers, self.rows)

    def entries(self, layout: Layout) -> tuple[Indices, Indices, Indices]:
        """The Jacobian's in these rows, and the two columns of the Hessian that each adds to."""
        own = np.full(len(layout.row_numbers), -1)
        own[self.places(layout)] = self.columns
        first, second = own[layout.jacobian.rows], layout.jacobian.columns
        entries = np.flatnonzero(first >= 0)
        entries = np.append(entries, entries[first[entries] == second[entries]])  # twice the slope
        return entries, first[entries], second[entries]


def _matching(rows: list[int], columns: list[int]) -> Indices:
    """The entries that share no row or column with one chosen before them."""
    chosen: dict[int, int] = {}
    taken = set()
    for entry, (row, column) in enumerate(zip(rows, columns, strict=True)):
        if row not in chosen and column not in taken:
            chosen[row] = entry
            taken.add(column)
    return np.array(list(chosen.values()), np.intp)


class Tilt:
    """That change of unknowns, on a matrix and on vectors in the order of elimination."""

    def __init__(
        self,
        pairs: PivotPairs,
        layout: Layout,
        place: Indices,
        entry_of: Callable[[Indices, Indices], Indices],
    ) -> None:
        rows, count = pairs.places(layout), np.arange(len(pairs.rows))
        entries, first, second = pairs.entries(layout)
        self._rows, self._signs = len(layout.columns) + rows, pairs.signs[:, None]
        self._factors, pair = zeros(len(rows)), np.searchsorted(rows, layout.jacobian.rows[entries])
        self._into_matrix = Products.of(entry_of(place[first], place[second]), pair, entries)
        self._into_columns = Products.of(place[pairs.columns], count, place[self._rows])
        self._into_rows = Products.of(place[self._rows], count, place[pairs.columns])

    def add_to(self, values: Floats, diagonal: Floats, jacobian: Floats) -> None:
        """A row that a lane leaves out has a huge diagonal, and stays as it is."""
        np.multiply(self._signs, diagonal[self._rows] < 1, out=self._factors)
        add_products(self._into_matrix, self._factors, jacobian, values)

    def right_side(self, vector: Floats) -> None:
        add_products(self._into_columns, self._factors, vector, vector)

    def restore(self, solution: Floats) -> None:
        add_products(self._into_rows, self._factors, solution, solution)
