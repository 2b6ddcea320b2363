"""Guess which sets of sites are good, from one priced plan.

Let the plan's total hourly output be shared out again, with share a_j at site j. The bus prices
give the change in cost to first order, and the branch losses give the second: g·a + aᵀHa.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from phess.analysis.planning import Found
from phess.analysis.pricing import Priced
from phess.solver.engine import Engine
from phess.solver.first_stage import FirstStage
from phess.solver.program import Floats
from phess.study.study import Study

Sites = tuple[int, ...]

_LEAST_RESISTANCE = 0.02  # times the reactance: a lossless branch still has limits
_SHORTLIST = 30


class SiteGuesses:
    def __init__(self, engine: Engine, unrestricted: Found, most: int, least_power: float) -> None:
        question = unrestricted.question
        self.unrestricted = unrestricted.priced
        self.engine, self.most, self.least_power = engine, most, least_power
        self.most_power = question.ratings.upper[0]
        self.prices = FirstStage(engine.solver, question.price_factor).scale[:, 0]
        self.resistance = engine.team.on_root(lambda: _loss_matrix(engine.study))

    def propose(self, priced: Priced, tried: set[Sites], count: int) -> list[Sites]:
        """The `count` best sets that have not been tried."""
        slope, curvature = self._model(priced)
        ratings = priced.plan.ratings(self.engine.study)
        if priced is not self.unrestricted:
            slope, curvature = self._through_the_optimum(slope, curvature, ratings[0])

        def search() -> list[Sites]:
            model = _Model(self, slope, curvature, ratings.sum(axis=1))
            largest = np.argsort(-ratings[0], kind="stable")[: self.most]
            model.descend(())
            model.descend(tuple(sorted(int(site) for site in largest if ratings[0, site] > 0)))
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

    def _model(self, priced: Priced) -> tuple[Floats, Floats]:
        compiled, study = self.engine.compiled, self.engine.study
        place = {bus.number: k for k, bus in enumerate(study.network.buses)}
        at = [place[bus] for bus in study.candidates]
        pairs = [("p_balance", "discharge", "charge"), ("q_balance", "q_supplied", "q_absorbed")]
        terms = np.zeros(len(at) + 1)
        for scenario, state in priced.states.items():
            x, y, weight = state.point.x, state.point.y, study.scenarios.probabilities[scenario]
            loss_price = np.abs(y[compiled.rows["p_balance"].places]).mean(axis=0)
            for balance, out, back in pairs[: 1 + study.settings.storage.reactive]:
                output = x[compiled.columns[out].places] - x[compiled.columns[back].places]
                total, prices = output.sum(axis=0), -y[compiled.rows[balance].places[at]]
                slope = -(prices + 2 * loss_price * (self.resistance @ output)) @ total
                terms += weight * np.append(slope, loss_price @ total**2)
        terms = self.engine.team.sum(terms)
        return terms[:-1], terms[-1] * self.resistance


class _Model:
    def __init__(self, limits: SiteGuesses, slope: Floats, curvature: Floats, totals: Floats):
        self.limits, self.slope, self.curvature = limits, slope, curvature
        self.power, self.investment = totals[0], float(limits.prices @ totals)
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
        usable = (j for j in np.argsort(gradient).tolist() if self.limits.most_power[j] > 0)
        others = [j for j in usable if j not in sites][:_SHORTLIST]
        fewer = [tuple(site for site in sites if site != left) for left in sites]
        yield from fewer
        for kept in (*fewer, *([sites] if len(sites) < self.limits.most else [])):
            yield from (tuple(sorted((*kept, added))) for added in others)

    def _share_out(self, sites: list[int]) -> tuple[Floats, float]:
        """The best shares, found by pinning those that leave their limits, and their cost."""
        slope, curvature = self.slope[sites], self.curvature[np.ix_(sites, sites)]
        low, high = self.limits.least_power / self.power, self.limits.most_power[sites] / self.power
        # Too much or too little in all is not a matter of sharing, and costs about this.
        misfit = max(low * len(sites) - 1, 1 - high.sum(), 0)
        low, high = min(low, 1 / len(sites)), high / min(high.sum(), 1)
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
            shares[worst], free[worst] = np.clip(shares[worst], low, high[worst]), False
        cost = slope @ shares + shares @ curvature @ shares + misfit**2 * self.investment
        return shares, float(cost)


def _loss_matrix(study: Study) -> Floats:
    """R, such that injections u at the candidates lose uᵀRu under DC power flow."""
    network = study.network
    place = {bus.number: k for k, bus in enumerate(network.buses)}
    branches, size = network.branches, len(place)
    ends = [place[bus] for branch in branches for bus in (branch.from_bus, branch.to_bus)]
    incidence = sparse.csr_array(
        (np.tile([1.0, -1.0], len(branches)), (np.arange(len(ends)) // 2, np.array(ends, int))),
        shape=(len(branches), size),
    )
    impedance = np.array([abs(complex(branch.r_pu, branch.x_pu)) for branch in branches])
    flows = sparse.diags_array(1 / impedance, shape=(len(branches),) * 2) @ incidence
    grounded = sparse.diags_array([float(bus.is_reference) for bus in network.buses])
    injections = np.zeros((size, len(study.candidates)))
    injections[[place[bus] for bus in study.candidates], range(len(study.candidates))] = 1
    shift = flows @ splu((incidence.T @ flows + grounded).tocsc()).solve(injections)
    resistance = np.maximum([branch.r_pu for branch in branches], _LEAST_RESISTANCE * impedance)
    return np.asarray(shift.T @ (resistance[:, None] * shift))
