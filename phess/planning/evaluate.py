"""The cost of a plan: every planning variable fixed, and every scenario solved to full accuracy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.data.plan import Plan
from phess.data.settings import RiskSettings
from phess.model.asset import Asset
from phess.model.assets.new_plants import NewPlants
from phess.model.assets.storage import Storage
from phess.model.assets.upgrades import Upgrades
from phess.model.injections import SHARED_CAUSES
from phess.model.master import Master
from phess.nlp.linear import LinearProgram, solve_linear
from phess.nlp.options import FINAL
from phess.planning.directions import Directions
from phess.planning.first_starts import first_starts
from phess.planning.operation import Operation, operate
from phess.planning.risk import risk_weights, tail_weights
from phess.solvers.engine import Engine
from phess.solvers.master_model import MasterModel
from phess.solvers.task import State, Task, batches

AssetKind = TypeVar("AssetKind", bound=Asset)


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
    plan: Plan
    probabilities: Floats
    risk: RiskSettings
    investments: Floats  # those of each scenario's year, like the next
    shared_costs: Floats  # as [SHARED_CAUSES, scenario]
    dispatch_costs: Floats
    overlap_savings: Floats
    operations: dict[int, Operation]  # of this rank's scenarios
    is_best_dispatch: bool = True  # False where hedging over the ties did not converge
    tie_prices: Mapping[int, Floats] = field(default_factory=dict)  # that hedging's multipliers

    @property
    def investment_cost(self) -> float:
        return self.expect(self.investments)

    @property
    def operating_costs(self) -> Floats:
        return self.dispatch_costs + self.shared_costs.sum(axis=0)

    @property
    def costs(self) -> Floats:
        return self.investments + self.operating_costs

    @property
    def expected_cost(self) -> float:
        return self.expect(self.costs)

    @property
    def cvar(self) -> float:
        """The mean operating cost of the dearest scenarios."""
        costs = self.dispatch_costs
        return self.expect(tail_weights(costs, self.probabilities, self.risk.cvar_alpha) * costs)

    @property
    def objective(self) -> float:
        return self._objective(self.dispatch_costs)

    @property
    def objective_with_overlap(self) -> float:
        """As the model that sizes the plan sees it."""
        return self._objective(self.dispatch_costs - self.overlap_savings)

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
        return self.expect(self.investments + self.shared_costs.sum(axis=0) + weights * costs)


def asset_of(engine: Engine, kind: type[AssetKind]) -> AssetKind:
    return next(asset for asset in engine.assets if isinstance(asset, kind))


def plan_of(engine: Engine, values: Floats) -> Plan:
    named = engine.master.named(values)
    return Plan(
        asset_of(engine, Storage).built(named),
        asset_of(engine, NewPlants).built(named),
        asset_of(engine, Upgrades).built(named),
    )


def values_of(engine: Engine, plan: Plan) -> Floats:
    """With every tie at zero."""
    storage, plants, upgrades = (
        asset_of(engine, Storage),
        asset_of(engine, NewPlants),
        asset_of(engine, Upgrades),
    )
    return engine.master.from_named(
        storage.values(plan) | plants.values(plan) | upgrades.values(plan)
    )


def with_loose_ties(engine: Engine, values: Floats) -> Floats:
    """The same ratings, with ties that any scenario can keep to: no energy is carried over."""
    master = engine.master.fixing(~engine.master.is_tie, values)
    if not master.ties_scenarios:
        return values
    master = master.fixing(master.lower < 0, 0 * values)
    model = MasterModel.staying_near(
        master, np.where(values > 0, values, master.usual), FINAL.barrier
    )
    return engine.team.on_root(lambda: model.minimiser(master, FINAL.barrier))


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
    values = proposal.values * ~master.is_threshold
    fixed = replace(master, lower=values, upper=values)
    lacking = any(s not in starts and s not in guesses for s in engine.local)
    firsts = first_starts(engine, fixed) if any(engine.team.all_gather(lacking)) else {}
    with engine.team.together():
        for rows in engine.phases.counting(batches(len(engine.local))):
            requests = {
                s: (
                    Task(s, fixed.link_range(s), guess=guesses.get(s)),
                    None if s in guesses else starts.get(s, firsts.get(s)),
                )
                for s in engine.local[rows]
            }
            for s, one in operate(engine.solver, requests, proposal.directions, failures).items():
                done[s] = one if keep_states else replace(one, state=None)
    return done


def gathered(
    engine: Engine, master: Master, values: Floats, operations: dict[int, Operation]
) -> EvaluatedPlan:
    values, year_of = _settled(engine, values, operations), engine.study.scenarios.year_of
    paid = master.yearly_prices * values
    return EvaluatedPlan(
        values,
        plan_of(engine, values),
        engine.study.scenarios.probabilities,
        engine.study.settings.risk,
        (paid @ (master.is_rating | master.is_whole))[year_of],
        np.array([paid @ np.equal(np.array(master.causes, str), cause) for cause in SHARED_CAUSES])[
            :, year_of
        ],
        by_scenario(engine, operations, lambda operation: operation.cost),
        by_scenario(engine, operations, lambda operation: operation.overlap_saving),
        operations,
    )


def _settled(engine: Engine, values: Floats, operations: Mapping[int, Operation]) -> Floats:
    """With the least peaks, excess emissions and shortfall that the plan and its dispatch leave."""
    master = engine.master
    if not master.is_settled.any():
        return values
    needs = [one.uses @ master.link(s) for s, one in operations.items()]
    needed = engine.team.maximum(np.max([0 * values, *needs], axis=0))
    lower, upper = (np.where(master.is_settled, side, values) for side in (needed, np.inf))
    rows = np.flatnonzero(abs(master.rows) @ master.is_settled)
    limits = master.row_lower[rows], master.row_upper[rows]
    program = LinearProgram(master.prices, lower, upper, master.rows[rows], *limits)
    solved = engine.team.on_root(lambda: solve_linear(program))
    assert solved is not None  # anything can be paid for
    return np.where(master.is_settled, solved[0], values)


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
