"""What every analysis starts from: the ranks, the compiled study and each rank's scenarios."""

from phess.errors import SolveError
from phess.parallel import Team
from phess.solver.compiled import compile_study
from phess.solver.options import Accuracy
from phess.solver.scenario_solver import ScenarioSolver, State, Task
from phess.study.study import Study

LOOSE = Accuracy(1e-3, gradient=3e-3, violation=1e-2)


class Engine:
    def __init__(self, team: Team, study: Study) -> None:
        self.team, self.study = team, study
        self.compiled = team.on_root(lambda: compile_study(study))
        self.solver = ScenarioSolver(study, self.compiled)
        self.local = team.share(len(study.scenarios))

    def anchor(self, task: Task, accuracy: Accuracy = LOOSE) -> State | None:
        """The mean scenario, solved loosely on this rank, as a start for the others."""
        try:
            return self.solver.solve(task, accuracy)
        except SolveError:
            return None  # a real scenario will start cold, or fail under its own name
