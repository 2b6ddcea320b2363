"""The cost of a plan: every planning variable fixed, and every scenario solved to full accuracy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.data.plan import Plan
from phess.data.settings import RiskSettings
from phess.model.assets.storage import Storage
from phess.model.master import Master
from phess.planning.directions import Directions
from phess.planning.operation import Operation, operate
from phess.planning.risk import risk_weights, tail_weights
from phess.solvers.engine import Engine
from phess.solvers.task import State, Task, batches


@dataclass(frozen=True, eq=False)
class Proposal:
    """A plan to try. The mappings hold this rank's scenarios."""

    values: Floats  # of the master's variables
    starts: Mapping[int, State] = field(default_factory=dict)  # solutions for a plan nearby
    guesses: Mapping[int, Floats] = field(default_factory=dict)  # columns to start from instead
    directions: Mapping[int, Directions] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class EvaluatedPlan:
    """Costs are in $. Arrays are by scenario, and the same on every rank."""

    values: Floats
    plan: Plan  # its storage
    probabilities: Floats
    risk: RiskSettings
    investment_cost: float
    operating_costs: Floats
    overlap_savings: Floats
    operations: dict[int, Operation]  # of this rank's scenarios

    @property
    def costs(self) -> Floats:
        return self.investment_cost + self.operating_costs

    @property
    def expected_cost(self) -> float:
        return self.expect(self.costs)

    @property
    def cvar(self) -> float:
        """The mean operating cost of the dearest scenarios."""
        costs = self.operating_costs
        return self.expect(tail_weights(costs, self.probabilities, self.risk.cvar_alpha) * costs)

    @property
    def objective(self) -> float:
        return self._objective(self.operating_costs)

    @property
    def objective_with_overlap(self) -> float:
        """As the model that sizes the plan sees it."""
        return self._objective(self.operating_costs - self.overlap_savings)

    @property
    def states(self) -> dict[int, State]:
        return {s: one.state for s, one in self.operations.items() if one.state is not None}

    def state(self, scenario: int) -> State:
        state = self.operations[scenario].state
        assert state is not None
        return state

    def without_states(self) -> "EvaluatedPlan":
        """They are nearly all of its memory."""
        light = {s: replace(operation, state=None) for s, operation in self.operations.items()}
        return replace(self, operations=light)

    def expect(self, values: Floats) -> float:
        return float(self.probabilities @ values)

    def _objective(self, costs: Floats) -> float:
        weights = risk_weights(costs, self.probabilities, self.risk)
        return self.expect(self.investment_cost + weights * costs)


def storage_of(engine: Engine) -> Storage:
    return next(asset for asset in engine.assets if isinstance(asset, Storage))


def evaluate_plan(
    engine: Engine, master: Master, proposal: Proposal, keep_states: bool = True
) -> EvaluatedPlan:
    """Raises SolveError if some scenario can't be run."""
    return gathered(engine, master, proposal.values, operations(engine, proposal, keep_states))


def operations(
    engine: Engine,
    proposal: Proposal,
    keep_states: bool,
    failures: dict[int, SolveError] | None = None,
) -> dict[int, Operation]:
    """Of this rank's scenarios. One that can't be run goes into `failures`, if that is given."""
    master, starts, guesses, done = engine.master, proposal.starts, proposal.guesses, {}
    fixed = master.fixing(np.ones(len(master.lower), bool), proposal.values * ~master.is_threshold)
    lacking = any(s not in starts and s not in guesses for s in engine.local)
    mean_day = None
    if any(engine.team.all_gather(lacking)):
        mean_day = engine.mean_day_start(Task(None, fixed.link_range(None)))
    with engine.team.together():
        for batch in (engine.local[rows] for rows in batches(len(engine.local))):
            requests = {
                s: (
                    Task(s, fixed.link_range(s), guess=guesses.get(s)),
                    None if s in guesses else starts.get(s, mean_day),
                )
                for s in batch
            }
            for s, one in operate(engine.solver, requests, proposal.directions, failures).items():
                done[s] = one if keep_states else replace(one, state=None)
    return done


def gathered(
    engine: Engine, master: Master, values: Floats, operations: dict[int, Operation]
) -> EvaluatedPlan:
    return EvaluatedPlan(
        values,
        storage_of(engine).built(master.named(values)),
        engine.study.scenarios.probabilities,
        engine.study.settings.risk,
        float(master.prices @ (values * ~master.is_threshold)),
        by_scenario(engine, operations, lambda operation: operation.cost),
        by_scenario(engine, operations, lambda operation: operation.overlap_saving),
        operations,
    )


def best_of_both(
    engine: Engine, master: Master, first: EvaluatedPlan, second: EvaluatedPlan
) -> EvaluatedPlan:
    """Two evaluations of one plan, with the cheaper dispatch of each scenario."""
    best = {
        s: min(first.operations[s], second.operations[s], key=lambda operation: operation.cost)
        for s in engine.local
    }
    return gathered(engine, master, first.values, best)


def by_scenario(
    engine: Engine, operations: Mapping[int, Operation], figure: Callable[[Operation], float]
) -> Floats:
    """One figure of every scenario. Call on every rank."""
    return engine.by_scenario({s: figure(operation) for s, operation in operations.items()})
