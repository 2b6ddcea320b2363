"""The rules that settle an hour, and their outcome where the network is no obstacle."""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats, Integers
from phess.reliability.schedule import Schedule
from phess.reliability.system import NEGLIGIBLE_MW


@dataclass(frozen=True, eq=False)
class Fleet:
    """A plan's sites, and the storage that exists."""

    buses: Integers
    power_mw: Floats
    energy_mwh: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    schedule: Schedule | None = None  # None: kept full for emergencies

    def discharging(self, stored_mwh: Floats) -> "Sharing":
        """The sites that would last longest go first, which keeps the most power in reserve."""
        deliverable = stored_mwh * self.discharge_efficiency
        return Sharing(np.minimum(self.power_mw, deliverable), self.power_mw, deliverable)

    def charging(self, stored_mwh: Floats) -> "Sharing":
        """The sites that would last least go first."""
        room = (self.energy_mwh - stored_mwh) / self.charge_efficiency
        offsets = stored_mwh / -self.charge_efficiency
        weights = self.power_mw / (self.charge_efficiency * self.discharge_efficiency)
        return Sharing(np.minimum(self.power_mw, room), weights, offsets)

    def stored_after(self, stored_mwh: Floats, output_mw: Floats) -> Floats:
        """An hour later. For a full fleet this is `energy_mwh` itself."""
        if stored_mwh is self.energy_mwh and not np.count_nonzero(output_mw):
            return stored_mwh
        drawn = np.maximum(
            output_mw / self.discharge_efficiency, output_mw * self.charge_efficiency
        )
        stored = np.minimum(np.maximum(stored_mwh - drawn, 0), self.energy_mwh)
        return self.energy_mwh if (self.energy_mwh - stored).max() < NEGLIGIBLE_MW else stored


@dataclass(frozen=True, eq=False)
class Sharing:
    """Member k takes offset + weight × level, between 0 and its limit, at one level for all."""

    limits_mw: Floats
    weights: Floats
    offsets_mw: Floats

    def among(self, members: Integers) -> "Sharing":
        return Sharing(self.limits_mw[members], self.weights[members], self.offsets_mw[members])

    def split(self, total_mw: float) -> Floats:
        """Share out the total, or as much of it as the limits allow."""
        if total_mw >= self.limits_mw.sum():
            return self.limits_mw
        if total_mw <= 0 or len(self.weights) == 1:
            return np.full(len(self.weights), max(total_mw, 0.0))
        enters = -self.offsets_mw / self.weights
        levels = np.concatenate([enters, enters + self.limits_mw / self.weights])
        order = levels.argsort(kind="stable")
        slopes = np.concatenate([self.weights, -self.weights])[order].cumsum().clip(min=0)
        totals = np.concatenate([[0], (slopes[:-1] * np.diff(levels[order])).cumsum()])
        level = np.interp(total_mw, totals, levels[order])
        return np.clip(self.offsets_mw + self.weights * level, 0, self.limits_mw)


@dataclass(frozen=True, eq=False)
class Dispatch:
    shed_mw: Floats | None  # at each bus; None where all the load is served
    output_mw: Floats  # of each site: negative while it charges

    @property
    def is_emergency(self) -> bool:
        """Whether load would be shed without storage."""
        return self.shed_mw is not None or bool(self.output_mw.clip(min=0).sum() > NEGLIGIBLE_MW)
