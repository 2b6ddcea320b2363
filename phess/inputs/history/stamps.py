"""Dates and times as providers and spreadsheets write them, in minutes from 1970."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phess.data.zones import ABBREVIATIONS, SUMMER_NAMES
from phess.inputs.tables.table import plain_text

Minutes = NDArray[np.int64]
Mask = NDArray[np.bool_]

DAY = 1440
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25569  # the serial number of 1 January 1970
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SUMMER_MARKS = ("DST", "*")
_NO_ZONE = ("", "H", "HRS", "UHR", "LT", "LST", *_SUMMER_MARKS)
_INTERVAL = re.compile(r" (?:-|to|bis) |/(?=\d{4}-)")
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?[.日]?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)\.?"
    r"|\d\d?[-/. ]*[a-z]{3,9}[-/., ]*(?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? \d{4}"
    r"|(?:19|20)\d{6}(?=$|\D|\d\d$|\d{4}$|\d{6}$))[T:_, ]*",
    re.IGNORECASE | re.ASCII,
)
_TIME = re.compile(
    r"(?:(\d\d?)(?:[:.h]?([0-5]\d)(?:[:.]?([0-5]\d)(?:[.,]\d+)?)?)?)? ?(?:([ap])\.?m\.?)?"
    r" ?\(?([a-z]{1,4}|\*)? ?(?:([+-])(\d\d?):?(\d\d)?)?\)?",
    re.IGNORECASE | re.ASCII,
)
_COUNT = re.compile(r"(\d{5}(?:[.,]\d+)?)|(\d{9,10})(?:000)?", re.ASCII)


class StampError(Exception):
    def __init__(self, row: int, problem: str, key: str = "") -> None:
        self.row, self.problem, self.key = row, problem, key


@dataclass(frozen=True, eq=False)
class Stamps:
    wall: Minutes  # as written
    offsets: Minutes | None = None  # from UTC, where every stamp has one
    are_intervals: bool = False  # then `wall` holds their starts
    has_hour_24: bool = False
    zone_names: frozenset[str] = frozenset()  # the abbreviations in use, known or not
    in_summer_zone: Mask | None = None  # such as PDT
    marked: Mask | None = None  # "DST", which may mean summer time or the repeated hour
    rounded: Mask | None = None  # to the minute


class _TimeOfDay(NamedTuple):
    minute: int
    offset: int | None  # from UTC
    label: str  # a zone's abbreviation, or a mark
    is_rounded: bool


def looks_like_date(cell: str) -> bool:
    return _DATE.match(_tidy(cell)) is not None


def parse_stamps(
    cells: Sequence[str], day_first: bool | None = None, usually_day_first: bool | None = None
) -> Stamps:
    """Dates and times of day recur, so each is worked out only once."""
    dates: dict[str, int] = {}
    times: dict[str, int] = {}
    date_of, time_of = np.empty((2, len(cells)), dtype=np.int32)
    are_intervals = _INTERVAL.search(_tidy(cells[0])) is not None
    for row, cell in enumerate(cells):
        match = _DATE.match(cell) if cell.isascii() else None
        if match is None:
            cell = _tidy(cell)
            match = _DATE.match(cell)
            if match is None:
                return _counts(cells, row)
        time = cell[match.end() :]
        date_of[row] = dates.setdefault(match[1], len(dates))
        time_of[row] = times.setdefault(
            _INTERVAL.split(time)[0] if are_intervals else time, len(times)
        )

    try:
        days = _days(list(dates), day_first, usually_day_first)
    except StampError as error:
        raise StampError(int((date_of == error.row).argmax()), error.problem, error.key) from None
    clocks = []
    for number, text in enumerate(times):
        if (clock := _time_of_day(text.strip())) is None:
            raise StampError(int((time_of == number).argmax()), "has no time such as 13:00")
        clocks.append(clock)
    minutes, offsets, labels, rounded = (np.array(part) for part in zip(*clocks, strict=True))
    zone_names = frozenset(labels.tolist()).difference(_NO_ZONE)
    bare = np.array([offset is None for offset in offsets])
    # ENTSO-E's intervals name their zone only where the clocks change.
    if bare.any() and not (bare.all() or are_intervals or zone_names - ABBREVIATIONS.keys()):
        raise StampError(int(bare[time_of].argmax()), "has no zone, as other rows do")
    return Stamps(
        wall=DAY * days[date_of] + minutes[time_of],
        offsets=None if bare.any() else offsets[time_of],
        are_intervals=are_intervals,
        has_hour_24=any(text.startswith("24") for text in times),
        zone_names=zone_names,
        in_summer_zone=np.isin(labels, list(SUMMER_NAMES))[time_of],
        marked=np.isin(labels, _SUMMER_MARKS)[time_of],
        rounded=rounded[time_of],
    )


def _tidy(cell: str) -> str:
    return plain_text(unicodedata.normalize("NFKC", cell)).lstrip("'").replace("–", "-")


def _counts(cells: Sequence[str], first_odd_row: int) -> Stamps:
    """A spreadsheet's serial days, or Unix time."""
    unreadable = "is not a date and time such as 2020-01-31 13:00"
    if first_odd_row:
        raise StampError(first_odd_row, unreadable)
    wall = np.empty(len(cells), dtype=np.int64)
    is_serial = len(re.split(r"[.,]", cells[0].strip())[0]) == 5
    for row, cell in enumerate(cells):
        match = _COUNT.fullmatch(cell.strip())
        if match is None or bool(match[1]) != is_serial:
            raise StampError(row, unreadable)
        if is_serial:
            wall[row] = round(DAY * (float(match[1].replace(",", ".")) - _SPREADSHEET_EPOCH))
        else:
            wall[row] = (int(match[2]) + 30) // 60
    return Stamps(wall, None if is_serial else np.zeros_like(wall))


