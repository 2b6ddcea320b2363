"""What meters write besides plain readings: running totals, zeros, and idle registers."""

import numpy as np

from phess.core.arrays import Floats
from phess.inputs.history.stamps import DAY, Mask, Minutes

_LEAST_RISES = 12  # from dawn to the evening peak, any load may only rise
_STRAY_FALLS = 0.025  # of the changes: new meters and corrections, and less than one a day
_CREEP = 0.002  # of the reading: what an hour adds to three weeks' total
_FALLS_OF_A_CREEP = 0.1  # of the changes: two a day, as where registers share a column
_RESET = 0.25  # of the reading before: a total that starts again holds only one period
_RISES_TO_A_RESET = 6  # the hours of a winter's day, for a solar yield that is reset each night
_HABIT = 0.25  # of the days: a season of sun, and far more than a meter is ever off at one hour
_LARGEST_RISE = 2  # times the largest elsewhere: what a reset or a rollover can have hidden


def is_running_total(readings: Floats) -> bool:
    """Whether they only rise, but for resets, rollovers and a rare correction."""
    readings = readings[~np.isnan(readings)]
    moves = np.diff(readings)
    rises, falls = int((moves > 0).sum()), int((moves < 0).sum())
    resets = int(((moves < 0) & (np.abs(readings[1:]) < _RESET * readings[:-1])).sum())
    if rises < max(_LEAST_RISES, _RISES_TO_A_RESET * resets):
        return False
    creeps = np.median(moves[moves > 0]) < _CREEP * np.median(readings)
    share = _FALLS_OF_A_CREEP if creeps else _STRAY_FALLS
    return bool(falls - resets <= max(1, share * (rises + falls)))


def could_be_running_total(readings: Floats) -> bool:
    """Far more lenient: a load falls about as often as it rises."""
    moves = np.diff(readings[~np.isnan(readings)])
    return bool(2 * np.count_nonzero(moves < 0) <= np.count_nonzero(moves > 0))


def increases(readings: Floats, starts: Minutes, lengths: Minutes) -> Floats:
    """What a total read at the end of each period gained in it; NaN where that is not known."""
    readings = _without_dropouts(readings)
    follows = np.append(False, starts[1:] == (starts + lengths)[:-1])
    before = np.where(follows, np.roll(readings, 1), np.nan)
    gains = readings - before
    falls = gains < 0
    most = _LARGEST_RISE * np.max(gains[gains >= 0], initial=0)
    dial = 10 ** np.ceil(np.log10(np.maximum(before, 1)))
    has_rolled = falls & (gains + dial <= most) & (before > most)
    # The first row has no reading before it, but may be at the hour of a daily reset.
    restarts = falls | (~follows & np.isin(starts % DAY, starts[falls] % DAY))
    is_reset = restarts & (readings > 0) & (readings <= most)
    return np.select([has_rolled, is_reset, falls], [gains + dial, readings, np.nan], gains)


def _without_dropouts(readings: Floats) -> Floats:
    """A total that falls to 0 and comes back where it was has only missed some readings."""
    rows = np.flatnonzero(readings > 0)
    if not len(rows):
        return readings
    after = np.searchsorted(rows, np.arange(len(readings))).clip(max=len(rows) - 1)
    earlier, later = readings[rows[(after - 1).clip(min=0)]], readings[rows[after]]
    usual = np.max(np.diff(readings[rows]), initial=0)
    return np.where((readings == 0) & (later >= earlier) & (later > 2 * usual), np.nan, readings)


def zeros_are_usual(values: Floats, wall: Minutes) -> bool:
    """Behind solar panels or a time switch, the same hour reads 0 day after day."""
    in_use = np.unique(wall[values > 0] // DAY)
    hours = np.unique(wall[(values == 0) & np.isin(wall // DAY, in_use)] // 60)
    days = np.bincount(hours % 24, minlength=24).max()
    return bool(days > 1 and days >= _HABIT * len(in_use))


def off_duty(grid: Floats) -> Mask:
    """By register and time, where one has no value since another, which it never meets, has."""
    present = ~np.isnan(grid)
    is_regular = present.sum(axis=1) > 1  # a lone row is a slip
    never_meet = (present.astype(float) @ present.T == 0) & np.outer(is_regular, is_regular)
    return np.asarray(~present & (never_meet.astype(float) @ present > 0))
