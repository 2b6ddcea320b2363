"""The barrier's arithmetic for matrices of columns that may have no negative eigenvalue.

Each has a slack X and a multiplier Z, both Hermitian, and the step is that of Helmberg, Rendl,
Vanderbei and Wolkowicz (SIAM Journal on Optimization, 1996). A kernel works on one lane.
"""

from typing import Any, NamedTuple

import numpy as np

from phess.core.arrays import Floats, Indices
from phess.nlp.conic import Blocks
from phess.nlp.layout import Layout
from phess.nlp.newton.job import LANES
from phess.nlp.newton.lanes import inlined, kernel, zeros

_FIRST_MARGIN = 0.05  # on the diagonal of the first X, times the square root of the barrier
_TO_THE_BOUNDARY = 0.9  # nearer than this, the next steps are short
_BACKTRACKING = 0.9  # finds the longest step to within a tenth


class _Lane(NamedTuple):
    """One matrix after another, row by row."""

    x: Any
    z: Any
    inverse: Any  # of X
    excess: Any  # of the columns' matrix over X
    aim: Any  # the step in Z, if the columns were to stay
    step_x: Any
    step_z: Any
    spare: Any
    other: Any


def _flat(blocks: Blocks) -> Indices:
    return np.concatenate([part.ravel() for part in blocks])


def pairs_in(blocks: Blocks, layout: Layout) -> tuple[Indices, Indices, Any]:
    """Each block's lower triangle of the Hessian: its two columns, and whether both are free."""
    place = np.full(layout.sparsity.program.n_columns, -1)
    place[layout.columns] = np.arange(len(layout.columns))
    empty = np.empty(0, np.intp)
    first, second = (
        np.concatenate(
            [empty]
            + [
                place[part.reshape(len(part), -1)[:, np.tril_indices(part[0].size)[side]]].ravel()
                for part in blocks
            ]
        )
        for side in (0, 1)
    )
    return first, second, (first >= 0) & (second >= 0)


class BlockBarrier:
    """`entries` are the places in the Newton system of the pairs that are free."""

    def __init__(self, blocks: Blocks, layout: Layout, entries: Indices) -> None:
        sizes = np.concatenate([np.full(len(part), part.shape[1]) for part in blocks])
        self.order, self._columns = int(sizes.sum()), _flat(blocks)
        self._shapes = np.column_stack([np.cumsum(sizes**2) - sizes**2, sizes])
        is_free = np.isin(self._columns, layout.columns)
        self._places = np.where(is_free, layout.column_place[self._columns], -1)
        self.entries, numbers = np.unique(entries, return_inverse=True)
        both_free = pairs_in(blocks, layout)[2]
        self._entries = np.full(len(both_free), len(self.entries))  # a last one takes the rest
        self._entries[both_free] = numbers
        self._curvature = np.zeros((LANES, len(self.entries) + 1))
        count = len(self._columns)
        self._lanes = [
            _Lane(*(np.zeros(count, complex) for _ in _Lane._fields)) for _ in range(LANES)
        ]
        self.errors = zeros(2)  # the largest excess, and the sum of the traces of X Z

    @property
    def curvature(self) -> Floats:
        return self._curvature[:, :-1].T

    def load(self, lane: int, x: Floats, barrier: float) -> None:
        margin = _FIRST_MARGIN * np.sqrt(barrier)
        _load(self._shapes, self._lanes[lane], x[self._columns], margin, barrier)

    def measure(self, lane: int, x: Floats, slope: Floats) -> None:
        """Adds its part to the Lagrangian's slope."""
        own, values = self._lanes[lane], x[self._columns]
        self.errors[:, lane] = _measure(self._shapes, own, values, self._places, slope)
        _curvature(self._shapes, own, self._entries, self._curvature[lane])

    def right_side(self, lane: int, aims: Floats, vector: Floats) -> None:
        _right_side(self._shapes, self._lanes[lane], aims[0], aims[1], self._places, vector)

    def complete_step(self, lane: int, step: Floats, figures: Floats) -> None:
        """The figures are those of `barrier.complete_step`, which has put in its own."""
        _complete_step(self._shapes, self._lanes[lane], self._places, step, figures)

    def advance(self, lane: int, lengths: Floats) -> None:
        own = self._lanes[lane]
        own.x[:] += lengths[0] * own.step_x
        own.z[:] += lengths[1] * own.step_z

    def multipliers(self, lane: int) -> Any:
        return self._lanes[lane].z.copy()


