"""Take daylight saving out of stamps that follow the clock on the wall."""

from datetime import datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from phess.data.zones import offset_minutes, standard_minutes
from phess.inputs.history.stamps import DAY, Mask, Minutes

# One zone for each set of rules that a table's skipped and repeated hours can reveal.
_RULES = (
    *("Europe/Brussels", "Europe/London", "Europe/Athens"),
    *("America/New_York", "Australia/Sydney", "Pacific/Auckland"),
)


class ClockChanges:
    """How one zone reads these stamps, which are in the order of time but for repeated hours."""

    def __init__(self, wall: Minutes, zone: tzinfo) -> None:
        self.wall, self.zone = wall, zone
        self.standard = standard_minutes(zone, moment(int(wall[len(wall) // 2])).year)
        days, day_of = np.unique(wall // DAY, return_inverse=True)
        at_dawn, at_dusk = (
            np.array([self._offset(DAY * day + edge) for day in days.tolist()])
            for edge in (-90, DAY + 90)
        )
        # The offsets before and after a change: they differ in a skipped or a repeated hour.
        self.before, self.after = at_dawn[day_of], at_dawn[day_of]
        for row in np.flatnonzero((at_dawn != at_dusk)[day_of]).tolist():
            self.before[row] = self._offset(int(wall[row]))
            self.after[row] = self._offset(int(wall[row]), fold=1)

    @property
    def skipped(self) -> Mask:
        return self.before < self.after

    def standard_time(self) -> Minutes:
        """Of a stamp that comes twice, the first is in summer time."""
        is_repeat = np.ones(len(self.wall), dtype=bool)
        is_repeat[np.unique(self.wall, return_index=True)[1]] = False
        return self.wall - np.where(is_repeat, self.after, self.before) + self.standard

    def _offset(self, minute: int, fold: int = 0) -> int:
        return offset_minutes(self.zone, moment(minute).replace(fold=fold))


def revealed_changes(wall: Minutes, present: Mask, step: int) -> ClockChanges | None:
    """The rules, if any, that explain every repeated hour and close the skipped ones."""
    faults = _faults(wall[present], step)
    if not faults:
        return None
    for zone in map(ZoneInfo, _RULES):
        changes = ClockChanges(wall, zone)
        if not changes.skipped[present].any():
            times = changes.standard_time()[present]
            if _faults(times, step) < faults or _closes_spring(wall[present], times, step):
                return changes
    return None


def counted_from_midnight(
    midnights: Minutes, ends: Minutes, present: Mask, zone: tzinfo | None
) -> Minutes | None:
    """The summer time at each row's midnight, if days of 23 and 25 hours are numbered through.

    `ends` are the minutes from midnight to the end of each period, by its number.
    """
    days, day_of = np.unique(midnights, return_inverse=True)
    counted = np.zeros_like(days)
    np.maximum.at(counted, day_of[present], ends[present])
    if not np.isin(counted, (DAY - 60, DAY + 60)).any():
        return None
    for rules in [zone] if zone else map(ZoneInfo, _RULES):
        today, tomorrow = ClockChanges(days, rules), ClockChanges(days + DAY, rules)
        lengths = DAY + today.before - tomorrow.before
        if (counted <= lengths).all() and (counted == lengths)[lengths != DAY].any():
            return (today.before - today.standard)[day_of]
    return None


def all_in_summer_time(wall: Minutes) -> bool:
    """By North America's rules, whose summer takes in Europe's."""
    changes = ClockChanges(np.unique(wall // DAY) * DAY + DAY // 2, ZoneInfo("America/New_York"))
    return bool((changes.before > changes.standard).all())


def _faults(times: Minutes, step: int) -> int:
    return int(np.count_nonzero(np.diff(np.sort(times)) != step))


def _closes_spring(wall: Minutes, standard: Minutes, step: int) -> bool:
    """Where autumn's repeated hour was deleted, a gap there replaces the one in spring."""
    return bool(((np.diff(wall) == step + 60) & (np.diff(standard) == step)).any())


def moment(minute: int) -> datetime:
    return datetime(1970, 1, 1) + timedelta(minutes=minute)