def _time_of_day(text: str) -> _TimeOfDay | None:
    match = _TIME.fullmatch(text)
    if match is None:
        return None
    hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = match.groups()
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + (12 if half.lower() == "p" else 0) if hour <= 12 else 99
    minute = 60 * hour + int(minutes or 0) + (int(seconds or 0) >= 30)
    if minute > DAY or int(zone_hours or 0) > 14:
        return None
    label, is_rounded = (zone or "").upper(), bool(int(seconds or 0))
    if sign:
        offset = int(f"{sign}1") * (60 * int(zone_hours) + int(zone_minutes or 0))
        return _TimeOfDay(minute, offset, "", is_rounded)
    return _TimeOfDay(minute, ABBREVIATIONS.get(label), label, is_rounded)


def _days(texts: list[str], day_first: bool | None, usually: bool | None) -> Minutes:
    fields = [re.findall(r"\d+|[A-Za-z]+", text) for text in texts]
    in_doubt = {
        i: (int(parts[0]), int(parts[1]), parts[2])
        for i, parts in enumerate(fields)
        if len(parts) == 3 and len(parts[0]) < 3 and "".join(parts).isdigit()
    }
    if in_doubt:
        day_first = _order(in_doubt, day_first, "." in texts[min(in_doubt)] or usually)
    days = np.empty(len(texts), dtype=np.int64)
    for i, parts in enumerate(fields):
        try:
            days[i] = _date(parts, bool(day_first)).toordinal() - _EPOCH
        except ValueError:
            order = f" with the {'day' if day_first else 'month'} first" if i in in_doubt else ""
            is_swapped = i in in_doubt and all(
                (first if day_first else second) <= 12 for first, second, _ in in_doubt.values()
            )
            raise StampError(i, f"is not a date{order}", "day_first" * is_swapped) from None
    return days


def _order(
    dates: dict[int, tuple[int, int, str]], day_first: bool | None, usually: bool | None
) -> bool:
    firsts, seconds, years = (set(part) for part in zip(*dates.values(), strict=True))
    if len(min(years)) == 2 and len(years) > max(2, len(firsts)) and len(dates) < 12 * len(years):
        raise StampError(min(dates), "may start with its year; write years with four digits")
    if day_first is not None:
        return day_first
    if max(firsts) > 12 or max(seconds) > 12:
        return max(firsts) > 12
    unequal = [i for i, (first, second, _) in dates.items() if first != second]
    if unequal and usually is None:
        raise StampError(unequal[0], "may have the day or the month first", "day_first")
    return bool(usually)


def _date(parts: list[str], day_first: bool) -> date:
    if len(parts) == 1:
        year, month, day = parts[0][:4], parts[0][4:6], parts[0][6:]
    elif parts[0].isdigit() and len(parts[0]) == 4:
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and parts[0].isdigit()):
        day, month, year = parts
    else:
        month, day, year = parts
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    if not 1000 <= century + int(year) <= 2999:
        raise ValueError(year)
    return date(century + int(year), number, int(day))
