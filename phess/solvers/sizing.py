"""What hedging and the extensive form have in common: their problem, progress and outcome."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from phess.core.arrays import Floats, Indices
from phess.core.errors import Status, Stop
from phess.model.master import Master
from phess.nlp.problem import Penalty
from phess.solvers.hedging.position import Position
from phess.solvers.master_model import MasterModel
from phess.solvers.task import NO_COLUMNS, State, Task


@dataclass(frozen=True, eq=False)
class SizingProblem:
    """The best plan that a master with no whole numbers allows. The mappings are by scenario."""

    master: Master
    idle: Mapping[int, Indices] = field(default_factory=dict)  # as in a Task, like the next
    guesses: Mapping[int, Floats] = field(default_factory=dict)
    # Each one's solution with nothing new. Hedging takes them out, since they are large.
    starts: dict[int, State] = field(default_factory=dict)
    tightening: float = 1.0  # a factor on hedging's tolerance
    pauses: bool = False  # whether hedging does so on its way, for other sites to be priced

    def task(self, scenario: int, penalty: Penalty | None = None) -> Task:
        idle, guess = self.idle.get(scenario, NO_COLUMNS), self.guesses.get(scenario)
        return Task(scenario, self.master.link_range(scenario), penalty, idle, guess)


@dataclass(frozen=True)
class Step:
    iteration: int
    primal_residual: float
    dual_residual: float
    barrier: float
    total_power_mw: float
    total_energy_mwh: float


def totals(master: Master, values: Floats) -> list[float]:
    """For a `Step`: the storage's MW and MWh."""
    from phess.model.assets.storage import Storage  # a sleeping rank can do without Pyomo

    named = master.named(values * (master.is_rating & master.of_asset(Storage.name))).items()
    return [sum(v for (name, _), v in named if name.endswith(unit)) for unit in ("_mw", "_mwh")]


@dataclass(frozen=True, eq=False)
class Sizing:
    """Where a solver ended. It is no plan until it has been evaluated."""

    status: Status
    iterations: int
    master: Master
    values: Floats  # with the trace that the barrier leaves at every open site
    barrier: float
    states: dict[int, State] = field(default_factory=dict)  # of this rank's scenarios
    multipliers: dict[int, Floats] = field(default_factory=dict)  # the price of each one's links
    estimate: float | None = None  # of the objective at `values`, in $, once converged
    model: MasterModel | None = None  # hedging's last, like the next
    position: Position | None = None
    is_paused: bool = False

    def drop_states(self) -> None:
        """They are nearly all of its memory."""
        self.states.clear()
        if self.position:
            self.position.states.clear()


@dataclass(frozen=True)
class Standing:
    """The best that a search has evaluated so far."""

    cost: float  # the objective, in $
    gap: float | None
    builds: bool


class Monitor:
    """Follows a search on the root. This one ignores it."""

    def follow(self, standing: Callable[[], Standing | None] | None) -> None:
        """A search begins, and this says how it stands. None once it has ended."""

    def say(self, text: str) -> None:
        """A stage begins."""

    def recall(self, steps: Sequence[tuple[Step, float]]) -> None:
        """The search resumes after these iterations, each with its seconds."""

    def step(self, step: Step) -> float:
        """An iteration has ended. Returns the seconds since the command began."""
        return 0.0

    def reason_to_stop(self) -> Stop | None:
        return None


class SilentMonitor(Monitor):
    """Prints nothing itself, but lets the search be followed and stopped."""

    def __init__(self, outer: Monitor) -> None:
        self.outer = outer

    def follow(self, standing: Callable[[], Standing | None] | None) -> None:
        self.outer.follow(standing)

    def reason_to_stop(self) -> Stop | None:
        return self.outer.reason_to_stop()
