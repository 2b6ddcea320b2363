"""What the simulation knows of a power system. Buses are counted from 0, in the case's order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phess.core.arrays import Floats, Integers
from phess.data.network import Network

NEGLIGIBLE_MW = 1e-6  # ten times the solver's tolerance
_LARGEST_UNIT_MW = 1e6  # stands for a unit without a limit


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

    @cached_property
    def positions(self) -> dict[int, int]:
        return {bus.number: position for position, bus in enumerate(self.network.buses)}

    @cached_property
    def load_mw(self) -> Floats:
        """At a load factor of 1."""
        return np.array([max(bus.load_mw, 0.0) for bus in self.network.buses])

    @cached_property
    def embedded_mw(self) -> Floats:
        """Negative loads, which follow the load factor and may be curtailed."""
        return np.array([max(-bus.load_mw, 0.0) for bus in self.network.buses])

    @cached_property
    def load_buses(self) -> Integers:
        return np.flatnonzero(self.load_mw)

    @cached_property
    def unit_mw(self) -> Floats:
        limits = np.array([unit.p_max_mw for unit in self.network.generators], dtype=np.float64)
        return limits.clip(0, _LARGEST_UNIT_MW)

    @cached_property
    def unit_buses(self) -> Integers:
        return self.locate([unit.bus for unit in self.network.generators])

    @cached_property
    def installed_mw(self) -> Floats:
        return self.by_bus(self.unit_buses, self.unit_mw)

    def locate(self, numbers: list[int]) -> Integers:
        return np.array([self.positions[number] for number in numbers], dtype=np.int64)

    def by_bus(self, buses: Integers, values: Floats) -> Floats:
        return np.bincount(buses, values, len(self.load_mw)).astype(np.float64, copy=False)
