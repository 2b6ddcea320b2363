"""One solve of one scenario, and its solution."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.model.places import RatingRange
from phess.nlp.problem import Penalty, Point

NO_COLUMNS = np.empty(0, np.intp)
BATCH = 32  # tasks at a time: enough to keep the lanes full, and few enough to hold their bounds


def batches(count: int) -> list[slice]:
    """As few as will do, and of even sizes, so that no last one leaves the lanes empty."""
    number = math.ceil(count / BATCH)
    return [slice(count * k // number, count * (k + 1) // number) for k in range(number)]


@dataclass(frozen=True, eq=False)
class Task:
    scenario: int | None  # None is the mean scenario
    ratings: RatingRange
    penalty: Penalty | None = None
    idle: Indices = field(default_factory=NO_COLUMNS.copy)  # columns held at 0
    guess: Floats | None = None  # the columns to start from where there is no warm start


@dataclass(frozen=True, eq=False)
class State:
    """A solution, and all that a warm start from it needs."""

    point: Point
    watched: Mask
    barrier: float

    def fields(self) -> dict[str, Any]:
        return {**vars(self.point), "watched": self.watched, "barrier": np.float64(self.barrier)}

    @staticmethod
    def from_record(record: np.void) -> "State":
        point = Point(*(record[name].copy() for name in ("x", "y", "z_lower", "z_upper")))
        return State(point, record["watched"].copy(), float(record["barrier"]))
