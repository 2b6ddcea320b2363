"""One simulated year: its load, weather and outages, which every plan shares."""

from bisect import bisect_right
from functools import cached_property

import numpy as np

from phess.core.arrays import Floats, Integers
from phess.reliability.outages import Outages
from phess.reliability.system import System

Down = tuple[int, ...]  # the branches that are out, in order

DAY_HOURS = 24


class Year:
    def __init__(
        self, system: System, profiles: dict[str, Floats], units: Outages, branches: Outages
    ) -> None:
        self.system, self.profiles = system, profiles
        self.units, self.branches = units, branches
        self.loads = np.array([profiles[name] for name in system.load_profiles])  # [group, hour]
        self.hours = self.loads.shape[1]
        self._flat_factor = system.flat_load_mw and system.flat_load_mw / system.load_mw.sum()
        self._day, self._day_supply_mw = -1, np.zeros(0)

    @cached_property
    def shares(self) -> Floats:
        """Of each source's rating, as [source, hour]."""
        system, units = self.system, self.units
        shares = np.array([self.profiles[name] for name in system.source_profiles], np.float64)
        for source, unit in enumerate(system.profiled_units):
            for outage in np.flatnonzero(units.elements == unit):
                shares[source, units.starts[outage] : units.ends[outage]] = 0
        return shares.reshape(-1, self.hours)

    @cached_property
    def margin_mw(self) -> Floats:
        """All that is available less all the load, in each hour."""
        system, units = self.system, self.units
        lost = system.unit_mw[units.elements]
        steps = np.bincount(
            np.concatenate([units.starts, units.ends]), np.concatenate([-lost, lost]), self.hours
        )
        margin = steps[: self.hours].cumsum() + (system.firm_mw.sum() - system.flat_load_mw)
        net_mw = np.bincount(system.load_groups, system.embedded_mw - system.load_mw)
        for mw, factors in zip(net_mw, self.loads, strict=True):
            margin += mw * factors
        for mw, shares in zip(system.source_mw.sum(axis=1), self.shares, strict=True):
            margin += mw * shares
        return margin

    def demand_at(self, hours: int | Integers) -> Floats:
        """In MW, as [hour, bus] or for one hour."""
        return self._demand(self.loads.T[hours])

    @cached_property
    def topologies(self) -> tuple[list[int], list[Down]]:
        """The first hour of each stretch in which no branch changes, and the branches out."""
        out = self.branches
        changes = np.unique(np.concatenate([[0], out.starts, out.ends[out.ends < self.hours]]))
        return changes.tolist(), [
            tuple(sorted(out.elements[(out.starts <= hour) & (hour < out.ends)].tolist()))
            for hour in changes
        ]

    def down_at(self, hour: int) -> Down:
        changes, downs = self.topologies
        return downs[bisect_right(changes, hour) - 1]

    def supply_at(self, hour: int) -> Floats:
        day, within = divmod(hour, DAY_HOURS)
        if day != self._day:
            hours = np.arange(day * DAY_HOURS, min((day + 1) * DAY_HOURS, self.hours))
            self._day, self._day_supply_mw = day, self.worst(hours, hours + 1)[0]
        return self._day_supply_mw[within]

    def worst(self, starts: Integers, ends: Integers) -> tuple[Floats, Floats]:
        """For spans of hours in order: a floor on supply and the highest load, as [span, bus].

        Both are exact for a span of one hour.
        """
        system, units = self.system, self.units
        buses = len(system.load_mw)
        first = np.searchsorted(ends, units.starts, side="right")
        after = np.searchsorted(starts, units.ends)
        touches = first < after
        down = units.elements[touches]
        cells = np.stack([first[touches], after[touches]]) * buses + system.unit_buses[down]
        changes = np.outer([-1, 1], system.unit_mw[down])
        steps = np.bincount(cells.ravel(), changes.ravel(), (len(starts) + 1) * buses)
        supply = np.maximum(system.firm_mw + steps.reshape(-1, buses)[:-1].cumsum(axis=0), 0)

        lengths = ends - starts
        offsets = lengths.cumsum() - lengths
        hours = np.repeat(starts - offsets, lengths) + np.arange(lengths.sum())
        supply += np.minimum.reduceat(self.shares.T[hours], offsets) @ system.source_mw
        loads, groups = self.loads.T[hours], system.load_groups
        supply += np.minimum.reduceat(loads, offsets)[:, groups] * system.embedded_mw
        return supply, self._demand(np.maximum.reduceat(loads, offsets))

    def _demand(self, factors: Floats) -> Floats:
        """From factors whose last axis is the load profile."""
        return (factors + self._flat_factor)[..., self.system.load_groups] * self.system.load_mw
