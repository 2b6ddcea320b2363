"""Find the table in a CSV file or a workbook, as people save them."""

import hashlib
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from itertools import dropwhile, islice
from pathlib import Path

import numpy as np

from phess.core.errors import InputError
from phess.core.text import read_bytes
from phess.inputs.tables.numbers import CELL_BREAK, possible_values
from phess.inputs.tables.sheets import Sheet, open_sheets
from phess.inputs.tables.table import (
    SPREADSHEET_ERROR,
    Table,
    TableKeys,
    choices,
    column_key,
    matching_columns,
    plain_text,
    quoted,
)

HEADER_SEARCH_ROWS = 200
_CHUNK_ROWS = 500  # few enough to stay in the cache, and out of the garbage collector's way
_FOOTER_ROWS = 30
TOTAL_LABEL = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)
_END_MARK = re.compile(r"\W*end of (report|file|data)\W*", re.IGNORECASE)
_RULE = re.compile(r"[-=_*~─═]{3}[-=_*~─═+| ]*")  # a line drawn across the table
_UNIT = re.compile(
    r"[(\[]?(|-|%|h|hr|hours?|p\.?u\.?|[km]wh?|mvar?|m/s|km/h|w/m[2²]|name|text|factor|share"
    r"|°[cf]?|mm|[hk]?pa|mbar|kn|mph|[$€£](/\w+)?)[)\]]?",
    re.IGNORECASE,
)

Row = tuple[int, list[str]]  # its number in the file, and its cells


@dataclass(frozen=True)
class Header:
    """Where a table starts, and what its columns are called."""

    sheet: Sheet
    row_number: int
    names: tuple[str, ...]
    key_columns: frozenset[int]  # those that every row fills
    depth: int = 1  # in rows; 0 where the file has no header
    units: tuple[str, ...] = ()
    is_note: Callable[[str], bool] | None = None  # of a key's cell, in a row at the table's end
    labels: frozenset[str] = frozenset()  # a row with one of these is data, whatever it looks like

    def has_label(self, cells: list[str]) -> bool:
        return not self.labels.isdisjoint(map(plain_text, cells))


@dataclass(frozen=True)
class _Candidate:
    sheet: Sheet
    row_number: int
    names: tuple[str, ...]
    missing: tuple[str, ...]

    @property
    def merit(self) -> tuple[int, bool, int]:
        # Spaces cut any sentence into names, so they count only where nothing else will do.
        is_firm = not self.missing and self.sheet.separator != " "
        return -len(self.missing), is_firm, sum(any(map(str.isalnum, name)) for name in self.names)


def read_table(
    path: Path | str,
    required: Sequence[str | tuple[str, ...]],
    keys: TableKeys | None = None,
    labels: Iterable[str] = (),
) -> Table:
    """The table below the first row that has all the `required` columns.

    A tuple among them stands for a column that may have any of those names. A row that holds
    one of the `labels` is never taken for a note.
    """
    data, keys = read_bytes(path), keys or TableKeys()
    wanted = [(names,) if isinstance(names, str) else names for names in required]
    found = [_find_header(sheet, wanted) for sheet in chosen_sheets(data, Path(path), keys)]
    best = max(found, key=lambda candidate: candidate.merit)
    if best.missing:
        raise _missing_column(best, wanted)
    require_one_sheet([other.sheet for other in found if not other.missing], keys)
    key_columns = frozenset(
        i for names in wanted for name in names for i in matching_columns(best.names, name)
    )
    header = Header(best.sheet, best.row_number, best.names, key_columns, labels=frozenset(labels))
    return read_below(header, data, keys)


def read_below(
    header: Header, data: bytes, keys: TableKeys, ends_at: re.Pattern[str] | None = None
) -> Table:
    """The table stops before a row whose first cell matches `ends_at`."""
    notices = list(header.sheet.notices)
    rows = enumerate(header.sheet.rows(), 1)
    preamble = tuple(tuple(cells) for _, cells in islice(rows, header.row_number - 1))
    body = _Body(header, notices)
    filled = _filled_rows(rows, header, [cells for _, cells in islice(rows, header.depth)])
    if ends_at:
        filled = _rows_before(ends_at, filled, header.sheet.source, notices)
    columns, row_numbers = body.collect(filled)
    return Table(
        source=header.sheet.source,
        form=header.sheet.form,
        sha256=hashlib.sha256(data).hexdigest(),
        preamble=preamble,
        headers=header.names,
        units=body.units,
        columns=columns,
        row_numbers=np.array(row_numbers, dtype=np.int64),
        separator=header.sheet.separator,
        notices=tuple(notices),
        keys=keys,
    )


