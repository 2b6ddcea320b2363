"""A plan: the storage, plants and upgrades to build."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

from phess.data.fields import Amount, Count
from phess.data.settings import Settings
from phess.data.storage_settings import StorageSettings
from phess.data.study import Study
from phess.data.years import stands

Sized = TypeVar("Sized", "NewPlant", "Upgrade")


@dataclass(frozen=True)
class Site:
    bus: Count
    power_mw: Amount
    energy_mwh: Amount
    technology: str | None = None  # its name, which the only one of a study may go without
    year: Count | None = None  # in which it is built, where the study has [years]

    def settings(self, study: Study | Settings) -> StorageSettings:
        kinds = study.technologies
        return kinds[0] if len(kinds) == 1 else next(k for k in kinds if k.name == self.technology)


@dataclass(frozen=True)
class NewPlant:
    name: str
    bus: Count
    mw: Amount
    year: Count | None = None


@dataclass(frozen=True)
class Upgrade:
    mw: Amount  # on a branch, MVA
    branch: Count | None = None
    grid: Count | None = None
    year: Count | None = None


@dataclass(frozen=True)
class Plan:
    sites: tuple[Site, ...] = ()
    new_plants: tuple[NewPlant, ...] = ()
    upgrades: tuple[Upgrade, ...] = ()

    @property
    def builds(self) -> bool:
        return bool(self.sites or self.new_plants or self.upgrades)

    def standing_in(self, study: Study, year: int | None) -> "Plan":
        """What stands in this build year, with each site's vintages as one, and with no years."""
        stores: dict[Site, list[float]] = defaultdict(lambda: [0.0, 0.0])
        for site in self.sites:
            if stands(site.year, year, (kind := site.settings(study)).lifetime_years):
                age = year - site.year if year and site.year else 0
                ratings = stores[Site(site.bus, 0.0, 0.0, site.technology)]
                ratings[0] += site.power_mw
                ratings[1] += site.energy_mwh * (1 - kind.fade_per_year) ** age
        lives = {kind.name: kind.lifetime_years for kind in study.settings.new_plant}
        lasts = {(one.branch, one.grid): one.lifetime_years for one in study.settings.upgrade}
        return Plan(
            tuple(replace(site, power_mw=p, energy_mwh=e) for site, (p, e) in stores.items()),
            _summed(p for p in self.new_plants if stands(p.year, year, lives[p.name])),
            _summed(u for u in self.upgrades if stands(u.year, year, lasts[u.branch, u.grid])),
        )

    @property
    def total_power_mw(self) -> float:
        return sum((site.power_mw for site in self.sites), 0.0)

    @property
    def rated_mw(self) -> float:
        """Of its storage and its plants."""
        return self.total_power_mw + sum(plant.mw for plant in self.new_plants)

    @property
    def total_energy_mwh(self) -> float:
        return sum((site.energy_mwh for site in self.sites), 0.0)


def _summed(vintages: Iterable[Sized]) -> tuple[Sized, ...]:
    totals: dict[Sized, float] = defaultdict(float)
    for one in vintages:
        totals[replace(one, mw=0.0, year=None)] += one.mw
    return tuple(replace(one, mw=mw) for one, mw in totals.items())
