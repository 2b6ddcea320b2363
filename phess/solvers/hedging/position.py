"""Where hedging stands between two iterations."""

from dataclasses import dataclass

from phess.core.arrays import Floats
from phess.solvers.hedging.anderson import Memory
from phess.solvers.task import State


@dataclass(frozen=True)
class Schedule:
    iteration: int  # the next to be solved
    barrier: float
    tolerance: float
    stiffness: float = 1.0  # a factor on ρ
    residual: float = 1.0
    rho_changes: int = 0
    cost_spread: float = 0.0  # with risk: the standard deviation of the scenarios' costs


@dataclass(frozen=True, eq=False)
class Position:
    """All that hedging needs in order to go on, for this rank's scenarios."""

    schedule: Schedule
    centre: Floats  # x̄
    rho: Floats
    multipliers: Floats  # W, as [scenario, column]
    states: dict[int, State]
    memory: Memory | None = None
