"""A proven lower bound on the optimum. docs/analysis.md gives the argument."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from phess.core.arrays import Floats
from phess.data.settings import RiskSettings
from phess.model.places import FirstStage
from phess.nlp.conic import Box
from phess.planning.convex_costs import NotConvexError, with_quadratic_costs
from phess.planning.tolerances import LOOSE_GAP
from phess.solvers.compiled import compile_study, scenario_data
from phess.solvers.engine import Engine
from phess.solvers.relaxation import Relaxation, RelaxedTask
from phess.solvers.scenario import State

_LEAST_PRICE = 1e-3  # share of the true price: at exactly zero a rating could grow without end
_UNLIMITED = 1e3  # times the load: what an output with no limit is taken not to exceed


@dataclass(frozen=True, eq=False)
class Bound:
    value: float | None = None  # $
    note: str | None = None
    # Where it is loose: this rank's relaxed solutions, at each set of prices that was tried.
    solutions: list[dict[int, Floats]] = field(default_factory=list)


def is_loose(bound: float | None, objective: float) -> bool:
    return bound is None or objective - bound > LOOSE_GAP * abs(objective)


def relax(engine: Engine) -> Relaxation | str:
    """The study's relaxation, or why it has none."""
    study = engine.study
    try:
        network = with_quadratic_costs(study.network)
    except NotConvexError as error:
        return f"There is no lower bound, because {error}."
    neutral = study.settings.model_copy(update={"risk": RiskSettings()})
    convex = replace(study, network=network, settings=neutral)
    return Relaxation(engine.team.on_root(lambda: compile_study(convex, relaxing=engine.compiled)))


def lower_bound(
    engine: Engine,
    relaxation: Relaxation,
    states: Mapping[int, State],
    objective: float,
    price_factor: float,
) -> Bound:
    """`states` are solutions with free ratings, and `objective` is that of any feasible plan."""
    lagrangian = _Lagrangian(engine, relaxation, states, objective, price_factor)
    weights = lagrangian.risk_weights()
    attempts = [lagrangian.solve(weights, lagrangian.price_shares())]
    is_shared = len(engine.study.scenarios) > 1 and engine.study.candidates
    if is_loose(attempts[0][0], objective) and is_shared:
        # The multipliers fit the AC problem, and may mislead a relaxation that is far from it.
        attempts.append(lagrangian.solve(weights, weights[:, None, None] * lagrangian.prices))
    proven = [(value, points) for value, points in attempts if value is not None]
    if not proven:
        return Bound(
            None, "There is no lower bound, because a relaxed scenario could not be solved."
        )
    best = max(value for value, _ in proven)
    return Bound(best, None, [points for _, points in proven] if is_loose(best, objective) else [])


