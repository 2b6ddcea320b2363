"""Simulate the years, spread over the ranks.

Years go in blocks. A block's random numbers and solves depend on that block alone, and blocks are
added up in order, so every rank count gives the same figures to the last digit.
"""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress

import numpy as np

from phess.core.arrays import Floats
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
from phess.reliability.schedule import Schedule
from phess.reliability.sharing import Fleet
from phess.reliability.system import System
from phess.reliability.weather import BRANCH_STREAM, UNIT_STREAM, Weather, random_stream
from phess.reliability.year import Year

_BLOCK_YEARS = 20
_ROUND_SECONDS = 1.0  # ranks meet about this often, or after every block if that takes longer
_MOST_BLOCKS_A_ROUND = 32  # on each rank


def fleet_of(
    plan: Plan, system: System, settings: Settings, schedule: Schedule | None = None
) -> Fleet:
    """The `schedule` is of the plan's sites. What exists stays full, as with nothing new."""
    stores: list[tuple[Site | ExistingStorage, StoreSettings]] = [
        *((site, site.settings(settings)) for site in plan.sites),
        *((store, store) for store in settings.existing_storage),
    ]
    can_run = [at.power_mw > 0 and at.energy_mwh > 0 for at, _ in stores]
    rows = [
        (at.bus, at.power_mw, at.energy_mwh, kind.charge_efficiency, kind.discharge_efficiency)
        for at, kind in compress(stores, can_run)
    ]
    columns = np.array([row[1:] for row in rows], dtype=np.float64).reshape(-1, 4).T
    fleet = Fleet(system.locate([row[0] for row in rows]), *columns)
    if schedule is None or not rows:
        return fleet
    levels = np.tile([float(at.energy_mwh) for at, _ in stores], (*schedule.net_load_mw.shape, 1))
    levels[..., : len(plan.sites)] = schedule.levels_mwh
    return replace(fleet, schedule=replace(schedule, levels_mwh=levels[..., can_run]))


class Simulation:
    """`plans` have no years. One with no place in `schedules` keeps its storage full.

    Without `screen`, every hour gets a linear program.
    """

    def __init__(
        self,
        system: System,
        weather: Weather,
        plans: Sequence[Plan],
        screen: bool = True,
        schedules: Mapping[int, Schedule] | None = None,
    ) -> None:
        self.system, self.weather, self.screen = system, weather, screen
        self.plans, self.schedules = plans, schedules or {}
        self.fleets = [
            fleet_of(plan, system, weather.settings, self.schedules.get(k))
            for k, plan in enumerate(plans)
        ]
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
        for year, sheddings in self._operate(years):
            tally.add(year, sheddings)
        return tally

    def alone(self, plan: int, flat_load_mw: float) -> "Simulation":
        """One of the plans in the same years, with this much more load."""
        system = replace(self.system, flat_load_mw=flat_load_mw)
        schedules = {0: self.schedules[plan]} if plan in self.schedules else {}
        return Simulation(system, self.weather, [self.plans[plan]], self.screen, schedules)

    def eens_by_year(self, team: Team, count: int, enough_mwh: float) -> Floats:
        """Of the first plan. A rank that has shed `enough_mwh` leaves its other years at 0."""
        firsts = range(0, count, _BLOCK_YEARS)[team.rank :: team.size]
        blocks = [range(first, min(first + _BLOCK_YEARS, count)) for first in firsts]
        eens, total = np.zeros(count), 0.0
        with team.together():
            outcomes = chain.from_iterable(map(self._operate, blocks))
            for number, (_, sheddings) in zip(chain(*blocks), outcomes, strict=True):
                eens[number] = np.sum(sheddings[0].shed_mw)
                if (total := total + eens[number]) > enough_mwh:
                    break
        return team.sum(eens)

    def _operate(self, years: range) -> Iterator[tuple[Year, list[Shedding]]]:
        operators = list(map(self._new_operator, self.systems, self.grids, self.members))
        for year in self.draw(years):
            shed: dict[int, Shedding] = {}
            for system, operator, plans in zip(self.systems, operators, self.members, strict=True):
                own = Year(system, year.profiles, year.units, year.branches)
                shed.update(zip(plans, operator.operate(own), strict=True))
            yield year, [shed[plan] for plan in sorted(shed)]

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
