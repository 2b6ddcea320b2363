"""One scenario with the ratings fixed: its best dispatch, and the figures that come of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats
from phess.nlp.derivatives import value_at
from phess.nlp.options import FINAL
from phess.planning.directions import Directions, all_directions, idle_flows, without_overlap
from phess.planning.dispatch import Dispatch, SystemHours
from phess.planning.local_optima import best_of_several_starts
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.searches import Search, run_together
from phess.solvers.task import State, Task

_NEGATIVE_PRICE = -0.01  # of the typical price: a reward for losses that is more than a tie-break


@dataclass(frozen=True, eq=False)
class Operation:
    """Costs are in $."""

    cost: float
    overlap_saving: float  # what charging and discharging at once would have saved
    causes: Floats  # the cost, in the order of CAUSES
    hours: SystemHours
    curtailed_mwh: float
    emissions_t: float
    cycling_reward: float  # from energy lost by discharging at negative prices
    loss_rewards: Floats  # for one more MWh of network losses, by hour
    throughput: Floats  # MWh and MVArh, as [active or reactive, site]
    store_totals: Floats  # as [STORE_FIGURES, store]
    market_prices: Floats  # the multipliers of `Stores.markets`
    directions: Directions
    state: State | None  # dropped where only the figures are needed


def operate(
    solver: ScenarioSolver,
    tasks: Sequence[Task],
    starts: Sequence[State | None],
    directions: Sequence[Directions | None],
) -> list[Operation]:
    """Solve to full accuracy, with no store charging and discharging in the same hour."""
    stores = solver.compiled.stores
    given = [np.zeros(stores.charge.shape, np.int8) if own is None else own for own in directions]
    tasks = [replace(t, idle=idle_flows(stores, own)) for t, own in zip(tasks, given, strict=True)]
    states = solver.solve_all(tasks, FINAL, starts)
    searches = [_finish(solver, *parts) for parts in zip(tasks, states, given, strict=True)]
    return run_together(solver, searches, FINAL)


def _finish(
    solver: ScenarioSolver, task: Task, solved: State, given: Directions
) -> Search[Operation]:
    compiled, stores, base = solver.compiled, solver.compiled.stores, solver.study.network.base_mva
    rewards_losses = np.median(_rewards(solver, solved), axis=0).any()
    first = best_of_several_starts(solver, task, solved) if rewards_losses else solved
    directed = yield from without_overlap(solver, task, first, given)
    state, x = directed.state, directed.state.point.x
    assert task.scenario is not None
    dispatch, rewards = Dispatch(solver, task.scenario, state), _rewards(solver, state)
    round_trip = stores.charge_efficiency * stores.discharge_efficiency
    lost = x[stores.discharge] * base * (1 / round_trip[:, None] - 1)
    return Operation(
        cost=directed.cost,
        overlap_saving=directed.cost - solver.operating_cost(first),
        causes=value_at(compiled.program, compiled.causes, x) * compiled.cost_unit,
        hours=dispatch.system(),
        curtailed_mwh=dispatch.curtailed_mwh(),
        emissions_t=dispatch.emissions_t(),
        cycling_reward=float((rewards[stores.bus] * lost).sum()),
        loss_rewards=np.median(rewards, axis=0),
        throughput=np.abs(stores.output(x)).sum(axis=2) * base,
        store_totals=dispatch.store_totals(),
        market_prices=state.point.y[stores.markets],
        directions=all_directions(solver, directed),
        state=state,
    )


def _rewards(solver: ScenarioSolver, state: State) -> Floats:
    """In $ for each MWh wasted, as [bus, hour]."""
    prices = solver.bus_prices(state)
    return np.where(prices < _NEGATIVE_PRICE * solver.typical_price, -prices, 0.0)
