"""What holds of a right plan, with no reference answer. Objectives are compared throughout."""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any, TypeVar

import phess
from benchmarks.awkward.plans import investment, keeps_to_the_limits, nearby, whole_neighbours
from benchmarks.awkward.studies import AwkwardStudy, rebased, renumbered, rotated, shifted, split
from phess.analysis.comparison import compare
from phess.core.errors import PhessError, SolveError
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.planning.baseline import Baseline
from phess.planning.evaluate import EvaluatedPlan
from phess.planning.incumbent import Incumbent
from phess.planning.planner import CheckedPlan, Method, Planner
from phess.planning.proposals import sized_plans
from phess.planning.search import Search
from phess.planning.summary import plan_costs
from phess.solvers.engine import Engine
from phess.solvers.sizing import Monitor, SizingProblem

TOLERANCE = 5e-4
SITE_SEARCH_TOLERANCE = 5e-3
EARNINGS_TOLERANCE = 0.05  # of the investment
ROUNDING = 1e-6

T = TypeVar("T")


def faults(study: AwkwardStudy, folder: Path, bounds_only: bool = False) -> list[str]:
    """Each property that fails, in words. The study and its variants are written to `folder`."""
    check = _Check(study, folder)
    try:
        plans = check.plan()
        if not bounds_only:
            check.run(*plans)
    except PhessError as error:
        check.found.append(f"fails: {str(error).splitlines()[0]}")
    return check.found


class _Check:
    def __init__(self, study: AwkwardStudy, folder: Path) -> None:
        self.awkward, self.folder = study, folder
        self.found: list[str] = []
        self.random = random.Random(repr(study.loads))

    def has(self, *parts: str) -> bool:
        return any(part in self.awkward.parts for part in parts)

    def some(self, options: Iterable[T], count: int) -> list[T]:
        """All of them; but a whole system takes longer to plan, so each study draws a few."""
        options = list(options)
        if self.awkward.parts and len(options) > count:
            return self.random.sample(options, count)
        return options

    def plan(self) -> tuple[CheckedPlan, CheckedPlan]:
        """By hedging and by the extensive form. Neither's bound may be above either plan."""
        self.study = phess.load_study(self.awkward.write(self.folder))
        self.planner = Planner(Engine.start(Team(), self.study))
        hedged = self.planner.find_plan("ph")
        whole = hedged if len(self.study.scenarios) == 1 else self.planner.find_plan("ef")
        self.hedged, self.whole = hedged.evaluated.objective, whole.evaluated.objective
        for name, checked in (("hedging", hedged), ("the extensive form", whole)):
            if checked.lower_bound is None:
                self.found.append(f"{name} has no bound")
            else:
                self.at_most(
                    f"the bound of {name}", checked.lower_bound, min(self.hedged, self.whole)
                )
            self.range_holds(name, checked)
        return hedged, whole

    def run(self, hedged: CheckedPlan, whole: CheckedPlan) -> None:
        self.equal("the extensive form", self.whole, self.hedged)
        for name, checked in (("hedging", hedged), ("the extensive form", whole)):
            if checked.status != "converged":
                self.found.append(f"{name} ends {checked.status}")
            self.earn_their_cost(name, checked.evaluated)
            if self.awkward.parts:
                self.hold_together(name, checked.evaluated)
        self.search_nearby(hedged.evaluated.plan)
        if self.awkward.parts:
            self.evaluate_again(whole.evaluated)
            self.wait_and_see()
        elif len(self.study.scenarios) > 1 and not self.study.settings.risk.cvar_weight:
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

    def range_holds(self, name: str, checked: CheckedPlan) -> None:
        nothing_new = self.planner.nothing_new
        if checked.saving_range and nothing_new:
            low, high = (end + checked.evaluated.objective for end in checked.saving_range)
            self.at_most(f"by {name}, the bound on nothing new", low, nothing_new.objective)
            self.at_most("nothing new, beside the saving's high end,", nothing_new.objective, high)
        elif checked.lower_bound is not None and nothing_new:
            self.found.append(f"the saving of {name} has no range")

    def earn_their_cost(self, name: str, evaluated: EvaluatedPlan) -> None:
        """Where no limit binds. A store that is paid to waste energy has to take turns: a limit."""
        study, plan = self.study, evaluated.plan
        standing = (site for y in study.years for site in plan.standing_in(study, y.year).sites)
        is_limited = any(
            math.isclose(site.power_mw, limit, rel_tol=0.01)
            for site in (*plan.sites, *standing)
            for kind in [site.settings(study)]
            for limit in filter(None, (kind.min_power_mw, kind.max_power_mw))
        )
        # Firm capacity is paid outside the dispatch, and whole numbers leave a profit or a loss.
        is_limited |= self.has("firm capacity", "blocks", "site cost")
        if is_limited or study.settings.risk.cvar_weight:
            return
        if evaluated.objective - evaluated.objective_with_overlap > 1e-4 * abs(evaluated.objective):
            return
        costs = plan_costs(self.planner.engine, evaluated, self.planner.baseline)
        wear = {kind.name: kind.cycling_cost_per_mwh for kind in study.technologies}
        earned = sum(
            use.earnings - wear[use.technology] * use.discharged_mwh
            for use in costs.stores
            if use.technology
        )
        paid = investment(study, Plan(plan.sites))
        if abs(earned - paid) > EARNINGS_TOLERANCE * paid + TOLERANCE * abs(costs.expected_cost):
            self.found.append(f"by {name}, sites earn {earned / paid:.0%} of cost")

    def hold_together(self, name: str, evaluated: EvaluatedPlan) -> None:
        study, plan = self.study, evaluated.plan
        if not keeps_to_the_limits(study, plan, ROUNDING):
            self.found.append(f"the plan of {name} breaks a limit")
        costs = plan_costs(self.planner.engine, evaluated, self.planner.baseline)
        total = investment(study, plan) + sum((costs.costs or {}).values())
        self.equal(f"by {name}, the plan's price with its causes", total, costs.expected_cost)
        for store in costs.carried_energy:
            if max(store.level_mwh) > store.energy_mwh * (1 + TOLERANCE):
                self.found.append(f"by {name}, the store at bus {store.bus} is more than full")

    def evaluate_again(self, evaluated: EvaluatedPlan) -> None:
        """From the plan alone, an evaluation must find what ties the days together again."""
        if self.has("demand charges", "cap", "carry over"):
            cost = self.planner.evaluate(evaluated.plan).objective
            self.equal("the plan evaluated again", cost, evaluated.objective)

    def wait_and_see(self) -> None:
        """Not with a cap or carried energy, where a day alone can borrow from no other."""
        days = self.study.scenarios
        if self.has("cap", "carry over") or self.study.settings.risk.cvar_weight:
            return
        if 1 < len(days) <= 4 and self.random.random() < 0.5:
            alone = self.planner.plans_alone(days.take([s]) for s in range(len(days)))
            own = [one.evaluated.objective for one in alone]
            self.at_most("wait-and-see", float(days.probabilities @ own), self.hedged)

    def search_nearby(self, plan: Plan) -> None:
        for others, count in ((nearby, 3), (whole_neighbours, 6)):
            allowed = (o for o in others(self.study, plan) if keeps_to_the_limits(self.study, o[1]))
            for name, other in self.some(allowed, count):
                try:
                    cost = self.planner.evaluate(other).objective
                except SolveError:
                    continue
                self.at_most(
                    f"the dearer method, beside {name},", max(self.hedged, self.whole), cost
                )

    def change_nothing(self) -> None:
        changes = renumbered, rebased, shifted, rotated if self.has("carry over") else split
        for change in self.some((c for c in changes if c(self.awkward) != self.awkward), 1):
            name, changed = change.__name__, change(self.awkward)
            if change is split:
                self.equal(name, self.solve(changed, name, "ph"), self.hedged)
            else:
                self.equal(name, self.solve(changed, name), self.whole)

    def widen_the_choice(self) -> None:
        wider = (one for one in _wider_choices(self.awkward) if one[1] != self.awkward)
        for name, changed in self.some(wider, 1):
            self.at_most(name, self.solve(changed, name), self.whole)

    def enumerate_sites(self) -> None:
        storage = self.study.technologies[0]
        has_a_price = bool(storage.min_power_mw or storage.site_cost)  # so fewer may be better
        if storage.max_sites is None and not has_a_price:
            return
        buses = [site.bus for site in self.study.candidates if site.technology == storage]
        most = min(storage.max_sites or len(buses), len(buses))
        sets = (
            chosen
            for count in (range(most + 1) if has_a_price else [most])
            for chosen in combinations(buses, count)
        )
        if self.has("years", "blocks") or len(self.study.technologies) > 1:
            # More is left to choose than the sites, so each set is a study of its own.
            best = min(
                self.solve(self.awkward.with_keys({"storage.buses": own}), f"buses {own}")
                for own in map(list, self.some(sets, 2))
            )
        else:
            engine, baseline = self.planner.engine, self.planner.baseline
            best = min(_sized_at(engine, chosen, baseline) for chosen in self.some(sets, 8))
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