@inlined
def _entry(values: Any, at: int, n: int, a: int, b: int) -> complex:
    upper, lower = values[at + min(a, b) * n + max(a, b)], values[at + max(a, b) * n + min(a, b)]
    return complex(upper, 0.0 if a == b else lower if a < b else -lower)


@inlined
def _add_slope(matrix: Any, factor: float, at: int, n: int, places: Any, out: Any) -> None:
    """That of the trace of the matrix times the columns' own."""
    for a in range(n):
        for b in range(n):
            place = places[at + a * n + b]
            if place >= 0:
                value = matrix[at + a * n + b]
                part = value.real if a == b else 2 * value.real if a < b else -2 * value.imag
                out[place] += factor * part


@inlined
def _factor(matrix: Any, at: int, n: int) -> bool:
    """Cholesky's, in place of the lower triangle, with the diagonal inverted. False if it fails."""
    for a in range(n):
        for b in range(a + 1):
            total = matrix[at + a * n + b]
            for k in range(b):
                total -= matrix[at + a * n + k] * matrix[at + b * n + k].conjugate()
            if b < a:
                matrix[at + a * n + b] = total * matrix[at + b * n + b].real
            elif total.real > 0:
                matrix[at + a * n + a] = 1 / np.sqrt(total.real)
            else:
                return False
    return True


@inlined
def _invert(m: Any, at: int, n: int) -> bool:
    for k in range(at, at + n * n):
        m.spare[k] = m.x[k]
    is_positive, lower = _factor(m.spare, at, n), m.spare
    for a in range(n):  # the factor's inverse, in its place
        for b in range(a):
            total = 0j
            for k in range(b, a):
                total -= lower[at + a * n + k] * lower[at + k * n + b]
            lower[at + a * n + b] = total * lower[at + a * n + a].real
    for a in range(n):
        for b in range(n):
            total = 0j
            for k in range(max(a, b), n):
                total += lower[at + k * n + a].conjugate() * lower[at + k * n + b]
            m.inverse[at + a * n + b] = total
    return is_positive


@inlined
def _add_product(first: Any, second: Any, factor: float, at: int, n: int, out: Any) -> None:
    for a in range(n):
        for k in range(n):
            value = factor * first[at + a * n + k]
            for b in range(n):
                out[at + a * n + b] += value * second[at + k * n + b]


@inlined
def _subtract_scaled(m: Any, at: int, n: int, out: Any) -> None:
    """The Hermitian part of X⁻¹ times `m.spare`."""
    for k in range(at, at + n * n):
        m.other[k] = 0
    _add_product(m.inverse, m.spare, 0.5, at, n, m.other)
    for a in range(n):
        for b in range(n):
            out[at + a * n + b] -= m.other[at + a * n + b] + m.other[at + b * n + a].conjugate()


@inlined
def _longest(matrix: Any, step: Any, length: float, at: int, n: int, spare: Any) -> float:
    while length > 1e-12:  # a step that is not a number would never pass
        for k in range(at, at + n * n):
            spare[k] = matrix[k] + length / _TO_THE_BOUNDARY * step[k]
        if _factor(spare, at, n):
            break
        length *= _BACKTRACKING
    return length


@kernel
def _load(shapes: Any, m: Any, values: Any, margin: float, barrier: float) -> None:
    for block in range(len(shapes)):
        at, n, added = shapes[block, 0], shapes[block, 1], margin
        for _ in range(60):  # the start may be far from semidefinite
            for a in range(n):
                for b in range(n):
                    m.x[at + a * n + b] = _entry(values, at, n, a, b) + added * (a == b)
            if _invert(m, at, n):
                break
            added *= 2
        for a in range(n):
            m.x[at + a * n + a] += added
        _invert(m, at, n)
        for k in range(at, at + n * n):
            m.z[k] = barrier * m.inverse[k]


