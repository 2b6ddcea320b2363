"""Write CSV files that are safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

from phess.core.files import replacing
from phess.inputs.tables.table import FORMULA_START

# Semicolons and tabs separate cells in some locales; the csv module would leave them unquoted.
_NEEDS_QUOTES = re.compile(r'[,;\t"\r\n]')


def csv_text(value: object) -> str:
    """A cell's content: a number in full, None as empty, and text that can't run as a formula."""
    if isinstance(value, str):
        return f"'{value}" if FORMULA_START.match(value) else value
    return "" if value is None else str(value)


def write_csv(path: Path | str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Write the file whole or not at all. Pass values as they are, not through `csv_text`."""
    with replacing(Path(path)) as file:
        for row in chain([header], rows):
            file.write((",".join(map(csv_field, row)) or '""') + "\n")


def csv_field(value: object) -> str:
    if isinstance(value, float | int):
        return str(value)
    text = csv_text(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
