"""A study, read and validated: all that a solve needs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phess.data.network import Network
from phess.data.scenario_set import ScenarioSet
from phess.data.settings import Settings
from phess.data.storage_settings import ExistingStorage, StorageSettings


@dataclass(frozen=True)
class Candidate:
    """A place where one kind of storage may be built."""

    bus: int
    technology: StorageSettings


@dataclass(frozen=True, eq=False)
class Study:
    source: str  # the study file as the user named it, or "the bundled paper study"
    settings: Settings
    network: Network
    scenarios: ScenarioSet
    candidates: tuple[Candidate, ...]
    input_hashes: dict[str, str]  # SHA-256 of each input, by study key ("network.case")
    notices: tuple[str, ...] = ()  # warnings and remarks, printed by every command
    readings: tuple[str, ...] = ()  # what was understood from each file, for `phess check`
    folder: Path = Path()  # of the study file, which its paths are relative to
    overridden: frozenset[str] = frozenset()  # keys from --set, whose paths start from the cwd
    history_days: ScenarioSet | None = None  # every whole day of [history], in date order
    intact_days: ScenarioSet | None = None  # where `scenarios` repeats them for each outage
    given_case: Any = None  # the tables of a network that came from Python, and is in no file

    def __repr__(self) -> str:
        return (
            f"<phess study, {self.source}: {len(self.network.buses):,} buses, "
            f"{len(self.candidates):,} candidates, {len(self.scenarios):,} scenarios of "
            f"{self.scenarios.time.describe()}>"
        )

    @property
    def days(self) -> ScenarioSet:
        """The scenarios, without the outages."""
        return self.scenarios if self.intact_days is None else self.intact_days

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
