"""The parts of a page. The template escapes every plain string in them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup

ROWS_SHOWN = 25
ROWS_KEPT = 2000


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # "aside" or "caution"


@dataclass(frozen=True)
class Cell:
    text: str
    detail: str = ""  # in small print beneath
    bar: float | None = None  # −1 to 1
    is_muted: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    heading: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    note: str = ""
    style: str = ""  # "total": the last row is a sum; "words": set left; "folded": shown on a click

    @property
    def widest_barred(self) -> int:
        """In characters. Each figure beside a bar gets this much, so that the bars line up."""
        cells = (cell for row in self.rows for cell in row if isinstance(cell, Cell))
        return max((len(cell.text) for cell in cells if cell.bar is not None), default=0)


@dataclass(frozen=True)
class Panel:
    title: str
    svg: Markup
    legend: Sequence[tuple[str, str]] = ()  # CSS classes and label


@dataclass(frozen=True)
class Figure:
    title: str
    panels: Sequence[Panel]
    note: str = ""

    @property
    def legend(self) -> list[tuple[str, str]]:
        return list(dict.fromkeys(entry for panel in self.panels for entry in panel.legend))


Block = Text | Table | Figure


@dataclass(frozen=True)
class Answer:
    question: str
    text: str
    anchor: str = ""  # of the section that says more


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]
    answer: Answer | None = None  # for the first page; None where it is about another plan


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    details: Sequence[str]  # a line each


@dataclass(frozen=True)
class Decision:
    headline: str
    context: str
    tiles: Sequence[Tile] = ()
    builds: Text | Table | None = None  # what the headline leaves unsaid
    subject: str = "Battery storage plan"
    lead: str = ""  # why the headline is no plain recommendation, and what to do


def long_table(
    title: str,
    heading: Sequence[str],
    rows: Iterable[Sequence[str | Cell]],
    n: int,
    file: str,
    style: str = "",
) -> Iterator[Table]:
    """The first of `n` rows in the open, and the rest folded away so that the page prints short."""
    kept = [row for _, row in zip(range(ROWS_KEPT), rows, strict=False)]
    if n <= ROWS_SHOWN + 10:
        yield Table(title, heading, kept, style=style)
        return
    note = f"The first {ROWS_SHOWN}; {file} has all {n:,}."
    yield Table(title, heading, kept[:ROWS_SHOWN], note, style)
    rest = kept[ROWS_SHOWN:]
    yield Table(f"Show the next {len(rest):,}", heading, rest, style=f"{style} folded")
