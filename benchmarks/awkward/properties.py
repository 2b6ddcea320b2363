"""What holds of a right plan, with no reference answer. Objectives are compared throughout."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import phess
from benchmarks.awkward.studies import AwkwardStudy, rebased, renumbered, shifted, split
from phess.analysis.comparison import compare
from phess.core.errors import PhessError, SolveError
from phess.core.ranks import Team
from phess.data.plan import Plan, Site
from phess.data.study import Study
from phess.planning.baseline import Baseline
from phess.planning.evaluate import EvaluatedPlan
from phess.planning.incumbent import Incumbent
from phess.planning.planner import Method, Planner
from phess.planning.proposals import sized_plans
from phess.planning.search import Search
from phess.planning.summary import plan_costs
from phess.solvers.engine import Engine
from phess.solvers.sizing import Monitor, SizingProblem

TOLERANCE = 5e-4
SITE_SEARCH_TOLERANCE = 5e-3
EARNINGS_TOLERANCE = 0.05  # of the investment


def faults(study: AwkwardStudy, folder: Path) -> list[str]:
    """Each property that fails, in words. The study and its variants are written to `folder`."""
    check = _Check(study, folder)
    try:
        check.run()
    except PhessError as error:
        check.found.append(f"fails: {str(error).splitlines()[0]}")
    return check.found


class _Check:
    def __init__(self, study: AwkwardStudy, folder: Path) -> None:
        self.awkward, self.folder = study, folder
        self.found: list[str] = []

    def run(self) -> None:
        self.study = phess.load_study(self.awkward.write(self.folder))
        self.planner = Planner(Engine.start(Team(), self.study))
        hedged = self.planner.find_plan("ph")
        whole = hedged if len(self.study.scenarios) == 1 else self.planner.find_plan("ef")
        self.hedged, self.whole = hedged.evaluated.objective, whole.evaluated.objective
        self.equal("the extensive form", self.whole, self.hedged)
        for name, checked in (("hedging", hedged), ("the extensive form", whole)):
            if checked.status != "converged":
                self.found.append(f"{name} ends {checked.status}")
            if checked.lower_bound is None:
                self.found.append(f"{name} has no bound")
            else:
                self.at_most(
                    f"the bound of {name}", checked.lower_bound, min(self.hedged, self.whole)
                )
            self.earn_their_cost(name, checked.evaluated)
        self.search_nearby(hedged.evaluated.plan)
        if len(self.study.scenarios) > 1 and not self.study.settings.risk.cvar_weight:
            comparison = compare(self.planner, hedged.evaluated, hedged.status)
            # It falls back on any simpler plan that is cheaper, so that is checked too.
            self.at_most(
                "hedging, beside the plans for one day,", self.hedged, comparison.stochastic
            )
            self.at_most("wait-and-see", comparison.wait_and_see, self.hedged)
            self.at_most("hedging, beside EEV,", self.hedged, comparison.eev or math.inf)
        self.change_nothing()
        self.widen_the_choice()
        self.enumerate_sites()

    def earn_their_cost(self, name: str, evaluated: EvaluatedPlan) -> None:
        """Where no limit binds. A store that is paid to waste energy has to take turns: a limit."""
        kinds = [site.settings(self.study) for site in evaluated.plan.sites]
        is_limited = any(
            math.isclose(site.power_mw, limit, rel_tol=0.01)
            for site, kind in zip(evaluated.plan.sites, kinds, strict=True)
            for limit in filter(None, (kind.min_power_mw, kind.max_power_mw))
        )
        if is_limited or self.study.settings.risk.cvar_weight:
            return
        if evaluated.objective - evaluated.objective_with_overlap > 1e-4 * abs(evaluated.objective):
            return
        costs = plan_costs(self.planner.engine, evaluated, self.planner.baseline)
        earned = sum(
            use.earnings - kind.cycling_cost_per_mwh * use.discharged_mwh
            for use, kind in zip(costs.stores, kinds, strict=False)
        )
        allowed = EARNINGS_TOLERANCE * costs.investment_cost + TOLERANCE * abs(costs.expected_cost)
        if abs(earned - costs.investment_cost) > allowed:
            self.found.append(f"by {name}, sites earn {earned / costs.investment_cost:.0%} of cost")

    def search_nearby(self, plan: Plan) -> None:
        for name, other in _nearby(self.study, plan):
            if _keeps_to_the_limits(self.study, other):
                try:
                    cost = self.planner.evaluate(other).objective
                except SolveError:
                    continue
                self.at_most(
                    f"the dearer method, beside {name},", max(self.hedged, self.whole), cost
                )

    def change_nothing(self) -> None:
        for change in (renumbered, rebased, shifted):
            if (changed := change(self.awkward)) != self.awkward:
                self.equal(change.__name__, self.solve(changed, change.__name__), self.whole)
        self.equal("split", self.solve(split(self.awkward), "split", "ph"), self.hedged)

    def widen_the_choice(self) -> None:
        keys = self.awkward.keys
        prices = ("storage.power_cost_per_mw_day", "storage.energy_cost_per_mwh_day")
        for name, change in (
            ("every bus a candidate", {"storage.buses": list(self.awkward.loads)}),
            ("cheaper storage", {key: 0.9 * keys[key] for key in prices}),
        ):
            if (changed := self.awkward.with_keys(change)) != self.awkward:
                self.at_most(name, self.solve(changed, name), self.whole)

    def enumerate_sites(self) -> None:
        storage = self.study.technologies[0]
        if storage.max_sites is None and not storage.min_power_mw:
            return
        engine, buses = self.planner.engine, [site.bus for site in self.study.candidates]
        most = min(storage.max_sites or len(buses), len(buses))
        best = min(
            _sized_at(engine, chosen, self.planner.baseline)
            for count in (range(most + 1) if storage.min_power_mw else [most])
            for chosen in combinations(buses, count)
        )
        found = max(self.hedged, self.whole)
        self.at_most("the site search, beside enumeration,", found, best, SITE_SEARCH_TOLERANCE)

    def solve(self, study: AwkwardStudy, name: str, method: Method = "ef") -> float:
        loaded = phess.load_study(study.write(self.folder / name.replace(" ", "-")))
        checked = Planner(Engine.start(Team(), loaded)).find_plan(method)
        if checked.status != "converged":
            self.found.append(f"{name} ends {checked.status}")
        return checked.evaluated.objective

    def equal(self, name: str, value: float, other: float) -> None:
        if abs(value - other) > TOLERANCE * abs(other):
            self.found.append(f"{name} differs by {(value - other) / abs(other):+.3%}")

    def at_most(self, name: str, value: float, limit: float, tolerance: float = TOLERANCE) -> None:
        if value > limit + tolerance * abs(limit):
            self.found.append(f"{name} is {(value - limit) / abs(limit):.3%} too high")


def _sized_at(engine: Engine, buses: tuple[int, ...], baseline: Baseline) -> float:
    """The objective with these sites, by the extensive form."""
    used = engine.master.from_named({("is_used", bus): 1 for bus in buses})
    master = engine.master.choosing(used)
    search = Search(engine, master, "ef", Monitor(), baseline, Incumbent(engine, master))
    return search.run(sized_plans(search, SizingProblem(master))).objective


def _keeps_to_the_limits(study: Study, plan: Plan) -> bool:
    for kind in study.technologies:
        powers = [site.power_mw for site in plan.sites if site.settings(study) == kind]
        least, most = kind.min_power_mw or 0, kind.max_power_mw or math.inf
        if len(powers) > (kind.max_sites or math.inf) or not all(
            least <= p <= most for p in powers
        ):
            return False
    return True


def _nearby(study: Study, plan: Plan) -> Iterator[tuple[str, Plan]]:
    yield "no storage", Plan()
    for name, factor in (("half the plan", 0.5), ("twice the plan", 2)) if plan.sites else ():
        sites = (
            Site(s.bus, factor * s.power_mw, factor * s.energy_mwh, s.technology)
            for s in plan.sites
        )
        yield name, Plan(tuple(sites))
    for site in plan.sites:
        rest = tuple(other for other in plan.sites if other != site)
        yield f"the plan without bus {site.bus}", replace(plan, sites=rest)
    loads = {bus.number: bus.load_mw for bus in study.network.buses}
    built = {(site.bus, site.technology) for site in plan.sites}
    for bus, storage in ((site.bus, site.technology) for site in study.candidates):
        if (bus, storage.name) not in built:
            power = max(0.1 * loads[bus], storage.min_power_mw or 0)
            added = Site(bus, power, power * (storage.min_hours or 1), storage.name)
            yield f"the plan with bus {bus}", Plan((*plan.sites, added))