def require_one_sheet(with_a_table: Sequence[Sheet], keys: TableKeys) -> None:
    if len(with_a_table) > 1 and not with_a_table[0].separator:
        by_key = f'Set {keys.section}.sheet to one, or to "*" to join all; or hide'
        raise InputError(
            f"{with_a_table[0].source} and {with_a_table[1].source} both hold such a table. "
            f"{by_key if keys.section else 'Hide'} or remove the sheet that is not meant."
        )


def chosen_sheets(data: bytes, path: Path, keys: TableKeys) -> list[Sheet]:
    sheets = open_sheets(data, path)
    if keys.sheet is None:
        return sheets
    titles = [sheet.title for sheet in sheets if sheet.title]
    if keys.sheet == "*" and titles:  # such as one for each month
        source = f"{path}, sheets {titles[0]!r} to {titles[-1]!r} with their rows counted through"
        return [replace(sheets[0], source=source, rows=partial(_rows_in_turn, sheets))]
    if found := matching_columns(titles, keys.sheet):
        return [sheets[found[0]]]
    remedy = f"Use one of {', '.join(map(quoted, titles))}" if titles else "Remove the key"
    raise InputError(
        f"{path}: there is no visible sheet {quoted(keys.sheet)} ({keys.section}.sheet). {remedy}."
    )


def _rows_in_turn(sheets: Sequence[Sheet]) -> Iterator[list[str]]:
    for sheet in sheets:
        yield from sheet.rows()


def _find_header(sheet: Sheet, wanted: list[tuple[str, ...]]) -> _Candidate:
    """The first row with every column, else the one that comes nearest."""
    best = _Candidate(sheet, 0, (), tuple(names[0] for names in wanted))
    keys = [column_key(name) for names in wanted for name in names]
    try:
        for number, cells in enumerate(islice(sheet.rows(), HEADER_SEARCH_ROWS), 1):
            line = column_key("".join(cells))
            if best.names and not any(key in line for key in keys):
                continue
            found = tuple(map(plain_text, cells))
            missing = [n[0] for n in wanted if not any(matching_columns(found, x) for x in n)]
            header = _Candidate(sheet, number, found, tuple(missing))
            if header.merit > best.merit:
                best = header
            # A lone name may be a title, or a label with its value.
            if not missing and sum(any(map(str.isalpha, name)) for name in found) > 1:
                return header
    except InputError:
        if not sheet.separator:
            raise
        # With the wrong separator, quotation marks needn't pair up.
    return best


def _missing_column(header: _Candidate, wanted: list[tuple[str, ...]]) -> InputError:
    source, name = header.sheet.source, header.missing[0]
    found = [cell for cell in header.names if cell]
    needed = ", ".join(names[0] for names in wanted)
    if not found:
        return InputError(f"{source}: the table is empty or unreadable. It needs columns {needed}.")
    taken = {column_key(name) for names in wanted for name in names}
    free = {column_key(cell): cell for cell in found if column_key(cell) not in taken}
    near = get_close_matches(column_key(name), free, n=1)
    return InputError(
        f"{source}: row {header.row_number}: there is no column {quoted(name)} among "
        f"{choices(found)}.\n"
        + (f"Is it {quoted(free[near[0]])}? " if near else "")
        + f"The table needs a header row with the columns {needed}."
    )


def _filled_rows(rows: Iterator[Row], header: Header, headings: list[list[str]]) -> Iterator[Row]:
    """Leaves out blank rows, comments, and the header where joined files repeat it."""
    for row in rows:
        cells = row[1]
        line = "".join(cells).strip()
        if not line or cells in headings:
            continue
        if line[0] in "#\ufeff" and _is_remark(cells, headings) and not header.has_label(cells):
            continue
        yield row


def _rows_before(
    end: re.Pattern[str], rows: Iterator[Row], source: str, notices: list[str]
) -> Iterator[Row]:
    for row in rows:
        if end.match(row[1][0]):
            if next(islice(rows, _FOOTER_ROWS, None), None):
                notices.append(f"{source}: left out a further table, from row {row[0]} on.")
            return
        yield row


def _is_remark(cells: list[str], headings: list[list[str]]) -> bool:
    if cells[0].startswith("\ufeff"):  # joining files leaves their byte-order marks inside
        return any(cells[1:] == heading[1:] for heading in headings)
    # "#1" may be a name, and "#N/A" a lost value.
    if any(SPREADSHEET_ERROR.fullmatch(cell.strip()) for cell in cells):
        return False
    return not any(map(possible_values, cells[1:]))


def _is_rule(cells: list[str]) -> bool:
    return _RULE.fullmatch("".join(cells).strip()) is not None and "-" not in cells


