"""A run on more ranks, projected from two measured ones.

A run with one set of lanes to a rank does all that each rank of a large job does, however little
of it is shared. The whole study adds its reading and writing, and shows what a scenario costs.
Messages are left out, since they are few and small, and so is waiting for the slowest of many.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from benchmarks.measure import Measurement
from phess.nlp.newton.job import LANES
from phess.present.terminal.summary import table

SHARED_PHASES = ("sample", "sizing", "evaluation", "nothing_new", "bound", "pricing", "tables")
WRITTEN_BYTES_PER_SECOND = 200e6  # assumed of the first rank, which writes all the tables


def lane_slots(scenarios: int, ranks: int) -> int:
    """On the fullest rank. A lane takes as long when it is empty."""
    return LANES * math.ceil(math.ceil(scenarios / ranks) / LANES)


def _serial_seconds(run: Measurement) -> float:
    shared = sum(float(run.result["phases"].get(name, 0)) for name in SHARED_PHASES)
    return run.seconds - shared + run.table_bytes / WRITTEN_BYTES_PER_SECOND


@dataclass(frozen=True)
class Profile:
    """In seconds."""

    scenarios: int
    least: float  # with one set of lanes to a rank
    per_slot: float  # beyond those

    @staticmethod
    def of(whole: Measurement, few: Measurement) -> "Profile":
        """`few` has one set of lanes to a rank, and `whole` has more."""
        count = whole.result["n_scenarios"]
        least = few.seconds + max(_serial_seconds(whole) - _serial_seconds(few), 0)
        further = lane_slots(count, whole.result["ranks"]) - LANES
        return Profile(count, least, (whole.seconds - least) / further)

    def seconds(self, ranks: int) -> float:
        return self.least + (lane_slots(self.scenarios, ranks) - LANES) * self.per_slot

    def efficiency(self, ranks: int) -> float:
        return self.seconds(1) / (ranks * self.seconds(ranks))

    def describe(self, counts: Sequence[int]) -> Iterator[str]:
        yield (
            f"PROJECTION, not a measurement, for {self.scenarios:,} scenarios: {self.least:.1f} s "
            f"with {LANES} to a rank, and {self.per_slot:.2f} s for each further one."
        )
        rows = ([f"{n:,}", f"{self.seconds(n):,.1f}", f"{self.efficiency(n):.0%}"] for n in counts)
        yield from table(("ranks", "seconds", "efficiency"), rows)
