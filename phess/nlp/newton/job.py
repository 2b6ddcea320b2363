"""What goes into the Newton method and what comes out. Importing this loads no compiler."""

from dataclasses import dataclass
from typing import Any

from phess.core.arrays import Floats, Mask
from phess.nlp.options import Tolerances
from phess.nlp.problem import Penalty, Point

LANES = 4  # one AVX2 register; with eight, a day's factor no longer stays in the cache


@dataclass(frozen=True, eq=False)
class Job:
    """Arrays cover all the program's columns and rows. Columns with equal bounds are held."""

    lower: Floats
    upper: Floats
    kept: Mask
    penalty: Penalty | None
    start: Point
    first_barrier: float  # the further the answer may be from the start, the higher
    tolerances: Tolerances


@dataclass(frozen=True, eq=False)
class Outcome:
    point: Point | None  # None if unsolved
    steps: int
    # The Schur complement on the penalty's columns, its own matrix included, if it has one.
    curvature: Floats | None = None
    blocks: Any = None  # their multipliers, as in `ConePoint`
