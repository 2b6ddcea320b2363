"""What the words of a header say about the time in its column."""

import re
from datetime import tzinfo

from phess.data.zones import ABBREVIATIONS, WALL_CLOCKS, parse_zone
from phess.inputs.history.layout import Stamp

# In the order of preference, where several columns hold dates.
STAMP_NAMES = (
    *("time", "datetime", "timestamp", "date/time", "MTU", "time_utc", "datetime_utc"),
    *("utc_timestamp", "timestamp_utc", "utc", "valid_time", "local_time", "start_time"),
    *("interval_start", "period_end", "period_start", "end_time", "interval_end", "date"),
)
HOUR_NAMES = ("hour", "hr", "hour_ending", "he", "time", "period")
HEADER_NAMES = (*STAMP_NAMES, "hour", "hr", "day")

_SPAN = "(?:hour|hr|period|interval|date|time)"
_STAMPS: dict[Stamp, re.Pattern[str]] = {
    "start": re.compile(rf"\b({_SPAN}*(start|begin)[a-z]*|hb|from|von|anfang|d[eé]but)\b"),
    "end": re.compile(rf"\b({_SPAN}*end(s|e|ed|ing)?{_SPAN}*|he|bis|fin|until|(?<=time )to)\b"),
}
# Not "period ending", which in a title is the span of the whole report.
_NOTED_STAMPS: dict[Stamp, str] = {
    "start": "(start|beginning) of SPAN|(hour|interval)[ -]beginning",
    "end": "end of SPAN|(hour|interval)[ -]ending",
    "within": "middle of SPAN",
}
_ZONE_NAMES = "|".join(sorted({*ABBREVIATIONS, *WALL_CLOCKS} - {"Z"}, key=len, reverse=True))
_ZONE = re.compile(
    rf"(?<![A-Za-z])((?i:(?:UTC|GMT) ?[+-][\d:.]+|{_ZONE_NAMES})|[A-Z]\w+/[A-Z]\w+)(?![A-Za-z])"
)


def stamp_in_header(header: str) -> Stamp | None:
    """As in "Timestamp (Hour Ending)", "Hr_End" or "datetime_beginning_utc"."""
    words = _apart(header).lower().replace("_", " ")
    said = [stamp for stamp, pattern in _STAMPS.items() if pattern.search(words)]
    return said[0] if len(said) == 1 else None


def zone_in_header(header: str) -> tzinfo | None:
    found = (name for text in (header, _apart(header)) for name in _ZONE.findall(text))
    return next(filter(None, map(parse_zone, found)), None)


def stamp_in_notes(notes: str) -> Stamp | None:
    """From the lines above the header, such as "Averaging Method: End of Period"."""
    span = r"(the |each )?(hour|period|interval)\b(?! ?:| \d)"
    said = [
        stamp
        for stamp, words in _NOTED_STAMPS.items()
        if re.search(words.replace("SPAN", span), notes, re.IGNORECASE)
    ]
    return said[0] if len(said) == 1 else None


def zone_in_notes(notes: str) -> tzinfo | None:
    """As in "All times are in UTC". A bare "Time zone" might be the site's, and not the rows'."""
    found = re.search(
        r"\b(?:times|timestamps|hours)(?: are)?(?: in|:)? (\S+)", notes, re.IGNORECASE
    )
    return zone_in_header(found[1].rstrip(".")) if found else None


def _apart(header: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", header)
