"""The end of a large factor, where nearly all its arithmetic is: by BLAS, one lane at a time.

Each row of such a panel is turned from [column, lane] to [lane, column], so that a lane's panel is
an ordinary matrix. A lane that is not in use then costs nothing.
"""

from typing import Any

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.nlp.newton import blas
from phess.nlp.newton.blas import divide, matrix, subtract_product
from phess.nlp.newton.job import LANES
from phess.nlp.newton.lanes import inlined, kernel, reordered, view
from phess.nlp.newton.symbolic import Supernodes

_BLOCK = 32  # columns to eliminate at a time: BLAS divides at a third of the speed of a product
_STRIP = 128  # columns to update at a time: the part above the diagonal is wasted


class TallPanels:
    def __init__(self, nodes: Supernodes, panels: Floats, inverse_pivots: Floats) -> None:
        self.nodes, self._factor = nodes, (panels.ravel(), inverse_pivots.ravel())
        tall = slice(nodes.first_tall[0], None)
        width, height = np.diff(nodes.first)[tall].max(), np.diff(nodes.row_start)[tall].max()
        self._work = *np.zeros((2, width * max(height, LANES))), np.zeros(height, np.intp)
        self._blas, self._threads = blas.load()

    def factor(self, lanes: Mask) -> None:
        """Once the other supernodes have updated these."""
        _turn_rows(self.nodes, self._factor[0], self._work[0])
        with self._threads.limit(limits=1, user_api="blas"):
            for lane in np.flatnonzero(lanes).tolist():
                _factor(self._blas, self.nodes, *self._factor, self._work, lane)

    def solve(self, right_side: Floats, lanes: Mask) -> None:
        """Forward and back, between the same for the other supernodes."""
        _solve(self.nodes, *self._factor, right_side.ravel(), self._work[0], np.flatnonzero(lanes))

    def places(self, places: Indices, lane: int) -> Indices:
        """Where a lane has these entries of any panels, among all lanes' numbers."""
        nodes = self.nodes
        node = np.searchsorted(nodes.panel_start, places, "right") - 1
        width = np.where(node < nodes.first_tall[0], 1, np.diff(nodes.first)[node])
        column = (places - nodes.panel_start[node]) % width
        return np.asarray(LANES * (places - column) + lane * width + column)