class _Body:
    """Turns the rows below a header into columns, checking that their cells line up."""

    def __init__(self, header: Header, notices: list[str]) -> None:
        self.source = header.sheet.source
        self.separator = header.sheet.separator
        self.width = len(header.names)
        self.named_width = max(i for i, name in enumerate(header.names, 1) if name)
        self.required = header.key_columns
        self.has_one_key = len(self.required) == 1  # a note fills one column as a value does
        self.units = (*header.units, *[""] * self.width)[: self.width]
        self.is_note, self.has_label = header.is_note, header.has_label
        self.notices = notices
        self.short_rows: list[Row] = []

    def collect(self, rows: Iterator[Row]) -> tuple[tuple[str, ...], Sequence[int]]:
        pieces: list[list[str]] = [[] for _ in range(self.width)]
        row_numbers = array("q")
        for chunk in self._chunks(rows):
            row_numbers.extend(number for number, _ in chunk)
            aligned = [
                cells
                if len(cells) == self.width == self.named_width
                else self._align(number, cells)
                for number, cells in chunk
            ]
            for piece, cells in zip(pieces, zip(*aligned, strict=True), strict=True):
                piece.append(CELL_BREAK.join(cells))
        if not row_numbers:
            raise InputError(f"{self.source}: the table is empty below its header. Add its rows.")
        columns = tuple(CELL_BREAK.join(piece) for piece in pieces)
        self._check_short_rows(columns[self.named_width - 1], len(row_numbers))
        return columns, row_numbers

    def _chunks(self, rows: Iterator[Row]) -> Iterator[list[Row]]:
        """The rows in batches, less a row of units at the top and notes at the bottom."""
        held = list(islice(dropwhile(lambda row: _is_rule(row[1]), rows), 1))
        if held and self._is_units(held[0][1]) and not self.has_label(held[0][1]):
            units = [cell.strip(" ()[]") for cell in held.pop()[1]]
            self.units = (*units, *self.units)[: self.width]
        while more := list(islice(rows, _CHUNK_ROWS)):
            held += more
            if len(held) > _FOOTER_ROWS:
                yield held[:-_FOOTER_ROWS]
                held = held[-_FOOTER_ROWS:]
        notes = []
        while len(held) > 1 and self._is_footer(held[-1][1]) and not self.has_label(held[-1][1]):
            notes.append(held.pop())
        if notes:
            number, cells = notes[-1]
            self.notices.append(
                f"{self.source}: left out the notes or totals from row {number} on "
                f"({quoted(next(cell for cell in cells if cell.strip()))})."
            )
        if held:
            yield held

    def _is_units(self, cells: list[str]) -> bool:
        known = [_UNIT.fullmatch(cell.strip()) is not None for cell in cells]
        # A provider's wide table has units of every kind, and none for its time.
        lacks_key = any(not cell.strip() for i, cell in enumerate(cells) if i in self.required)
        return all(known) or (
            self.has_one_key and lacks_key and not any(map(possible_values, cells))
        )

    def _is_footer(self, cells: list[str]) -> bool:
        filled = {i: cell.strip() for i, cell in enumerate(cells) if cell.strip()}
        first = next(iter(filled.values()))
        if any(map(_END_MARK.fullmatch, filled.values())) or _is_rule(cells):
            return True
        if self.is_note and all(self.is_note(filled.get(i, "")) for i in self.required):
            return True
        if self.required <= filled.keys() and not self.has_one_key:
            return False
        # Several words and no number; a lone word may be a row that was cut short.
        is_prose = re.search(r"[^\W\d]{2}.* |^[^\W\d]+:", first) is not None
        return bool(TOTAL_LABEL.fullmatch(first)) or (
            is_prose and not any(map(possible_values, filled.values()))
        )

    def _align(self, number: int, cells: list[str]) -> list[str]:
        extra = [cell for cell in map(str.strip, cells[self.named_width :]) if cell]
        # Beside a table there may be notes; but they look like the end of a row that has slipped.
        if extra and self.separator and (len(cells) > self.width or possible_values(extra[0])):
            remedy = (
                "If commas are also decimal marks or stand in names, save the table with "
                "semicolons or as xlsx."
                if self.separator == ","
                else "Give every column a header, or remove the extra cells."
            )
            raise InputError(
                f"{self.source}: row {number} has {self.named_width + len(extra)} cells, and the "
                f"header has {self.named_width}.\n{remedy}"
            )
        if self.separator and len(cells) < self.named_width:
            self.short_rows.append((number, cells if not self.short_rows else []))
        return (cells + [""] * self.width)[: self.width]

    def _check_short_rows(self, last_column: str, rows: int) -> None:
        """A row may stop before a column that is often empty; otherwise it has lost a cell."""
        if not self.short_rows or 2 * len(self.short_rows) > rows:
            return
        if sum(not cell.strip() for cell in last_column.split(CELL_BREAK)) == len(self.short_rows):
            number, cells = self.short_rows[0]
            raise InputError(
                f"{self.source}: row {number} (starting {quoted(cells[0])}) has {len(cells)} "
                f"cells, and the header has {self.named_width}. Fill in what is missing."
            )
