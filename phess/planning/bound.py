"""A proven lower bound: the scenarios' Lagrangians, plus the master's linear program.

docs/internals/bound.md gives the argument.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Mask
from phess.model.cone import add_cone_voltages
from phess.model.master import Master
from phess.model.scales import beyond_any_flow_pu
from phess.model.scenario_data import scenario_data
from phess.model.subproblem import VoltageBuilder
from phess.nlp.conic import Box, least_in_box
from phess.nlp.linear import LinearProgram, solve_linear
from phess.nlp.options import FINAL
from phess.planning.convex_costs import NotConvexError, with_quadratic_costs
from phess.planning.evaluate import EvaluatedPlan
from phess.planning.pricing import Prices, priced_sites
from phess.planning.risk import dearest_first, risk_weights
from phess.planning.tightening import Tightening
from phess.solvers.compiled import compile_study
from phess.solvers.engine import Engine
from phess.solvers.relaxation import Proof, Relaxation, RelaxedTask
from phess.solvers.scales import Scales
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.sizing import Sizing
from phess.solvers.task import State, batches
from phess.solvers.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Bound:
    value: float | None = None  # $
    note: str | None = None
    # Where it is loose: this rank's relaxed solutions, at each set of prices that was tried.
    solutions: list[dict[int, Floats]] = field(default_factory=list)
    gaps: Floats | None = None  # each scenario's part of the gap, in $


def is_loose(bound: float | None, objective: float) -> bool:
    return bound is None or objective - bound > TUNING.loose_gap * abs(objective)


def relax(engine: Engine, voltages: VoltageBuilder = add_cone_voltages) -> Relaxation | str:
    """The study's relaxation, or why it has none."""
    try:
        convex = replace(engine.study, network=with_quadratic_costs(engine.study.network))
    except NotConvexError as error:
        return f"There is no lower bound, because {error}."
    parts, own = (convex, engine.assets, engine.master, engine.compiled.cost_unit), engine.solver
    with engine.phases.timing("building_the_model"):
        compiled = engine.team.on_root(lambda: compile_study(*parts, voltages))
        solver = ScenarioSolver(convex, compiled, own.uses_newton, own.clock, engine.workload)
    solver.unit_times.in_use = own.unit_times.in_use  # each follows the other
    return Relaxation(solver, own.journal and own.journal.for_model(compiled))


def lower_bound(
    engine: Engine,
    relaxation: Relaxation,
    master: Master,
    sizing: Sizing,
    evaluated: EvaluatedPlan,
    tightening: Tightening | None,
) -> Bound:
    """`master` has no whole numbers, and `evaluated` is any plan that it allows."""
    lagrangian = _Lagrangian(engine, relaxation, master, sizing, evaluated, tightening)
    attempts, objective = [lagrangian.solve(lagrangian.multipliers_of(sizing))], evaluated.objective
    is_shared = len(engine.study.scenarios) > 1 and lagrangian.sites.any() and master.is_plain
    first, first_gap = attempts[0][0], tightening and tightening.first_gap
    has_halved = first is not None and first_gap and objective - first < first_gap / 2
    if is_loose(first, objective) and is_shared and not has_halved:
        # The multipliers fit the AC problem, and may mislead a relaxation that is far from it.
        attempts.append(lagrangian.solve(lagrangian.listed_prices()))
    proven = [(value, points) for value, points in attempts if value is not None]
    if not proven:
        return Bound(
            None, "There is no lower bound, because a relaxed scenario could not be solved."
        )
    best = max(value for value, _ in proven)
    solutions = [points for _, points in proven] if is_loose(best, objective) else []
    return Bound(
        best, tightening.note(objective, best) if tightening else None, solutions, lagrangian.gaps
    )


def bound_at_ratings(
    engine: Engine, relaxation: Relaxation, evaluated: EvaluatedPlan, tightening: Tightening
) -> Bound:
    """On the cost of this plan itself, however it is run."""
    master, values = engine.master, evaluated.values
    master = master.fixing(master.is_rating | master.is_whole, values)
    sizing = Sizing("converged", 0, master, values, FINAL.barrier, {}, dict(evaluated.tie_prices))
    lagrangian = _Lagrangian(engine, relaxation, master, sizing, evaluated, tightening)
    value, _ = lagrangian.solve(lagrangian.multipliers_of(sizing))
    return Bound(value, tightening.note(evaluated.objective, value))


