"""A table's columns, found by name and converted on demand."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from phess.core.errors import InputError
from phess.inputs.tables.numbers import (
    AS_TEXT,
    CELL_BREAK,
    possible_values,
    proven_marks,
    with_leading_minus,
)

SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|N/D|[A-Z/0¡¿]+[!?])")
# Text that a spreadsheet might take for a formula or an error is written behind an apostrophe.
FORMULA_START = re.compile(rf"'*(?:[\s=+\-@＝＋－＠]|{SPREADSHEET_ERROR.pattern})")

_MOST_CHOICES = 20  # about three lines
_LONGEST_CHOICE = 200  # characters: a name that is cut short can't be copied into a key
_MISSING = {"", "-", "--", "na", "n/a", "nan", "n/e", "nd", "n/d", "null", "none"}
_UNIT = re.compile(r"(?<=.)(?:[(\[（]([^()\[\]]*)[)\]）]|(%))$")


def plain_text(cell: str) -> str:
    """A cell without its padding, or the apostrophe that kept it from being a formula."""
    cell = cell.strip()
    return cell[1:] if cell.startswith("'") and FORMULA_START.match(cell) else cell


@lru_cache(maxsize=2**14)  # every look-up of a column asks for every header's key
def column_key(header: str) -> str:
    """What is left of a header when case, spaces and punctuation between words are ignored."""
    return re.sub(r"[\s_\-#\u200b\ufeff]+", "", unicodedata.normalize("NFKC", header).casefold())


def matching_columns(headers: Sequence[str], name: str) -> list[int]:
    """The columns called `name`: exactly if any is, else loosely, else with a unit attached."""
    key = column_key(name)
    return (
        [i for i, header in enumerate(headers) if header == name]
        or [i for i, header in enumerate(headers) if key and column_key(header) == key]
        or [
            i
            for i, header in enumerate(headers)
            if key and column_key(_UNIT.sub("", header)) == key
        ]
    )


def is_missing(cell: str) -> bool:
    """Whether a cell without its padding stands for no value, as N/A does."""
    return cell.lower() in _MISSING or SPREADSHEET_ERROR.fullmatch(cell) is not None


def quoted(text: str, longest: int = 60) -> str:
    """Users' text for a message: in quotes, on one line and not too long."""
    return repr(text if len(text) <= longest else text[: longest - 3] + "...")


def choices(names: Sequence[str]) -> str:
    """Columns or labels for a message."""
    shown = ", ".join(quoted(name, _LONGEST_CHOICE) for name in names[:_MOST_CHOICES])
    return shown + ", ..." * (len(names) > _MOST_CHOICES)


def nearest(name: str, names: Sequence[str]) -> str:
    """The remedy for a name that is not among them."""
    near = get_close_matches(name, names, n=1)
    return f"Is it {choices(near)}?" if near else f"Use one of {choices(names)}."


@dataclass(frozen=True)
class TableKeys:
    """The study keys that settle what a file leaves in doubt."""

    section: str = ""  # such as "history.wind"; "" where the study has no such keys
    sheet: str | None = None
    decimal: str | None = None


