"""What is added to the Hessian's diagonal where a step would head for a saddle."""

from collections.abc import Callable

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.nlp.newton.job import LANES

# Ipopt's rule: start from a third of the last shift, and grow eightfold.
_FIRST, _DECAY, _GROWTH, _LARGEST = 1e-4, 3, 8, 1e6
# Steps for which a shift lingers. Near a saddle, a step without one is long and is cut very short.
_LINGERS = 3


class Shifts:
    """One for each lane. A shift for each hour alone takes up to twice the steps."""

    def __init__(self) -> None:
        self.in_use, self._next, self._last, self._age = np.zeros((4, LANES))
        self._violations = np.full(LANES, np.inf)  # before the last step, if it was to settle

    def reset(self, lane: int) -> None:
        self._next[lane] = self._last[lane] = 0
        self._violations[lane] = np.inf

    def settle(self, lanes: Mask, violations: Floats) -> None:
        """For those whose slope is small enough, and that have only their rows left to meet.

        Where prices are near zero the cost is flat, and each long step along it breaks the rows
        again. So a shift grows, until the step does little but mend them. Where none is in use,
        one begins once the rows have got worse, since such steps can go round in a circle.
        """
        begins = lanes & (self._next == 0) & (violations > self._violations)
        self._next = np.where(lanes & (self._next > 0), _GROWTH * self._last, self._next)
        self._next[begins], self._age[begins] = _FIRST, 0
        self._violations = np.where(lanes, violations, np.inf)

    def find(self, lanes: Mask, diagonal: Floats, factor: Callable[[], Mask]) -> Mask:
        """Shift `diagonal` until `factor` has the inertia of a minimum. Returns where it has."""
        shift, raised = self._next * lanes, np.zeros(LANES, bool)
        if shift.any():
            diagonal += shift
        while (wrong := lanes & ~(right := factor()) & (shift <= _LARGEST)).any():
            larger = np.where(shift > 0, _GROWTH * shift, np.maximum(self._last / _DECAY, _FIRST))
            diagonal += (larger - shift) * wrong
            shift, raised = np.where(wrong, larger, shift), raised | wrong
        self._last = np.where(shift > 0, shift, self._last)
        self._age = np.where(raised, 0, self._age + 1)
        self._next = shift * (self._age < _LINGERS) / _DECAY
        self.in_use = shift
        return right
