"""Draw the times at which units and branches are down."""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Integers
from phess.reliability.system import FailureRates

_CYCLES_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Outages:
    """Element `elements[k]` is down from hour `starts[k]` until just before `ends[k]`."""

    elements: Integers
    starts: Integers
    ends: Integers


NO_OUTAGES = Outages(*np.zeros((3, 0), dtype=np.int64))


class OutageSampler:
    """Exponential up and down times, as seen at the start of each hour.

    Seen so, the two-state process stays in a state for a geometric number of hours. Drawing that
    number is exact, and costs no more for an element that fails many times in an hour.
    """

    def __init__(self, rates: FailureRates) -> None:
        self.elements = rates.elements
        with np.errstate(divide="ignore", over="ignore"):
            self.down_share = 1 / (1 + rates.mttf_hours / rates.mttr_hours)
            forgetting = -np.expm1(-1 / rates.mttf_hours - 1 / rates.mttr_hours)
            leaving = forgetting[:, None] * np.stack([self.down_share, 1 - self.down_share], 1)
            scales = np.abs(1 / np.log1p(-leaving))
        self.scales = np.tile(np.minimum(scales, 1e300), _CYCLES_AT_ONCE)  # up, down, up, ...

    def draw(self, generator: np.random.Generator, hours: int) -> Outages:
        pending = np.arange(len(self.elements))
        reached = np.zeros(len(pending))
        starts_down = generator.random(len(pending)) < self.down_share
        found = [(NO_OUTAGES.elements, NO_OUTAGES.starts, NO_OUTAGES.ends)]
        while len(pending):
            scales = self.scales[pending]
            stays = np.floor(generator.standard_exponential(scales.shape) * scales) + 1
            stays[:, 0] = np.where(starts_down, 0, stays[:, 0]) + reached
            changes = np.minimum(stays.cumsum(axis=1), hours).astype(np.int64)
            starts, ends = changes[:, ::2], changes[:, 1::2]
            within = starts < hours
            elements = np.repeat(self.elements[pending], within.sum(axis=1))
            found.append((elements, starts[within], ends[within]))
            unfinished = ends[:, -1] < hours
            pending, reached = pending[unfinished], ends[unfinished, -1]
            starts_down = np.zeros(len(pending), dtype=bool)
        return Outages(*map(np.concatenate, zip(*found, strict=True)))