def _wider_choices(study: AwkwardStudy) -> Iterator[tuple[str, AwkwardStudy]]:
    def scaled(factor: float, *ends: str) -> AwkwardStudy:
        def times(value: Any) -> Any:
            is_table = isinstance(value, dict)
            return {y: factor * v for y, v in value.items()} if is_table else factor * value

        return study.with_keys({k: times(v) for k, v in study.keys.items() if k.endswith(ends)})

    yield "every bus a candidate", study.with_keys({"storage.buses": list(study.loads)})
    yield "cheaper storage", scaled(0.9, "_per_mw_day", "_per_mwh_day", "_per_kw", "_per_kwh")
    yield "a looser cap", scaled(1.1, "max_emissions_t_per_year")
    yield "less firm capacity", scaled(0.8, "required_mw")
    yield "smaller blocks", scaled(0.5, "block_mw", "block_mwh")
    yield "cheaper sites", scaled(0.5, "site_cost")
    for section in ("new_plant", "upgrade"):
        if entries := study.entries.get(section):
            larger = [e | {"max_mw": 2 * e["max_mw"]} if "max_mw" in e else e for e in entries]
            yield f"a larger {section}", replace(study, entries=study.entries | {section: larger})


def _sized_at(engine: Engine, buses: tuple[int, ...], baseline: Baseline) -> float:
    """The objective with these sites, by the extensive form."""
    used = engine.master.from_named({("is_used", bus): 1 for bus in buses})
    master = engine.master.choosing(used)
    search = Search(engine, master, "ef", Monitor(), baseline, Incumbent(engine, master))
    return search.run(sized_plans(search, SizingProblem(master))).objective
