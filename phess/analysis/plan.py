"""A plan: the storage to build at each bus."""

from dataclasses import dataclass

import numpy as np

from phess.solver.program import Floats
from phess.study.study import Study


@dataclass(frozen=True)
class Site:
    bus: int
    power_mw: float
    energy_mwh: float


@dataclass(frozen=True)
class Plan:
    sites: tuple[Site, ...] = ()

    @staticmethod
    def from_ratings(study: Study, ratings: Floats) -> "Plan":
        """From per-unit ratings, as [power or energy, candidate]."""
        storage = study.settings.storage
        power, energy = np.maximum(ratings, 0) * study.network.base_mva
        # The solver meets the limits only to its tolerance; a plan meets them exactly.
        power = np.minimum(power, _or_infinite(storage.max_power_mw))
        least = storage.min_power_mw or 0
        power = np.where(np.isclose(power, least, rtol=1e-6, atol=0), least, power)
        energy = np.maximum(energy, (storage.min_hours or 0) * power)
        energy = np.minimum(energy, _or_infinite(storage.max_energy_mwh))
        if storage.max_hours is not None:
            energy = np.minimum(energy, storage.max_hours * power)
        sites = map(Site, study.candidates, power.tolist(), energy.tolist())
        return Plan(tuple(sorted((s for s in sites if s.power_mw > 0), key=lambda s: s.bus)))

    def ratings(self, study: Study) -> Floats:
        ratings = np.zeros((2, len(study.candidates)))
        for site in self.sites:
            ratings[:, study.candidates.index(site.bus)] = site.power_mw, site.energy_mwh
        return ratings / study.network.base_mva

    @property
    def total_power_mw(self) -> float:
        return sum((site.power_mw for site in self.sites), 0.0)

    @property
    def total_energy_mwh(self) -> float:
        return sum((site.energy_mwh for site in self.sites), 0.0)

    def investment_cost(self, study: Study) -> float:
        """$ over one scenario's horizon."""
        storage = study.settings.storage
        daily = (
            storage.daily_cost_per_mw * self.total_power_mw
            + storage.daily_cost_per_mwh * self.total_energy_mwh
        )
        return daily * study.scenarios.hours / 24


def _or_infinite(limit: float | None) -> float:
    return np.inf if limit is None else limit
