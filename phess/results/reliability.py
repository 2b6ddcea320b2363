"""reliability.json."""

from dataclasses import dataclass, fields
from typing import Annotated, Generic, TypeVar

from phess.data.fields import Count
from phess.results.file import NOT_EMPTY, File, Interval, Totals

Estimate = TypeVar("Estimate", bound=Interval)


@dataclass(frozen=True)
class Change(Interval):
    """An index of one plan less that of another."""

    significant: bool | None = None


@dataclass(frozen=True, kw_only=True)
class ByIndex(Generic[Estimate]):
    lole_hours: Estimate | None = None
    lolf: Estimate | None = None
    eens_mwh: Estimate | None = None
    saifi: Estimate | None = None
    saidi_hours: Estimate | None = None
    caidi_hours: Estimate | None = None
    asai: Estimate | None = None
    asui: Estimate | None = None


INDICES = tuple(field.name for field in fields(ByIndex))


@dataclass(frozen=True, kw_only=True)
class BusIndices(ByIndex[Interval]):
    bus: Count


@dataclass(frozen=True, kw_only=True)
class PlanIndices(ByIndex[Interval], Totals):
    name: str
    buses: tuple[BusIndices, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Difference(ByIndex[Change]):
    plan: str
    against: str


@dataclass(frozen=True, kw_only=True)
class Reliability(File):
    NAME = "reliability.json"

    years: Count | None = None
    hours_per_year: Count | None = None
    network: bool | None = None
    plans: Annotated[tuple[PlanIndices, ...], NOT_EMPTY]
    differences: tuple[Difference, ...] = ()
