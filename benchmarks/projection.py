"""Project the efficiency at large rank counts from one traced run on two or more ranks."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.measure import Measurement

# Assumed of the interconnect, for each level of a collective's tree.
LATENCY_SECONDS = 50e-6
BYTES_PER_SECOND = 1e9


@dataclass(frozen=True)
class Profile:
    solves: Any  # seconds, as [scenario, phase]
    serial_seconds: float  # start-up, the mean day and the report
    serial_per_scenario: float  # the first rank writes the hourly files
    other_per_scenario: float  # the rest, which the ranks share
    collectives: int
    message_bytes_per_scenario: float

    @staticmethod
    def of(run: Measurement) -> "Profile":
        ranks, count = run.result["trace"], run.result["n_scenarios"]
        root, phases = ranks[0], sorted({phase for rank in ranks for phase in rank["solves"]})
        solves = np.zeros((count, len(phases)))
        for rank in ranks:
            for phase, times in rank["solves"].items():
                solves[list(map(int, times)), phases.index(phase)] = list(times.values())
        spent = root["seconds"]
        exiting = run.seconds - run.result["seconds"]  # launch, the report and shutdown
        serial = root["start_up"] + spent.get("anchors", 0) / 2 + exiting
        writing = spent.get("hourly files", 0) - spent.get("formatting", 0)
        own = sum(sum(times.values()) for times in root["solves"].values())
        other = run.seconds - serial - writing - own - spent.get("waiting for solves", 0)
        return Profile(
            solves,
            serial,
            writing / count,
            max(other, 0) * len(ranks) / count,
            root["collectives"] - 2 * math.ceil(count / len(ranks)),  # less the hourly files' own
            root["largest_reduction_bytes"] / count,
        )

    def seconds(self, scenarios: int, ranks: int) -> float:
        """Each phase lasts as long as its slowest rank, with scenarios drawn from the measured."""
        each = math.ceil(scenarios / ranks)
        drawn = self.solves[np.random.default_rng(0).integers(len(self.solves), size=(ranks, each))]
        solving = drawn.sum(axis=1).max(axis=0).sum() + each * self.other_per_scenario
        message = LATENCY_SECONDS + self.message_bytes_per_scenario * scenarios / BYTES_PER_SECOND
        talking = self.collectives * math.log2(ranks) * message
        return float(self.serial_seconds + scenarios * self.serial_per_scenario + solving + talking)

    def efficiency(self, scenarios: int, ranks: int) -> float:
        return self.seconds(scenarios, 1) / (ranks * self.seconds(scenarios, ranks))
