"""reliability.json."""

from dataclasses import dataclass, fields
from typing import Annotated

from phess.data.fields import Count
from phess.results.file import NOT_EMPTY, File, Interval, Totals


@dataclass(frozen=True)
class Change(Interval):
    """An index of one plan less that of another."""

    significant: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ByIndex:
    lole_hours: Interval | None = None
    lolf: Interval | None = None
    eens_mwh: Interval | None = None
    saifi: Interval | None = None
    saidi_hours: Interval | None = None
    caidi_hours: Interval | None = None
    asai: Interval | None = None
    asui: Interval | None = None


INDICES = tuple(field.name for field in fields(ByIndex))


@dataclass(frozen=True, kw_only=True)
class BusIndices(ByIndex):
    bus: Count


@dataclass(frozen=True, kw_only=True)
class PlanIndices(ByIndex, Totals):
    name: str
    buses: tuple[BusIndices, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Difference(ByIndex):
    plan: str
    against: str
    lole_hours: Change | None = None
    lolf: Change | None = None
    eens_mwh: Change | None = None
    saifi: Change | None = None
    saidi_hours: Change | None = None
    caidi_hours: Change | None = None
    asai: Change | None = None
    asui: Change | None = None


@dataclass(frozen=True, kw_only=True)
class Reliability(File):
    NAME = "reliability.json"

    years: Count | None = None
    hours_per_year: Count | None = None
    network: bool | None = None
    plans: Annotated[tuple[PlanIndices, ...], NOT_EMPTY]
    differences: tuple[Difference, ...] = ()
