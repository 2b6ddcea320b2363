"""What a site would earn at given prices, and so which sites to bring in and which to drop.

A site that is added moves the prices against itself, so this is the most that it can save, and
for a small one it is exact. It is a linear program: the site's own rows, with the network
replaced by its prices. The figures come from its multipliers, and are never too low.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Mask
from phess.model.master import Master
from phess.model.scenario_data import scenario_data
from phess.nlp.linear import LinearProgram, solve_linear
from phess.nlp.newton.job import Job
from phess.nlp.options import FINAL, LOOSE
from phess.nlp.problem import Penalty
from phess.planning.evaluate import EvaluatedPlan
from phess.planning.neighbours import spread_out
from phess.planning.risk import risk_weights
from phess.planning.row_prices import row_prices, worth_in_rows
from phess.solvers.engine import Engine
from phess.solvers.sizing import Sizing
from phess.solvers.task import batches
from phess.solvers.tuning import TUNING


def priced_sites(master: Master) -> Mask:
    """Those whose worth follows from prices. A free one pays anywhere, and a tie has no price."""
    costs = master.prices * master.is_free
    return master.sites_of(costs) & ~master.sites_of(-costs) & ~master.tied_sites


def most_to_add(within: Mask) -> int:
    return max(TUNING.sites_at_a_time, int(within.sum()))


@dataclass(frozen=True, eq=False)
class Prices:
    """Every rank calls each method."""

    engine: Engine
    master: Master
    markets: Mapping[int, tuple[Floats, float]]  # this rank's market prices and cost weights
    rows: Floats  # the multipliers of the master's rows, in $
    built: Floats  # the plan that has these prices, or zeros if they are a relaxation's
    at_the_margin: Floats | None = None  # each variable's worth, where the master has ties

    @staticmethod
    def at(engine: Engine, master: Master, found: EvaluatedPlan | Sizing) -> "Prices":
        solver, has_ties = engine.solver, master.is_tie.any()
        if isinstance(found, Sizing):
            rows, states, moving = (
                engine.compiled.markets,
                found.states.items(),
                found.master.is_free,
            )
            own = {s: (state.point.y[rows], solver.cost_weight(state)) for s, state in states}
            links = {s: solver.link_prices(state) for s, state in states if has_ties}
        else:
            weights = risk_weights(found.dispatch_costs, found.probabilities, found.risk)
            done, moving = found.operations.items(), master.is_tie
            own = {s: (weights[s] * one.market_prices, weights[s]) for s, one in done}
            links = {s: weights[s] * one.link_prices for s, one in done}
        if not has_ties:
            return Prices(engine, master, own, np.zeros(len(master.row_lower)), found.values)
        paid = (
            engine.expected({s: one @ master.link(s) for s, one in links.items()})
            * engine.compiled.cost_unit
        )
        y = engine.team.on_root(lambda: row_prices(master, found.values, moving, paid))
        return Prices(engine, master, own, y, found.values, paid - y @ master.rows)

    def worth(self, values: Floats, error: float = 0.0) -> Floats:
        """Expected $ for each unit of each rating, at the sites that `values` builds.

        They add up to the earnings of these ratings, and to no less than those of any others.
        They may be too high by the share `error` of the ratings' price.
        """
        master = self.master
        is_tied = master.at_sites(master.tied_sites)
        own = self.link_worth(values * ~is_tied, error).items()
        worth = self.engine.expected({s: worth @ master.link(s) for s, worth in own})
        if self.rows.any():
            worth += self.engine.team.on_root(
                lambda: worth_in_rows(master, self.rows, values * ~is_tied)
            )
        if self.at_the_margin is not None:
            worth = np.where(is_tied, self.at_the_margin, worth)
        return np.where(master.is_rating, worth, 0.0)

    def link_worth(self, values: Floats, error: float = 0.0) -> dict[int, Floats]:
        engine = self.engine
        with engine.phases.timing("pricing"), engine.team.together(), engine.solver.batches.aside():
            return dict(_Trading(engine, self.master, values, error).worth(self.markets))

    def sites_to_add(self, within: Mask, least_return: float) -> tuple[Mask, Floats]:
        """The best of those outside `within`, if any returns over `least_return`, and shapes."""
        outside = priced_sites(self.master) & ~within
        count = most_to_add(within)
        least, most, shapes = self._between(outside, TUNING.return_accuracy, least_return, count)
        added, may_pay = np.zeros(len(outside), bool), most > least_return
        if may_pay.any():
            is_near = may_pay | (least > (1 - TUNING.return_accuracy) * least_return)
            ranked = np.argsort(-most, kind="stable")
            ranked = ranked[is_near[ranked]]
            if len(ranked) > TUNING.rounds * count:  # most of them will never be needed
                ranked = spread_out(self.engine, self.master, ranked)
            added[ranked[:count]] = True
        return added, shapes

    def forgone(self, values: Floats, dropped: Mask) -> float:
        """The most that the `dropped` ratings of a plan would gain over their price, in $."""
        master = self.master
        kept = values * ~dropped * master.at_sites(master.sites_of(values * dropped))
        shapes = np.where(master.at_sites(master.sites_of(kept)), kept, values * dropped)
        gains = master.by_site((self.worth(shapes) - master.prices) * values * dropped)
        return float(gains.clip(min=0).sum())

    def returns(self, sites: Mask, accuracy: float, threshold: float | None = None) -> Floats:
        """The most that a dollar of investment earns at each site.

        The largest is found to within `accuracy`; with a `threshold`, each that is above it.
        """
        return self._between(sites, accuracy, threshold, None)[1]

    def _between(
        self, sites: Mask, accuracy: float, threshold: float | None, count: int | None
    ) -> tuple[Floats, Floats, Floats]:
        """The least and the most that each return can be, and ratings that come near it.

        With a `count`, only so many of the best need be accurate. Earnings are concave in the
        ratings, so tangents close in on the peak (Kelley, 1960).
        """
        master, unknown, peak = self.master, sites, _Peak(self.master, sites, self.built)
        found, ceiling, shapes = np.zeros(len(sites)), np.zeros(len(sites)), peak.shapes
        stride = TUNING.first_stride if self.built.any() else 1
        for _ in range(TUNING.tangents if sites.any() else 0):
            worth = self.worth(shapes * master.at_sites(unknown), accuracy**2)
            found = np.maximum(found, master.by_site(worth * shapes))
            with self.engine.phases.timing("pricing"):
                ceiling = peak.under(worth, unknown)
            shapes, stride = shapes + stride * (peak.shapes - shapes), 1
            if threshold is None:
                enough = found.max() * (1 + accuracy) + 1e-9
            else:
                slack = np.where(found > threshold, accuracy, TUNING.noticeable)
                to_beat = max(threshold, np.sort(found)[::-1][:count][-1])
                enough = np.maximum(to_beat, found * (1 + slack))
            if not (unknown := ceiling > enough).any():
                break
        return found, ceiling, peak.shapes


def _like_those_built(master: Master, built: Floats, own: Mask) -> Floats:
    """For each of `own`, that rating's total over the sites of its kind, or else its usual size."""
    ratings = np.flatnonzero(master.is_rating)
    ratings = ratings[np.argsort(master.site[ratings], kind="stable")]
    site = master.site[ratings]
    places = master.site_kinds[site], np.arange(len(site)) - np.searchsorted(site, site)
    totals, by_kind = np.zeros(len(built)), np.zeros([side.max(initial=0) + 1 for side in places])
    np.add.at(by_kind, places, built[ratings].clip(0))
    totals[ratings] = by_kind[places]
    return np.where(master.at_sites(master.sites_of(totals * own)), totals, master.usual)


