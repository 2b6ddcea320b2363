"""What hedging and the extensive form have in common: their problem, progress and outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from phess.core.arrays import Floats, Indices
from phess.core.errors import Status, Stop
from phess.model.places import RatingRange
from phess.nlp.problem import Penalty
from phess.solvers.task import NO_COLUMNS, State, Task


@dataclass(frozen=True, eq=False)
class SizingProblem:
    """The best ratings within these limits. The mappings hold this rank's scenarios."""

    ratings: RatingRange
    price_factor: float = 1.0
    idle: Mapping[int, Indices] = field(default_factory=dict)  # as in a Task, like the next
    guesses: Mapping[int, Floats] = field(default_factory=dict)

    def task(self, scenario: int, penalty: Penalty | None = None) -> Task:
        idle, guess = self.idle.get(scenario, NO_COLUMNS), self.guesses.get(scenario)
        return Task(scenario, self.ratings, penalty, idle, guess)


@dataclass(frozen=True)
class Step:
    iteration: int
    primal_residual: float
    dual_residual: float
    barrier: float
    total_power_mw: float
    total_energy_mwh: float


@dataclass(frozen=True, eq=False)
class Sizing:
    """Where a solver ended. It is no plan until it has been cleaned and evaluated."""

    status: Status
    iterations: int
    ratings: Floats  # with the little that the barrier gives to every candidate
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


class Unheard(Monitor):
    """Keeps an inner search out of the log, but lets it be stopped."""

    def __init__(self, outer: Monitor) -> None:
        self.outer = outer

    def reason_to_stop(self) -> Stop | None:
        return self.outer.reason_to_stop()
