"""Move a profile to the site's standard time, and keep its whole days."""

from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.inputs.history.hourly import Series, step_means
from phess.inputs.history.request import Request
from phess.inputs.history.site_time import (
    Evidence,
    SiteTime,
    check_noon,
    clock_time,
    noon_error_hours,
)
from phess.inputs.history.stamps import DAY, Minutes


@dataclass(frozen=True, eq=False)
class Profile:
    request: Request
    sha256: str
    days: Minutes  # from 1970, rising; a typical year's are in a nominal year
    values: Floats  # factors, or prices per MWh, by day and step of the site's standard time
    is_typical: bool
    solar_noon_hours: float | None
    readings: tuple[str, ...]
    notices: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Draft:
    """A profile still on its file's clock."""

    request: Request
    sha256: str
    series: Series
    span: tuple[int, int]  # the first and last minute of the rows
    filled: Minutes
    offset: int | None
    site: SiteTime
    is_typical: bool
    needs_peak: bool
    noon: float | None
    heading: str
    column: str
    clock: str
    notices: tuple[str, ...]

    def spanned_days(self, shift: int) -> int:
        """With or without values; a typical year wraps round, so a shift adds none."""
        first, last = (minute + (0 if self.is_typical else shift) for minute in self.span)
        return last // DAY - first // DAY + 1


def in_whole_days(draft: Draft, site: SiteTime, step_minutes: int) -> Profile:
    request, notices = draft.request, list(draft.notices)
    offset = _clock_offset(draft, site, notices)
    shift = 0 if offset is None else site.offset - offset
    noon = None if draft.noon is None else (draft.noon + shift / 60) % 24
    if noon is not None:
        notices += check_noon(request, noon, site, has_zone=offset is not None)
    elif offset is not None and site.evidence == Evidence.NONE:
        notices.append(
            f"{request.path}: the file is in UTC and names no site, so its days start at midnight "
            f"UTC. Set {request.key}.utc_offset to the site's standard time."
        )

    series = replace(draft.series, starts=draft.series.starts + shift)
    wrap = _year_of(draft.series) if draft.is_typical else None
    # The peak is that of the hours, so that a site's load is the same at any step.
    (days, means), (_, hourly) = (step_means(series, wrap, step) for step in (step_minutes, 60))
    whole = ~np.isnan(means).any(axis=1)
    if not whole.any():
        raise no_whole_day(request)
    days, factors, column = days[whole], means[whole], draft.column
    if draft.needs_peak:
        if not (peak := hourly[whole].max()):
            raise no_whole_day(request)
        which = "peak" if step_minutes == 60 else "hourly peak"
        factors, column = factors / peak, f"{column}, over its {which} of {peak:,.6g}"
        column += f" (mean {peak * factors.mean():,.6g})"

    gaps = _gaps(draft, days, shift, notices)
    first, last = (day_name(day, draft.is_typical) for day in days[[0, -1]])
    mean = f"mean factor {factors.mean():.3f}"
    if request.kind == "price":
        low, high = factors.min(), factors.max()
        mean = f"mean {factors.mean():,.2f} per MWh, from {low:,.2f} to {high:,.2f}"
    readings = (
        f"History of {request.profile}: {draft.heading}",
        f"  {column}",
        f"  {draft.clock}; days in {'local standard time' if offset is None else site}",
        f"  {len(days):,} whole day(s), {first} to {last}; {gaps}",
        f"  {mean}; the mean day peaks in hour {hourly[whole].mean(axis=0).argmax()}"
        + ("" if noon is None else f"; solar noon at {clock_time(noon)}"),
    )
    return Profile(
        request, draft.sha256, days, factors, draft.is_typical, noon, readings, tuple(notices)
    )


def _clock_offset(draft: Draft, site: SiteTime, notices: list[str]) -> int | None:
    """With no zone on the stamps, only the sun can tell UTC from local time."""
    if draft.offset is not None or site.evidence != Evidence.KEY or not site.offset:
        return draft.offset
    is_utc = draft.noon is not None and (
        noon_error_hours(draft.noon + site.offset / 60) + 1 < noon_error_hours(draft.noon)
    )
    notices.append(
        f"{draft.request.path}: the stamps have no zone, and were taken as "
        f"{'UTC, which the sun fits' if is_utc else 'local time'}. "
        f"To state their zone, set {draft.request.key}.time_zone."
    )
    return 0 if is_utc else None


def _gaps(draft: Draft, days: Minutes, shift: int, notices: list[str]) -> str:
    dropped, gaps = np.setdiff1d(np.arange(days[0], days[-1] + 1), days), []
    if count := len(draft.filled):
        first = day_name((draft.filled[0] + shift) // DAY, draft.is_typical)
        gaps.append(f"filled {count:,} gap(s) of up to two hours, the first on {first}")
    if count := len(dropped):
        first = day_name(dropped[0], draft.is_typical)
        gaps.append(f"dropped {count:,} day(s) with longer gaps, the first {first}")
    at_the_ends = draft.spanned_days(shift) - len(days) - len(dropped)
    if at_the_ends > 0:
        gaps.append(f"dropped {at_the_ends:,} incomplete day(s) at the ends")
    # A change of zone leaves part of a day at each end, which is no news.
    if len(draft.filled) or len(dropped) or at_the_ends > 2:
        notices.append(f"{draft.request.path} ({draft.request.key}): {'; '.join(gaps)}.")
    return "; ".join(gaps) or "no gaps"


def day_name(day: int | np.integer, is_typical: bool) -> str:
    date = str(np.datetime64(int(day), "D"))
    return f"typical{date[4:]}" if is_typical else date


def _year_of(series: Series) -> tuple[int, int]:
    year = series.starts[len(series.starts) // 2].astype("datetime64[m]").astype("datetime64[Y]")
    first, after = (int(y.astype("datetime64[D]").astype(np.int64)) for y in (year, year + 1))
    return first, after - first


def no_whole_day(request: Request) -> InputError:
    return InputError(
        f"{request.path}: {request.key} has no whole day, from midnight to midnight in the site's "
        "standard time with no gap over two hours. Give a longer or fuller file."
        + f" If other hours are under other labels, add those to {request.key}.where."
        * bool(request.source.where)
    )
