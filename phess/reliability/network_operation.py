"""Operation within the limits of the network."""

from collections.abc import Sequence

import numpy as np

from phess.core.arrays import Floats, Integers
from phess.reliability.grid import Grid
from phess.reliability.operation import SingleBusOperator
from phess.reliability.program import HourProgram
from phess.reliability.screening import hours_short
from phess.reliability.sharing import Dispatch, Fleet
from phess.reliability.year import Year


class EveryHourOperator(SingleBusOperator):
    """A linear program for every hour: the definition, which screening is checked against."""

    def __init__(self, grid: Grid, fleets: Sequence[Fleet]) -> None:
        super().__init__(grid.system, fleets)
        self.grid = grid
        self.programs = {fleet: HourProgram(grid, fleet.buses) for fleet in fleets}

    def hours_to_visit(self, year: Year) -> Integers:
        return np.arange(year.hours)

    def dispatch(self, year: Year, hour: int, fleet: Fleet, stored_mwh: Floats) -> Dispatch:
        return self.programs[fleet].dispatch(
            year.down_at(hour), year.supply_at(hour), year.demand_at(hour), fleet, stored_mwh
        )


class ScreeningOperator(EveryHourOperator):
    def hours_to_visit(self, year: Year) -> Integers:
        return hours_short(year, self.grid, self.programs[self.fleets[0]])

    def dispatch(self, year: Year, hour: int, fleet: Fleet, stored_mwh: Floats) -> Dispatch:
        """The best dispatch without a network is also the best with one that can carry it."""
        best = SingleBusOperator.dispatch(self, year, hour, fleet, stored_mwh)
        output = self.system.by_bus(fleet.buses, best.output_mw)
        supply = year.supply_at(hour) + np.maximum(output, 0)
        demand = year.demand_at(hour) - np.minimum(output, 0)
        if best.shed_mw is not None:
            demand -= best.shed_mw
        if self.grid.without(year.down_at(hour)).carries(supply[None], demand[None])[0]:
            return best
        return super().dispatch(year, hour, fleet, stored_mwh)
