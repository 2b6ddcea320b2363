"""Guess which sets of sites are good, from one evaluated plan.

Let the plan's total hourly output be shared out again, with share a_j at site j. The bus prices
give the change in cost to first order, and the branch losses give the second: g·a + aᵀHa.
"""

from collections.abc import Iterator

import numpy as np

from phess.core.arrays import Floats
from phess.model.network import energised
from phess.model.start import branch_admittances, branch_incidence, dc_angles
from phess.planning.evaluate import EvaluatedPlan
from phess.planning.site_limits import SiteLimits, Sites, built_sites
from phess.solvers.engine import Engine
from phess.solvers.rating_scales import RatingScales

_LEAST_RESISTANCE = 0.02  # times the reactance: a lossless branch still has limits
_SHORTLIST = 30  # of sites to add: keeps a step of the search under a second on any network


class SiteGuesses:
    def __init__(
        self, engine: Engine, unrestricted: EvaluatedPlan, limits: SiteLimits, price_factor: float
    ) -> None:
        self.engine, self.unrestricted, self.limits = engine, unrestricted, limits
        self.most_power = engine.compiled.first_stage.allowed.upper[0]
        self.prices = RatingScales(engine.solver, price_factor).price
        self.resistance = engine.team.on_root(lambda: _loss_matrix(engine))

    def propose(self, evaluated: EvaluatedPlan, tried: set[Sites], count: int) -> list[Sites]:
        """The `count` best sets that have not been tried."""
        slope, curvature = self._model(evaluated)
        ratings = evaluated.plan.ratings(self.engine.study)
        if evaluated is not self.unrestricted:
            slope, curvature = self._through_the_optimum(slope, curvature, ratings[0])

        def search() -> list[Sites]:
            model = _Model(self, slope, curvature, ratings)
            largest = sorted(built_sites(ratings), key=lambda site: -ratings[0, site])
            model.descend(())
            model.descend(self.limits.first_allowed(largest))
            ranked = sorted(model.costs, key=lambda sites: model.costs[sites])
            return [sites for sites in ranked if sites and sites not in tried][:count]

        return self.engine.team.on_root(search)

    def _through_the_optimum(
        self, slope: Floats, curvature: Floats, power: Floats
    ) -> tuple[Floats, Floats]:
        """Add the curvature that makes the slopes level at the unrestricted plan, as they are.

        Congestion makes a bus look better than it is: its high prices go once it is relieved.
        """
        best = self.unrestricted.plan.ratings(self.engine.study)[0]
        best, here = best / best.sum(), power / power.sum()
        there = slope + 2 * curvature @ best
        excess, distance = np.maximum(here @ there - there, 0), np.maximum(best - here, 1e-3)
        extra = np.where(best >= here, excess / (2 * distance), 0)
        return slope - 2 * extra * here, curvature + np.diag(extra)

    def _model(self, evaluated: EvaluatedPlan) -> tuple[Floats, Floats]:
        compiled, study = self.engine.compiled, self.engine.study
        count = len(study.candidates)
        stores, terms = compiled.stores, np.zeros(count + 1)
        for scenario, state in evaluated.states.items():
            y, weight = state.point.y, study.scenarios.probabilities[scenario]
            balances = [y[compiled.rows[name].places] for name in ("p_balance", "q_balance")]
            loss_price = np.abs(balances[0]).mean(axis=0)
            for multipliers, output in zip(balances, stores.output(state.point.x), strict=True):
                output = output[:count]
                total, prices = output.sum(axis=0), -multipliers[stores.bus[:count]]
                slope = -(prices + 2 * loss_price * (self.resistance @ output)) @ total
                terms += weight * np.append(slope, loss_price @ total**2)
        terms = self.engine.team.sum(terms)
        return terms[:-1], terms[-1] * self.resistance


class _Model:
    def __init__(self, guesses: SiteGuesses, slope: Floats, curvature: Floats, ratings: Floats):
        self.limits, self.most_power = guesses.limits, guesses.most_power
        self.slope, self.curvature = slope, curvature
        self.power, self.investment = ratings[0].sum(), float((guesses.prices * ratings).sum())
        self.ridge = 1e-9 * (1 + np.trace(curvature))
        self.costs: dict[Sites, float] = {(): np.inf}
        self.shares: dict[Sites, Floats] = {(): np.empty(0)}

    def descend(self, sites: Sites) -> None:
        """Add, drop or swap one site at a time, for as long as that helps."""
        while True:
            self.cost(sites)
            best = min(self._neighbours(sites), key=self.cost, default=sites)
            if not self.cost(best) < self.cost(sites) - 1e-9:
                return
            sites = best

    def cost(self, sites: Sites) -> float:
        if sites not in self.costs:
            self.shares[sites], self.costs[sites] = self._share_out(list(sites))
        return self.costs[sites]

    def _neighbours(self, sites: Sites) -> Iterator[Sites]:
        gradient = self.slope + 2 * self.curvature[:, list(sites)] @ self.shares[sites]
        gradient += self.curvature.diagonal() * (1 if not sites else 0)
        usable = (j for j in np.argsort(gradient).tolist() if self.most_power[j] > 0)
        others = [j for j in usable if j not in sites][:_SHORTLIST]
        fewer = [tuple(site for site in sites if site != left) for left in sites]
        yield from fewer
        for kept in (*fewer, sites):
            yield from filter(self.limits.allow, (tuple(sorted((*kept, new))) for new in others))

    def _share_out(self, sites: list[int]) -> tuple[Floats, float]:
        """The best shares, found by pinning those that leave their limits, and their cost."""
        slope, curvature = self.slope[sites], self.curvature[np.ix_(sites, sites)]
        low, high = self.limits.least_power[sites] / self.power, self.most_power[sites] / self.power
        # Too much or too little in all is not a matter of sharing, and costs about this.
        misfit = max(low.sum() - 1, 1 - high.sum(), 0)
        low, high = low / max(low.sum(), 1), high / min(high.sum(), 1)
        shares, free = np.zeros(len(sites)), np.ones(len(sites), dtype=bool)
        while free.any():
            system = np.ones((free.sum() + 1,) * 2)
            system[:-1, :-1] = 2 * curvature[np.ix_(free, free)] + self.ridge * np.eye(free.sum())
            system[-1, -1], shares[free] = 0, 0
            pull = np.append(-(slope + 2 * curvature @ shares)[free], 1 - shares.sum())
            shares[free] = np.linalg.solve(system, pull)[:-1]
            outside = np.abs(shares - np.clip(shares, low, high))
            if outside.max() < 1e-9:
                break
            worst = outside.argmax()
            shares[worst], free[worst] = np.clip(shares[worst], low[worst], high[worst]), False
        cost = slope @ shares + shares @ curvature @ shares + misfit**2 * self.investment
        return shares, float(cost)


def _loss_matrix(engine: Engine) -> Floats:
    """R, such that injections u at the candidates lose uᵀRu under DC power flow."""
    network, buses = (
        energised(engine.study.network),
        engine.compiled.stores.bus[: len(engine.study.candidates)],
    )
    injections = np.zeros((len(network.buses), len(buses)))
    injections[buses, range(len(buses))] = 1
    admittances = branch_admittances(network)
    shift = admittances @ (branch_incidence(network) @ dc_angles(network, injections))
    resistance = np.maximum(
        [branch.r_pu for branch in network.branches], _LEAST_RESISTANCE / admittances.diagonal()
    )
    return np.asarray(shift.T @ (resistance[:, None] * shift))
