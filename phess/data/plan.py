"""A plan: the storage to build at each bus."""

import math
from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats
from phess.data.fields import Amount, Count
from phess.data.settings import Settings
from phess.data.storage_settings import StorageSettings
from phess.data.study import Candidate, Study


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

    @staticmethod
    def from_ratings(study: Study, ratings: Floats) -> "Plan":
        """From per-unit ratings, as [power or energy, candidate]."""
        power, energy = (np.maximum(ratings, 0) * study.network.base_mva).tolist()
        sites = map(_within_limits, study.candidates, power, energy)
        return Plan(tuple(sorted((s for s in sites if s.power_mw > 0), key=lambda s: s.bus)))

    def ratings(self, study: Study) -> Floats:
        place = {(c.technology.name, c.bus): k for k, c in enumerate(study.candidates)}
        ratings = np.zeros((2, len(place)))
        for site in self.sites:
            ratings[:, place[site.settings(study).name, site.bus]] = site.power_mw, site.energy_mwh
        return ratings / study.network.base_mva

    @property
    def total_power_mw(self) -> float:
        return sum((site.power_mw for site in self.sites), 0.0)

    @property
    def total_energy_mwh(self) -> float:
        return sum((site.energy_mwh for site in self.sites), 0.0)


def _within_limits(candidate: Candidate, power: float, energy: float) -> Site:
    """The solver meets the limits only to its tolerance; a plan meets them exactly."""
    storage = candidate.technology
    if storage.max_power_mw is not None:
        power = min(power, storage.max_power_mw)
    if storage.min_power_mw and math.isclose(power, storage.min_power_mw, rel_tol=1e-6):
        power = storage.min_power_mw
    energy = max(energy, (storage.min_hours or 0) * power)
    if storage.max_energy_mwh is not None:
        energy = min(energy, storage.max_energy_mwh)
    if storage.max_hours is not None:
        energy = min(energy, storage.max_hours * power)
    return Site(candidate.bus, power, energy, storage.name)
