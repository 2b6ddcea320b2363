"""What every analysis starts from: the ranks, the compiled study and each rank's scenarios."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import cast

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.core.phases import Phases
from phess.core.ranks import Team
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Study
from phess.model.asset import Asset
from phess.model.assets import ASSETS
from phess.model.links import build_master
from phess.model.master import Master
from phess.model.scales import cost_unit, nominal_cost_units
from phess.nlp.newton.first_use import load_kernels
from phess.nlp.options import LOOSE, ROUGH, Accuracy
from phess.solvers.clock import Clock
from phess.solvers.compiled import Compiled, compile_study
from phess.solvers.journal import Journal
from phess.solvers.linear_solver import check_linear_solver
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING
from phess.solvers.workload import Workload


@dataclass(frozen=True, eq=False)
class Engine:
    team: Team
    solver: ScenarioSolver
    assets: Sequence[Asset]
    master: Master
    local: list[int]  # this rank's scenarios
    phases: Phases
    # On the root: the mean day with nothing new, once solved. It starts the other mean days.
    empty_days: list[State] = field(default_factory=list)

    @staticmethod
    def start(
        team: Team,
        study: Study,
        say: Callable[[str], None] = lambda text: None,
        *,
        ipopt_only: bool = False,
        kinds: Sequence[type[Asset]] = ASSETS,
        clock: Clock | None = None,
        journal_folder: Path | None = None,
    ) -> "Engine":
        phases, unit, local = Phases(), cost_unit(study), team.share(len(study.scenarios))
        uses_newton = study.settings.solver.engine == "newton" and not ipopt_only
        with phases.timing("building_the_model"):
            assets = [kind(study) for kind in kinds]
            master, last = build_master(study, assets, unit), team.size - 1
            with team.together():
                check_linear_solver(study)
                # One rank compiles the kernels, so that the others find them in the cache.
                if uses_newton and team.is_root:
                    load_kernels(say)
                own = compile_study(study, assets, master, unit) if team.rank == last else None
            compiled = cast(Compiled, team.broadcast(own, last))
            journal = (
                Journal(journal_folder, study, compiled, len(local)) if journal_folder else None
            )
            clock, workload = clock or Clock(), Workload(len(study.scenarios), team.size)
            solver = ScenarioSolver(study, compiled, uses_newton, clock, workload, journal)
        return Engine(team, solver, assets, master, local, phases)

    @property
    def study(self) -> Study:
        return self.solver.study

    @property
    def compiled(self) -> Compiled:
        return self.solver.compiled

    @property
    def workload(self) -> Workload:
        return Workload(len(self.study.scenarios), self.team.size)

    def cost_scale(self, cost: float) -> float:
        """What a share of `cost` is taken of, in $. Costs and revenues may cancel; errors don't."""
        nominal = self.compiled.cost_unit * nominal_cost_units(self.study)
        return max(abs(cost), TUNING.small_share * nominal)

    def expected(self, values: Mapping[int, Floats]) -> Floats:
        """The mean of an array that each rank has for its own scenarios."""
        probabilities = self.study.scenarios.probabilities
        return np.asarray(self.team.add(sum(probabilities[s] * own for s, own in values.items())))

    def by_scenario(self, own: Mapping[int, float]) -> Floats:
        """One figure of every scenario, from each rank's own."""
        values = np.zeros(len(self.study.scenarios))
        values[list(own)] = list(own.values())
        return self.team.sum(values)

    def on(self, team: Team) -> "Engine":
        """The same study, shared among other ranks."""
        return replace(self, team=team, local=team.share(len(self.study.scenarios)))

    def with_scenarios(self, scenarios: ScenarioSet, team: Team) -> "Engine":
        study = replace(self.study, scenarios=scenarios, intact_days=None)
        assets, local = [type(asset)(study) for asset in self.assets], team.share(len(scenarios))
        master = build_master(study, assets, self.compiled.cost_unit)
        if (links := self.master.link_labels) != master.link_labels:
            # These scenarios may lack a link of the compiled model, such as a summer peak.
            places = sparse.csr_array([[float(a == b) for b in master.link_labels] for a in links])
            matrices = tuple(places @ matrix for matrix in master.link_matrices)
            master = replace(master, link_labels=links, link_matrices=matrices)
        return Engine(team, self.solver.on(study), assets, master, local, Phases())

    def mean_day_start(self, task: Task, accuracy: Accuracy = LOOSE) -> State | None:
        """The root solves it, while the others get ready for their own scenarios."""
        is_empty, state = not task.limits.upper.any(), None
        with self.phases.timing("mean_day"), self.team.together():
            self.solver.analyse(task)
            if self.team.is_root:
                start = None if is_empty else next(iter(self.empty_days), None)
                state = self.mean_day(task, accuracy, start)
        if is_empty and state:
            self.empty_days[:] = [state]
        return self.team.broadcast(state)

    def mean_day(
        self, task: Task, accuracy: Accuracy = LOOSE, start: State | None = None
    ) -> State | None:
        """The mean scenario, solved loosely on this rank, as a start for the others."""
        try:
            if start is None and self.solver.limits.are_many:  # a few steps show which matter
                start = self.solver.solve(task, ROUGH)
            return self.solver.solve(task, accuracy, start)
        except SolveError:
            return None  # a real scenario will start cold, or fail under its own name
