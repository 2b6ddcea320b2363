"""Weighted problems side by side, joined by linear rows: the extensive form."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices
from phess.nlp.ipopt import Problem
from phess.nlp.problem import Point


class Stacked:
    """Columns and rows are the blocks' in turn. After those come the rows `joins·x = targets`."""

    def __init__(
        self, blocks: Sequence[Problem], weights: Floats, joins: sparse.coo_array, targets: Floats
    ) -> None:
        self.blocks, self.weights, self.joins = blocks, weights, joins
        self._column_starts = np.cumsum([0, *(len(block.lower) for block in blocks)])
        self._row_starts = np.cumsum([0, *(len(block.row_lower) for block in blocks)])
        self.lower = np.concatenate([block.lower for block in blocks])
        self.upper = np.concatenate([block.upper for block in blocks])
        self.row_lower = np.concatenate([*(block.row_lower for block in blocks), targets])
        self.row_upper = np.concatenate([*(block.row_upper for block in blocks), targets])
        columns, rows = self._column_starts, self._row_starts
        self.jacobian_entries = (
            _join(rows, [*(block.jacobian_entries[0] for block in blocks), joins.row]),
            _join([*columns[:-1], 0], [*(b.jacobian_entries[1] for b in blocks), joins.col]),
        )
        self.hessian_entries = (
            _join(columns, [block.hessian_entries[0] for block in blocks]),
            _join(columns, [block.hessian_entries[1] for block in blocks]),
        )
        self._x = np.zeros(len(self.lower))

    def joined(self, points: Sequence[Point], y_joins: Floats) -> Point:
        """From the blocks' points, whose multipliers are those of a block with weight 1."""
        y, z_lower, z_upper = (
            self._weighted(getattr(point, name) for point in points)
            for name in ("y", "z_lower", "z_upper")
        )
        x = np.concatenate([point.x for point in points])
        return Point(x, np.concatenate([y, y_joins]), z_lower, z_upper)

    def parted(self, point: Point) -> tuple[list[Point], Floats]:
        """The inverse of `joined`."""
        *ys, y_joins = np.split(point.y, self._row_starts[1:])
        xs, lows, highs = map(self._split, (point.x, point.z_lower, point.z_upper))
        parts = zip(self.weights, xs, ys, lows, highs, strict=True)
        return [Point(x, y / w, low / w, high / w) for w, x, y, low, high in parts], y_joins

    def move_to(self, x: Floats) -> None:
        self._x = x.copy()
        for block, own in zip(self.blocks, self._split(x), strict=True):
            block.move_to(own)

    def objective(self) -> float:
        return float(self.weights @ [block.objective() for block in self.blocks])

    def gradient(self) -> Floats:
        return self._weighted(block.gradient() for block in self.blocks)

    def constraints(self) -> Floats:
        own = [block.constraints() for block in self.blocks]
        return np.concatenate([*own, self.joins.tocsr() @ self._x])

    def jacobian(self) -> Floats:
        return np.concatenate([*(block.jacobian() for block in self.blocks), self.joins.data])

    def hessian(self, objective_weight: float, y: Floats) -> Floats:
        parts = zip(self.blocks, self.weights, np.split(y, self._row_starts[1:]), strict=False)
        return np.concatenate([b.hessian(objective_weight * w, own) for b, w, own in parts])

    def _split(self, values: np.ndarray) -> list[Floats]:
        return np.split(values, self._column_starts[1:-1])

    def _weighted(self, parts: Iterable[Floats]) -> Floats:
        return np.concatenate([w * part for w, part in zip(self.weights, parts, strict=True)])


def _join(starts: Iterable[int], parts: Iterable[Indices]) -> Indices:
    shifted = [start + part for start, part in zip(starts, parts, strict=False)]
    return np.concatenate(shifted, dtype=np.int32, casting="same_kind")
