"""What hedging and the extensive form have in common: their question, progress and answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from phess.errors import Stop
from phess.solver.program import Floats
from phess.solver.scenario_solver import RatingRange, State

Status = Literal["converged", "iteration_limit", "time_limit", "interrupted"]


@dataclass(frozen=True, eq=False)
class Question:
    ratings: RatingRange
    price_factor: float = 1.0


@dataclass(frozen=True)
class Step:
    iteration: int
    primal_residual: float
    dual_residual: float
    barrier: float
    total_power_mw: float
    total_energy_mwh: float


@dataclass(frozen=True, eq=False)
class Answer:
    status: Status
    iterations: int
    ratings: Floats  # per unit, dust included
    barrier: float
    largest: Floats  # the largest ratings of any scenario, at which all are feasible
    states: dict[int, State] = field(default_factory=dict)  # of this rank's scenarios
    estimate: float | None = None  # of the objective at `ratings`, in $, once converged


class Monitor:
    """Hears of a search as it goes, on the root. This one ignores it."""

    def say(self, text: str) -> None:
        """A stage begins."""

    def recall(self, steps: Sequence[tuple[Step, float]]) -> None:
        """The search resumes after these iterations, each with its seconds."""

    def step(self, step: Step) -> float:
        """An iteration has ended. Returns the seconds since the command began."""
        return 0.0

    def reason_to_stop(self) -> Stop | None:
        return None
