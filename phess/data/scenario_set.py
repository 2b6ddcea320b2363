"""The days that a study plans for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from phess.data.network import LOAD, Bus
from phess.data.time_grid import TimeGrid, restepped

INTACT = -1  # in place of an outage's number


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Row s of each array belongs to `names[s]`; columns are steps."""

    names: tuple[str, ...]
    probabilities: NDArray[np.float64]  # sum to 1
    load: NDArray[np.float64]  # factors on the load of the buses that have no profile of their own
    profiles: dict[str, NDArray[np.float64]]  # other load factors, available shares and prices
    seasons: tuple[str, ...]  # "" where unknown
    first_hour: int = 1  # how results number hours and steps: from 0 or from 1, as the input did
    days_of_year: tuple[int, ...] = ()  # 1 to 366, for days from history
    outages: tuple[int, ...] = ()  # each one's place among the study's [[outage]], if it has any
    step_hours: float = 1.0
    months: tuple[int, ...] = ()  # 1 to 12; empty unless every scenario's is known
    calendar: tuple[int, ...] = ()  # each day's stand-in; empty: the scenarios in their order
    years: tuple[int, ...] = ()  # each one's place among the study's build years, if it has any
    # By `yearly_key`: each scenario's value of whatever differs from the study's settings.
    yearly: dict[str, NDArray[np.float64]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def steps(self) -> int:
        return int(self.load.shape[1])

    @property
    def hours(self) -> float:
        return self.time.hours

    @property
    def time(self) -> TimeGrid:
        return TimeGrid(self.steps, self.step_hours)

    @property
    def year_of(self) -> NDArray[np.intp]:
        """Each scenario's place in `Study.years`."""
        return np.array(self.years or [0] * len(self), np.intp)

    @property
    def hour_numbers(self) -> list[int]:
        """The hour in which each step starts."""
        minutes = self.time.step_minutes
        return [self.first_hour + step * minutes // 60 for step in range(self.steps)]

    def step_name(self, step: int) -> str:
        """As the scenario table numbers it."""
        return f"{'hour' if self.step_hours == 1 else 'step'} {step + self.first_hour}"

    def in_steps_of(self, minutes: int) -> "ScenarioSet":
        if minutes == (own := self.time.step_minutes):
            return self
        profiles = {name: restepped(rows, own, minutes) for name, rows in self.profiles.items()}
        load = restepped(self.load, own, minutes)
        return replace(self, load=load, profiles=profiles, step_hours=minutes / 60)

    def series(self, source: str | float) -> NDArray[np.float64]:
        """A profile by its name, or a number in every step."""
        if not isinstance(source, str):
            return np.broadcast_to(source, self.load.shape)
        return self.load if source == LOAD else self.profiles[source]

    def load_mw(self, buses: Iterable[Bus]) -> NDArray[np.float64]:
        """These buses' load together."""
        totals = {LOAD: 0.0}
        for bus in buses:
            totals[bus.load_profile] = totals.get(bus.load_profile, 0.0) + bus.load_mw
        return np.sum([mw * self.series(name) for name, mw in totals.items()], axis=0)

    def take(self, rows: Sequence[int]) -> "ScenarioSet":
        """These scenarios, in the same proportions, and the calendar's days that they stand for."""
        rows = list(rows)
        first_copy = {row: k for k, row in reversed(list(enumerate(rows)))}

        def of(values: tuple) -> tuple:
            return values and tuple(values[row] for row in rows)

        return ScenarioSet(
            names=of(self.names),
            probabilities=self.probabilities[rows] / self.probabilities[rows].sum(),
            load=self.load[rows],
            profiles={name: values[rows] for name, values in self.profiles.items()},
            seasons=of(self.seasons),
            first_hour=self.first_hour,
            days_of_year=of(self.days_of_year),
            outages=of(self.outages),
            step_hours=self.step_hours,
            months=of(self.months),
            calendar=tuple(first_copy[row] for row in self.calendar if row in first_copy),
            years=of(self.years),
            yearly={key: values[rows] for key, values in self.yearly.items()},
        )

    def mean(self) -> "ScenarioSet":
        """One scenario, with no outage. It has a month or a year only if all have the same."""
        weights = self.probabilities[None]
        profiles = {name: weights @ values for name, values in self.profiles.items()}
        mean = ScenarioSet(("mean",), np.ones(1), weights @ self.load, profiles, ("",))
        months = self.months[:1] if len(set(self.months)) == 1 else ()
        return replace(
            mean,
            first_hour=self.first_hour,
            step_hours=self.step_hours,
            months=months,
            years=self.years[:1] if len(set(self.years)) == 1 else (),
            yearly={key: weights @ values for key, values in self.yearly.items()},
        )

    def alone(self, scenario: int | None) -> "ScenarioSet":
        """None is the mean scenario."""
        return self.mean() if scenario is None else self.take([scenario])
