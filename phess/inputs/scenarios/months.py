"""The month that a scenario's name or a table's cell gives."""

import re
from collections.abc import Sequence

_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_NUMBERS = {name[:n]: k for k, name in enumerate(_NAMES, 1) for n in (3, None)} | {"sept": 9}
_WORD = rf"(?<![a-z])({'|'.join(_NUMBERS)})(?![a-z])"
_MONTH, _DAY = r"(0?[1-9]|1[0-2])", r"(?:0?[1-9]|[12]\d|3[01])"
_YEAR = r"(?:19|2[01])\d\d"
_DATES = [
    re.compile(rf"(?<!\d){form}(?!\d)")
    for form in (
        rf"(?:{_YEAR}|typical)[-/_.]{_MONTH}[-/_.]{_DAY}",
        rf"{_YEAR}(0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])",
        rf"{_DAY}\.{_MONTH}\.(?:{_YEAR}|\d\d)",
        rf"{_WORD}[-. _]*\d+",
        rf"\d+[-. _]*{_WORD}",
        rf"^{_WORD}$",
    )
]
_EITHER_ORDER = re.compile(rf"(?<![\d/-])({_DAY})[-/]({_DAY})(?:[-/]{_YEAR}|/\d\d)(?!\d)")
_IN_A_CELL = re.compile(rf"(?:{_YEAR}[-/])?{_MONTH}(?:[.,]0+)?")


def months_of_dates(texts: Sequence[str]) -> list[int]:
    """0 where a text holds no date, or one like 1/2/2020 whose order no other settles."""
    pairs = {text: _EITHER_ORDER.search(text) for text in texts}
    numbers = {text: (int(pair[1]), int(pair[2])) for text, pair in pairs.items() if pair}
    places = [k for k in (0, 1) if all(pair[k] <= 12 for pair in numbers.values())]

    def month(text: str) -> int:
        if text in numbers:
            possible = {numbers[text][k] for k in places}
            return possible.pop() if len(possible) == 1 else 0
        found = next(filter(None, (date.search(text.lower()) for date in _DATES)), None)
        return 0 if found is None else _NUMBERS.get(found[1]) or int(found[1])

    known = {text: month(text) for text in pairs}
    return [known[text] for text in texts]


def months_of_names(names: Sequence[str]) -> tuple[int, ...]:
    """Empty unless every name gives one."""
    months = months_of_dates(names)
    return tuple(months) if all(months) else ()


def months_of_cells(cells: Sequence[str]) -> list[int]:
    """A cell may also hold the month's number."""
    numbers = map(_IN_A_CELL.fullmatch, cells)
    return [int(n[1]) if n else m for n, m in zip(numbers, months_of_dates(cells), strict=True)]
