"""Branch limits join a solve only once the flow comes near them; all are checked after it."""

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.nlp.derivatives import value_at
from phess.solvers.compiled import Compiled
from phess.solvers.tuning import TUNING


class BranchLimits:
    """A branch's MVA limit, or a pair's angle limit, is watched in all hours or in none."""

    def __init__(self, compiled: Compiled) -> None:
        program = self._program = compiled.program
        flows = compiled.rows["flow_limit"].places
        angles = (
            compiled.rows["angle_limit"].places if "angle_limit" in compiled.rows else flows[:0]
        )
        hours = compiled.rows["p_balance"].places.shape[1]
        self._rows = np.concatenate([flows.ravel(), angles.ravel()])
        n_branches = len(flows) // 2
        self.count = n_branches + len(angles)
        self.are_many = self.count >= TUNING.many_limits
        self._group = np.repeat(
            np.arange(self.count), [2 * hours] * n_branches + [hours] * len(angles)
        )
        self._expressions = program.rows[self._rows]
        self._lower, self._upper = program.row_lower[self._rows], program.row_upper[self._rows]
        nearer = np.minimum(abs(self._lower), abs(self._upper))
        powers = np.repeat([2, 1], [flows.size, angles.size])  # a flow's row is its square
        self._margin = (1 - TUNING.near_limit**powers) * nearer
        self._far_margin = (1 - TUNING.far_limit**powers) * nearer

    def kept_rows(self, watched: Mask) -> Mask:
        kept = np.ones(self._program.n_rows, dtype=bool)
        kept[self._rows] = watched[self._group]
        return kept

    def inspect(self, x: Floats) -> tuple[Mask, Mask]:
        """Which limits are violated at x, and which are near."""
        room = self._room(x)
        return self._any(room < 0), self._any(room < self._margin)

    def within_reach(self, x: Floats) -> Mask:
        """Those that may bind on another day than that of x."""
        return self._any(self._room(x) < self._far_margin)

    def review(self, x: Floats, watched: Mask | None) -> tuple[Mask, bool]:
        """Those to watch from now on, and whether x keeps to any left out. None is all of them."""
        violated, near = self.inspect(x)
        return (
            (near, True) if watched is None else (watched | near, not (violated & ~watched).any())
        )

    def _room(self, x: Floats) -> Floats:
        value = value_at(self._program, self._expressions, x)
        return np.minimum(value - self._lower, self._upper - value)

    def _any(self, rows: Mask) -> Mask:
        return np.bincount(self._group[rows], minlength=self.count) > 0
