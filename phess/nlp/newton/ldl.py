"""Sparse LDLᵀ with the pivots in a fixed order, on one matrix in each lane."""

from typing import Any

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.nlp.newton.job import LANES
from phess.nlp.newton.lanes import if_positive, inlined, kernel, prefetch, spread, view, zeros
from phess.nlp.newton.symbolic import Loading, Supernodes
from phess.nlp.newton.tall_panels import TallPanels
from phess.nlp.newton.wide import RUN, folded, nothing, plus_product, run_at

EVERY_LANE = np.ones(LANES, bool)
_AHEAD = 128  # entries: a processor doesn't foresee a walk back through the panels. 384 does alike


class Ldl:
    """Room for the factors of matrices with these supernodes."""

    def __init__(self, nodes: Supernodes, loading: Loading) -> None:
        self.nodes, self._loading = nodes, loading
        self._panels, self._inverse_pivots = zeros(nodes.panel_start[-1]), zeros(nodes.first[-1])
        first_tall, sizes = nodes.first_tall[0], np.diff(nodes.panel_start)
        self._scaled = zeros(sizes[:first_tall].max(initial=0))
        parts = nodes, self._panels, self._inverse_pivots
        self._tall = TallPanels(*parts) if first_tall < len(sizes) else None

    def factor(self, values: Floats, lanes: Mask = EVERY_LANE) -> Floats:
        """Returns each lane's count of negative pivots, and so of negative eigenvalues.

        Only the chosen `lanes` are sure to be right, here and in `solve`.
        """
        _factor(
            self.nodes, self._loading, values, (self._panels, self._inverse_pivots, self._scaled)
        )
        if self._tall:
            self._tall.factor(lanes)
        count = zeros(1)
        _count_negatives(self._inverse_pivots, count)
        return count[0]

    def trailing_block(self, places: Indices, pivots: Indices, lane: int) -> Floats:
        """The Schur complement on the last `pivots`, whose lower triangle is at these `places`."""
        factor = np.zeros((len(pivots),) * 2)
        flat = self._tall.places(places, lane) if self._tall else LANES * places + lane
        factor[np.tril_indices(len(pivots))] = self._panels.ravel()[flat]
        np.fill_diagonal(factor, 1)
        return np.asarray(factor / self._inverse_pivots[pivots, lane] @ factor.T)

    def solve(self, right_side: Floats, lanes: Mask = EVERY_LANE) -> None:
        """In place. Entries beyond the matrix's size are left alone."""
        _forward(self.nodes, self._panels, right_side)
        if self._tall:
            self._tall.solve(right_side, lanes)
        _backward(self.nodes, self._panels, self._inverse_pivots, right_side)


@inlined
def _dot(left: Any, a: int, right: Any, b: int, count: int) -> Any:
    total = spread(0.0)
    for p in range(count):
        total += left[a + p] * right[b + p]
    return total


@inlined
def _total(run: Any, left: Any, a: int, right: Any, b: int, count: int) -> Any:
    """Of a dot product's runs, and of the last term if it was left over."""
    total = folded(run)
    return total + left[a + count - 1] * right[b + count - 1] if count % RUN else total


@inlined
def _four_dots(left: Any, a: int, right: Any, b: int, stride: int, count: int) -> Any:
    """Against four rows at once, since one sum alone waits on each addition."""
    s0 = s1 = s2 = s3 = nothing()
    for p in range(0, count - RUN + 1, RUN):
        x = run_at(left, a + p)
        s0 = plus_product(s0, x, run_at(right, b + p))
        s1 = plus_product(s1, x, run_at(right, b + stride + p))
        s2 = plus_product(s2, x, run_at(right, b + 2 * stride + p))
        s3 = plus_product(s3, x, run_at(right, b + 3 * stride + p))
    return (
        _total(s0, left, a, right, b, count),
        _total(s1, left, a, right, b + stride, count),
        _total(s2, left, a, right, b + 2 * stride, count),
        _total(s3, left, a, right, b + 3 * stride, count),
    )