class _Lagrangian:
    """Each scenario pays its own prices for its links, and the master pays what is left.

    Multipliers are in cost units, as [this rank's scenario, link].
    """

    def __init__(
        self,
        engine: Engine,
        relaxation: Relaxation,
        master: Master,
        sizing: Sizing,
        evaluated: EvaluatedPlan,
        tightening: Tightening | None = None,
    ) -> None:
        self.engine, self.relaxation, self.sizing = engine, relaxation, sizing
        self.evaluated, self.tightening, objective = evaluated, tightening, evaluated.objective
        # Risk enters as weights on the operating costs, in place of the threshold.
        self.master = master = master.fixing(master.is_threshold, np.zeros(len(master.lower)))
        self.scales, self.weights = Scales(engine, master), self._risk_weights()
        self.cost = self.scales.cost * ~master.is_threshold
        self.sites = sizing.master.sites_of(sizing.master.upper)
        self.gaps: Floats | None = None  # of the last solve
        boxes = ((s, self._capped(self._bounds(relaxation, s))) for s in engine.local)
        floor = min(
            engine.team.all_gather(min(relaxation.least_operating_cost(*one) for one in boxes))
        )
        # An optimal plan spends no more than our plan's cost less the least that all else can cost.
        lower, upper = self._capped((master.lower, master.upper))
        budget = (
            objective / engine.compiled.cost_unit - floor - least_in_box(self.cost, (lower, upper))
        )
        reach = np.divide(
            max(budget, 1e-9), self.cost, where=self.cost > 0, out=np.full(len(lower), np.inf)
        )
        afforded = replace(master, upper=np.minimum(master.upper, lower + reach))
        for _ in range(TUNING.rounds):  # a rating bounds a level, and that a day's change
            afforded = afforded.tightened()
        self.box = self._capped((afforded.lower, afforded.upper))

    def _risk_weights(self) -> Floats:
        """1 − w + c, where 0 ≤ c ≤ w / (1 − α) and the mean of c is w."""
        engine, risk = self.engine, self.engine.study.settings.risk
        weight, most = risk.cvar_weight, risk.cvar_weight / (1 - risk.cvar_alpha)
        if not self.sizing.states:
            return risk_weights(self.evaluated.dispatch_costs, self.evaluated.probabilities, risk)
        own = {s: engine.solver.cost_weight(state) for s, state in self.sizing.states.items()}
        tail = np.clip(engine.by_scenario(own) - (1 - weight), 0, most)
        # Hedging leaves the mean a little off. The cheapest give first, and the dearest take first.
        probabilities, costs = self.evaluated.probabilities, self.evaluated.dispatch_costs
        lacking = weight - float(probabilities @ tail)
        sign, room = np.sign(lacking), probabilities * (most - tail if lacking > 0 else tail)
        moved = sign * dearest_first(abs(lacking), room, sign * costs)
        return np.asarray(1 - weight + tail + moved / probabilities)

    def listed_prices(self) -> Floats:
        own = self.scales.link_prices(self.engine.local, self.cost)
        return self._with_mean(self.weights[self.engine.local, None] * own, self.cost)

    def multipliers_of(self, sizing: Sizing) -> Floats:
        if not sizing.multipliers:
            return self.listed_prices()
        multipliers = np.array([sizing.multipliers[s] for s in self.engine.local])
        sites = priced_sites(self.master)
        if sites.sum() <= TUNING.few_sites and (dropped := sites & ~self.sites).any():
            prices = Prices.at(self.engine, self.master, sizing)
            multipliers = self._with_added(multipliers, prices, dropped, self.master.usual)
        return multipliers * ~self.engine.compiled.is_threshold

    def solve(self, multipliers: Floats) -> tuple[float | None, dict[int, Floats]]:
        """A site that is left out takes nothing from the bound if it doesn't pay at its prices."""
        engine = self.engine
        while True:
            master = self.master.only_at(self.sites)
            feasible, of_master, y = self._make_dual_feasible(multipliers)
            tightening = self.tightening
            proofs = self._prove(master, feasible, tightening.scenarios if tightening else (), {})
            gap = self.evaluated.objective - self._total(proofs, of_master)
            if tightening and tightening.first_gap is None and gap > tightening.allowed_gap:
                more = tightening.choose(gap, self._gaps(proofs, feasible))
                proofs = self._prove(master, feasible, more, proofs)
            total = self._total(proofs, of_master)
            if not np.isfinite(total):
                return None, {}
            markets = {s: (proof.market_prices, self.weights[s]) for s, proof in proofs.items()}
            rows, no_plan = y * engine.compiled.cost_unit, np.zeros(len(master.lower))
            prices = Prices(engine, self.master, markets, rows, no_plan)
            added, shapes = prices.sites_to_add(self.sites, 1)
            if not added.any():
                self.gaps = self._gaps(proofs, feasible)
                return total, {s: proof.x for s, proof in proofs.items()}
            multipliers = self._with_added(multipliers, prices, added, shapes)

    def _total(self, proofs: Mapping[int, Proof], of_master: float) -> float:
        """In $. Not a number if a proof is missing."""
        engine = self.engine
        bounds = {s: np.array(proofs[s].bound if s in proofs else np.nan) for s in engine.local}
        return (float(engine.expected(bounds)) + of_master) * engine.compiled.cost_unit

    def _gaps(self, proofs: Mapping[int, Proof], multipliers: Floats) -> Floats:
        """In $: how much more each scenario pays with the plan, at these prices, than is proven."""
        engine, plan = self.engine, self.evaluated
        own = {
            s: prices @ (self.master.link(s) @ plan.values) - proofs[s].bound
            for s, prices in zip(engine.local, multipliers, strict=True)
        }
        paid = engine.by_scenario(own) * engine.compiled.cost_unit
        return np.asarray(paid + self.weights * plan.dispatch_costs)

    def _make_dual_feasible(self, multipliers: Floats) -> tuple[Floats, float, Floats]:
        """Multipliers nearby at which nothing grows at a profit, and the master's least cost.

        That cost holds by weak duality, whatever the multipliers of its rows, which come last.
        """
        master, mean = self.master, self._mean(multipliers)
        is_open = ~master.at_sites(~self.sites)
        box, y = (self.box[0] * is_open, self.box[1] * is_open), np.zeros(len(master.row_lower))
        if len(y):
            rows = master.rows, master.row_lower, master.row_upper
            program = LinearProgram(self.cost - mean, box[0], box[1], *rows)
            solved = self.engine.team.on_root(lambda: solve_linear(program))
            y = y if solved is None else solved[1]
        limits = np.where(y > 0, master.row_upper, master.row_lower)
        y, limits = y * np.isfinite(limits), np.where(np.isfinite(limits), limits, 0)
        allowed = self.cost + y @ master.rows
        is_endless = np.isinf(master.upper) & np.isfinite(master.lower) & is_open
        least = TUNING.trace_share * self.cost  # where the rows pay all, as for firm capacity
        target = np.where(is_endless, np.maximum(np.minimum(mean, allowed), least), mean)
        floors = self.scales.link_prices(self.engine.local, TUNING.tiny_share * target)
        is_floored = master.links_of(is_endless)
        floored = np.where(is_floored, np.maximum(multipliers, floors), multipliers)
        feasible = self._with_mean(floored, target)
        # Builds of several years share links, so their means may fit only with a price below zero.
        feasible = np.where(is_floored & (feasible <= 0), floors, feasible)
        feasible = self._at_most(feasible, np.where(is_endless, target, np.inf))
        return feasible, least_in_box(allowed - self._mean(feasible), box) - float(y @ limits), y

    def _mean(self, multipliers: Floats) -> Floats:
        """What the scenarios pay for each of the master's variables."""
        pairs = zip(self.engine.local, multipliers, strict=True)
        return self.engine.expected({s: own @ self.master.link(s) for s, own in pairs})

    def _with_mean(self, multipliers: Floats, target: Floats) -> Floats:
        """Each is changed in proportion to its size, so that a small one keeps its sign."""
        engine, master = self.engine, self.master
        free = np.flatnonzero(master.is_free & master.is_linked & ~master.at_sites(~self.sites))
        link_of = master.link_of[engine.local]
        sizes = abs(multipliers) * engine.study.scenarios.probabilities[engine.local, None]
        links = {k: master.link_matrices[k][:, free] for k in set(link_of)}
        parts = [
            b.T @ sparse.diags_array(sizes[link_of == k].sum(axis=0)) @ b for k, b in links.items()
        ]
        system = engine.team.add(sum(parts[1:], parts[0])).toarray()
        shift = np.linalg.lstsq(system, (target - self._mean(multipliers))[free])[0]
        return multipliers + abs(multipliers) * np.array([links[k] @ shift for k in link_of])

    def _at_most(self, multipliers: Floats, most: Floats) -> Floats:
        """Each is scaled down by as much as any variable that reaches it needs."""
        master, mean = self.master, self._mean(multipliers)
        excess = 1 - np.divide(most, mean, out=np.ones(len(mean)), where=mean > most.clip(0))
        if not excess.any():  # also where there is nothing to build
            return multipliers
        cuts = [((link > 0) * excess).max(axis=1).toarray() for link in master.link_matrices]
        return multipliers * (
            1 - np.array([cuts[k].ravel() for k in master.link_of[self.engine.local]])
        )

    def _with_added(
        self, multipliers: Floats, prices: Prices, added: Mask, shapes: Floats
    ) -> Floats:
        """A new site takes the multipliers of the built one most like it, plus their difference.

        Its own earnings don't settle how its worth splits between its ratings, and a split unlike
        its neighbour's would let each scenario pick the cheaper of the two.
        """
        master, engine, shapes = self.master, self.engine, shapes.copy()
        built = self.sites & master.sites_of(self.sizing.values)
        own_sites = np.eye(len(added), dtype=bool)
        alike = {
            i: np.flatnonzero(built & (master.site_kinds == master.site_kinds[i]))
            for i in np.flatnonzero(added | built)
        }
        for site, others in alike.items():
            if others.size:
                usual = self.sizing.values[np.isin(master.site, others)].reshape(len(others), -1)
                shapes[master.site == site] = usual.sum(axis=0)
        worth = prices.link_worth(shapes * master.at_sites(added | built))
        own = np.array([worth[s] for s in engine.local]) / engine.compiled.cost_unit
        links = {i: np.flatnonzero(master.links_of(master.at_sites(own_sites[i]))) for i in alike}
        multipliers, probabilities = (
            multipliers.copy(),
            engine.study.scenarios.probabilities[engine.local],
        )
        for site in np.flatnonzero(added):
            multipliers[:, links[site]] = own[:, links[site]]
            if alike[site].size:
                theirs = np.array([links[other] for other in alike[site]])
                change = own[:, None, links[site]] - own[:, theirs]
                nearest = engine.team.sum(probabilities @ abs(change).sum(axis=2)).argmin()
                multipliers[:, links[site]] = multipliers[:, theirs[nearest]] + change[:, nearest]
        is_new, self.sites = master.links_of(master.at_sites(added)), self.sites | added
        least = TUNING.tiny_share * self.scales.link_prices(engine.local, self.cost)
        multipliers = np.where(is_new, np.maximum(multipliers, least), multipliers)
        if not master.is_plain:  # `_make_dual_feasible` then finds what the site can be charged
            return multipliers
        return self._with_mean(
            multipliers, np.where(master.at_sites(added), self.cost, self._mean(multipliers))
        )

    def _prove(
        self, master: Master, multipliers: Floats, tight: Collection[int], known: dict[int, Proof]
    ) -> dict[int, Proof]:
        """The `tight` scenarios by the semidefinite relaxation, and any left by the cone."""
        engine, tightening, proofs = self.engine, self.tightening, dict(known)
        own = dict(zip(engine.local, multipliers, strict=True))
        if tightening and tight:
            chosen = {s: prices for s, prices in own.items() if s in tight}
            for s, proof in self._proofs(tightening.relaxation(), master, chosen, None).items():
                proofs[s] = max(proof, known.get(s, proof), key=lambda one: one.bound)
        rest, start = {s: prices for s, prices in own.items() if s not in proofs}, None
        prices = engine.expected(own)
        with engine.phases.timing("mean_day"), engine.team.together():
            # One set of lanes takes fewer steps from cold than it and the mean day do in turn.
            if rest and not engine.workload.fits_the_lanes:
                start = self.relaxation.mean_day(master.link_range(None), prices)
        return proofs | self._proofs(self.relaxation, master, rest, start)

    def _proofs(
        self, relaxation: Relaxation, master: Master, prices: dict[int, Floats], start: State | None
    ) -> dict[int, Proof]:
        proofs, pairs = {}, list(prices.items())
        with self.engine.team.together():
            for rows in self.engine.phases.counting(batches(len(pairs))):
                tasks = [self._task(relaxation, master, *pair) for pair in pairs[rows]]
                for task, proof in zip(tasks, relaxation.prove(tasks, start), strict=True):
                    if proof is not None:  # its columns are only ever a start
                        proofs[task.scenario] = replace(proof, x=proof.x.astype(np.float32))
        return proofs

    def _task(
        self, relaxation: Relaxation, master: Master, scenario: int, prices: Floats
    ) -> RelaxedTask:
        compiled, watched = relaxation.compiled, np.zeros(relaxation.solver.limits.count, bool)
        if scenario in self.sizing.states:
            watched = self.sizing.states[scenario].watched[: len(watched)]
        bounds = self._bounds(relaxation, scenario)
        lower, upper = self._capped(bounds)
        lower[compiled.links], upper[compiled.links] = (
            master.link(scenario) @ side for side in self.box
        )
        within = compiled.within.places
        lower[within] = 0
        upper[within] = np.minimum(bounds[1][within], upper[compiled.links][compiled.within.link])
        limits, weight = master.link_range(scenario), self.weights[scenario]
        return RelaxedTask(scenario, limits, weight, prices, (lower, upper), watched)

    def _bounds(self, relaxation: Relaxation, scenario: int) -> Box:
        return relaxation.compiled.program.bounds(scenario_data(self.engine.study, scenario))

    def _capped(self, bounds: Box) -> Box:
        far = beyond_any_flow_pu(self.engine.study.network)
        lower, upper = bounds
        return np.where(np.isfinite(lower), lower, -far), np.where(np.isfinite(upper), upper, far)
