"""What the simulation knows of a power system. Buses are counted from 0, in the case's order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phess.core.arrays import Floats, Integers
from phess.data.grid_settings import GridConnection
from phess.data.network import Network

NEGLIGIBLE_MW = 1e-6  # ten times the solver's tolerance
_LARGEST_UNIT_MW = 1e6  # stands for a unit or a connection without a limit


@dataclass(frozen=True, eq=False)
class FailureRates:
    elements: Integers  # positions among the network's generators, or among its branches
    mttf_hours: Floats
    mttr_hours: Floats


@dataclass(frozen=True, eq=False)
class System:
    network: Network
    unit_rates: FailureRates
    branch_rates: FailureRates
    customers: Floats  # at each bus
    plant_mw: dict[str, Floats]  # the rating at each bus, by profile
    has_network: bool  # False: all the buses are one
    connections: tuple[GridConnection, ...] = ()
    new_firm_mw: Floats | float = 0.0  # of a plan's plants and larger connections, at each bus
    flat_load_mw: float = 0.0  # more load in every hour, shared out as the case's own is

    @cached_property
    def positions(self) -> dict[int, int]:
        return {bus.number: position for position, bus in enumerate(self.network.buses)}

    @cached_property
    def load_mw(self) -> Floats:
        """At a load factor of 1."""
        return np.array([max(bus.load_mw, 0.0) for bus in self.network.buses])

    @cached_property
    def embedded_mw(self) -> Floats:
        """Negative loads, which follow their load factor and may be curtailed."""
        return np.array([max(-bus.load_mw, 0.0) for bus in self.network.buses])

    @cached_property
    def load_buses(self) -> Integers:
        return np.flatnonzero(self.load_mw)

    @cached_property
    def load_profiles(self) -> list[str]:
        return list(dict.fromkeys(bus.load_profile for bus in self.network.buses if bus.load_mw))

    @cached_property
    def load_groups(self) -> Integers:
        """Each bus's place in `load_profiles`."""
        place = {name: k for k, name in enumerate(self.load_profiles)}
        return np.array([place.get(bus.load_profile, 0) for bus in self.network.buses], np.int64)

    @cached_property
    def unit_mw(self) -> Floats:
        """0 for a unit with a profile, which is among the sources instead."""
        limits = [0 if unit.profile else unit.p_max_mw for unit in self.network.generators]
        return np.array(limits, dtype=np.float64).clip(0, _LARGEST_UNIT_MW)

    @cached_property
    def unit_buses(self) -> Integers:
        return self.locate([unit.bus for unit in self.network.generators])

    @cached_property
    def firm_mw(self) -> Floats:
        """What units with no profile and grid connections can give at each bus."""
        firm = self.by_bus(self.unit_buses, self.unit_mw) + self.new_firm_mw
        for grid in self.connections:
            limit = _LARGEST_UNIT_MW if grid.max_import_mw is None else grid.max_import_mw
            firm[self.positions[grid.bus]] += min(limit, _LARGEST_UNIT_MW)
        return firm

    @cached_property
    def profiled_units(self) -> list[int]:
        return [k for k, unit in enumerate(self.network.generators) if unit.profile]

    @cached_property
    def source_profiles(self) -> list[str]:
        """A source is a unit with a profile or, after those, all the plants that share one."""
        return [*(u.profile for u in self.network.generators if u.profile), *self.plant_mw]

    @cached_property
    def source_mw(self) -> Floats:
        """Ratings, as [source, bus]."""
        ratings = np.zeros((len(self.profiled_units), len(self.load_mw)))
        for row, k in zip(ratings, self.profiled_units, strict=True):
            row[self.unit_buses[k]] = max(self.network.generators[k].p_max_mw, 0)
        return np.vstack([ratings, *self.plant_mw.values()])

    @cached_property
    def net_load_by_profile(self) -> dict[str, float]:
        """The MW that follow each profile: positive for load, and negative for a source."""
        loads = np.bincount(self.load_groups, self.load_mw - self.embedded_mw)
        totals = dict(zip(self.load_profiles, loads.tolist(), strict=True))
        for name, mw in zip(self.source_profiles, self.source_mw.sum(axis=1), strict=True):
            totals[name] = totals.get(name, 0.0) - mw
        return totals

    def locate(self, numbers: list[int]) -> Integers:
        return np.array([self.positions[number] for number in numbers], dtype=np.int64)

    def by_bus(self, buses: Integers, values: Floats) -> Floats:
        return np.bincount(buses, values, len(self.load_mw)).astype(np.float64, copy=False)
