"""Find a history file's header from the rows of figures below it, whatever it is called."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice, zip_longest
from statistics import mode

from phess.core.errors import InputError
from phess.data.units import is_currency
from phess.inputs.history.stamps import looks_like_date
from phess.inputs.history.stated_units import is_unit
from phess.inputs.history.time_words import HEADER_NAMES
from phess.inputs.tables.numbers import possible_values
from phess.inputs.tables.sheets import Sheet
from phess.inputs.tables.table import (
    TableKeys,
    column_key,
    is_missing,
    matching_columns,
    plain_text,
)
from phess.inputs.tables.table_file import HEADER_SEARCH_ROWS, Header, require_one_sheet

_LONG_RUN = 20  # rows: less than a day of hours, and more than a table of months above them
_DEEPEST_HEADER = 4  # rows: a group, a name, a unit and a height
_SRW_NAME = re.compile(r"(wind)?(speed|velocity|dir(ection)?)|temp(erature)?|pres(sure)?")

Cells = list[str]


@dataclass(frozen=True)
class _Found:
    header: Header
    width: int  # that the header and the first record share
    firmness: int  # 2 if the header names the time, else 1 if the rows have dates


def find_header(sheets: Sequence[Sheet], time_column: str | None, keys: TableKeys) -> Header:
    names = (time_column, *HEADER_NAMES) if time_column else HEADER_NAMES
    found = [one for sheet in sheets if (one := _search(sheet, names))]
    if not found:
        raise InputError(
            f"{sheets[0].source}: there is no table of dates or numbers in the first "
            f"{HEADER_SEARCH_ROWS} rows. Give a header row, and then a row for each time, such "
            "as 2020-01-31 13:00, with its value."
        )
    if sheets[0].separator:
        # Spaces also cut names and stamps in two, so they count only where nothing else cuts.
        return max(
            found,
            key=lambda f: (f.width > 1 and f.header.sheet.separator != " ", f.width, f.firmness),
        ).header
    firmest = [one.header for one in found if one.firmness == max(f.firmness for f in found)]
    require_one_sheet([header.sheet for header in firmest], keys)
    return firmest[0]


def _search(sheet: Sheet, time_names: Sequence[str]) -> _Found | None:
    numbers, rows = _first_rows(sheet)
    named = [_names_the_time(cells, time_names) for cells in rows]
    first = _first_record(rows, named)
    if first is None:
        return None
    record = rows[first]
    is_dated = any(map(_is_date, record))
    top = _top_row(rows, named, first)
    if top is None:
        if not is_dated and len(record) > 1:
            return None  # with no header to count, these may be decimal commas
        top, depth, units = first, 0, list[str]()
        names = [f"column {number}" for number in range(1, len(record) + 1)]
    else:
        names, units, height = _merged(rows[top : top + _DEEPEST_HEADER])
        depth = numbers[top + height - 1] - numbers[top] + 1
    key = next((i for i, cell in enumerate(record) if _is_date(cell)), 0)
    header = Header(sheet, numbers[top], tuple(names), frozenset({key}), depth, tuple(units))
    if is_dated:
        header = replace(header, is_note=_is_no_date)
    return _Found(header, min(len(names), len(record)), 2 if named[top] else is_dated)


def _first_rows(sheet: Sheet) -> tuple[list[int], list[Cells]]:
    """The rows that are not blank, and their numbers."""
    numbers, rows = [], []
    try:
        for number, cells in enumerate(islice(sheet.rows(), HEADER_SEARCH_ROWS + _LONG_RUN), 1):
            if any(map(str.strip, cells)):
                numbers.append(number)
                rows.append(list(map(plain_text, cells)))
    except InputError:
        if not sheet.separator:
            raise
        # With the wrong separator, quotation marks needn't pair up; the right one reports them.
    return numbers, rows


def _first_record(rows: list[Cells], named: list[bool]) -> int | None:
    """The start of the first long run of rows with figures, else of the longest."""
    groups = groupby(range(len(rows)), key=lambda i: not named[i] and _has_figures(rows[i]))
    runs = [list(run) for has_figures, run in groups if has_figures]
    if not runs:
        return None
    run = max(runs, key=lambda run: min(len(run), _LONG_RUN))
    # The day of the download may stand above the header, so it takes two dates in one column.
    places = {i: next((k for k, cell in enumerate(rows[i]) if _is_date(cell)), None) for i in run}
    usual = mode(places.values())
    starts = (i for i in run if usual is not None and places[i] == usual == places.get(i + 1))
    return next(starts, run[0])


def _top_row(rows: list[Cells], named: list[bool], first: int) -> int | None:
    """Of the rows above the first record, the one where the header starts."""
    least = min(_filled(rows[first]), 2)  # a title or a comment fills only the first cell
    above = [
        i
        for i in reversed(range(first))
        if (least < 2 or any(rows[i][1:])) and not any(map(_is_date, rows[i]))
    ]
    if not above:
        return None
    top = above[0]
    for i in above[1:]:
        if named[top]:
            break
        is_near = i >= first - _DEEPEST_HEADER and _filled(rows[i]) >= least
        is_as_full = _filled(rows[i]) >= _filled(rows[top])
        if _has_figures(rows[top]):  # heights, or a record with a fault, if there are names above
            is_upper = named[i] or (is_as_full and not _has_figures(rows[i]))
        else:
            is_upper = is_near and (named[i] or (is_as_full and _is_units(rows[top])))
        if is_upper:
            top = i
    if top and _is_groups(rows[top - 1], rows[top]) and (_repeats(rows[top]) or not named[top]):
        return top - 1
    return rows.index(rows[top])  # joined files repeat their header


def _merged(rows: list[Cells]) -> tuple[Cells, Cells, int]:
    """The names and units that a header of several rows gives, and its number of rows."""
    names, units, height = rows[0], list[str](), 1
    for cells in rows[1:]:
        # SAM's .srw has its heights below its units, with no label.
        is_srw = height == 2 and units and all(map(_SRW_NAME.fullmatch, _keys(names)))
        if _is_heights(cells) or is_srw:
            metres = (possible_values(cell.replace(",", ".")).get(".") for cell in cells)
            names = _joined(names, [f"at {m:.0f}m" if m else "" for m in metres])
        elif _has_figures(cells):
            break
        elif _is_units(cells):
            units = [cell.strip(" ()[]") for cell in cells]
        elif _repeats(names) or _filled(names) < _filled(cells):
            names = _joined(_spread(names), cells)
        height += 1
    return names, units, height


def _spread(cells: Cells) -> Cells:
    """A merged cell's text is only in its first column."""
    spread = cells[:1]
    for cell in cells[1:]:
        spread.append(cell or spread[-1])
    return spread


