"""Up and down times join the Newton method's solves only for the units that start.

They tie a unit's hours together, and a factorisation grows with the cube of such units. One that
never starts keeps to any up and down time.
"""

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.solvers.compiled import Compiled
from phess.solvers.tuning import TUNING

_ROWS = ("min_up", "min_down")


class UnitTimes:
    """Masks are by committed unit. All take part until `choose` is called."""

    def __init__(self, compiled: Compiled) -> None:
        self._n_rows, self._starts = compiled.program.n_rows, compiled.columns["starts"].places
        self._rows = np.hstack([compiled.rows[name].places for name in _ROWS])
        lengths = np.diff(compiled.program.rows.linear.indptr)[self._rows]
        self._is_brief = lengths.max(axis=1, initial=0) <= 2  # one start and one state
        self.in_use = np.ones(len(self._rows), bool)

    def choose(self, starting: Mask) -> None:
        self.in_use[:] = starting | self._is_brief

    def kept_rows(self) -> Mask:
        kept = np.ones(self._n_rows, bool)
        kept[self._rows[~self.in_use]] = False
        return kept

    def review(self, x: Floats, barrier: float, kept: Mask) -> bool:
        """Whether x, found with the `kept` rows, needs no others. Any that it needs join."""
        starting = self.starting(x, barrier)
        self.in_use |= starting
        return bool(kept[self._rows[starting]].all())

    def starting(self, x: Floats, barrier: float) -> Mask:
        """Those that start by more than the barrier alone would make them."""
        return np.asarray((x[self._starts] > TUNING.trace_inflation * barrier).any(axis=1))
