"""A study, read and validated: all that a solve needs."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from phess.data.network import Network
from phess.data.scenario_set import ScenarioSet
from phess.data.settings import Settings
from phess.data.storage_settings import ExistingStorage, StorageSettings
from phess.data.years import BuildYear


@dataclass(frozen=True)
class Candidate:
    """A place where one kind of storage may be built."""

    bus: int
    technology: StorageSettings


@dataclass(frozen=True, eq=False)
class Study:
    source: str  # the study file as the user named it, or "the bundled paper study"
    settings: Settings  # of a table by year: a size's largest value, and any other's first
    network: Network
    scenarios: ScenarioSet
    candidates: tuple[Candidate, ...]
    input_hashes: dict[str, str]  # SHA-256 of each input, by study key ("network.case")
    notices: tuple[str, ...] = ()  # warnings and remarks, printed by every command
    readings: tuple[str, ...] = ()  # what was understood from each file, for `phess check`
    folder: Path = Path()  # of the study file, which its paths are relative to
    overridden: frozenset[str] = frozenset()  # keys from --set, whose paths start from the cwd
    history_days: ScenarioSet | None = None  # every whole day of [history], in date order
    intact_days: ScenarioSet | None = None  # where `scenarios` repeats or scales them
    given_case: Any = None  # the tables of a network that came from Python, and is in no file
    build_years: tuple[BuildYear, ...] = ()  # empty without [years]
    tables_by_year: dict[str, dict[int, float]] = field(default_factory=dict)  # as given, by key

    def __repr__(self) -> str:
        return (
            f"<phess study, {self.source}: {len(self.network.buses):,} buses, "
            f"{len(self.candidates):,} candidates, {len(self.scenarios):,} scenarios of "
            f"{self.scenarios.time.describe()}>"
        )

    @property
    def days(self) -> ScenarioSet:
        """The scenarios as they were read: without outages, years and load_scale."""
        return self.scenarios if self.intact_days is None else self.intact_days

    @property
    def years(self) -> tuple[BuildYear, ...]:
        """At least one."""
        return self.build_years or (BuildYear(None, 1.0, self.settings),)

    @property
    def existing_stores(self) -> tuple[ExistingStorage, ...]:
        """Those that can do anything."""
        return tuple(store for store in self.settings.existing_storage if store.power_mw > 0)

    @property
    def technologies(self) -> tuple[StorageSettings, ...]:
        return self.settings.technologies

    def site_name(self, candidate: int) -> str:
        """Its bus, and its technology too where there are several."""
        site, is_named = self.candidates[candidate], len(self.technologies) > 1
        return f"{site.bus} ({site.technology.name})" if is_named else str(site.bus)