@kernel
def _measure(shapes: Any, m: Any, values: Any, places: Any, slope: Any) -> tuple[float, float]:
    largest = total = 0.0
    for block in range(len(shapes)):
        at, n = shapes[block, 0], shapes[block, 1]
        if not _invert(m, at, n):
            total = np.nan
        _add_slope(m.z, -1.0, at, n, places, slope)
        for a in range(n):
            for b in range(n):
                k = at + a * n + b
                excess = _entry(values, at, n, a, b) - m.x[k]
                m.excess[k] = excess
                largest = max(largest, abs(excess.real), abs(excess.imag))
                total += (m.x[k] * m.z[k].conjugate()).real
    return largest, total


@kernel
def _curvature(shapes: Any, m: Any, entries: Any, out: Any) -> None:
    """For the columns at (a, b) and (c, d), the trace of E_ab X⁻¹ E_cd Z."""
    for k in range(len(out)):
        out[k] = 0.0
    number, inverse, z = 0, m.inverse, m.z
    for block in range(len(shapes)):
        at, n = shapes[block, 0], shapes[block, 1]
        for a in range(n):
            for b in range(n):
                # E_ab has u at (a, b) and its conjugate at (b, a).
                u = 0.5 + 0j if a == b else 1 + 0j if a < b else -1j
                for c in range(a + 1):
                    for d in range(n if c < a else b + 1):
                        v = 0.5 + 0j if c == d else 1 + 0j if c < d else -1j
                        ra, rb, w = at + a * n, at + b * n, v.conjugate()
                        first = v * inverse[rb + c] * z[ra + d].conjugate()
                        first += w * inverse[rb + d] * z[ra + c].conjugate()
                        second = v * inverse[ra + c] * z[rb + d].conjugate()
                        second += w * inverse[ra + d] * z[rb + c].conjugate()
                        out[entries[number]] += (u * first + u.conjugate() * second).real
                        number += 1


@kernel
def _right_side(
    shapes: Any, m: Any, barrier: float, correction: float, places: Any, vector: Any
) -> None:
    for block in range(len(shapes)):
        at, n = shapes[block, 0], shapes[block, 1]
        for k in range(at, at + n * n):
            m.aim[k], m.spare[k] = barrier * m.inverse[k] - m.z[k], 0
        _add_product(m.excess, m.z, 1.0, at, n, m.spare)
        if correction > 0:
            _add_product(m.step_x, m.step_z, correction, at, n, m.spare)
        _subtract_scaled(m, at, n, m.aim)
        _add_slope(m.aim, 1.0, at, n, places, vector)


@kernel
def _complete_step(shapes: Any, m: Any, places: Any, step: Any, figures: Any) -> None:
    primal, dual = 1 / max(figures[0], 0.99), 1 / max(figures[1], 0.99)
    for block in range(len(shapes)):
        at, n = shapes[block, 0], shapes[block, 1]
        for k in range(at, at + n * n):
            m.other[k] = step[places[k]] if places[k] >= 0 else 0.0
            m.step_z[k], m.spare[k] = m.aim[k], 0
        for a in range(n):
            for b in range(a + 1):
                upper, lower = m.other[at + b * n + a].real, m.other[at + a * n + b].real
                m.step_x[at + b * n + a] = value = complex(upper, lower * (a != b))
                m.step_x[at + a * n + b] = value.conjugate()
        _add_product(m.step_x, m.z, 1.0, at, n, m.spare)
        _subtract_scaled(m, at, n, m.step_z)
        for k in range(at, at + n * n):
            m.step_x[k] += m.excess[k]
            figures[2] += (m.step_x[k] * m.z[k].conjugate()).real
            figures[3] += (m.x[k] * m.step_z[k].conjugate()).real
            figures[4] += (m.step_x[k] * m.step_z[k].conjugate()).real
        primal = _longest(m.x, m.step_x, primal, at, n, m.spare)
        dual = _longest(m.z, m.step_z, dual, at, n, m.spare)
    figures[0], figures[1] = 1 / primal, 1 / dual
