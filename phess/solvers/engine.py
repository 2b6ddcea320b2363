"""What every analysis starts from: the ranks, the compiled study and each rank's scenarios."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import cast

from phess.core.errors import SolveError
from phess.core.ranks import Team
from phess.data.study import Study
from phess.nlp.newton.first_use import load_kernels
from phess.nlp.options import Accuracy
from phess.solvers.compiled import Compiled, compile_study
from phess.solvers.linear_solver import check_linear_solver
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State, Task

# For a solve that only starts others.
LOOSE = Accuracy(1e-3, gradient=3e-3, violation=1e-2)
# Of the whole load at the typical price. Costs and revenues may cancel, and a solve's error
# doesn't shrink with their difference.
_LEAST_COST = 0.01


class Engine:
    def __init__(
        self,
        team: Team,
        study: Study,
        say: Callable[[str], None] = lambda text: None,
        *,
        ipopt_only: bool = False,
    ) -> None:
        self.team, self.study = team, study
        self.extension: dict[str, object] = {}  # a user's, as arguments of mpi-sppy's PH
        uses_newton = study.settings.solver.engine == "newton" and not ipopt_only
        team.each(lambda: check_linear_solver(study))
        with team.together():
            # One rank compiles the kernels, so that the others find them in the cache.
            if uses_newton and team.is_root:
                load_kernels(say)
            compiled = compile_study(study) if team.rank == team.size - 1 else None
        self.compiled = cast(Compiled, team.broadcast(compiled, team.size - 1))
        self.solver = ScenarioSolver(study, self.compiled, uses_newton)
        self.local = team.share(len(study.scenarios))
        self.empty_anchor: State | None = None  # with no storage: the root's start for the others

    def cost_scale(self, cost: float) -> float:
        """What a share of `cost` is taken of, in $."""
        nominal = (
            self.compiled.cost_unit * len(self.study.network.buses) * self.study.scenarios.hours
        )
        return max(abs(cost), _LEAST_COST * nominal)

    def on(self, team: Team) -> "Engine":
        """The same study, shared among other ranks."""
        engine = copy(self)
        engine.team, engine.local = team, team.share(len(self.study.scenarios))
        return engine

    def alone_on(self, scenario: int | None) -> "Engine":
        """This rank alone, on a study of that one scenario, or of the mean scenario."""
        one, engine = self.study.scenarios.alone(scenario), copy(self)
        engine.study = replace(self.study, scenarios=one, intact_days=None)
        engine.solver, engine.empty_anchor = self.solver.on(engine.study), None
        return engine.on(Team())

    def common_anchor(self, task: Task, accuracy: Accuracy = LOOSE) -> State | None:
        """The root solves it, while the others get ready for their own scenarios."""
        is_empty = not task.ratings.upper.any()
        start = None if is_empty else self.empty_anchor
        with self.team.together():
            self.solver.analyse(task.ratings)
            anchor = self.anchor(task, accuracy, start) if self.team.is_root else None
        if is_empty:
            self.empty_anchor = anchor
        return self.team.broadcast(anchor)

    def anchor(
        self, task: Task, accuracy: Accuracy = LOOSE, start: State | None = None
    ) -> State | None:
        """The mean scenario, solved loosely on this rank, as a start for the others."""
        try:
            return self.solver.solve(task, accuracy, start)
        except SolveError:
            return None  # a real scenario will start cold, or fail under its own name
