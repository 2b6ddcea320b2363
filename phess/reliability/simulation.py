"""Simulate the years, spread over the ranks.

Years go in blocks. A block's random numbers and solves depend on that block alone, and blocks are
added up in order, so every rank count gives the same figures to the last digit.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from phess.core.ranks import Team
from phess.data.plan import Plan, Site
from phess.data.settings import Settings
from phess.data.storage_settings import ExistingStorage, StoreSettings
from phess.reliability.build_year import with_builds
from phess.reliability.estimates import precision_reached
from phess.reliability.grid import Grid
from phess.reliability.indices import Shedding, Tally
from phess.reliability.network_operation import EveryHourOperator, ScreeningOperator
from phess.reliability.operation import SingleBusOperator
from phess.reliability.outages import NO_OUTAGES, OutageSampler
from phess.reliability.sharing import Fleet
from phess.reliability.system import System
from phess.reliability.weather import BRANCH_STREAM, UNIT_STREAM, Weather, random_stream
from phess.reliability.year import Year

_BLOCK_YEARS = 20
_ROUND_SECONDS = 1.0  # ranks meet about this often, or after every block if that takes longer
_MOST_BLOCKS_A_ROUND = 32  # on each rank


def fleet_of(plan: Plan, system: System, settings: Settings) -> Fleet:
    stores: list[tuple[Site | ExistingStorage, StoreSettings]] = [
        *((site, site.settings(settings)) for site in plan.sites),
        *((store, store) for store in settings.existing_storage),
    ]
    rows = [
        (at.bus, at.power_mw, at.energy_mwh, kind.charge_efficiency, kind.discharge_efficiency)
        for at, kind in stores
        if at.power_mw > 0 and at.energy_mwh > 0
    ]
    columns = np.array([row[1:] for row in rows], dtype=np.float64).reshape(-1, 4).T
    return Fleet(system.locate([row[0] for row in rows]), *columns)


class Simulation:
    """`plans` have no years, and the first builds nothing.

    Without `screen`, every hour gets a linear program.
    """

    def __init__(
        self, system: System, weather: Weather, plans: Sequence[Plan], screen: bool = True
    ) -> None:
        self.system, self.weather, self.screen = system, weather, screen
        self.fleets = [fleet_of(plan, system, weather.settings) for plan in plans]
        # Plans that differ only in storage share a system, and so its screening.
        alike: dict[Plan, list[int]] = {}
        for k, plan in enumerate(plans):
            alike.setdefault(replace(plan, sites=()), []).append(k)
        self.members = list(alike.values())
        self.systems = [
            with_builds(system, plan, weather.settings) if plan.builds else system for plan in alike
        ]
        self.grids = [Grid(one) if system.has_network else None for one in self.systems]
        self.units = OutageSampler(system.unit_rates)
        self.branches = OutageSampler(system.branch_rates)

    def run(self, team: Team, report: Callable[[Tally], None] = lambda tally: None) -> Tally:
        settings = self.weather.settings.reliability
        total, blocks_each = Tally(self.system, len(self.fleets)), 1
        while total.years < settings.years:
            firsts = range(total.years, settings.years, _BLOCK_YEARS)[: blocks_each * team.size]
            started = time.monotonic()
            with team.together():
                mine = {
                    first: self.simulate(range(first, min(first + _BLOCK_YEARS, settings.years)))
                    for first in firsts[team.rank :: team.size]
                }
            tallies = {first: tally for part in team.gather(mine) for first, tally in part.items()}
            is_precise = False
            for first in sorted(tallies):
                total.merge(tallies[first])
                if is_precise := _is_precise(total, settings.precision):
                    break
            if time.monotonic() - started < _ROUND_SECONDS:
                blocks_each = min(2 * blocks_each, _MOST_BLOCKS_A_ROUND)
            total, blocks_each, is_precise = team.broadcast((total, blocks_each, is_precise))
            if is_precise:
                break
            report(total)
        return total

    def simulate(self, years: range) -> Tally:
        tally = Tally(self.system, len(self.fleets))
        operators = list(map(self._new_operator, self.systems, self.grids, self.members))
        for year in self.draw(years):
            shed: dict[int, Shedding] = {}
            for system, operator, plans in zip(self.systems, operators, self.members, strict=True):
                own = Year(system, year.profiles, year.units, year.branches)
                shed.update(zip(plans, operator.operate(own), strict=True))
            tally.add(year, [shed[plan] for plan in sorted(shed)])
        return tally

    def draw(self, years: range) -> Iterator[Year]:
        """Units have a stream of their own, so they fail alike with and without the network."""
        seed, hours = self.weather.settings.scenarios.seed, self.weather.hours
        for number, profiles in zip(years, self.weather.draw(years), strict=True):
            units = self.units.draw(random_stream(seed, number, UNIT_STREAM), hours)
            branches = NO_OUTAGES
            if self.system.has_network:
                branches = self.branches.draw(random_stream(seed, number, BRANCH_STREAM), hours)
            yield Year(self.system, profiles, units, branches)

    def _new_operator(
        self, system: System, grid: Grid | None, plans: list[int]
    ) -> SingleBusOperator:
        fleets = [self.fleets[plan] for plan in plans]
        if grid is None:
            return SingleBusOperator(system, fleets)
        return (ScreeningOperator if self.screen else EveryHourOperator)(grid, fleets)


def _is_precise(tally: Tally, wanted: float | None) -> bool:
    reached = None if wanted is None else precision_reached(tally)
    return wanted is not None and reached is not None and reached <= wanted
