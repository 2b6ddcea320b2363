"""One scenario with the plan fixed: its best dispatch, and the figures that come of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.model.stores import Stores
from phess.nlp.derivatives import value_at
from phess.nlp.options import FINAL
from phess.planning.directions import Directions, all_directions, idle_flows, without_overlap
from phess.planning.dispatch import Dispatch, SystemHours, bus_prices
from phess.planning.local_optima import best_of_several_starts
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.searches import Search, run_together
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING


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
    loss_rewards: Floats  # for one more MW of network losses, by step
    throughput: Floats  # MWh and MVArh, as [active or reactive, site]
    store_totals: Floats  # as [STORE_FIGURES, store]
    market_prices: Floats  # the multipliers of `Compiled.markets`
    link_prices: Floats  # in cost units; zero unless something ties the scenarios
    uses: Floats  # what it needs of each link that is a ceiling
    directions: Directions
    state: State | None  # dropped where only the figures are needed

    def priced_at(self, solver: ScenarioSolver, scenario: int, y: Floats) -> "Operation":
        """The same dispatch, with its prices and earnings taken from these multipliers."""
        assert self.state is not None
        state = replace(self.state, point=replace(self.state.point, y=y))
        return replace(
            self,
            state=state,
            store_totals=Dispatch(solver, scenario, state).store_totals(),
            market_prices=y[solver.compiled.markets],
            link_prices=_link_prices(solver, state),
        )


def operate(
    solver: ScenarioSolver,
    requests: Mapping[int, tuple[Task, State | None]],
    directions: Mapping[int, Directions],
    failures: dict[int, SolveError] | None,
) -> dict[int, Operation]:
    """Solve to full accuracy, with no store charging and discharging in the same step."""
    stores, scenarios = Stores.of(solver.study, solver.compiled.columns), list(requests)
    given = [directions.get(s, np.zeros(stores.charge.shape, np.int8)) for s in scenarios]
    batch = [
        (replace(task, idle=idle_flows(stores, own)), start)
        for (task, start), own in zip(requests.values(), given, strict=True)
    ]
    failed: dict[int, SolveError] = {}
    states = solver.solve_batch(batch, FINAL, failures=None if failures is None else failed)
    if failures is not None:
        failures.update({scenarios[k]: error for k, error in failed.items()})
    searches = [_finish(solver, stores, batch[k][0], states[k], given[k]) for k in sorted(states)]
    finished = run_together(solver, searches, FINAL)
    return {scenarios[k]: one for k, one in zip(sorted(states), finished, strict=True)}


def _finish(
    solver: ScenarioSolver, stores: Stores, task: Task, solved: State, given: Directions
) -> Search[Operation]:
    compiled, base = solver.compiled, solver.study.network.base_mva
    rewards_losses = np.median(_rewards(solver, solved), axis=0).any()
    first = best_of_several_starts(solver, task, solved) if rewards_losses else solved
    directed = yield from without_overlap(solver, stores, task, first, given)
    state, x, step = directed.state, directed.state.point.x, solver.study.scenarios.step_hours
    assert task.scenario is not None
    dispatch, rewards = Dispatch(solver, task.scenario, state), _rewards(solver, state) * step
    round_trip = stores.charge_efficiency * stores.discharge_efficiency
    lost = x[stores.discharge] * base * (1 / round_trip[:, None] - 1)
    causes = value_at(compiled.program, compiled.causes, x) * compiled.cost_unit
    uses = np.zeros(len(compiled.links))
    np.maximum.at(uses, compiled.use_links, value_at(compiled.program, compiled.uses, x))
    return Operation(
        cost=float(causes.sum()),
        overlap_saving=directed.cost - solver.operating_cost(first),
        causes=causes,
        hours=dispatch.system(),
        curtailed_mwh=dispatch.curtailed_mwh(),
        emissions_t=dispatch.emissions_t(),
        cycling_reward=float((rewards[stores.bus] * lost).sum()),
        loss_rewards=np.median(rewards, axis=0),
        throughput=np.abs(stores.output(x)).sum(axis=2) * base * step,
        store_totals=dispatch.store_totals(),
        market_prices=state.point.y[compiled.markets],
        link_prices=_link_prices(solver, state),
        uses=uses,
        directions=all_directions(solver, stores, directed),
        state=state,
    )


def _link_prices(solver: ScenarioSolver, state: State) -> Floats:
    has_ties = len(solver.compiled.use_links) or solver.study.settings.carries_over
    return solver.link_prices(state) if has_ties else np.zeros(len(solver.compiled.links))


def _rewards(solver: ScenarioSolver, state: State) -> Floats:
    """In $ for each MWh wasted, as [bus, step], where that is more than a tie-break."""
    prices = bus_prices(solver, state)
    return np.where(prices < -TUNING.small_share * solver.typical_price, -prices, 0.0)
