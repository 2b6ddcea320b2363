"""The one loop that evaluates proposals, and the sizing that they ask for."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, TypeVar

from phess.core.errors import STOPS, Abandoned, SolveError
from phess.model.master import Master
from phess.planning import spare_ranks
from phess.planning.baseline import Baseline
from phess.planning.evaluate import EvaluatedPlan, Proposal, evaluate_plan, with_loose_ties
from phess.planning.incumbent import Incumbent
from phess.planning.whole_numbers import nearest_whole, with_whole_numbers
from phess.solvers.direct import solve_directly
from phess.solvers.engine import Engine
from phess.solvers.extensive import solve_extensive
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.hedging.extension import Extension
from phess.solvers.hedging.iteration import Hedging
from phess.solvers.hedging.start import first_position
from phess.solvers.sizing import Monitor, SilentMonitor, Sizing, SizingProblem

Method = Literal["ph", "ef"]
T = TypeVar("T")
# Each proposal is answered by its evaluation, or by a SolveError if it is infeasible.
Proposals = Generator[Proposal, EvaluatedPlan, T]


@dataclass(frozen=True, eq=False)
class Search:
    """Every rank calls each method."""

    engine: Engine
    master: Master
    method: Method
    monitor: Monitor
    baseline: Baseline
    incumbent: Incumbent
    checkpoints: Checkpoints | None = None
    extension: Extension | None = None

    def run(self, proposals: Proposals[object]) -> EvaluatedPlan:
        """Evaluate them until they run out, the gap closes or the run must stop."""
        incumbent = self.incumbent
        try:
            with suppress(StopIteration):
                proposal = next(proposals)
                while not incumbent.is_proven:
                    try:
                        evaluated = self._evaluate(proposal)
                    except SolveError as error:
                        proposal = proposals.throw(error)
                    else:
                        proposal = proposals.send(evaluated)
        except Abandoned as stop:
            if incumbent.unrestricted is None:
                raise
            incumbent.status = stop.status
        if incumbent.best is None:  # nothing that was tried keeps to the whole numbers
            assert incumbent.unrestricted is not None
            values = nearest_whole(self.engine, self.master, incumbent.unrestricted)
            self._evaluate(Proposal(with_loose_ties(self.engine, values)))
        assert incumbent.best is not None
        return incumbent.best

    def _evaluate(self, proposal: Proposal) -> EvaluatedPlan:
        engine, incumbent = self.engine, self.incumbent
        whole = with_whole_numbers(engine, self.master, proposal.values)
        is_first = incumbent.best is None and (whole is not None or not incumbent.evaluations)
        with engine.phases.timing("evaluation"), engine.solver.clock.finishing(is_first):
            values = proposal.values if whole is None else whole
            evaluated = evaluate_plan(engine, self.master, replace(proposal, values=values))
        incumbent.consider(evaluated, is_allowed=whole is not None)
        return evaluated

    def quietly(self) -> "Search":
        """For an inner sizing, which stays out of the log and the checkpoints."""
        return replace(self, monitor=SilentMonitor(self.monitor), checkpoints=None)

    def begin(self, text: str | None = None) -> None:
        """Announce more work. Raises Abandoned if there is a plan, and a reason to stop."""
        incumbent = self.incumbent
        if incumbent.evaluations:
            reason = self.engine.team.on_root(self.monitor.reason_to_stop)
            for stop in STOPS:
                if stop in (reason, incumbent.status):
                    raise Abandoned(stop)
        if text:
            self.monitor.say(text)

    def size(self, problem: SizingProblem, earlier: Sizing | None) -> Sizing:
        """Hedging goes on from the `earlier` sizing, if there is one."""
        engine, master = self.engine, problem.master
        self.begin()
        is_single = len(engine.study.scenarios) == 1
        with engine.phases.timing("sizing"):
            if master.is_fixed or (is_single and master.is_plain and self.method == "ph"):
                sizing = solve_directly(engine, problem)
            elif is_single or self.method == "ef":
                sizing = solve_extensive(engine, problem, self.monitor)
            elif self.extension or earlier or not spare_ranks.are_available(engine, self.baseline):
                sizing = self._hedge(problem, earlier, engine, self.checkpoints)
            else:
                hedge = partial(self._hedge, problem, None)
                sizing = spare_ranks.size_beside_baseline(
                    engine, self.baseline, self.checkpoints, hedge
                )
        if sizing.status in STOPS:
            self.incumbent.status = sizing.status
            self.begin()
        return sizing

    def _hedge(
        self,
        problem: SizingProblem,
        earlier: Sizing | None,
        engine: Engine,
        checkpoints: Checkpoints | None,
    ) -> Sizing:
        from phess.solvers.hedging.driver import hedge  # the extensive form needs no mpi-sppy

        position = first_position(engine, problem, earlier)
        if earlier and earlier.is_paused:
            earlier.drop_states()  # the new position has them, and nothing else will need them
        return hedge(Hedging(engine, problem, position, self.monitor, checkpoints), self.extension)