@inlined
def _plus_three(sums: Any, x: Any, r0: Any, r1: Any, r2: Any) -> Any:
    return plus_product(sums[0], x, r0), plus_product(sums[1], x, r1), plus_product(sums[2], x, r2)


@inlined
def _three_totals(sums: Any, left: Any, a: int, right: Any, b: Any, count: int) -> Any:
    return (
        _total(sums[0], left, a, right, b[0], count),
        _total(sums[1], left, a, right, b[1], count),
        _total(sums[2], left, a, right, b[2], count),
    )


@inlined
def _twelve_dots(left: Any, a: Any, right: Any, b: Any, count: int) -> Any:
    """Four rows against three: as many sums as AVX2 has registers for."""
    s = t = u = v = nothing(), nothing(), nothing()
    for p in range(0, count - RUN + 1, RUN):
        r0, r1, r2 = run_at(right, b[0] + p), run_at(right, b[1] + p), run_at(right, b[2] + p)
        s = _plus_three(s, run_at(left, a[0] + p), r0, r1, r2)
        t = _plus_three(t, run_at(left, a[1] + p), r0, r1, r2)
        u = _plus_three(u, run_at(left, a[2] + p), r0, r1, r2)
        v = _plus_three(v, run_at(left, a[3] + p), r0, r1, r2)
    return (
        _three_totals(s, left, a[0], right, b, count),
        _three_totals(t, left, a[1], right, b, count),
        _three_totals(u, left, a[2], right, b, count),
        _three_totals(v, left, a[3], right, b, count),
    )


@inlined
def _four_rows(at: int, width: int, row: int, end: int) -> Any:
    """Where they begin. The last before `end` stands in for any beyond it."""
    first, last = at + row * width, at + (end - 1) * width
    return (
        first,
        min(first + width, last),
        min(first + 2 * width, last),
        min(first + 3 * width, last),
    )


@inlined
def _one_column(panels: Any, at: int, j: int, end: int, width: int, scaled: Any) -> Any:
    """Down to the row `end`. Returns one over its pivot."""
    own = j * width
    inverse = 1.0 / (panels[at + own + j] - _dot(scaled, own, panels, at + own, j))
    i = j + 1
    while i + 4 <= end:
        sums = _four_dots(scaled, own, panels, at + i * width, width, j)
        for k in range(4):
            entry = (i + k) * width + j
            scaled[entry] = value = panels[at + entry] - sums[k]
            panels[at + entry] = value * inverse
        i += 4
    for row in range(i * width, end * width, width):
        scaled[row + j] = value = panels[at + row + j] - _dot(scaled, own, panels, at + row, j)
        panels[at + row + j] = value * inverse
    return inverse


@inlined
def _three_columns(
    panels: Any, at: int, j: int, height: int, width: int, scaled: Any, inverses: Any
) -> None:
    """Below their own three rows, which are done."""
    own = j * width, (j + 1) * width, (j + 2) * width
    d10, d20, d21 = scaled[own[1] + j], scaled[own[2] + j], scaled[own[2] + j + 1]
    for i in range(j + 3, height, 4):
        sums = _twelve_dots(panels, _four_rows(at, width, i, height), scaled, own, j)
        for k in range(4):
            if i + k < height:
                entry = (i + k) * width + j
                scaled[entry] = value = panels[at + entry] - sums[k][0]
                panels[at + entry] = l0 = value * inverses[0]
                scaled[entry + 1] = value = panels[at + entry + 1] - sums[k][1] - l0 * d10
                panels[at + entry + 1] = l1 = value * inverses[1]
                value = panels[at + entry + 2] - sums[k][2] - l0 * d20 - l1 * d21
                scaled[entry + 2], panels[at + entry + 2] = value, value * inverses[2]


@inlined
def _eliminate(
    panels: Any, at: int, height: int, width: int, scaled: Any, pivots: Any, first: int
) -> None:
    """Turn a panel into L, and leave L·D in `scaled`."""
    for j in range(width):
        end = j - j % 3 + 3
        pivots[first + j] = _one_column(
            panels, at, j, end if end <= width else height, width, scaled
        )
        if j + 1 == end:
            inverses = pivots[first + j - 2], pivots[first + j - 1], pivots[first + j]
            _three_columns(panels, at, j - 2, height, width, scaled, inverses)


