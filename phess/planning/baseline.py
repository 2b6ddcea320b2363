"""The cost of building nothing new, which every plan is held against."""

from collections.abc import Callable

from phess.core.errors import SolveError
from phess.planning.bound import Bound
from phess.planning.evaluate import EvaluatedPlan
from phess.solvers.engine import Engine
from phess.solvers.task import State


class Baseline:
    """It is evaluated at most once, and kept without its states."""

    def __init__(self, evaluate: Callable[[Engine, bool], EvaluatedPlan]) -> None:
        """`evaluate` is told whether to keep them."""
        self.evaluate, self.is_known = evaluate, False
        self.evaluated: EvaluatedPlan | None = None  # None too where some scenario can't be run
        self.bound: Bound | None = None  # on its objective, once that has been tried

    def find(
        self, engine: Engine, say: Callable[[str], None], starts: dict[int, State] | None = None
    ) -> EvaluatedPlan | None:
        """If it is solved now, its states go into `starts`."""
        if not self.is_known:
            engine.team.each(engine.solver.clock.begin_work)
            say("Evaluating nothing new")
            try:
                with engine.phases.timing("nothing_new"):
                    self.offer(evaluated := self.evaluate(engine, starts is not None))
                if starts is not None:
                    starts.update(evaluated.states)
            except SolveError:
                self.offer(None)
        return self.evaluated

    def offer(self, evaluated: EvaluatedPlan | None) -> None:
        """An evaluation that was made elsewhere."""
        self.evaluated, self.is_known = evaluated and evaluated.without_states(), True
