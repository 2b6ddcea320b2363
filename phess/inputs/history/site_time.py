"""Settle the site's standard time for each file, and check it against the sun."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from phess.core.errors import InputError
from phess.data.zones import offset_name, standard_minutes
from phess.inputs.history.layout import Layout
from phess.inputs.history.periods import Periods
from phess.inputs.history.request import Request

_DOUBTFUL_NOON_HOURS = 1.25
_IMPOSSIBLE_NOON_HOURS = 3.5  # in the far west of China, noon is at three


class Evidence(IntEnum):
    """From the firmest to none."""

    KEY = 0
    FILE = 1
    CLOCK = 2
    LONGITUDE = 3
    OTHER_FILE = 4
    NONE = 5


@dataclass(frozen=True)
class SiteTime:
    offset: int  # minutes from UTC
    evidence: Evidence

    def __str__(self) -> str:
        source = (
            *("as the study says", "as the file says", "from the file's clock"),
            *("from the longitude", "as in the study's other files", "for want of a site"),
        )
        return f"{offset_name(self.offset)}, {source[self.evidence]}"


def own_site_time(request: Request, layout: Layout, periods: Periods) -> SiteTime:
    if request.source.utc_offset is not None:
        return SiteTime(round(60 * request.source.utc_offset), Evidence.KEY)
    if layout.site_zone:
        year = periods.starts[-1].astype("datetime64[m]").item().year
        return SiteTime(standard_minutes(layout.site_zone, year), Evidence.FILE)
    if layout.longitude_deg is not None and abs(layout.longitude_deg) <= 180:
        return SiteTime(60 * round(layout.longitude_deg / 15), Evidence.LONGITUDE)
    if periods.offset is not None and periods.is_local:
        return SiteTime(periods.offset, Evidence.CLOCK)
    return SiteTime(0, Evidence.NONE)


def agree(own: Sequence[SiteTime]) -> list[SiteTime]:
    """A guess gives way to firmer evidence from another file, if that is within an hour of it."""
    firmest_first = sorted(own, key=lambda site: site.evidence)
    agreed = []
    for site in own:
        for other in firmest_first:
            is_near = site.evidence == Evidence.NONE or abs(other.offset - site.offset) <= 60
            if site.evidence > Evidence.FILE and is_near and other.evidence < Evidence.NONE:
                if other.offset != site.offset or site.evidence == Evidence.NONE:
                    site = SiteTime(other.offset, Evidence.OTHER_FILE)
                break
        agreed.append(site)
    return agreed


def noon_error_hours(noon: float) -> float:
    return abs(noon % 24 - 12)


def check_noon(request: Request, noon: float, site: SiteTime, has_zone: bool) -> list[str]:
    """`noon` is the middle of the file's sunlight in the site's standard time."""
    error = noon_error_hours(noon)
    if error <= _DOUBTFUL_NOON_HOURS + (site.evidence == Evidence.FILE):  # Spain's is late
        return []
    suggestion = int(np.round((site.offset / 60 * has_zone + 12 - noon + 11.5) % 24 - 11.5))
    remedy = f"Set {request.key}.utc_offset to the site's standard time, about {suggestion}."
    if not has_zone:
        remedy = (
            f'The stamps have no zone. If they are in UTC, set {request.key}.time_zone = "UTC" '
            f"and {request.key}.utc_offset to the site's standard time, about {suggestion}."
        )
    finding = f"{request.path}: the sun is highest at {clock_time(noon)}"
    if error > _IMPOSSIBLE_NOON_HOURS or (has_zone and site.evidence == Evidence.NONE):
        midnight = " and shines at midnight" if error >= 6 else ""
        raise InputError(f"{finding}{midnight}, so the time zone is wrong.\n{remedy}")
    return [f"{finding}, which suggests a wrong time zone. {remedy}"]


def clock_time(hours: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(60 * hours) % 1440, 60))
