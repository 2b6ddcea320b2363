"""Run each plan through a year, carrying its charge from hour to hour."""

from collections.abc import Sequence

import numpy as np

from phess.core.arrays import Floats, Integers
from phess.reliability.indices import Shedding
from phess.reliability.sharing import Dispatch, Fleet
from phess.reliability.system import NEGLIGIBLE_MW, System
from phess.reliability.year import Year


class SingleBusOperator:
    """Generation adequacy: every source reaches every load."""

    def __init__(self, system: System, fleets: Sequence[Fleet]) -> None:
        self.system, self.fleets = system, fleets

    def operate(self, year: Year) -> list[Shedding]:
        hours = self.hours_to_visit(year).tolist()
        return [self._follow(year, fleet, hours) for fleet in self.fleets]

    def hours_to_visit(self, year: Year) -> Integers:
        """In all other hours a full fleet stays idle, and no load is shed."""
        return np.flatnonzero(year.margin_mw < -NEGLIGIBLE_MW)

    def dispatch(self, year: Year, hour: int, fleet: Fleet, stored_mwh: Floats) -> Dispatch:
        margin = float(year.margin_mw[hour])
        if margin >= -NEGLIGIBLE_MW:
            return Dispatch(None, -fleet.charging(stored_mwh).split(margin))
        output = stored_mwh
        if len(stored_mwh):
            output = fleet.discharging(stored_mwh).split(-margin)
            margin += output.sum()
        if margin >= -NEGLIGIBLE_MW:
            return Dispatch(None, output)
        demand = year.demand_at(hour)
        return Dispatch(demand * (-margin / demand.sum()), output)

    def _follow(self, year: Year, fleet: Fleet, visits: list[int]) -> Shedding:
        shedding = Shedding([], [])
        stored, hour = fleet.energy_mwh, 0
        for visit in visits:
            if visit < hour:
                continue
            hour, is_full = visit, False
            while not is_full and hour < year.hours:
                dispatch = self.dispatch(year, hour, fleet, stored)
                if dispatch.shed_mw is not None:
                    shedding.hours.append(hour)
                    shedding.shed_mw.append(dispatch.shed_mw)
                stored = fleet.stored_after(stored, dispatch.output_mw)
                is_full = stored is fleet.energy_mwh
                hour += 1
        return shedding
