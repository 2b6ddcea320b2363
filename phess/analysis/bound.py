"""A proven lower bound on the optimum. docs/analysis.md gives the argument."""

from dataclasses import dataclass, replace

import numpy as np

from phess.analysis.convex_costs import NotConvexError, with_quadratic_costs
from phess.solver.compiled import compile_study, scenario_data
from phess.solver.conic import ConicTask, Relaxation
from phess.solver.engine import Engine
from phess.solver.program import Floats
from phess.solver.scenario_solver import State
from phess.study.settings import RiskSettings, StorageSettings

LOOSE_GAP = 0.005
_LEAST_PRICE = 1e-3  # share of the true price: at exactly zero a rating could grow without end
_UNLIMITED = 1e3  # times the load: what an output with no limit is taken not to exceed


@dataclass(frozen=True)
class Bound:
    value: float | None  # $
    note: str | None = None


def lower_bound(engine: Engine, states: dict[int, State], objective: float) -> Bound:
    """`states` are solutions with free ratings, and `objective` is that of any feasible plan."""
    study, team = engine.study, engine.team
    try:
        network = with_quadratic_costs(study.network)
    except NotConvexError as error:
        return Bound(None, f"There is no lower bound, because {error}.")
    neutral = study.settings.model_copy(update={"risk": RiskSettings()})
    convex = replace(study, network=network, settings=neutral)
    relaxation = Relaxation(team.on_root(lambda: compile_study(convex, relaxing=engine.compiled)))
    lagrangian = _Lagrangian(engine, relaxation, states, objective)

    weights, shares = lagrangian.risk_weights(), lagrangian.price_shares()
    value = lagrangian.value(weights, shares)
    if _is_loose(value, objective) and len(study.scenarios) > 1 and study.candidates:
        # The multipliers fit the AC problem, and may mislead a relaxation that is far from it.
        plain = lagrangian.value(weights, weights[:, None, None] * lagrangian.prices)
        value = max((v for v in (value, plain) if v is not None), default=None)
    if value is None:
        return Bound(
            None, "There is no lower bound, because a relaxed scenario could not be solved."
        )
    return Bound(value)


def _is_loose(value: float | None, objective: float) -> bool:
    return value is None or objective - value > LOOSE_GAP * abs(objective)


class _Lagrangian:
    """Scenario s pays its own prices for the ratings, and weighs its operating cost."""

    def __init__(
        self, engine: Engine, relaxation: Relaxation, states: dict[int, State], objective: float
    ) -> None:
        self.engine, self.relaxation, self.states = engine, relaxation, states
        compiled = engine.compiled
        self.probabilities = engine.study.scenarios.probabilities
        self.prices = compiled.investment.linear.toarray()[0][compiled.ratings]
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
        rows = np.concatenate(
            [compiled.rows[n].places.ravel() for n in ("power_limit", "energy_limit")]
        )
        use = compiled.program.rows.linear[rows][:, compiled.ratings.ravel()]
        worth = np.zeros((len(self.probabilities), *self.prices.shape))
        for scenario, state in self.states.items():
            worth[scenario] = -(state.point.y[rows] @ use).reshape(self.prices.shape)
        worth = self.engine.team.sum(worth)
        return admissible(
            worth, self.prices, self.probabilities, self.engine.study.settings.storage
        )

    def value(self, weights: Floats, shares: Floats) -> float | None:
        engine, relaxation = self.engine, self.relaxation
        own = {s: self._bounds(s) for s in engine.local}
        floor = min(relaxation.least_operating_cost(self._capped(*b)) for b in own.values())
        budget = self.objective + float(engine.team.maximum(np.array([-floor]))[0])
        values = np.zeros(len(weights))
        with engine.team.together():
            for scenario, (lower, upper) in own.items():
                engine.solver.check_time()
                box = self._box(lower, upper, budget)
                task = ConicTask(lower, upper, weights[scenario], shares[scenario], box)
                watched = np.zeros(relaxation.n_limits, dtype=bool)
                if scenario in self.states:
                    watched = self.states[scenario].watched[: relaxation.n_limits]
                bound = relaxation.lower_bound(task, watched)
                values[scenario] = np.nan if bound is None else bound
        total = float(self.probabilities @ engine.team.sum(values)) * engine.compiled.cost_unit
        return total if np.isfinite(total) else None

    def _bounds(self, scenario: int) -> tuple[Floats, Floats]:
        return self.relaxation.compiled.program.bounds(scenario_data(self.engine.study, scenario))

    def _capped(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        far = _UNLIMITED * max(
            self.engine.solver.bus_load_pu * len(self.engine.study.network.buses), 1
        )
        return np.where(np.isfinite(lower), lower, -far), np.where(np.isfinite(upper), upper, far)

    def _box(self, lower: Floats, upper: Floats, budget: float) -> tuple[Floats, Floats]:
        """An optimal plan invests no more than `budget`, which limits all of its storage."""
        compiled, storage = self.relaxation.compiled, self.engine.study.settings.storage
        with np.errstate(divide="ignore"):
            power, energy = np.minimum(upper[compiled.ratings], max(budget, 1e-9) / self.prices)
        if storage.min_hours:
            power = np.minimum(power, energy / storage.min_hours)
        if storage.max_hours:
            energy = np.minimum(energy, power * storage.max_hours)
        lower, upper = self._capped(lower, upper)
        upper[compiled.ratings] = power, energy
        for name in ("charge", "discharge", "q_supplied", "q_absorbed", "stored"):
            places = compiled.columns[name].places
            if places.size:
                upper[places] = (energy if name == "stored" else power)[:, None]
        return lower, upper


def admissible(
    worth: Floats, prices: Floats, probabilities: Floats, storage: StorageSettings
) -> Floats:
    """Prices near `worth` whose mean is the true price, at which no site can grow at a profit."""
    shortest, longest = storage.min_hours or 0, storage.max_hours
    # The two extreme kinds of site, as (power, energy), and whether a maximum stops each.
    rays = np.array([[1, shortest], [1 / longest if longest else 0, 1]])
    capped = np.array([storage.max_power_mw, storage.max_energy_mwh]) != None  # noqa: E711
    endless = ~((rays > 0) & capped).any(axis=1)
    true = rays @ prices
    along = rays @ (worth - np.tensordot(probabilities, worth, 1)) + true
    above = np.maximum(along - _LEAST_PRICE * true, 0)
    mean = np.maximum(np.tensordot(probabilities, above, 1), 1e-300)
    repaired = true * (_LEAST_PRICE + (1 - _LEAST_PRICE) * above / mean)
    along = np.where(endless[:, None], repaired, along)
    return prices + np.linalg.pinv(rays, rcond=1e-9) @ (along - true)