@reordered
def _dot(left: Any, a: int, right: Any, b: int, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += left[a + k] * right[b + k]
    return total


@inlined
def _shape(nodes: Any, node: int) -> tuple[int, int, int, int]:
    """Its first column, its width, and the start and count of its rows."""
    first, rows = nodes.first[node], nodes.row_start[node]
    return first, nodes.first[node + 1] - first, rows, nodes.row_start[node + 1] - rows


@kernel
def _turn_rows(supernodes: Any, factor: Any, work: Any) -> None:
    nodes, panels, row = view((supernodes, factor, work))
    for node in range(nodes.first_tall[0], len(supernodes.first) - 1):
        _, width, _, height = _shape(nodes, node)
        for i in range(height):
            at = LANES * (nodes.panel_start[node] + i * width)
            for j in range(width):
                for lane in range(LANES):
                    row[lane * width + j] = panels[at + LANES * j + lane]
            for k in range(LANES * width):
                panels[at + k] = row[k]


@kernel
def _factor(library: Any, supernodes: Any, factor: Any, pivots: Any, work: Any, lane: int) -> None:
    nodes, inverse = view((supernodes, work[1]))
    for node in range(nodes.first_tall[0], len(supernodes.first) - 1):
        first, width, _, height = _shape(nodes, node)
        top = LANES * nodes.panel_start[node] + lane * width
        for start in range(0, width, _BLOCK):
            _eliminate(library, factor, top, width, height, start, work)
        for j in range(width):
            pivots[LANES * (first + j) + lane] = inverse[j]
        _update(library, nodes, node, factor, work, lane)


@inlined
def _eliminate(
    library: Any, factor: Any, top: int, width: int, height: int, start: int, work: Any
) -> None:
    """Turn a block of a panel's columns into L, with L·D in the work, and update the others."""
    panels, (scaled, inverse, _) = view((factor, work))
    end, stride = min(start + _BLOCK, width), LANES * width
    for i in range(start, end):
        row = top + i * stride
        for j in range(start, i):
            known = _dot(scaled, start, panels, top + j * stride + start, j - start)
            scaled[j] = panels[row + j] - known
            panels[row + j] = scaled[j] * inverse[j]
        inverse[i] = 1.0 / (panels[row + i] - _dot(scaled, start, panels, row + start, i - start))
    corner, below = top + start * (stride + 1), matrix(factor, top + end * stride + start, stride)
    divide(library, end - start, height - end, matrix(factor, corner, stride), below)
    for i in range(end, height):
        for j in range(start, end):
            scaled[i * width + j] = value = panels[top + i * stride + j]
            panels[top + i * stride + j] = value * inverse[j]
    b, rest = (
        matrix(work[0], end * width + start, width),
        matrix(factor, top + end * (stride + 1), stride),
    )
    subtract_product(library, width - end, height - end, end - start, below, b, 1.0, rest)


@inlined
def _update(library: Any, nodes: Any, node: int, factor: Any, work: Any, lane: int) -> None:
    """Take L·D·Lᵀ of the rows below a panel from each panel that has some of them as columns."""
    panels, (_, product, place) = view((factor, work))
    _, width, rows, height = _shape(nodes, node)
    start, other = width, node
    while start < height:
        while nodes.first[other + 1] <= nodes.rows[rows + start]:
            other += 1
        _, its_width, its_rows, _ = _shape(nodes, other)
        count, columns, row = height - start, 0, 0
        for i in range(count):
            while nodes.rows[its_rows + row] != nodes.rows[rows + start + i]:
                row += 1
            place[i], columns = row, columns + (row < its_width and i < _STRIP)
        own = LANES * (nodes.panel_start[node] + start * width) + lane * width
        a, b = matrix(factor, own, LANES * width), matrix(work[0], start * width, width)
        top, stride = LANES * nodes.panel_start[other] + lane * its_width, LANES * its_width
        if row - place[0] == count - 1:  # they are neighbours there too
            target = matrix(factor, top + place[0] * (stride + 1), stride)
            subtract_product(library, columns, count, width, a, b, 1.0, target)
        else:
            subtract_product(library, columns, count, width, a, b, 0.0, matrix(work[1], 0, columns))
            for i in range(count):
                at = top + place[i] * stride
                for j in range(min(columns, i + 1)):
                    panels[at + place[j]] += product[i * columns + j]
        start += columns


@kernel
def _solve(
    supernodes: Any, factor: Any, pivots: Any, right_side: Any, work: Any, lanes: Any
) -> None:
    nodes, panels, x, own = view((supernodes, factor, right_side, work))
    for node in range(nodes.first_tall[0], len(supernodes.first) - 1):
        _, width, rows, height = _shape(nodes, node)
        for i in range(height):
            at, row = LANES * (nodes.panel_start[node] + i * width), LANES * nodes.rows[rows + i]
            for k in range(len(lanes)):
                start = lanes[k] * width
                x[row + lanes[k]] -= _dot(own, start, panels, at + start, min(i, width))
                if i < width:
                    own[start + i] = x[row + lanes[k]]
    for node in range(len(supernodes.first) - 2, nodes.first_tall[0] - 1, -1):
        _, width, rows, height = _shape(nodes, node)
        for j in range(LANES * width):
            own[j] = 0.0
        for i in range(height - 1, -1, -1):
            at, row = LANES * (nodes.panel_start[node] + i * width), LANES * nodes.rows[rows + i]
            for k in range(len(lanes)):
                start, known = lanes[k] * width, x[row + lanes[k]]
                if i < width:
                    x[row + lanes[k]] = known = known * pivots[row + lanes[k]] - own[start + i]
                for j in range(start, start + min(i, width)):
                    own[j] += panels[at + j] * known
