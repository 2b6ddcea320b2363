"""Whether the ranks have so many scenarios that it pays to prepare for them."""

from dataclasses import dataclass

from phess.nlp.newton.job import LANES
from phess.solvers.tuning import TUNING


@dataclass(frozen=True)
class Workload:
    """The ranks count only among many scenarios. With fewer, any number gives the same digits."""

    scenarios: int
    ranks: int

    @property
    def are_many(self) -> bool:
        return self.scenarios >= TUNING.many_scenarios

    @property
    def repays_preparing(self) -> bool:
        """For a sample, or a thorough ordering. Either holds up all the lanes of every rank."""
        held_up = max(TUNING.sample, LANES * self.ranks)
        return self.scenarios / held_up >= TUNING.many_scenarios / TUNING.sample

    @property
    def fits_the_lanes(self) -> bool:
        return self.scenarios <= LANES * (self.ranks if self.are_many else 1)
