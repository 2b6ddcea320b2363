"""Split MATLAB text into statements, without their comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from phess.inputs.networks.matpower.tables import refusal

# Stands for "..." and its line break: white space to a parser, yet it counts as a line.
CONTINUATION = "\v"

_MARK_IN_BRACKETS = re.compile(r"""[][(){}%#'"]|\.\.\.""")
_MARK = re.compile(r"""[][(){}%#'";,\n]|\.\.\.""")
_STRING = re.compile(r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\"""")
_BLOCK_COMMENT_EDGE = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_OPENER = {")": "(", "]": "[", "}": "{"}


@dataclass(frozen=True)
class Statement:
    text: str
    line: int


def count_breaks(text: str, start: int = 0, end: int | None = None) -> int:
    return text.count("\n", start, end) + text.count(CONTINUATION, start, end)


def split_statements(text: str, path: Path) -> Iterator[Statement]:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace(CONTINUATION, " ") + "\n"
    position, line = 0, 1
    while position < len(text):
        code, end = _next_statement(text, position, path)
        if stripped := code.strip():
            yield Statement(stripped, line + count_breaks(code, 0, code.index(stripped[0])))
        line += text.count("\n", position, end)
        position = end


def _next_statement(text: str, position: int, path: Path) -> tuple[str, int]:
    """The statement that starts at `position`, and where the one after it starts."""

    def place(at: int) -> str:
        return f"line {count_breaks(text, 0, at) + 1}"

    pieces: list[str] = []
    opened: list[int] = []
    while mark := (_MARK_IN_BRACKETS if opened else _MARK).search(text, position):
        symbol, start = mark[0], mark.start()
        pieces.append(text[position:start])
        position = mark.end()
        if symbol in ";,\n":
            return "".join(pieces), position
        if symbol in "%#":
            position = _comment_end(text, start)
            symbol = "\n" * text.count("\n", start, position)
        elif symbol == "...":
            position, symbol = text.index("\n", start) + 1, CONTINUATION
        elif symbol in "([{":
            opened.append(start)
        elif symbol in _OPENER:
            if not opened or text[opened.pop()] != _OPENER[symbol]:
                raise refusal(path, place(start), f"{symbol} closes nothing", "Pair the brackets")
        elif symbol == '"' or not _is_transpose(text[start - 1]):
            string = _STRING.match(text, start)
            if string is None:
                raise refusal(path, place(start), "a quote is never closed", "Close it")
            position, symbol = string.end(), string[0]
        pieces.append(symbol)
    if opened:
        raise refusal(
            path,
            place(opened[-1]),
            f"the {text[opened[-1]]} on this line is never closed",
            "Close it, and check that the file was not cut short",
        )
    return "".join(pieces), len(text)


def _is_transpose(character_before_quote: str) -> bool:
    return character_before_quote.isalnum() or character_before_quote in ")]}._'"


def _comment_end(text: str, start: int) -> int:
    """The line break that ends a comment; block comments run between %{ and %}, and nest."""
    first = _BLOCK_COMMENT_EDGE.match(text, text.rfind("\n", 0, start) + 1)
    if first is None or first[1] == "}":
        return text.index("\n", start)
    depth = 0
    for edge in _BLOCK_COMMENT_EDGE.finditer(text, first.start()):
        depth += 1 if edge[1] == "{" else -1
        if depth == 0:
            return edge.end()
    return len(text) - 1
