"""Fill short gaps, and average periods into the steps of whole days."""

from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats
from phess.inputs.history.stamps import DAY, Minutes

LONGEST_FILLED_GAP = 120  # minutes


@dataclass(frozen=True, eq=False)
class Series:
    """Periods in the order of time, each with a value."""

    starts: Minutes
    lengths: Minutes
    values: Floats


def fill_gaps(series: Series) -> tuple[Series, Minutes]:
    """Interpolate across gaps of up to two hours. Also gives the start of each such gap."""
    ends = series.starts + series.lengths
    widths = series.starts[1:] - ends[:-1]
    gaps = np.flatnonzero((widths > 0) & (widths <= LONGEST_FILLED_GAP))
    if not len(gaps):
        return series, ends[gaps]
    pieces = -(-widths[gaps] // series.lengths[gaps])
    gap = np.repeat(gaps, pieces)
    place = np.arange(len(gap)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    starts = ends[gap] + place * series.lengths[gap]
    lengths = np.minimum(series.lengths[gap], series.starts[gap + 1] - starts)
    values = np.interp(starts + lengths / 2, series.starts + series.lengths / 2, series.values)
    filled = Series(
        np.insert(series.starts, gap + 1, starts),
        np.insert(series.lengths, gap + 1, lengths),
        np.insert(series.values, gap + 1, values),
    )
    return filled, ends[gaps]


def centred(series: Series, lead_minutes: float) -> Series:
    """Interpolate readings, each taken this long before the middle of its period, to the middle."""
    if not lead_minutes:
        return series
    middles = series.starts + series.lengths / 2
    return replace(series, values=np.interp(middles, middles - lead_minutes, series.values))


def step_means(series: Series, wrap: tuple[int, int] | None, step: int) -> tuple[Minutes, Floats]:
    """The days, from 1970, that the series touches, and each step's mean; NaN for a broken step.

    `wrap` is a typical year's first day and length: what leaves one end comes in at the other.
    """
    # As [part, period]: the steps that a period may reach, and its minutes in each.
    steps = series.starts // step + np.arange(series.lengths.max() // step + 2)[:, None]
    ends = np.minimum(series.starts + series.lengths, (steps + 1) * step)
    minutes = ends - np.maximum(series.starts, steps * step)
    part, period = np.nonzero(minutes > 0)
    steps, weights, a_day = steps[part, period], minutes[part, period], DAY // step
    if wrap:
        steps = a_day * wrap[0] + (steps - a_day * wrap[0]) % (a_day * wrap[1])
    days, day_of = np.unique(steps // a_day, return_inverse=True)
    slots, size = a_day * day_of + steps % a_day, a_day * len(days)
    covered = np.bincount(slots, weights, size)
    # Shares of the step, so that a step's only value comes through to the last digit.
    means = np.bincount(slots, weights / covered[slots] * series.values[period], size)
    return days, np.where(covered >= step, means, np.nan).reshape(-1, a_day)


def solar_noon_hours(series: Series) -> float | None:
    """The middle of the day's sunlight on the series' clock; None if there is none."""
    angles = 2 * np.pi / DAY * ((series.starts + series.lengths / 2) % DAY)
    weights = np.maximum(series.values, 0) * series.lengths
    east, north = weights @ np.sin(angles), weights @ np.cos(angles)
    if np.hypot(east, north) <= 0.1 * weights.sum():
        return None
    return float(np.arctan2(east, north) * 12 / np.pi % 24)
