"""The cost of a plan: ratings fixed, and every scenario solved again to full accuracy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.data.plan import Plan
from phess.data.settings import RiskSettings
from phess.model.places import RatingRange
from phess.planning.directions import Directions
from phess.planning.operation import Operation, operate
from phess.planning.risk import risk_weights, tail_weights
from phess.solvers.engine import Engine
from phess.solvers.task import State, Task, batches


@dataclass(frozen=True, eq=False)
class EvaluatedPlan:
    """Costs are in $. Arrays are by scenario, and the same on every rank."""

    plan: Plan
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


def cheapest(*options: EvaluatedPlan | None) -> EvaluatedPlan:
    """The first of equals."""
    return min(filter(None, options), key=lambda option: option.objective)


def evaluate_plan(
    engine: Engine,
    plan: Plan,
    price_factor: float = 1.0,
    *,
    starts: Mapping[int, State] | None = None,
    guesses: Mapping[int, Floats] | None = None,
    directions: Mapping[int, Directions] | None = None,
    keep_states: bool = True,
) -> EvaluatedPlan:
    """`starts` are solutions at nearby ratings. The mappings hold this rank's scenarios."""
    team, ratings = engine.team, plan.ratings(engine.study)
    starts, guesses, directions = starts or {}, guesses or {}, directions or {}
    fixed, operations = RatingRange(ratings, ratings), {}
    lacking = any(team.all_gather(any(s not in starts and s not in guesses for s in engine.local)))
    anchor = engine.common_anchor(Task(None, fixed)) if lacking else None
    with team.together():
        for rows in batches(len(engine.local)):
            batch = engine.local[rows]
            done = operate(
                engine.solver,
                [Task(s, fixed, guess=guesses.get(s)) for s in batch],
                [None if s in guesses else starts.get(s, anchor) for s in batch],
                [directions.get(s) for s in batch],
            )
            for scenario, operation in zip(batch, done, strict=True):
                operations[scenario] = operation if keep_states else replace(operation, state=None)
    investment = price_factor * float((engine.compiled.first_stage.prices * ratings).sum())
    return _gather(engine, plan, investment, operations)


def evaluate_no_storage(engine: Engine) -> EvaluatedPlan | None:
    """Without its states. None where some scenario can't be run without storage."""
    try:
        return evaluate_plan(engine, Plan(), keep_states=False)
    except SolveError:
        return None


def best_of_both(engine: Engine, first: EvaluatedPlan, second: EvaluatedPlan) -> EvaluatedPlan:
    """Two evaluations of one plan, with the cheaper dispatch of each scenario."""
    operations = {
        s: min(first.operations[s], second.operations[s], key=lambda operation: operation.cost)
        for s in engine.local
    }
    return _gather(engine, first.plan, first.investment_cost, operations)


def by_scenario(
    engine: Engine, operations: Mapping[int, Operation], figure: Callable[[Operation], float]
) -> Floats:
    """One figure of every scenario. Call on every rank."""
    values = np.zeros(len(engine.study.scenarios))
    values[list(operations)] = list(map(figure, operations.values()))
    return engine.team.sum(values)


def expected(engine: Engine, values: Mapping[int, Floats]) -> Floats:
    """The mean of an array that each rank has for its own scenarios."""
    probabilities = engine.study.scenarios.probabilities
    return engine.team.sum(np.sum([probabilities[s] * own for s, own in values.items()], axis=0))


def _gather(
    engine: Engine, plan: Plan, investment: float, operations: dict[int, Operation]
) -> EvaluatedPlan:
    return EvaluatedPlan(
        plan,
        engine.study.scenarios.probabilities,
        engine.study.settings.risk,
        investment,
        by_scenario(engine, operations, lambda operation: operation.cost),
        by_scenario(engine, operations, lambda operation: operation.overlap_saving),
        operations,
    )
