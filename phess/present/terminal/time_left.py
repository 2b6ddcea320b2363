"""Estimates of the time left, each from this run's own pace. Where there is no pace, none."""

import math
from collections.abc import Sequence

from phess.core.phases import Pass

_FEWEST_ITERATIONS = 3  # two falls of the residual: one alone is often a fluke
# Hedging ends once the dual residual and the barrier have followed the primal residual down. On
# the bundled examples and RTS-GMLC, that leaves it between the tolerance and this share of it.
_DEEPEST = 1 / 30
_SLOWEST_FALL = 0.85  # in an iteration: a residual that keeps more has no trend to go by


def left_in_pass(current: Pass, now: float) -> float | None:
    """In seconds. None before the first batch has ended, and once the estimate has run out."""
    if not current.done:
        return None
    each = (current.counted - current.began) / current.done
    left = each * (current.total - current.done) - (now - current.counted)
    return left if left > 0 else None


def iterations_left(residuals: Sequence[float], tolerance: float) -> tuple[int, int] | None:
    """The fewest and the most, if the primal residual goes on falling as it has since its peak."""
    falling = residuals[residuals.index(max(residuals)) :]
    if len(falling) < _FEWEST_ITERATIONS or not falling[-1] > _DEEPEST * tolerance:
        return None
    rate = (falling[-1] / falling[0]) ** (1 / (len(falling) - 1))
    if not 0 < rate <= _SLOWEST_FALL:
        return None
    fewest, most = (
        math.ceil(math.log(goal / falling[-1], rate)) for goal in (tolerance, _DEEPEST * tolerance)
    )
    return max(fewest, 0), most


def span(soonest: float, latest: float) -> str:
    """From seconds."""
    return duration(soonest, latest) if soonest > 0 else f"up to {duration(latest)}"


def duration(*seconds: float) -> str:
    """One length of time, or the two ends of a range, in the unit that suits the shorter."""
    units = (("h", 3600), ("min", 60))
    name, size = next((unit for unit in units if min(seconds) >= 2 * unit[1]), ("s", 1))
    counts = (max(round(float(f"{one / size:.2g}")), 1) for one in seconds)
    return f"{' to '.join(dict.fromkeys(f'{count:,}' for count in counts))} {name}"
