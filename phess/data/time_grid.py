"""The steps of a scenario. Every energy, cost and ramp takes its step length from here."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class TimeGrid:
    steps: int
    step_hours: float = 1.0

    @property
    def hours(self) -> float:
        return self.steps * self.step_hours

    @property
    def days(self) -> float:
        return self.hours / 24

    def before(self, step: int, count: int = 1) -> int:
        """A scenario wraps: the step before the first is the last."""
        return (step - count) % self.steps

    def steps_in(self, hours: float) -> int:
        """Rounded up, and at most the whole scenario."""
        return min(math.ceil(round(hours / self.step_hours, 9)), self.steps)
