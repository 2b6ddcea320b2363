"""Where hedging stands between two iterations."""

from dataclasses import dataclass

from phess.core.arrays import Floats, Indices
from phess.solvers.hedging.schedule import Schedule
from phess.solvers.task import State


@dataclass(frozen=True, eq=False)
class Position:
    """All that hedging needs in order to go on.

    The last three arrays are by this rank's scenarios, and by the free links.
    """

    schedule: Schedule
    values: Floats  # the master's plan
    links: Indices  # those that are free
    states: dict[int, State]
    centres: Floats  # x̄
    multipliers: Floats  # W, the master's price included
    rho: Floats  # a matrix for each scenario