@inlined
def _update(
    panels: Any, at: int, count: int, width: int, scaled: Any, targets: Any, done: int
) -> None:
    """Take L·D·Lᵀ of the `count` rows below a supernode from the panels to its right."""
    below = width * width
    for i in range(0, count, 4):
        upper, rows = done + i * (i + 1) // 2, _four_rows(below, width, i, count)
        starts = upper, upper + i + 1, upper + 2 * i + 3, upper + 3 * i + 6
        for j in range(0, min(i + 4, count), 3):
            is_whole = j + 2 <= i < count - 3
            if is_whole:
                for start in starts:
                    prefetch(panels, targets[start + j])
                    prefetch(panels, targets[start + j + 2])
            columns = _four_rows(at + below, width, j, count)
            sums = _twelve_dots(scaled, rows, panels, columns, width)
            for row in range(4):
                for k in range(3):
                    if is_whole or j + k <= i + row < count:
                        panels[targets[starts[row] + j + k]] -= sums[row][k]


@inlined
def _load(panels: Any, nodes: Any, node: int, loading: Any, matrix: Any) -> None:
    for place in range(nodes.panel_start[node], nodes.panel_start[node + 1]):
        panels[place] = 0.0
    for k in range(loading.entry_start[node], loading.entry_start[node + 1]):
        panels[loading.places[k]] = matrix[loading.entries[k]]


@kernel
def _factor(supernodes: Any, plan: Any, values: Any, work: Any) -> None:
    nodes, loading, matrix = view(supernodes), view(plan), view(values)
    panels, pivots, scaled = view(work)
    done = 0
    for node in range(len(supernodes.first) - 1):
        for k in range(loading.due_start[node], loading.due_start[node + 1]):
            _load(panels, nodes, loading.due[k], loading, matrix)
        if node >= nodes.first_tall[0]:
            continue
        first, at = nodes.first[node], nodes.panel_start[node]
        width, height = (
            nodes.first[node + 1] - first,
            nodes.row_start[node + 1] - nodes.row_start[node],
        )
        _eliminate(panels, at, height, width, scaled, pivots, first)
        _update(panels, at, height - width, width, scaled, nodes.targets, done)
        done += (height - width) * (height - width + 1) // 2


@kernel
def _count_negatives(inverse_pivots: Any, negatives: Any) -> None:
    pivots, count = view(inverse_pivots), spread(0.0)
    for column in range(len(inverse_pivots)):
        count += if_positive(pivots[column], 0.0, 1.0)
    view(negatives)[0] = count


@kernel
def _forward(supernodes: Any, factor: Any, right_side: Any) -> None:
    nodes, panels, x = view((supernodes, factor, right_side))
    for node in range(nodes.first_tall[0]):
        first, at, rows = nodes.first[node], nodes.panel_start[node], nodes.row_start[node]
        width = nodes.first[node + 1] - first
        for i in range(1, nodes.row_start[node + 1] - rows):
            x[nodes.rows[rows + i]] -= _dot(
                x, first, panels, at + i * width, i if i < width else width
            )


@kernel
def _backward(supernodes: Any, factor: Any, inverse_pivots: Any, right_side: Any) -> None:
    nodes, panels, pivots, x = view((supernodes, factor, inverse_pivots, right_side))
    for node in range(nodes.first_tall[0] - 1, -1, -1):
        first, at, rows = nodes.first[node], nodes.panel_start[node], nodes.row_start[node]
        width, height = nodes.first[node + 1] - first, nodes.row_start[node + 1] - rows
        for j in range(first, first + width):
            x[j] *= pivots[j]
        for i in range(height - 1, 0, -1):
            known = x[nodes.rows[rows + i]]
            for j in range(min(i, width)):
                prefetch(panels, at + i * width + j - _AHEAD)
                x[first + j] -= panels[at + i * width + j] * known
