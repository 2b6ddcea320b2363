"""Line up the days of profiles that may come from different years."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.inputs.history.whole_days import Profile, day_name

Whole = NDArray[np.int64]

# Dates are matched exactly unless that would lose over a tenth of the calendar days in common.
_LEAST_SHARED = 0.9
_LEAP_DAY = 229


@dataclass(frozen=True, eq=False)
class Matched:
    """Days in date order."""

    names: tuple[str, ...]
    months: Whole
    days_of_year: Whole  # 1 to 366
    common_days: Whole  # 1 to 365: the same date in a year with no leap day
    values: dict[str, Floats]
    notices: tuple[str, ...]


def match_days(profiles: Sequence[Profile]) -> Matched:
    """The longest dated profile leads; a day is kept if every profile has a match for it."""
    lead, *others = sorted(profiles, key=lambda profile: (profile.is_typical, -len(profile.days)))
    days, rows, notices = lead.days, {lead.request.profile: np.arange(len(lead.days))}, []
    for other in others:
        found = _same_dates(days, other) if other.is_typical == lead.is_typical else None
        if found is None:
            found = _same_calendar_days(days, other)
            notices.append(
                f"{other.request.key} ({_span(other)}) and {lead.request.key} ({_span(lead)}) are "
                "from different years, and were matched by calendar day. Any link between them "
                "through the day's weather is lost."
            )
        kept = found >= 0
        if not kept.any():
            raise InputError(
                f"{other.request.path} ({other.request.key}, {_span(other)}) has no calendar day "
                f"in common with {lead.request.path} ({_span(lead)}) and the rest of [history]. "
                "Give files that cover the same months."
            )
        rows = {name: row[kept] for name, row in {**rows, other.request.profile: found}.items()}
        days = days[kept]
    if len(days) < len(lead.days):
        notices.append(
            f"{len(lead.days) - len(days):,} of the {len(lead.days):,} days of {lead.request.key} "
            "have no match in the other history, and were left out."
        )

    dates, calendar = days.astype("datetime64[D]"), _calendar_days(days)
    months = calendar // 100
    month_starts = (np.datetime64("2001-01") + (months - 1)).astype("datetime64[D]")
    into_year = (month_starts - np.datetime64("2001-01-01")).astype(np.int64)
    common_days = into_year + calendar % 100 - (calendar == _LEAP_DAY)
    return Matched(
        names=tuple(day_name(day, lead.is_typical) for day in days),
        months=months,
        days_of_year=(dates - dates.astype("datetime64[Y]")).astype(np.int64) + 1,
        common_days=common_days,
        values={p.request.profile: p.values[rows[p.request.profile]] for p in profiles},
        notices=tuple(notices),
    )


def _calendar_days(days: Whole) -> Whole:
    """Such as 1231 for 31 December."""
    dates = days.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    return 100 * (months.astype(np.int64) % 12 + 1) + (dates - months).astype(np.int64) + 1


def _same_dates(days: Whole, other: Profile) -> Whole | None:
    shared = np.isin(days, other.days)
    possible = np.intersect1d(_calendar_days(days), _calendar_days(other.days))
    if len(np.unique(_calendar_days(days[shared]))) < _LEAST_SHARED * len(possible):
        return None
    return np.where(shared, np.searchsorted(other.days, days), -1)


def _same_calendar_days(days: Whole, other: Profile) -> Whole:
    """The same date if there is one; otherwise the other profile's years take turns."""
    choices = defaultdict(list)
    for row, calendar_day in enumerate(_calendar_days(other.days).tolist()):
        choices[calendar_day].append(row)
    years = days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64)
    found = [
        rows[turn % len(rows)] if (rows := choices[calendar_day]) else -1
        for calendar_day, turn in zip(_calendar_days(days).tolist(), years - years[0], strict=True)
    ]
    return np.where(np.isin(days, other.days), np.searchsorted(other.days, days), found)


def _span(profile: Profile) -> str:
    if profile.is_typical:
        return "a typical year"
    return f"{day_name(profile.days[0], False)} to {day_name(profile.days[-1], False)}"
