"""The steps of a scenario. Every energy, cost and ramp takes its step length from here."""

import math
from dataclasses import dataclass

from phess.core.arrays import Floats

STEP_MINUTES = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440)


@dataclass(frozen=True)
class TimeGrid:
    steps: int
    step_hours: float = 1.0

    @property
    def step_minutes(self) -> int:
        return round(60 * self.step_hours)

    @property
    def hours(self) -> float:
        """An int where it is whole, as results and messages give it."""
        minutes = self.steps * self.step_minutes
        return minutes / 60 if minutes % 60 else minutes // 60

    @property
    def days(self) -> float:
        return self.hours / 24

    def before(self, step: int, count: int = 1) -> int:
        """A scenario wraps: the step before the first is the last."""
        return (step - count) % self.steps

    def steps_in(self, hours: float) -> int:
        """Rounded up, and at most the whole scenario."""
        return min(math.ceil(round(hours / self.step_hours, 9)), self.steps)

    def describe(self) -> str:
        steps = f" in {self.steps:,} steps of {self.step_minutes} minutes"
        return f"{self.hours:g} hours{steps if self.step_minutes != 60 else ''}"


def restepped(values: Floats, minutes: int, new_minutes: int) -> Floats:
    """Along the last axis: the mean over a longer step, and the same value in each shorter one."""
    common = math.gcd(minutes, new_minutes)
    fine = values.repeat(minutes // common, axis=-1)
    return fine.reshape(*values.shape[:-1], -1, new_minutes // common).mean(axis=-1)
