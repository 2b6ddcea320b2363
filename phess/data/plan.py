"""A plan: the storage to build at each bus."""

from dataclasses import dataclass

from phess.data.fields import Amount, Count
from phess.data.settings import Settings
from phess.data.storage_settings import StorageSettings
from phess.data.study import Study


@dataclass(frozen=True)
class Site:
    bus: Count
    power_mw: Amount
    energy_mwh: Amount
    technology: str | None = None  # its name, which the only one of a study may go without

    def settings(self, study: Study | Settings) -> StorageSettings:
        kinds = study.technologies
        return kinds[0] if len(kinds) == 1 else next(k for k in kinds if k.name == self.technology)


@dataclass(frozen=True)
class Plan:
    sites: tuple[Site, ...] = ()

    @property
    def total_power_mw(self) -> float:
        return sum((site.power_mw for site in self.sites), 0.0)

    @property
    def total_energy_mwh(self) -> float:
        return sum((site.energy_mwh for site in self.sites), 0.0)
