"""Numbers as spreadsheets write them: decimal commas, grouped thousands, percent, currency."""

import math
import re
import unicodedata

# Joins the cells of a column into one string; `decode` lets no such character through.
CELL_BREAK = "\0"
# Follows a workbook's number that was typed as text, and so has a locale. `strip` removes it.
AS_TEXT = "\x1f"

_TIDY = str.maketrans({"\N{MINUS SIGN}": "-", "’": " ", "'": " ", "٫": ".", "٪": "%"})
_GROUPS = r"[1-9]\d{0,2}(?:[ GROUP]\d{2,3})*[ GROUP]\d{3}"  # two digits in Indian grouping
_NUMBER = rf"([+-]?(?:(?:{_GROUPS}|\d+)(?:MARK\d*)?|MARK\d+))(?:[eE]([+-]?\d{{1,3}}))? ?(%?)"
_CURRENCY = re.compile(r"[$€£¥₹]\s*")
_NEGATIVE = re.compile(r"\(([^()+-]+)\)|([^()+-]+)-")
_OTHER_MARK = {".": ",", ",": "."}
_PATTERNS = {
    mark: re.compile(_NUMBER.replace("MARK", re.escape(mark)).replace("GROUP", other))
    for mark, other in _OTHER_MARK.items()
}
# A whole cell in which the mark can't be grouping thousands, as it could in 1.234 or 1,234.
_PROOF = (
    r"(?<![^\0]) *[+-]?"
    r"(?![1-9]\d{0,2}MARK\d{3} ?%? *(?![^\0]))"
    r"[\dGROUP]*MARK\d+(?:[eE][+-]?\d+)? ?%? *(?![^\0])"
)
_PROOFS = {
    mark: re.compile(_PROOF.replace("MARK", re.escape(mark)).replace("GROUP", other))
    for mark, other in _OTHER_MARK.items()
}


def proven_marks(cells: str) -> set[str]:
    """The decimal marks that some of these joined cells use beyond doubt."""
    cells = _CURRENCY.sub("", cells)
    return {mark for mark, proof in _PROOFS.items() if mark in cells and proof.search(cells)}


def with_leading_minus(cell: str) -> str:
    """Accounts write -12.5 as (12.5) or 12.5-. Only a cell that must be a number is read so."""
    match = _NEGATIVE.fullmatch(cell)
    return f"-{(match[1] or match[2]).strip()}" if match else cell


def possible_values(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a finite number."""
    if not cell.isascii():
        # NFKC would also turn 10² into 102.
        cell = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c) for c in cell
        )
    cell = cell.translate(_TIDY).strip()
    if _CURRENCY.search(cell):  # accountants put a negative amount in brackets
        cell = re.sub(r"^\((.*)\)$", r"-\1", _CURRENCY.sub("", cell, count=1).strip())
    values = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(cell):
            digits = match[1].replace(_OTHER_MARK[mark], "").replace(" ", "").replace(",", ".")
            # Moving the exponent, unlike dividing by 100, makes 7.87% exactly 0.0787.
            value = float(f"{digits}e{int(match[2] or 0) - (2 if match[3] else 0)}")
            if math.isfinite(value):
                values[mark] = value
    return values
