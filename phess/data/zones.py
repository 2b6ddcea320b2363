"""Time zones by name, and their offsets from UTC in minutes."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-]?)(\d{1,2})(?::?(\d\d)|(\.\d+))?", re.IGNORECASE)
# Standard time, summer time, the clock that follows both, standard hours from UTC, and the zone.
_NAMED = (
    ("WET", "WEST", "WET", 0, "Europe/Lisbon"),
    ("GMT", "BST", None, 0, "Europe/London"),
    ("CET", "CEST", "CET", 1, "Europe/Brussels"),
    ("MEZ", "MESZ", "MEZ", 1, "Europe/Berlin"),
    ("EET", "EEST", "EET", 2, "Europe/Athens"),
    ("AST", "ADT", None, -4, "America/Halifax"),
    ("EST", "EDT", "EPT", -5, "America/New_York"),
    ("CST", "CDT", "CPT", -6, "America/Chicago"),
    ("MST", "MDT", "MPT", -7, "America/Denver"),
    ("PST", "PDT", "PPT", -8, "America/Los_Angeles"),
    ("AKST", "AKDT", None, -9, "America/Anchorage"),
    ("ACST", "ACDT", None, 9.5, "Australia/Adelaide"),
    ("AEST", "AEDT", None, 10, "Australia/Sydney"),
    ("NZST", "NZDT", None, 12, "Pacific/Auckland"),
)
SUMMER_NAMES = frozenset(summer for _, summer, *_ in _NAMED)
# Minutes from UTC of a stamp that carries the abbreviation.
ABBREVIATIONS = {"Z": 0, "UT": 0, "UTC": 0, "HST": -600, "AWST": 480, "JST": 540, "KST": 540}
ABBREVIATIONS |= {standard: round(60 * hours) for standard, _, _, hours, _ in _NAMED}
ABBREVIATIONS |= {summer: round(60 * hours) + 60 for _, summer, _, hours, _ in _NAMED}
# Also China's and Arabia's standard times.
SHARED_ABBREVIATIONS = frozenset({"CST", "AST"})
# As the name of a whole file's clock, these stand for the zone with its summer time.
WALL_CLOCKS = {
    name: zone
    for standard, summer, both, _, zone in _NAMED
    for name in (summer, both, f"{standard}/{summer}")
    if name
}


def fixed_zone(hours: float) -> tzinfo:
    return timezone(timedelta(minutes=round(60 * hours)))


def parse_zone(text: str) -> tzinfo | None:
    """From "UTC", "UTC+5:30", "-7", "CET/CEST", "EPT", "AEST" or "Europe/Berlin"."""
    text = text.strip()
    text = WALL_CLOCKS.get(text.upper(), text)
    if text.upper() in ABBREVIATIONS.keys() - SHARED_ABBREVIATIONS:
        return fixed_zone(ABBREVIATIONS[text.upper()] / 60)
    if match := _OFFSET.fullmatch(text):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float(match[4] or 0)
        return fixed_zone(-hours if match[1] == "-" else hours) if hours <= 14 else None
    try:
        return ZoneInfo(text)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def offset_minutes(zone: tzinfo, wall_time: datetime) -> int:
    return (zone.utcoffset(wall_time) or timedelta()) // timedelta(minutes=1)


def standard_minutes(zone: tzinfo, year: int) -> int:
    """The offset without daylight saving, in either hemisphere."""
    return min(offset_minutes(zone, datetime(year, month, 15)) for month in (1, 7))


def offset_name(minutes: int) -> str:
    return str(timezone(timedelta(minutes=minutes)))
