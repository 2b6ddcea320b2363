"""The cost of building nothing new, which every plan is held against."""

from collections.abc import Callable

from phess.core.errors import SolveError
from phess.planning.bound import Bound
from phess.planning.evaluate import EvaluatedPlan
from phess.solvers.engine import Engine


class Baseline:
    """It is evaluated at most once, and kept without its states."""

    def __init__(self, evaluate: Callable[[Engine], EvaluatedPlan]) -> None:
        self.evaluate, self.is_known = evaluate, False
        self.evaluated: EvaluatedPlan | None = None  # None too where some scenario can't be run
        self.bound: Bound | None = None  # on its objective, once that has been tried

    def find(self, engine: Engine, say: Callable[[str], None]) -> EvaluatedPlan | None:
        if not self.is_known:
            engine.team.each(engine.solver.clock.begin_work)
            say("Evaluating nothing new")
            try:
                with engine.phases.timing("nothing_new"):
                    self.offer(self.evaluate(engine))
            except SolveError:
                self.offer(None)
        return self.evaluated

    def offer(self, evaluated: EvaluatedPlan | None) -> None:
        """An evaluation that was made elsewhere."""
        self.evaluated, self.is_known = evaluated and evaluated.without_states(), True