class _Lagrangian:
    """Scenario s pays its own prices for the ratings, and weighs its operating cost."""

    def __init__(
        self,
        engine: Engine,
        relaxation: Relaxation,
        states: Mapping[int, State],
        objective: float,
        price_factor: float,
    ) -> None:
        self.engine, self.relaxation, self.states = engine, relaxation, states
        compiled = engine.compiled
        self.probabilities = engine.study.scenarios.probabilities
        self.prices = price_factor * compiled.first_stage.prices / compiled.cost_unit
        self.objective = objective / compiled.cost_unit

    def risk_weights(self) -> Floats:
        """1 − w + c, where 0 ≤ c ≤ w / (1 − α) and the mean of c is w."""
        risk, probabilities = self.engine.study.settings.risk, self.probabilities
        weight, tail = risk.cvar_weight, np.zeros(len(probabilities))
        for scenario, state in self.states.items():
            tail[scenario] = state.point.y[self.engine.compiled.rows["tail_cost"].places].sum()
        most = weight / (1 - risk.cvar_alpha)
        tail = np.clip(self.engine.team.sum(tail), 0, most)
        mean = probabilities @ tail
        if mean > weight:
            tail *= weight / mean
        elif mean < weight:
            tail += (most - tail) * (weight - mean) / (most - mean)
        return 1 - weight + tail

    def price_shares(self) -> Floats:
        """Price + W, as [scenario, power or energy, site]: what each rating is worth to each."""
        compiled = self.engine.compiled
        rows = compiled.stores.limits.places
        use = compiled.program.rows.linear[rows][:, compiled.first_stage.ratings.ravel()]
        worth = np.zeros((len(self.probabilities), *self.prices.shape))
        for scenario, state in self.states.items():
            worth[scenario] = -(state.point.y[rows] @ use).reshape(self.prices.shape)
        worth = self.engine.team.sum(worth)
        return admissible(worth, self.prices, self.probabilities, compiled.first_stage)

    def solve(self, weights: Floats, shares: Floats) -> tuple[float | None, dict[int, Floats]]:
        engine, relaxation = self.engine, self.relaxation
        floors = (
            relaxation.least_operating_cost(self._capped(self._bounds(s))) for s in engine.local
        )
        budget = self.objective + float(engine.team.maximum(np.array([-min(floors)]))[0])
        values = np.zeros(len(weights))
        points: dict[int, Any] = {}
        with engine.team.together():
            for scenario in engine.local:
                engine.solver.check_time()
                bounds = self._bounds(scenario)
                box = self._box(bounds, budget)
                task = RelaxedTask(*bounds, weights[scenario], shares[scenario], box)
                watched = np.zeros(relaxation.n_limits, dtype=bool)
                if scenario in self.states:
                    watched = self.states[scenario].watched[: relaxation.n_limits]
                proof = relaxation.lower_bound(task, watched)
                values[scenario] = np.nan if proof is None else proof[0]
                if proof is not None:
                    points[scenario] = proof[1].astype(np.float32)  # only ever a start
        total = float(self.probabilities @ engine.team.sum(values)) * engine.compiled.cost_unit
        return total if np.isfinite(total) else None, points

    def _bounds(self, scenario: int) -> Box:
        return self.relaxation.compiled.program.bounds(scenario_data(self.engine.study, scenario))

    def _capped(self, bounds: Box) -> Box:
        load = self.engine.solver.bus_load_pu * len(self.engine.study.network.buses)
        far = _UNLIMITED * max(load, 1)
        lower, upper = bounds
        return np.where(np.isfinite(lower), lower, -far), np.where(np.isfinite(upper), upper, far)

    def _box(self, bounds: Box, budget: float) -> Box:
        """An optimal plan invests no more than `budget`, which limits all of its storage."""
        first_stage, stores = self.relaxation.compiled.first_stage, self.relaxation.compiled.stores
        with np.errstate(divide="ignore", invalid="ignore"):
            power, energy = np.minimum(
                bounds[1][first_stage.ratings], max(budget, 1e-9) / self.prices
            )
            power = np.fmin(power, energy / first_stage.shortest_hours)
            energy = np.fmin(energy, power * first_stage.longest_hours)
        lower, upper = self._capped(bounds)
        upper[first_stage.ratings] = power, energy
        for parts, most in ((stores.within_power, power), (stores.within_energy, energy)):
            lower[parts.places] = 0
            upper[parts.places] = np.minimum(bounds[1][parts.places], most[parts.site])
        return lower, upper


def admissible(
    worth: Floats, prices: Floats, probabilities: Floats, first_stage: FirstStage
) -> Floats:
    """Prices near `worth` whose mean is the true price, at which no site can grow at a profit."""
    ones = np.ones(prices.shape[1])
    # The two extreme shapes of each site, as [site, shape, power or energy].
    shapes = [[ones, first_stage.shortest_hours], [1 / first_stage.longest_hours, ones]]
    rays = np.moveaxis(np.array(shapes), 2, 0)
    capped = np.isfinite(first_stage.allowed.upper) & (first_stage.allowed.upper > 0)
    endless = ~((rays > 0) & capped.T[:, None]).any(axis=2).T
    true = np.einsum("irk,ki->ri", rays, prices)
    along = np.einsum("irk,ski->sri", rays, worth - np.tensordot(probabilities, worth, 1)) + true
    above = np.maximum(along - _LEAST_PRICE * true, 0)
    mean = np.maximum(np.tensordot(probabilities, above, 1), 1e-300)
    repaired = true * (_LEAST_PRICE + (1 - _LEAST_PRICE) * above / mean)
    along = np.where(endless, repaired, along)
    return prices + np.einsum("ikr,sri->ski", np.linalg.pinv(rays, rcond=1e-9), along - true)
