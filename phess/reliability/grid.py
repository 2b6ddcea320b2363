"""DC power flow, for any set of branches that are out."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from phess.core.arrays import Floats, Mask
from phess.core.errors import InputError
from phess.reliability.system import System
from phess.reliability.year import Down

_LEAST_REACTANCE_PU = 1e-6  # for a branch that has resistance only
_ROUNDING_MW = 1e-8
_TOPOLOGIES_KEPT = 64


class Grid:
    """A branch carries susceptance × (angle difference − shift), with angles in rad × base MVA."""

    def __init__(self, system: System) -> None:
        network = system.network
        branches = network.branches
        self.system = system
        self.from_buses = system.locate([branch.from_bus for branch in branches])
        self.to_buses = system.locate([branch.to_bus for branch in branches])
        self.susceptance = np.array([1 / (b.x_pu or _LEAST_REACTANCE_PU) / b.tap for b in branches])
        self.shift = np.radians([branch.shift_deg for branch in branches]) * network.base_mva
        self.rate_mw = np.array([branch.rate_mva for branch in branches])
        self.without = lru_cache(_TOPOLOGIES_KEPT)(lambda down: Topology(self, down))


class Topology:
    def __init__(self, grid: Grid, down: Down) -> None:
        self.grid = grid
        self.is_up = np.ones(len(grid.rate_mw), dtype=bool)
        self.is_up[list(down)] = False
        self._susceptance = np.where(self.is_up, grid.susceptance, 0.0)
        self._factorise()
        self.shift_mw = self._susceptance * grid.shift
        pushed = grid.system.by_bus(grid.from_buses, self.shift_mw)
        pushed -= grid.system.by_bus(grid.to_buses, self.shift_mw)
        self._circulating_mw = self._flows(pushed[None])[0] - self.shift_mw
        # Shifters that overload a branch with no load at all would be set to neutral.
        if (np.abs(self._circulating_mw) > grid.rate_mw).any():
            self.shift_mw = self._circulating_mw = np.zeros(len(self.is_up))

    def _factorise(self) -> None:
        grid, count = self.grid, len(self.grid.system.load_mw)
        start, end = grid.from_buses[self.is_up], grid.to_buses[self.is_up]
        links = csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
        self._island = connected_components(links, directed=False)[1]
        self._members = csr_array((np.ones(count), (self._island, np.arange(count))))
        # Tying one bus of each island to ground fixes its angle, and draws nothing in balance.
        grounded = np.unique(self._island, return_index=True)[1]
        b = grid.susceptance[self.is_up]
        values = np.concatenate([b, b, -b, -b, np.ones(len(grounded))])
        rows = np.concatenate([start, end, start, end, grounded])
        columns = np.concatenate([start, end, end, start, grounded])
        try:
            self._factors = splu(csc_array((values, (rows, columns)), shape=(count, count)))
        except RuntimeError:
            raise InputError(
                f"{grid.system.network.name}: reactances cancel around a loop, so the DC power "
                "flow is undefined.\nCheck the branches with a negative BR_X."
            ) from None

    def _flows(self, injections_mw: Floats) -> Floats:
        angles = self._factors.solve(injections_mw.T)
        return (angles[self.grid.from_buses] - angles[self.grid.to_buses]).T * self._susceptance

    def carries(self, supply_mw: Floats, demand_mw: Floats) -> Mask:
        """For each row of [state, bus]: whether a simple dispatch meets the demand within limits.

        True is a proof. False is not, as some other dispatch may do it.
        """
        local = np.minimum(supply_mw, demand_mw)
        proven = self._carries_evenly(supply_mw - local, demand_mw - local)
        if not proven.all():
            proven[~proven] = self._carries_evenly(supply_mw[~proven], demand_mw[~proven])
        return proven

    def _carries_evenly(self, supply_mw: Floats, demand_mw: Floats) -> Mask:
        """Every bus of an island gives the same share of its supply."""
        offered, needed = self._by_island(supply_mw), self._by_island(demand_mw)
        share = np.minimum(needed / np.maximum(offered, _ROUNDING_MW), 1)[self._island].T
        flows = self._flows(supply_mw * share - demand_mw) + self._circulating_mw
        within = (np.abs(flows) <= self.grid.rate_mw + _ROUNDING_MW).all(axis=1)
        return within & (needed <= offered + _ROUNDING_MW).all(axis=0)

    def _by_island(self, values_mw: Floats) -> Floats:
        """As [island, state]."""
        if self._members.shape[0] == 1:
            return values_mw.sum(axis=1)[None]
        return self._members @ values_mw.T