class _Peak:
    """The best split of a dollar among each site's ratings, as far as the tangents tell."""

    def __init__(self, master: Master, sites: Mask, built: Floats) -> None:
        self.master, own = master, master.at_sites(sites) & master.is_rating & (master.upper > 0)
        outlay = master.at_sites(master.by_site(master.prices * master.usual * own))
        # The floor keeps the split finite where one rating is free.
        prices = np.maximum(master.prices, TUNING.trace_share * outlay / master.usual)
        self.per_dollar = np.divide(1, prices, where=own, out=np.zeros(len(own)))
        shapes = _like_those_built(master, built, own) * own
        self.shapes = shapes / np.where(own, master.at_sites(master.by_site(prices * shapes)), 1)
        places = master.site[own], np.flatnonzero(own)
        self.members = sparse.csr_array((np.ones(own.sum()), places), (len(sites), len(own)))
        # A row keeps a site's shape if it holds however large the site is.
        touched = (abs(master.rows) @ self.members.T > 0).sum(axis=1)
        limits = np.nan_to_num([master.row_lower, master.row_upper], posinf=0, neginf=0)
        is_foreign = abs(master.rows) @ (~own & (master.upper > 0)) > 0
        rows = np.flatnonzero((touched == 1) & ~is_foreign & ~limits.any(axis=0))
        of_shares = master.rows[rows] * self.per_dollar * prices.max(initial=0)
        self.rows = [[of_shares, None], [self.members, None]]
        self.lower, self.upper = (
            [*master.row_lower[rows], *sites],
            [*master.row_upper[rows], *sites],
        )
        self.most = np.concatenate([own, np.where(sites, np.inf, 0)])

    def under(self, worth: Floats, sites: Mask) -> Floats:
        """Add a tangent at each of these sites, and give the highest return under all of them."""
        rows, count = np.flatnonzero(sites), len(self.per_dollar)
        height = sparse.eye_array(len(sites), format="csr")[rows]
        self.rows.append([self.members[rows] * (worth * self.per_dollar), -height])
        self.lower += [0] * len(rows)
        self.upper += [np.inf] * len(rows)
        is_return = np.arange(len(self.most)) >= count
        bounds = np.where(is_return, -self.most, 0), self.most
        matrix, limits = (
            sparse.block_array(self.rows, format="csr"),
            np.array([self.lower, self.upper], float),
        )
        solved = solve_linear(LinearProgram(-is_return.astype(float), *bounds, matrix, *limits))
        assert solved is not None  # the usual shape keeps to the rows
        self.shapes = solved[0][:count].clip(min=0) * self.per_dollar
        return solved[0][count:]


