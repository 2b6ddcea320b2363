"""One solve of one scenario, and its solution."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.model.master import LinkRange
from phess.nlp.problem import Penalty, Point
from phess.solvers.tuning import TUNING

NO_COLUMNS = np.empty(0, np.intp)


def batches(count: int) -> list[slice]:
    """As few as will do, and of even sizes, so that no last one leaves the lanes empty."""
    number = math.ceil(count / TUNING.batch)
    return [slice(count * k // number, count * (k + 1) // number) for k in range(number)]


@dataclass(frozen=True, eq=False)
class Task:
    scenario: int | None  # None is the mean scenario
    limits: LinkRange
    penalty: Penalty | None = None  # the links cost nothing without one
    idle: Indices = field(default_factory=NO_COLUMNS.copy)  # columns held at 0
    guess: Floats | None = None  # the columns to start from where there is no warm start
    stands_alone: bool = False  # whether it keeps to its own copy of the master's rows
    held: tuple[Indices, Floats] | None = None  # other columns, and the values to hold them at


@dataclass(frozen=True, eq=False)
class State:
    """A solution, and all that a warm start from it needs."""

    point: Point
    watched: Mask
    barrier: float
    curvature: Floats | None = None  # of the scenario's cost, on the columns of a hedging penalty
    blocks: Any = None  # the multipliers of a semidefinite relaxation's

    def fields(self) -> dict[str, Any]:
        return {**vars(self.point), "watched": self.watched, "barrier": np.float64(self.barrier)}

    @staticmethod
    def from_record(record: np.void) -> "State":
        point = Point(*(record[name].copy() for name in ("x", "y", "z_lower", "z_upper")))
        return State(point, record["watched"].copy(), float(record["barrier"]))
