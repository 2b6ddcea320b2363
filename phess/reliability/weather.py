"""Whole years of load and of the plants' output, from wherever the study gets its days."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phess.core.arrays import Floats, Integers
from phess.data.network import LOAD
from phess.data.scenario_set import ScenarioSet
from phess.data.settings import Settings
from phess.inputs.scenarios.sampling import sample_profiles
from phess.reliability.year import DAY_HOURS

UNIT_STREAM, BRANCH_STREAM, _DAY_STREAM = range(3)
_YEAR_DAYS = 365
_STAND_INS = 14  # a date that history lacks takes a day from so many of the nearest


def random_stream(seed: int, year: int, stream: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(year, stream)))


@dataclass(frozen=True, eq=False)
class Weather:
    settings: Settings
    loads: dict[str, Floats]  # a year of each load profile; if empty, they too come from `days`
    days: ScenarioSet | None  # history if it has `days_of_year`, else a table; None: sampled

    @property
    def hours(self) -> int:
        return min(map(len, self.loads.values()), default=_YEAR_DAYS * DAY_HOURS)

    @property
    def dates(self) -> Integers:
        """The day of the year, from 1, of each simulated day."""
        return np.minimum(np.arange(-(-self.hours // DAY_HOURS)) + 1, _YEAR_DAYS)

    def draw(self, years: range) -> Iterator[dict[str, Floats]]:
        """Each year's load factors and available shares, by profile."""
        settings, days, hours = self.settings, self.days, self.hours
        seed = settings.scenarios.seed
        if days is None:
            # Stream 0 gave the days that the plans were made for.
            dates = np.tile(self.dates, (len(years), 1))
            sampled = sample_profiles(settings, dates, seed, stream=1 + years.start)
            for row in range(len(years)):
                yield {name: runs[row, :hours] for name, runs in sampled.items()} | self.loads
            return
        drawn = days.profiles if self.loads else {LOAD: days.load, **days.profiles}
        for year in years:
            generator = random_stream(seed, year, _DAY_STREAM)
            if days.days_of_year:
                chosen = self._follow_calendar(generator)
            else:
                chosen = generator.choice(len(days), -(-hours // days.steps), p=days.probabilities)
            yield {name: rows[chosen].ravel()[:hours] for name, rows in drawn.items()} | self.loads

    def _follow_calendar(self, generator: np.random.Generator) -> Integers:
        """One draw picks the year of history for all dates, which keeps calm spells whole."""
        choices, counts, is_recorded = self._calendar
        draws = np.where(is_recorded, generator.random(), generator.random(len(counts)))
        return choices[counts.cumsum() - counts + (draws * counts).astype(np.int64)]

    @cached_property
    def _calendar(self) -> tuple[Integers, Integers, Integers]:
        """The days that may stand for each date, end to end; their counts; and which are exact."""
        assert self.days is not None
        recorded = np.array(self.days.days_of_year)
        choices = []
        for date in self.dates:
            apart = np.abs(recorded - date)
            nearest = np.argsort(np.minimum(apart, _YEAR_DAYS - apart), kind="stable")
            choices.append(np.flatnonzero(apart == 0) if 0 in apart else nearest[:_STAND_INS])
        counts = np.array([len(days) for days in choices])
        return np.concatenate(choices), counts, np.isin(self.dates, recorded).astype(np.int64)
