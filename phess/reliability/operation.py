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
        """In all other hours no load is shed, even without storage."""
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
        """From each visit, until the fleet is full again or back on its schedule."""
        shedding, hour = Shedding([], []), 0
        planned = fleet.schedule.through(year) if fleet.schedule else None
        for visit in visits:
            if visit < hour:
                continue
            hour, is_back = visit, False
            stored = planned(hour) if planned else fleet.energy_mwh
            while not is_back and hour < year.hours:
                dispatch = self.dispatch(year, hour, fleet, stored)
                if dispatch.shed_mw is not None:
                    shedding.hours.append(hour)
                    shedding.shed_mw.append(dispatch.shed_mw)
                stored = fleet.stored_after(stored, dispatch.output_mw)
                hour += 1
                if planned is None:
                    is_back = stored is fleet.energy_mwh
                elif hour < year.hours and not dispatch.is_emergency:
                    was_needless = hour == visit + 1
                    is_back = was_needless or bool((stored > planned(hour) - NEGLIGIBLE_MW).all())
        return shedding
