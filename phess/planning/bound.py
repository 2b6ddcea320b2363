"""A proven lower bound on the optimum. docs/planning.md gives the argument."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.data.settings import RiskSettings
from phess.model.places import FirstStage
from phess.model.scales import beyond_any_flow_pu
from phess.model.scenario_data import scenario_data
from phess.nlp.conic import Box
from phess.planning import on_demand
from phess.planning.convex_costs import NotConvexError, with_quadratic_costs
from phess.planning.earnings import Earnings
from phess.planning.tolerances import LOOSE_GAP
from phess.solvers.compiled import compile_study
from phess.solvers.engine import Engine
from phess.solvers.relaxation import Relaxation, RelaxedTask
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.sizing import Sizing
from phess.solvers.task import batches

_LEAST_PRICE = 1e-3  # share of the true price: at exactly zero a rating could grow without end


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
    compiled = engine.team.on_root(lambda: compile_study(convex, relaxing=engine.compiled))
    solver = ScenarioSolver(convex, compiled, engine.solver.uses_newton)
    solver.check_time = engine.solver.check_time
    return Relaxation(solver, engine.solver.journal and engine.solver.journal.for_model(compiled))


def lower_bound(
    engine: Engine, relaxation: Relaxation, sizing: Sizing, objective: float, price_factor: float
) -> Bound:
    """`objective` is that of any feasible plan."""
    lagrangian = _Lagrangian(engine, relaxation, sizing, objective, price_factor)
    attempts = [lagrangian.solve(lagrangian.worth_in_sizing())]
    is_shared = len(engine.study.scenarios) > 1 and lagrangian.sites.any()
    if is_loose(attempts[0][0], objective) and is_shared:
        # The multipliers fit the AC problem, and may mislead a relaxation that is far from it.
        attempts.append(
            lagrangian.solve(lagrangian.weights[engine.local, None, None] * lagrangian.prices)
        )
    proven = [(value, points) for value, points in attempts if value is not None]
    if not proven:
        return Bound(
            None, "There is no lower bound, because a relaxed scenario could not be solved."
        )
    best = max(value for value, _ in proven)
    return Bound(best, None, [points for _, points in proven] if is_loose(best, objective) else [])


class _Lagrangian:
    """Scenario s pays its own prices for the ratings, and weighs its operating cost.

    Arrays by scenario have this rank's only, as [scenario, power or energy, site].
    """

    def __init__(
        self,
        engine: Engine,
        relaxation: Relaxation,
        sizing: Sizing,
        objective: float,
        price_factor: float,
    ) -> None:
        self.engine, self.relaxation, self.states = engine, relaxation, sizing.states
        compiled, self.allowed = engine.compiled, engine.compiled.first_stage.allowed
        self.probabilities, self.price_factor = engine.study.scenarios.probabilities, price_factor
        self.prices = price_factor * compiled.first_stage.prices / compiled.cost_unit
        self.built, self.sites = sizing.ratings, self.allowed.upper[0] > 0
        if on_demand.is_worthwhile(engine, self.allowed):
            self.sites &= sizing.largest[0] > 0
        self.weights = self.risk_weights()
        floors = (
            relaxation.least_operating_cost(s, self._capped(self._bounds(s))) for s in engine.local
        )
        floor = -float(engine.team.maximum(np.array([-min(floors)]))[0])
        self.budget = objective / compiled.cost_unit - floor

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

    def worth_in_sizing(self) -> Floats:
        """Price + W: what each rating is worth to each scenario."""
        compiled = self.engine.compiled
        rows = compiled.stores.limits.places
        use = compiled.program.rows.linear[rows][:, compiled.first_stage.ratings.ravel()]
        worth = np.zeros((len(self.engine.local), *self.prices.shape))
        for row, scenario in enumerate(self.engine.local):
            if scenario in self.states:
                worth[row] = -(self.states[scenario].point.y[rows] @ use).reshape(self.prices.shape)
        return worth

    def solve(self, worth: Floats) -> tuple[float | None, dict[int, Floats]]:
        """A site that is left out takes nothing from the bound if it doesn't pay at its prices."""
        engine, unit = self.engine, self.engine.compiled.cost_unit
        while True:
            shares = admissible(worth, self.prices, self._mean, engine.compiled.first_stage)
            bounds, points, market_prices = self._prove(shares)
            total = float(self._mean(bounds[:, None])[0]) * unit
            if not np.isfinite(total):
                return None, {}
            earnings = Earnings(engine, market_prices, self.weights)
            added, shapes = on_demand.sites_to_add(
                earnings, self.allowed, self.sites, self.price_factor
            )
            if not added.any():
                return total, points
            worth = self._with_added(worth, earnings, added, shapes)
            self.sites = self.sites | added

    def _with_added(self, worth: Floats, earnings: Earnings, added: Mask, shapes: Floats) -> Floats:
        """A new site takes the worth of the built one most like it, plus their difference.

        Its own earnings don't settle how its worth splits between power and energy, and a split
        unlike its neighbour's would let each scenario pick the cheaper of the two.
        """
        first_stage, built = self.engine.compiled.first_stage, self.sites & (self.built[0] > 0)
        technology = first_stage.technology
        usual = first_stage.by_technology(self.built)[:, technology]
        slopes = earnings.own_slopes(np.where(usual[0] > 0, usual, shapes) * (added | built))
        own = np.array([slopes[s] for s in self.engine.local]) / self.engine.compiled.cost_unit
        worth = np.where(added, own, worth)
        for site in np.flatnonzero(added):
            if (alike := np.flatnonzero(built & (technology == technology[site]))).size:
                change = own[:, :, site, None] - own[:, :, alike]
                nearest = self._mean(np.abs(change).sum(axis=1)).argmin()
                worth[:, :, site] = worth[:, :, alike[nearest]] + change[:, :, nearest]
        return worth

    def _prove(self, shares: Floats) -> tuple[Floats, dict[int, Any], dict[int, Floats]]:
        engine, relaxation, local = self.engine, self.relaxation, self.engine.local
        ratings = self.allowed.only_at(self.sites)
        bounds, points, market_prices = np.full(len(local), np.nan), {}, {}
        with engine.team.together():
            anchor = relaxation.anchor(ratings, self.prices) if len(self.weights) > 1 else None
            for batch in batches(len(local)):
                rows = range(len(local))[batch]
                tasks = [self._task(local[row], shares[row]) for row in rows]
                for row, proof in zip(rows, relaxation.prove(tasks, ratings, anchor), strict=True):
                    if proof is not None:
                        bounds[row], market_prices[local[row]] = proof.bound, proof.market_prices
                        points[local[row]] = proof.x.astype(np.float32)  # only ever a start
        return bounds, points, market_prices

    def _task(self, scenario: int, prices: Floats) -> RelaxedTask:
        watched = np.zeros(self.relaxation.n_limits, dtype=bool)
        if scenario in self.states:
            watched = self.states[scenario].watched[: len(watched)]
        box = self._box(self._bounds(scenario), self.budget)
        return RelaxedTask(scenario, self.weights[scenario], prices, box, watched)

    def _mean(self, values: Floats) -> Floats:
        return self.engine.team.sum(np.tensordot(self.probabilities[self.engine.local], values, 1))

    def _bounds(self, scenario: int) -> Box:
        return self.relaxation.compiled.program.bounds(scenario_data(self.engine.study, scenario))

    def _capped(self, bounds: Box) -> Box:
        far = beyond_any_flow_pu(self.engine.study.network)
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
    worth: Floats, prices: Floats, mean_of: Callable[[Floats], Floats], first_stage: FirstStage
) -> Floats:
    """Prices near `worth` whose mean is the true price, at which no site can grow at a profit."""
    ones = np.ones(prices.shape[1])
    # The two extreme shapes of each site, as [site, shape, power or energy].
    shapes = [[ones, first_stage.shortest_hours], [1 / first_stage.longest_hours, ones]]
    rays = np.moveaxis(np.array(shapes), 2, 0)
    capped = np.isfinite(first_stage.allowed.upper) & (first_stage.allowed.upper > 0)
    endless = ~((rays > 0) & capped.T[:, None]).any(axis=2).T
    true = np.einsum("irk,ki->ri", rays, prices)
    along = np.einsum("irk,ski->sri", rays, worth - mean_of(worth)) + true
    above = np.maximum(along - _LEAST_PRICE * true, 0)
    mean = np.maximum(mean_of(above), 1e-300)
    repaired = true * (_LEAST_PRICE + (1 - _LEAST_PRICE) * above / mean)
    along = np.where(endless, repaired, along)
    return prices + np.einsum("ikr,sri->ski", np.linalg.pinv(rays, rcond=1e-9), along - true)
