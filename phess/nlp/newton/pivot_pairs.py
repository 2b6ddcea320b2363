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
from phess.nlp.derivatives import jacobian_at
from phess.nlp.layout import Layout
from phess.nlp.newton.lanes import zeros
from phess.nlp.newton.sums import Products, add_products

_STEEP = 300  # a slope whose square, over the regularisation, is rounded by a thousandth


@dataclass(frozen=True, eq=False)
class PivotPairs:
    rows: Indices  # of the program
    columns: Indices  # of the layout: each row's steepest, at the program's start
    signs: Floats

    @staticmethod
    def of(layout: Layout) -> "PivotPairs":
        program, rows = layout.sparsity.program, layout.row_numbers
        rows = rows[(program.row_lower == program.row_upper)[rows]]
        slopes = jacobian_at(program, program.rows[rows], program.start)[:, layout.columns].tocoo()
        steep = np.flatnonzero(abs(slopes.data) > _STEEP)
        steep = steep[np.argsort(-abs(slopes.data[steep]), kind="stable")]
        best = steep[np.unique(slopes.row[steep], return_index=True)[1]]
        columns = slopes.col[best].astype(np.intp)
        return PivotPairs(rows[slopes.row[best]], columns, np.sign(slopes.data[best]))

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
