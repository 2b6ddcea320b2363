"""Estimates of the time left, each from this run's own pace. Where there is no pace, none."""

import math
from collections.abc import Sequence

from phess.core.phases import Pass

_FEWEST_ITERATIONS = 3  # two falls of the residual: one alone is often a fluke
# Hedging ends once the dual residual and the barrier have followed the primal residual down. On
# the bundled examples and RTS-GMLC, that leaves it between the tolerance and this share of it.
_DEEPEST = 1 / 30
_SLOWEST_FALL = 0.85  # in an iteration: a residual that keeps more has no trend to go by
# What follows hedging, in the time of one of its iterations. Each range is rounded from runs on
# 24 to 2,000 buses.
_EVALUATION = (1, 4)
_NOTHING_NEW = (1, 6)
_TIED_NOTHING_NEW = (3, 30)  # where days are tied, it is a round of hedging by itself
_BOUNDS = (6, 32)  # the most is where many scenarios need the tighter one

Span = tuple[float, float]  # the soonest and the latest


class RestOfRun:
    """The phases that every run has after hedging. Further rounds can't be foreseen."""

    def __init__(self, ties_days: bool, has_bound: bool) -> None:
        # Replaced whole, since another thread reads them.
        self._ahead: dict[str, Span] = {
            "nothing_new": _TIED_NOTHING_NEW if ties_days else _NOTHING_NEW,
            **({"bound": _BOUNDS} if has_bound else {}),
        }
        self._current: tuple[Span, float] | None = None  # with the time that it began

    def begin(self, phase: str, now: float) -> None:
        if phase == "sizing":
            self._ahead, self._current = self._ahead | {"evaluation": _EVALUATION}, None
        elif phase in self._ahead:
            self._current = self._ahead[phase], now
            # The bound is last. Spare ranks may have evaluated nothing new unseen.
            self._ahead = {k: v for k, v in self._ahead.items() if phase not in (k, "bound")}

    def left(
        self, now: float, iteration: float, in_round: Span | None, in_pass: float
    ) -> Span | None:
        """In seconds, like the arguments. None once the phase in hand has outlasted its most."""
        in_hand, ahead = in_round, self._ahead.values()
        if (current := self._current) and iteration:
            (fewest, most), began = current
            in_hand = began + fewest * iteration - now, began + most * iteration - now
        if not in_hand or max(in_hand[1], in_pass) <= 0:
            return None
        soonest, latest = (
            max(in_hand[end], in_pass) + iteration * sum(counts[end] for counts in ahead)
            for end in (0, 1)
        )
        return soonest, latest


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
