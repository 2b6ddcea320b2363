"""reliability.json."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Annotated

from phess.data.fields import Amount, Count
from phess.data.plan import NewPlant, Site, Upgrade
from phess.results.file import NOT_EMPTY, File, Interval, Totals

FEWEST_YEARS_SHEDDING = 30  # with fewer, a mean is too skewed for its interval to be trusted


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
class SystemIndices(ByIndex):
    years_shedding: Count | None = None
    elcc_mw: Interval | None = None  # None: not asked for


@dataclass(frozen=True, kw_only=True)
class PlanIndices(SystemIndices, Totals):
    """The lists are the whole plan, and the totals the storage that stands in the build year."""

    name: str
    storage: tuple[Site, ...] | None = None
    new_plants: tuple[NewPlant, ...] = ()
    upgrades: tuple[Upgrade, ...] = ()
    rated_mw: Amount | None = None  # of the storage and plants that stand; only with an ELCC
    credited_mw: Amount | None = None  # what the study's capacity_credit counts of that
    from_schedule: SystemIndices | None = None  # where each emergency starts from the schedule
    buses: tuple[BusIndices, ...] = ()

    def further_figures(self) -> Iterator[tuple[str, Interval]]:
        """Those that were asked for beyond the indices, by their path in the file."""
        if self.elcc_mw:
            yield "elcc_mw", self.elcc_mw
        for index in (*INDICES, "elcc_mw"):
            if found := getattr(self.from_schedule, index, None):
                yield f"from_schedule.{index}", found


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
    build_year: Count | None = None
    plans: Annotated[tuple[PlanIndices, ...], NOT_EMPTY]
    differences: tuple[Difference, ...] = ()

    def has_enough_years(self, difference: Difference) -> bool:
        """Two plans differ only in the years in which one of them sheds load."""
        pair = [plan for plan in self.plans if plan.name in (difference.plan, difference.against)]
        return any(map(self._has_enough_years, pair))

    def _has_enough_years(self, plan: PlanIndices) -> bool:
        if plan.years_shedding is not None:
            return plan.years_shedding >= FEWEST_YEARS_SHEDDING
        # The first release recorded only its warning.
        was_warned = any(f"With {plan.name}, load was shed in" in text for text in self.notices)
        return not was_warned and (self.years is None or self.years >= FEWEST_YEARS_SHEDDING)
