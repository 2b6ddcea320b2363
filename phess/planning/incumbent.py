"""What a search knows so far."""

from dataclasses import dataclass, field

import numpy as np

from phess.core.errors import Status
from phess.model.master import Master
from phess.planning.bound import Bound
from phess.planning.evaluate import EvaluatedPlan, best_of_both
from phess.solvers.engine import Engine
from phess.solvers.sizing import Sizing
from phess.solvers.tuning import TUNING


@dataclass(eq=False)
class Incumbent:
    engine: Engine
    master: Master
    best: EvaluatedPlan | None = None  # of those that keep to the whole numbers
    unrestricted: EvaluatedPlan | None = None  # of all
    evaluations: list[tuple[np.ndarray, float]] = field(default_factory=list)  # plan and objective
    bound: Bound = field(default_factory=Bound)
    status: Status = "converged"
    sizing: Sizing | None = None  # the first to end, which a sweep goes on from
    source: Sizing | None = None  # the last that gave the best plan of its time

    def consider(self, evaluated: EvaluatedPlan, is_allowed: bool) -> None:
        self.evaluations.append((evaluated.values, evaluated.objective))
        was_same = self.best is self.unrestricted
        self.unrestricted = self.cheaper(self.unrestricted, evaluated)
        if is_allowed:
            self.best = self.unrestricted if was_same else self.cheaper(self.best, evaluated)

    def doubt(self, status: Status) -> None:
        """The first doubt stands."""
        self.status = status if self.status == "converged" else self.status

    def cheaper(self, old: EvaluatedPlan | None, new: EvaluatedPlan) -> EvaluatedPlan:
        """Where the costs can't be told apart, the plan with fewer sites."""
        if old is None:
            return new
        if np.array_equal(old.values, new.values):
            return best_of_both(self.engine, self.master, old, new)
        more_sites = self.master.sites_of(new.values).sum() - self.master.sites_of(old.values).sum()
        margin = np.sign(more_sites) * self.share(TUNING.negligible)
        return new if new.objective < old.objective - margin else old

    def share(self, share: float) -> float:
        """Of the cost, in $."""
        return share * self.engine.cost_scale(self.evaluations[0][1])

    @property
    def is_proven(self) -> bool:
        """Whether no plan could be cheaper by enough to show."""
        best, bound = self.best, self.bound.value
        if best is None or bound is None:
            return False
        return best.objective - bound <= self.share(TUNING.cost_error)
