"""The cost of a plan: ratings fixed, and every scenario solved again to full accuracy."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from phess.analysis.dispatch import DUST, Dispatch, SystemHours
from phess.analysis.plan import Plan
from phess.analysis.risk import risk_weights, tail_weights
from phess.errors import SolveError
from phess.solver.engine import Engine
from phess.solver.options import FINAL
from phess.solver.program import Floats
from phess.solver.scenario_solver import RatingRange, ScenarioSolver, State, Task
from phess.study.settings import RiskSettings

_SELECTIVE_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Priced:
    """Arrays are by scenario and on every rank; the dictionaries hold this rank's scenarios."""

    plan: Plan
    probabilities: Floats
    risk: RiskSettings
    investment_cost: float
    states: dict[int, State]
    hours: dict[int, SystemHours]
    operating_costs: Floats
    overlap_savings: Floats  # what charging and discharging at once would have saved
    lost_load_mwh: Floats
    surplus_mwh: Floats
    curtailed_mwh: Floats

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

    def expect(self, values: Floats) -> float:
        return float(self.probabilities @ values)

    def _objective(self, costs: Floats) -> float:
        weights = risk_weights(costs, self.probabilities, self.risk)
        return self.expect(self.investment_cost + weights * costs)


def price_plan(
    engine: Engine,
    plan: Plan,
    starts: Mapping[int, State] | None = None,
    price_factor: float = 1.0,
    keep_states: bool = True,
) -> Priced:
    """`starts` may hold solutions of this rank's scenarios at nearby ratings."""
    study, solver, team = engine.study, engine.solver, engine.team
    ratings, starts = plan.ratings(study), starts or {}
    fixed = RatingRange(ratings, ratings)
    lacking = any(team.all_gather(any(scenario not in starts for scenario in engine.local)))
    anchor = team.on_root(lambda: engine.anchor(Task(None, fixed))) if lacking else None
    states, hours, figures = {}, {}, np.zeros((5, len(study.scenarios)))
    with team.together():
        for scenario in engine.local:
            first = best_dispatch(solver, Task(scenario, fixed), starts.get(scenario, anchor))
            state = without_overlap(solver, Task(scenario, fixed), first)
            cost = solver.operating_cost(state)
            dispatch = Dispatch(solver, scenario, state)
            system = hours[scenario] = dispatch.system()
            if keep_states:
                states[scenario] = state
            figures[:, scenario] = (
                cost,
                cost - solver.operating_cost(first),
                system.lost_load_mw.sum(),
                system.surplus_mw.sum(),
                dispatch.curtailed_mwh(),
            )
    investment = price_factor * plan.investment_cost(study)
    return Priced(
        plan,
        study.scenarios.probabilities,
        study.settings.risk,
        investment,
        states,
        hours,
        *team.sum(figures),
    )


def price_no_storage(engine: Engine, keep_states: bool = False) -> Priced | None:
    """None where some scenario can't be run without storage."""
    try:
        return price_plan(engine, Plan(), keep_states=keep_states)
    except SolveError:
        return None


def best_dispatch(solver: ScenarioSolver, task: Task, start: State | None) -> State:
    """A negative price rewards losses, which makes local optima: then try a second start."""
    state = solver.solve(task, FINAL, start)
    prices = -state.point.y[solver.compiled.rows["p_balance"].places]
    if np.median(prices, axis=0).min() > -0.01 / solver.bus_load_pu:
        return state
    try:
        return min(state, solver.solve(task, FINAL, cautious=True), key=solver.operating_cost)
    except SolveError:
        return state


def without_overlap(solver: ScenarioSolver, task: Task, state: State) -> State:
    """Where a site both charges and discharges, fix that hour's direction and solve again."""
    storage = solver.study.settings.storage
    charge, discharge = (solver.compiled.columns[n].places for n in ("charge", "discharge"))
    idle, decided = np.empty(0, np.intp), np.zeros(charge.shape, dtype=bool)
    for round_number in range(_SELECTIVE_ROUNDS + 1):
        x = state.point.x
        overlap = np.minimum(x[charge], x[discharge]) > DUST * solver.bus_load_pu
        if not overlap.any():
            break
        if round_number == _SELECTIVE_ROUNDS:
            overlap = ~decided  # the overlap keeps moving to other hours
        gain = storage.charge_efficiency * x[charge] - x[discharge] / storage.discharge_efficiency
        idle = np.concatenate([idle, np.where(gain >= 0, discharge, charge)[overlap]])
        decided |= overlap
        state = solver.solve(replace(task, idle=idle), FINAL, state)
    return state
