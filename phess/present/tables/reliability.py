"""reliability.csv."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from phess.present.tables.csv_file import write_csv
from phess.results.reliability import INDICES, Change, Reliability

_HEADER = ("plan", "against", "bus", "index", "mean", "low", "high", "significant")


def write_reliability_table(result: Reliability, folder: Path) -> None:
    write_csv(folder / "reliability.csv", _HEADER, _rows(result))


def _rows(result: Reliability) -> Iterator[list[object]]:
    """The system's indices, then the differences, then each bus."""
    places: list[tuple[Any, ...]] = [(plan.name, None, None, plan) for plan in result.plans]
    places += [(one.plan, one.against, None, one) for one in result.differences]
    places += [(plan.name, None, bus.bus, bus) for plan in result.plans for bus in plan.buses]
    for *place, figures in places:
        for index in INDICES:
            one = getattr(figures, index)
            verdict = str(one.significant).lower() if isinstance(one, Change) else None
            yield [*place, index, one.mean, one.low, one.high, verdict]
    for plan, (index, one) in ((p, f) for p in result.plans for f in p.further_figures()):
        yield [plan.name, None, None, index, one.mean, one.low, one.high, None]
