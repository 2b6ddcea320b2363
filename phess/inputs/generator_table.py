"""Read the generator table: the keys of [[generator]] as columns, and a row for each unit."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from phess.core.errors import InputError
from phess.data.grid_settings import GeneratorChange
from phess.inputs.findings import Findings
from phess.inputs.study_file import remedy_for
from phess.inputs.tables.table import Table, TableKeys, column_key, is_missing, quoted
from phess.inputs.tables.table_file import read_table

_KEYS = ("row", *(key for key in GeneratorChange.model_fields if key != "row"))
_SWITCHES = ("in_service", "commit")
# As spreadsheets write them, in the most common languages.
_TRUE = ("true", "yes", "y", "t", "on", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar")
_FALSE = ("false", "no", "n", "f", "off", "falsch", "faux", "falso", "onwaar")
_SWITCH_WORDS = {
    **dict.fromkeys((*_TRUE, "1", "1.0", "1,0", "1.00", "1,00"), True),
    **dict.fromkeys((*_FALSE, "0", "0.0", "0,0", "0.00", "0,00"), False),
}
_MISSPELT = 0.75  # a header this like a key was meant to be it


@dataclass(frozen=True)
class Change:
    """What one entry or row says of a unit."""

    keys: GeneratorChange
    error: Callable[[str, str], InputError]  # from a key and the problem with it


def read_generator_table(path: Path, keys: TableKeys, findings: Findings) -> list[Change]:
    table = read_table(path, ["row"], keys)
    used = [key for key in _KEYS if table.has(key)]
    findings.record("network.generators", table)
    findings.notices.extend(_unused_columns(table, used))
    findings.readings.append(
        f"Generator table: {table.source} ({table.form}; {len(table):,} rows; "
        f"columns {', '.join(used)})"
    )
    columns = [_column(table, key) for key in used]
    changes: dict[int, Change] = {}
    for row, cells in enumerate(zip(*columns, strict=True)):
        change = _change(table, row, dict(zip(used, cells, strict=True)))
        if changes.setdefault(change.keys.row, change) is not change:
            raise change.error("row", f"unit {change.keys.row} is listed twice. Join its rows.")
    return list(changes.values())


def _change(table: Table, row: int, cells: dict[str, Any]) -> Change:
    def error(key: str, problem: str) -> InputError:
        return table.error(row, key if table.has(key) else "row", problem)

    try:
        return Change(GeneratorChange.model_validate(cells), error)
    except ValidationError as invalid:
        problem = invalid.errors()[0]
        key = str((*problem["loc"], "last_year")[0])  # only the years are checked together
        cell = quoted(table.cells(key)[row].strip())
        raise error(key, f"{cell} is not allowed; {remedy_for(problem)}.") from None


def _column(table: Table, key: str) -> list[Any]:
    """None where a cell is empty."""
    texts = table.texts(key, allow_missing=key != "row")  # refuses a spreadsheet's errors
    if key == "name":  # a label, which changes no result
        return [None if is_missing(text) else text for text in texts]
    for row, text in enumerate(texts):
        # It may mean "as in the case", "none" or "unknown", which give different plans.
        if text and is_missing(text):
            remedy = "Fill it in" + ", or empty the cell to change nothing" * (key != "row")
            raise table.error(row, key, f"{quoted(text)} is not a value. {remedy}.")
    if key == "profile":
        return [text or None for text in texts]
    if key not in _SWITCHES:
        _check_unit(table, key)
        numbers = table.numbers(key, allow_missing=key != "row").tolist()
        return [None if math.isnan(number) else number for number in numbers]
    for row, text in enumerate(texts):
        if text and text.lower() not in _SWITCH_WORDS:
            raise table.error(row, key, f"{quoted(text)} is neither true nor false. Write one.")
    return [_SWITCH_WORDS.get(text.lower()) for text in texts]


def _check_unit(table: Table, key: str) -> None:
    """A key's name gives its unit, and a header must not contradict it."""
    unit = table.unit(key).lower()
    if any(other in unit for other in ("kw", "gw", "kg", "lb", "min", "%", "p.u")):
        raise InputError(
            f"{table.source}: column {quoted(key)} is marked {quoted(table.unit(key))}. Convert it "
            "to the unit in its name, and remove the mark."
        )


def _unused_columns(table: Table, used: list[str]) -> Iterator[str]:
    taken = {table.position(key) for key in used}
    unused = [header for k, header in enumerate(table.headers) if header and k not in taken]
    absent = {column_key(key): key for key in _KEYS if key not in used}
    for header in unused:
        if near := get_close_matches(column_key(header), absent, n=1, cutoff=_MISSPELT):
            raise InputError(
                f"{table.source}: column {quoted(header)} is unknown. Did you mean "
                f"{absent[near[0]]!r}? Rename it, or remove it."
            )
    if unused:
        yield f"{table.source}: column(s) {', '.join(map(quoted, unused[:10]))} are not used."
    if used == ["row"]:
        raise InputError(
            f"{table.source}: the table has no column that changes a unit. "
            f"Add any of: {', '.join(_KEYS[1:])}."
        )
