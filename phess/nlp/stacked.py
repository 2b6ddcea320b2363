"""Weighted problems joined on a few shared columns: the extensive form."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Floats, Indices
from phess.nlp.problem import Nlp, Point


class Stacked:
    """The `shared` program columns that are free come first, then each block's own."""

    def __init__(self, blocks: Sequence[Nlp], weights: Floats, shared: Indices) -> None:
        self.blocks, self.weights = blocks, weights
        self._columns: list[Indices] = []
        n_shared = self._size = int(np.isin(blocks[0].layout.columns, shared).sum())
        for block in blocks:
            is_shared = np.isin(block.layout.columns, shared)
            columns = self._size + np.cumsum(~is_shared) - 1
            columns[is_shared] = np.arange(n_shared)
            self._columns.append(columns)
            self._size += len(columns) - n_shared
        self._row_starts = np.cumsum([0, *(len(block.row_lower) for block in blocks)])
        self.lower = self._place(block.lower for block in blocks)
        self.upper = self._place(block.upper for block in blocks)
        self.row_lower = np.concatenate([block.row_lower for block in blocks])
        self.row_upper = np.concatenate([block.row_upper for block in blocks])
        placed = list(zip(blocks, self._columns, self._row_starts, strict=False))
        self.jacobian_entries = (
            _join(start + block.jacobian_entries[0] for block, _, start in placed),
            _join(columns[block.jacobian_entries[1]] for block, columns, _ in placed),
        )
        self.hessian_entries = (
            _join(columns[block.hessian_entries[0]] for block, columns, _ in placed),
            _join(columns[block.hessian_entries[1]] for block, columns, _ in placed),
        )

    def narrow(self, points: Sequence[Point]) -> Point:
        """Join the blocks' points, whose multipliers are those of a block with weight 1."""
        parts = [block.narrow(point) for block, point in zip(self.blocks, points, strict=True)]
        return Point(
            self._place(part.x for part in parts),
            np.concatenate([w * part.y for w, part in zip(self.weights, parts, strict=True)]),
            self._add(part.z_lower for part in parts),
            self._add(part.z_upper for part in parts),
        )

    def widen(self, point: Point) -> list[Point]:
        uses = self._add(np.ones(len(columns)) for columns in self._columns)
        z_lower, z_upper = point.z_lower / uses, point.z_upper / uses
        return [
            block.widen(Point(point.x[columns], y / weight, z_lower[columns], z_upper[columns]))
            for block, columns, y, weight in zip(
                self.blocks, self._columns, self._split(point.y), self.weights, strict=True
            )
        ]

    def move_to(self, x: Floats) -> None:
        for block, columns in zip(self.blocks, self._columns, strict=True):
            block.move_to(x[columns])

    def objective(self) -> float:
        return float(self.weights @ [block.objective() for block in self.blocks])

    def gradient(self) -> Floats:
        return self._add(block.gradient() for block in self.blocks)

    def constraints(self) -> Floats:
        return np.concatenate([block.constraints() for block in self.blocks])

    def jacobian(self) -> Floats:
        return np.concatenate([block.jacobian() for block in self.blocks])

    def hessian(self, objective_weight: float, y: Floats) -> Floats:
        parts = zip(self.blocks, self.weights, self._split(y), strict=True)
        return np.concatenate([b.hessian(objective_weight * w, part) for b, w, part in parts])

    def _split(self, y: Floats) -> list[Floats]:
        return np.split(y, self._row_starts[1:-1])

    def _place(self, parts: Iterable[Floats]) -> Floats:
        whole = np.empty(self._size)
        for columns, part in zip(self._columns, parts, strict=True):
            whole[columns] = part
        return whole

    def _add(self, parts: Iterable[NDArray[np.floating[Any]]]) -> Floats:
        whole = np.zeros(self._size)
        for columns, weight, part in zip(self._columns, self.weights, parts, strict=True):
            whole[columns] += weight * part
        return whole


def _join(parts: Iterable[Indices]) -> Indices:
    return np.concatenate(list(parts), dtype=np.int32, casting="same_kind")
