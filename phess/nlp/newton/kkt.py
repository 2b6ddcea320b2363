"""The Newton system, in which every column and row has an unknown:

    [ H + diagonal   Jᵀ        ] [ dx ]   [ a ]
    [ J              −diagonal ] [ dy ] = [ b ]

Short inequalities are eliminated beforehand, into the entries of H that they touch. So one
ordering and analysis serve whichever of them a solve leaves out.
"""

from typing import Any

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.nlp.conic import Blocks
from phess.nlp.layout import Layout
from phess.nlp.newton.blocks import BlockBarrier, pairs_in
from phess.nlp.newton.functions import Functions, hessian_products
from phess.nlp.newton.lanes import kernel, larger, spread, view, zeros
from phess.nlp.newton.ldl import Ldl
from phess.nlp.newton.pivot_pairs import PivotPairs, Tilt
from phess.nlp.newton.sums import Products, add_products, places
from phess.nlp.newton.symbolic import elimination_order, find_supernodes, plan_loading
from phess.nlp.sparsity import Pattern, in_lower_triangle, marked

_LONGEST_ELIMINATED = 8  # entries in a row: a longer one would fill in more than it saves
_REFINEMENTS = 2  # a factorisation that needs more is too poor to mend


class KktPattern:
    """The order and the factor's shape, for a layout and any that lacks some short inequalities.

    The `dense` columns of the layout all touch each other, and are eliminated last.
    """

    def __init__(
        self, layout: Layout, dense: Indices, blocks: Blocks = (), is_thorough: bool = False
    ) -> None:
        n, stays = len(layout.columns), ~_is_eliminated(layout)
        self.size, self.n_rows = n + int(stays.sum()), int(stays.sum())
        unknown = np.concatenate([np.arange(n), n + np.cumsum(stays) - 1])
        block = [dense[part] for part in np.tril_indices(len(dense))]
        *pairs, are_free = pairs_in(blocks, layout)
        pairs = [side[are_free] for side in pairs]
        self.pivot_pairs = steep = PivotPairs.of(layout)
        first, second = (
            unknown[np.concatenate(part)]
            for part in zip(*_entries(layout), block, pairs, steep.entries(layout)[1:], strict=True)
        )
        leaders = np.arange(self.size)
        leaders[unknown[n + steep.places(layout)]] = steep.columns
        order = elimination_order(first, second, self.size, dense, leaders, is_thorough)
        self.place = np.argsort(order)
        ends = (np.append(self.place[side], np.arange(self.size)) for side in (first, second))
        self._lower = Pattern.of(marked(*in_lower_triangle(*ends), (self.size, self.size)))
        rows, columns = self._lower.rows.astype(np.intp), self._lower.columns.astype(np.intp)
        self.nodes = find_supernodes(rows, columns, self.size)
        self.loading = plan_loading(self.nodes, rows, columns)
        self.rows, self.columns = (
            s.view(np.uint32) for s in (self._lower.rows, self._lower.columns)
        )
        self.dense, self.dense_entries = dense, self.entries(*(self.place[part] for part in block))
        self.blocks, self.block_entries = (
            blocks,
            self.entries(*(self.place[side] for side in pairs)),
        )

    def entries(self, rows: Indices, columns: Indices) -> Indices:
        return self._lower.places_of(*in_lower_triangle(rows, columns)).astype(np.intp)


class Kkt:
    """Vectors have the layout's columns and then its rows."""

    def __init__(self, pattern: KktPattern, layout: Layout, functions: Functions) -> None:
        self.pattern, self.functions, self.n_columns = pattern, functions, len(layout.columns)
        n, jacobian, eliminated = self.n_columns, layout.jacobian, _is_eliminated(layout)
        stays = np.concatenate([np.ones(n, bool), ~eliminated])
        assert stays.sum() == pattern.size
        place = np.empty(len(stays), np.intp)
        place[stays], place[~stays] = pattern.place, np.arange(pattern.size, len(stays))
        self._place, self._is_row = places(place), np.argsort(place) >= n
        hessian, staying, pairs = (pattern.entries(place[a], place[b]) for a, b in _entries(layout))
        self._hessian = hessian_products(layout, hessian)
        short = eliminated[jacobian.rows]
        self._copied = places(staying), places(np.flatnonzero(~short))
        self._diagonal = (
            places(pattern.entries(pattern.place, pattern.place)),
            places(np.flatnonzero(stays)),
        )
        self._short = places(np.flatnonzero(short)), places(n + jacobian.rows[short])
        first, second = _pairs(jacobian.rows, short)
        among_short, count = np.cumsum(short) - 1, np.arange(short.sum())
        self._pairs = Products.of(pairs, among_short[first], second)
        of_rows, of_columns = place[n + jacobian.rows[short]], place[jacobian.columns[short]]
        self._into_columns = Products.of(of_columns, count, of_rows)
        self._into_rows = Products.of(of_rows, count, of_columns)
        self._entries = pattern.rows, pattern.columns
        self._dense_places = pattern.loading.places_of(pattern.dense_entries)
        self._values, self._weighted = zeros(len(pattern.rows)), zeros(len(count))
        self._right_side, self._solution, self._rest = (zeros(len(stays)) for _ in range(3))
        self._errors = zeros(2)
        self._tilt = Tilt(pattern.pivot_pairs, layout, place, pattern.entries)
        self._ldl = Ldl(pattern.nodes, pattern.loading)

    def factor(
        self, lanes: Mask, diagonal: Floats, y: Floats, dense: Floats, blocks: BlockBarrier | None
    ) -> Mask:
        """Whether each of these lanes has the inertia of a minimum.

        `diagonal` is all positive, and `dense` is added to the dense columns' lower triangle.
        """
        values, jacobian = self._values, self.functions.jacobian
        self._given_diagonal = diagonal
        values.fill(0)
        lists = self._diagonal, self._copied, self._short
        _assemble(lists, self.n_columns, diagonal, jacobian, values, self._weighted)
        self.functions.add_hessian(self._hessian, y, values)
        add_products(self._pairs, self._weighted, jacobian, values)
        self._tilt.add_to(values, diagonal, jacobian)
        values[self.pattern.dense_entries] += dense
        if blocks is not None:
            values[blocks.entries] += blocks.curvature
        return np.asarray(lanes & (self._ldl.factor(values, lanes) == self.pattern.n_rows))

    def schur_complement(self, lane: int) -> Floats:
        """On the dense columns, of the matrix that was last factored."""
        pattern = self.pattern
        return self._ldl.trailing_block(self._dense_places, pattern.place[pattern.dense], lane)

    def solve(self, lanes: Mask, vector: Floats, tolerances: Floats | None = None) -> None:
        """In place. With `tolerances`, for the columns' and the rows' equations, it is refined."""
        ldl, right_side, solution = self._ldl, self._right_side, self._solution
        _permute(self._place, vector, right_side)
        add_products(self._into_columns, self._weighted, right_side, right_side)
        self._tilt.right_side(right_side)
        solution[:] = right_side
        ldl.solve(solution, lanes)
        if tolerances is not None:
            self._refine(tolerances)
        self._tilt.restore(solution)
        solution[self.pattern.size :] = 0
        add_products(self._into_rows, self._weighted, solution, solution)
        _restore(self._place, self.pattern.size, self._given_diagonal, solution, vector)

    def _refine(self, tolerances: Floats) -> None:
        ldl, right_side, solution = self._ldl, self._right_side, self._solution
        for _ in range(_REFINEMENTS):
            vectors = self._values, solution, right_side, self._rest, self._errors
            _residual(self._entries, self._is_row, self.pattern.size, vectors)
            poor = np.asarray((self._errors > tolerances).any(axis=0))
            if not poor.any():
                break
            ldl.solve(self._rest, poor)
            solution[: self.pattern.size] += poor * self._rest[: self.pattern.size]