@dataclass(frozen=True, eq=False)
class Table:
    """The rows below a header. Methods take a row's index from 0; messages give the file's row."""

    source: str  # the file, and the sheet of a workbook
    form: str  # such as "UTF-16, separated by tabs"
    sha256: str
    preamble: tuple[tuple[str, ...], ...]  # the rows above the header
    headers: tuple[str, ...]
    units: tuple[str, ...]  # from a row of units below the header, else ""
    columns: tuple[str, ...]  # cells joined by CELL_BREAK: a tenth of the memory of a list
    row_numbers: NDArray[np.int64]  # as a spreadsheet shows them
    separator: str  # "" in a workbook
    notices: tuple[str, ...]
    keys: TableKeys = TableKeys()

    def __len__(self) -> int:
        return len(self.row_numbers)

    def has(self, name: str) -> bool:
        return bool(matching_columns(self.headers, name))

    def position(self, name: str) -> int:
        found = matching_columns(self.headers, name)
        if not found:
            raise InputError(f"{self.source}: there is no column {quoted(name)}. Add it.")
        if len(found) > 1:
            raise InputError(
                f"{self.source}: columns {found[0] + 1} and {found[1] + 1} are both called "
                f"{quoted(name)}. Remove or rename one."
            )
        return found[0]

    def unit(self, name: str) -> str:
        """The unit in the header, as in "load (MW)", or below it; "" if there is none."""
        position = self.position(name)
        match = None if self.headers[position] == name else _UNIT.search(self.headers[position])
        return (match[1] or match[2] or "").strip() if match else self.units[position]

    def texts(self, name: str, allow_missing: bool = False) -> list[str]:
        """The column as text. Refuses #N/A and the like, and empty cells unless allowed."""
        cells = self.cells(name)
        # An accent may be part of its letter, or a character of its own.
        texts = {c: unicodedata.normalize("NFC", plain_text(c)) for c in dict.fromkeys(cells)}
        for cell, text in texts.items():
            if SPREADSHEET_ERROR.fullmatch(cell.strip()) or not (text or allow_missing):
                raise self._no_value(cells.index(cell), name, text)
        return [texts[cell] for cell in cells]

    def numbers(
        self, name: str, allow_missing: bool = False, decimal: str | None = None
    ) -> NDArray[np.float64]:
        """The column as finite numbers; with `allow_missing`, NaN where a cell has no value.

        `decimal` ("." or ",") settles cells such as 1,234, which the table otherwise has to.
        """
        column = self.columns[self.position(name)]
        mark = decimal or self.keys.decimal or self._decimal_mark(column)
        if not self._with_locale(column):
            mark = "."
        if "_" not in column and not any(other in column for other in ".," if other != mark):
            try:
                cells = column.replace(",", ".").split(CELL_BREAK)
                values = np.fromiter(map(float, cells), np.float64, len(self))
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass  # the careful way below reads the cell, or says what is wrong with it
        cells = column.split(CELL_BREAK)
        known: dict[str, float] = {}
        for row, cell in enumerate(cells):
            if cell not in known:
                own_mark = mark if self._with_locale(cell) else "."
                known[cell] = self._number(row, name, cell.strip(), own_mark, allow_missing)
        return np.fromiter(map(known.__getitem__, cells), np.float64, len(self))

    def require(self, valid: NDArray[np.bool_], name: str, problem: str) -> None:
        """Refuse the first row that is not valid; `problem` follows the cell's text."""
        if not valid.all():
            row = int(valid.argmin())
            raise self.error(row, name, f"{quoted(self.cells(name)[row].strip())} {problem}")

    def error(self, row: int, name: str, problem: str) -> InputError:
        place = f"row {self.row_numbers[row]}, column {quoted(self.header_at(row, name))}"
        if name != "scenario" and len(matching_columns(self.headers, "scenario")) == 1:
            place = f"scenario {quoted(plain_text(self.cells('scenario')[row]))}, {place}"
        return InputError(f"{self.source}: {place}: {problem}")

    def header_at(self, row: int, name: str) -> str:
        """The file's own header above this cell."""
        return self.headers[self.position(name)]

    def cells(self, name: str) -> list[str]:
        """The column as it stands in the file."""
        return self.columns[self.position(name)].split(CELL_BREAK)

    def first_cells(self, header: str, count: int | None = None) -> list[str]:
        """For a look at any of the headers: of columns that share one, this takes the first."""
        return self.columns[self.headers.index(header)].split(CELL_BREAK, count or -1)[:count]

    def take(self, rows: Sequence[int]) -> "Table":
        """The table of these rows alone."""
        columns = (column.split(CELL_BREAK) for column in self.columns)
        return replace(
            self,
            columns=tuple(CELL_BREAK.join([cells[row] for row in rows]) for cells in columns),
            row_numbers=self.row_numbers[list(rows)],
        )

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that some cell uses beyond doubt."""
        return set().union(*(proven_marks(self._with_locale(column)) for column in self.columns))

    def _with_locale(self, column: str) -> str:
        """The cells that a person or a locale may have written: not a workbook's true numbers."""
        if self.separator:
            return column
        cells = column.split(CELL_BREAK) if AS_TEXT in column or "," in column else ()
        return CELL_BREAK.join(c.strip() for c in cells if c.endswith(AS_TEXT) or "," in c)

    def _decimal_mark(self, column: str) -> str | None:
        """What the column proves, else the table, else its separator; None if still in doubt."""
        if "." not in column and "," not in column:
            return "."
        marks = proven_marks(self._with_locale(column)) or self.decimal_marks
        if len(marks) == 1:
            return next(iter(marks))
        if not self.separator or (marks and self.separator != ","):
            return None
        if self.separator == ";":
            return None if "." in column else ","
        return None if "," in column else "."

    def _number(
        self, row: int, name: str, cell: str, mark: str | None, allow_missing: bool
    ) -> float:
        values = possible_values(cell) or possible_values(with_leading_minus(cell))
        if mark in values:
            return values[mark]
        if len(set(values.values())) == 1:
            return next(iter(values.values()))
        if values:
            low, high = sorted(values.values(), key=abs)
            remedy = (
                f'Name the decimal mark: set {self.keys.section}.decimal to "." or ",".'
                if self.keys.section
                else "Save the table with one decimal mark, no thousands separators, and other "
                "than three decimals."
            )
            raise self.error(row, name, f"{quoted(cell)} could be {low:g} or {high:g}. {remedy}")
        if not is_missing(cell):
            raise self.error(row, name, f"{quoted(cell)} is not a number. Write a number alone.")
        if not allow_missing:
            raise self._no_value(row, name, cell)
        return np.nan

    def _no_value(self, row: int, name: str, cell: str) -> InputError:
        cause = f"{quoted(cell)} is not a value" if cell else "the cell is empty"
        return self.error(row, name, f"{cause}. Fill it in.")
