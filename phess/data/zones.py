"""Time zones by name, and their offsets from UTC in minutes."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-]?)(\d{1,2})(?::?(\d\d)|(\.\d+))?", re.IGNORECASE)
# The European names stand for the clock with its summer time, as ENTSO-E uses them.
_EUROPEAN = {"WE": "Europe/Lisbon", "CE": "Europe/Brussels", "EE": "Europe/Athens"}


def fixed_zone(hours: float) -> tzinfo:
    return timezone(timedelta(minutes=round(60 * hours)))


def parse_zone(text: str) -> tzinfo | None:
    """From "UTC", "UTC+5:30", "-7", "CET/CEST" or "Europe/Berlin"."""
    text = text.strip()
    if text.upper() in ("UTC", "GMT", "Z"):
        return fixed_zone(0)
    if match := _OFFSET.fullmatch(text):
        hours = int(match[2]) + int(match[3] or 0) / 60 + float(match[4] or 0)
        return fixed_zone(-hours if match[1] == "-" else hours) if hours <= 14 else None
    if match := re.fullmatch(r"([WCE]E)T(/\1ST)?", text.upper()):
        text = _EUROPEAN[match[1]]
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