class _Trading:
    """The linear program, for sites with these ratings."""

    def __init__(self, engine: Engine, master: Master, values: Floats, error: float) -> None:
        self.engine, self.master, compiled = engine, master, engine.compiled
        # Earnings are in proportion to a site's size, so each is solved at a size of about 1.
        # A rating of 0 would leave the solver no interior.
        sizes = master.at_sites(master.by_site(values))
        self.is_in = (sizes > 0) & master.is_rating
        self.shapes = (
            np.maximum(values / np.maximum(sizes, 1e-300), TUNING.trace_share) * self.is_in
        )
        # The barrier adds its own size to the earnings, once for each limit of a site.
        outlays = master.by_site(master.prices * self.shapes) / compiled.cost_unit
        terms = master.by_site(compiled.barrier_terms @ master.link(0) * self.is_in).max(initial=1)
        allowed = (error * outlays)[master.sites_of(self.is_in)].min(initial=np.inf) / terms
        self.accuracy = replace(FINAL, barrier=np.clip(allowed, FINAL.barrier, LOOSE.barrier))
        self.is_open = links = master.links_of(self.is_in)
        self.columns, self.rows = compiled.within.of(links), compiled.site_rows.of(links)
        self.link_of, program = compiled.within.link[links[compiled.within.link]], compiled.program
        self.is_limit = (program.row_lower < program.row_upper)[self.rows]
        in_play = np.concatenate([self.columns, compiled.links])
        self.own_rows = program.rows[self.rows]
        self.market_rows = program.along(program.rows[compiled.markets], in_play)

    def worth(self, markets: Mapping[int, tuple[Floats, float]]) -> Iterator[tuple[int, Floats]]:
        scenarios, solver, compiled = list(markets), self.engine.solver, self.engine.compiled
        for rows in self.engine.phases.counting(batches(len(scenarios))):
            batch = scenarios[rows]
            running = [solver.linear_cost(s) for s in batch]
            costs = [
                markets[s][1] * own + markets[s][0] @ solver.linear(s, self.market_rows)
                for s, own in zip(batch, running, strict=True)
            ]
            jobs = list(map(self._job, batch, costs, running))
            for scenario, cost, job, y in zip(
                batch, costs, jobs, self._by_newton(jobs), strict=True
            ):
                use = solver.linear(scenario, self.own_rows)
                y = self._by_simplex(cost, use, job) if y is None else y
                gain = -cost - np.where(self.is_limit, y.clip(0), y) @ use
                # What the multipliers leave unexplained could be earned on a whole rating.
                rest = np.bincount(
                    self.link_of,
                    gain[self.columns].clip(0) * (job.upper[self.columns] > 0),
                    len(compiled.links),
                )
                yield scenario, (gain[compiled.links] + rest) * self.is_open * compiled.cost_unit

    def _job(self, scenario: int, cost: Floats, running: Floats) -> Job:
        solver, compiled = self.engine.solver, self.engine.compiled
        data, kept = scenario_data(solver.study, scenario), np.zeros(compiled.program.n_rows, bool)
        lower, sizes = np.zeros(len(cost)), self.master.link(scenario) @ self.shapes
        lower[: len(data)], kept[self.rows] = data, True
        lower[compiled.links] = np.where(sizes > 0, sizes, self.is_open)
        upper = lower.copy()
        upper[self.columns] = np.where(compiled.program.bounds(data)[1][self.columns], np.inf, 0)
        penalty = Penalty(self.columns, (cost - running)[self.columns])
        start, wanted = solver.cold_point, self.accuracy.tolerances(1.0)
        return Job(lower, upper, kept, penalty, start, TUNING.far_barrier, wanted)

    def _by_newton(self, jobs: list[Job]) -> list[Floats | None]:
        solver, free = self.engine.solver, np.zeros(len(jobs[0].lower), bool)
        free[self.columns] = True
        if not (solver.uses_newton and free.any()):
            return [None if free.any() else np.zeros(len(self.rows))] * len(jobs)
        objective = solver.compiled.operating
        outcomes = solver.batches.solve(objective, free, jobs[0].kept, jobs, solver.clock.check)
        return [None if one.point is None else one.point.y[self.rows] for one in outcomes]

    def _by_simplex(self, cost: Floats, use: sparse.csr_array, job: Job) -> Floats:
        room, bounds = -use @ job.lower, (job.lower[self.columns], job.upper[self.columns])
        limits = np.where(self.is_limit, -np.inf, room), room
        solved = solve_linear(
            LinearProgram(cost[self.columns], *bounds, use[:, self.columns], *limits)
        )
        assert solved is not None  # a site can always stand idle
        return solved[1]