def _is_eliminated(layout: Layout) -> Mask:
    program, rows = layout.sparsity.program, layout.row_numbers
    is_short = np.bincount(layout.jacobian.rows, minlength=len(rows)) <= _LONGEST_ELIMINATED
    return is_short & (program.row_lower[rows] < program.row_upper[rows])


def _entries(layout: Layout) -> list[tuple[Indices, Indices]]:
    """Those of H, those of the rows that stay, and those that eliminating the others fills."""
    n, jacobian = len(layout.columns), layout.jacobian
    short = _is_eliminated(layout)[jacobian.rows]
    first, second = _pairs(jacobian.rows, short)
    return [
        (layout.hessian.rows, layout.hessian.columns),
        (n + jacobian.rows[~short], jacobian.columns[~short]),
        (jacobian.columns[first], jacobian.columns[second]),
    ]


def _pairs(rows: Indices, chosen: Mask) -> tuple[Indices, Indices]:
    """Each pair of chosen entries in one row, and each with itself. The rows are in order."""
    entries = np.flatnonzero(chosen)
    counts = entries - np.searchsorted(rows, np.arange(rows.max(initial=0) + 1))[rows[entries]] + 1
    first = np.repeat(entries, counts)
    return first, first - np.arange(len(first)) + np.repeat(np.cumsum(counts) - counts, counts)


@kernel
def _assemble(
    lists: Any, n_columns: int, given: Any, slopes: Any, matrix: Any, scaled: Any
) -> None:
    (on_diagonal, unknowns), (entries, copied), (short, rows) = view(lists)
    diagonal, jacobian, values, weighted = view((given, slopes, matrix, scaled))
    for k in range(len(lists[0][0])):
        values[on_diagonal[k]] = diagonal[unknowns[k]] * (1.0 if k < n_columns else -1.0)
    for k in range(len(lists[1][0])):
        values[entries[k]] = jacobian[copied[k]]
    for k in range(len(scaled)):
        weighted[k] = jacobian[short[k]] / diagonal[rows[k]]


@kernel
def _permute(place: Any, vector: Any, permuted: Any) -> None:
    given, out = view((vector, permuted))
    for k in range(len(place)):
        out[place[k]] = given[k]


@kernel
def _restore(place: Any, size: int, given: Any, permuted: Any, vector: Any) -> None:
    """An eliminated row's unknown is (J·dx − b) / diagonal, and `vector` still holds b."""
    diagonal, solution, out = view((given, permuted, vector))
    for k in range(len(place)):
        out[k] = (
            solution[place[k]] if place[k] < size else solution[place[k]] - out[k] / diagonal[k]
        )


@kernel
def _residual(entries: Any, is_row: Any, size: int, vectors: Any) -> None:
    (rows, columns), (values, x, right_side, rest, errors) = view(entries), view(vectors)
    for k in range(size):
        rest[k] = right_side[k]
    for k in range(len(entries[0])):
        rest[rows[k]] -= values[k] * x[columns[k]]
        if rows[k] != columns[k]:
            rest[columns[k]] -= values[k] * x[rows[k]]
    of_columns = of_rows = spread(0.0)
    for k in range(size):
        if is_row[k]:
            of_rows = larger(of_rows, abs(rest[k]))
        else:
            of_columns = larger(of_columns, abs(rest[k]))
    errors[0], errors[1] = of_columns, of_rows
