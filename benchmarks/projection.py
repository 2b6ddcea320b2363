"""A run on more ranks, projected from its phases: `python -m benchmarks.projection DIR`.

Messages are left out: a run sends some hundreds, and small ones.
"""

import argparse
import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phess.nlp.newton.job import LANES
from phess.present.terminal.summary import table
from phess.solvers.tuning import TUNING

# The phases that the ranks share. Any other is serial, like start-up and the mean day.
IN_LANES = ("sizing", "evaluation", "nothing_new", "bound")
ONE_BY_ONE = ("pricing", "tables")
WRITTEN_BYTES_PER_SECOND = 200e6  # assumed of the first rank, which writes all the tables
# A pass lasts as long as its slowest solve. Phases don't tell how slow that is, so these are shown.
SLOWEST_OVER_MEAN = (1.0, 1.5, 2.0)


def lane_slots(scenarios: int, ranks: int) -> int:
    """On the fullest rank. A lane takes as long when it is empty."""
    return LANES * math.ceil(math.ceil(scenarios / ranks) / LANES)


@dataclass(frozen=True)
class Profile:
    """In seconds."""

    scenarios: int
    serial: float
    per_slot: float
    per_scenario: float
    per_sampled_slot: float  # a sample is shared too, but soon has a rank for each of its scenarios

    @staticmethod
    def of(
        result: dict[str, Any], whole_seconds: float | None = None, written: int = 0
    ) -> "Profile":
        """`whole_seconds` adds the launch, the report and the exit. `written` is in bytes."""
        phases, count = result["phases"], result["n_scenarios"]
        ranks = min(result["ranks"], count)
        in_lanes, others = (sum(phases.get(n, 0) for n in some) for some in (IN_LANES, ONE_BY_ONE))
        others -= min(written / WRITTEN_BYTES_PER_SECOND, phases.get("tables", 0))
        sample = phases.get("sample", 0)
        serial = (whole_seconds or result["seconds"]) - in_lanes - others - sample
        slots, own = lane_slots(count, ranks), math.ceil(count / ranks)
        sampled = lane_slots(TUNING.sample, ranks)
        return Profile(count, serial, in_lanes / slots, others / own, sample / sampled)

    def seconds(self, ranks: int, slowest: float = 1) -> float:
        """With the `slowest` solve over the mean one, begun last."""
        slots = lane_slots(self.scenarios, ranks) + LANES * (slowest - 1)
        own = math.ceil(self.scenarios / ranks)
        sample = lane_slots(TUNING.sample, ranks) * self.per_sampled_slot
        return self.serial + sample + slots * self.per_slot + own * self.per_scenario

    def efficiency(self, ranks: int, slowest: float = 1) -> float:
        return self.seconds(1, slowest) / (ranks * self.seconds(ranks, slowest))

    def describe(self, counts: Sequence[int]) -> Iterator[str]:
        yield (
            f"PROJECTION, not a measurement, for {self.scenarios:,} scenarios. Measured: "
            f"{self.serial:.1f} s serial, and {self.per_slot + self.per_scenario:.2f} s for each. "
            f"What is serial within {', '.join(IN_LANES)} counts as shared."
        )
        rows = (
            [f"{n:,}", f"{k:g}", f"{self.seconds(n, k):,.1f}", f"{self.efficiency(n, k):.0%}"]
            for n in counts
            for k in SLOWEST_OVER_MEAN
        )
        yield from table(("ranks", "slowest solve over the mean", "seconds", "efficiency"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the results of a run with a core for each rank")
    parser.add_argument("--ranks", type=int, nargs="+", default=[92])
    parser.add_argument("--seconds", type=float, help="of that run, from launch to exit")
    options = parser.parse_args()
    result = json.loads((options.folder / "result.json").read_text(encoding="utf-8"))
    written = sum(file.stat().st_size for file in options.folder.glob("*.csv"))
    print(*Profile.of(result, options.seconds, written).describe(options.ranks), sep="\n")


if __name__ == "__main__":
    main()