def _joined(upper: Cells, lower: Cells) -> Cells:
    return [f"{a} {b}".strip() for a, b in zip_longest(upper, lower, fillvalue="")]


def _names_the_time(cells: Cells, names: Sequence[str]) -> bool:
    words = [cell for cell in cells if not cell[:1].isdigit()]
    has_name = any(matching_columns(words, name) for name in names)
    return has_name and not any(map(_is_date, cells))


def _is_date(cell: str) -> bool:
    return looks_like_date(cell) and not re.search(r"[;|\t]", cell)


def _is_no_date(cell: str) -> bool:
    """Nor a damaged one, which still starts with a figure."""
    return not cell[:1].isdigit() and not looks_like_date(cell)


def _has_figures(cells: Cells) -> bool:
    is_gap = len(cells) == 1 and is_missing(cells[0])
    return is_gap or any(cell and (_is_date(cell) or possible_values(cell)) for cell in cells)


def _is_units(cells: Cells) -> bool:
    # Above a column of prices a currency may be the name, so it counts only in a row with blanks.
    # So does a dash, for no unit.
    has_currency = not all(cells) and all(is_currency(c) for c in cells if c.strip("-"))
    return not _has_figures(cells) and (has_currency or any(map(is_unit, filter(None, cells))))


def _is_heights(cells: Cells) -> bool:
    return any(key.startswith("height") for key in _keys(cells)) and _has_figures(cells)


def _is_groups(upper: Cells, names: Cells) -> bool:
    """Names of groups stand above repeated names, or above the values but not the time."""
    fits = len(upper) == len(names) and _filled(upper) > 1 and not _has_figures(upper)
    return fits and (_repeats(names) or not (upper[0] or _is_units(upper)))


def _keys(cells: Cells) -> list[str]:
    return [column_key(cell) for cell in cells if cell]


def _filled(cells: Cells) -> int:
    return sum(map(bool, cells))


def _repeats(cells: Cells) -> bool:
    return len(set(_keys(cells))) < _filled(cells)
