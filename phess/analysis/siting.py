"""Plans with few sites, or no small ones: guess sets of sites from the prices, and solve each."""

from dataclasses import replace

import numpy as np

from phess.analysis.plan import Plan
from phess.analysis.planning import Found, Method, find_plan, say
from phess.analysis.pricing import Priced, price_plan
from phess.errors import SolveError, Stop
from phess.hedging.checkpoint import Checkpoints
from phess.solver.engine import Engine
from phess.solver.scenario_solver import RatingRange
from phess.solver.search import Monitor, Status
from phess.study.settings import StorageSettings

Sites = tuple[int, ...]  # places among the study's candidates, in order

_ROUNDS = 6
_GUESSES_PER_ROUND = 3
_WORTHWHILE = 1e-6  # share of the cost


def within_site_limits(plan: Plan, storage: StorageSettings) -> bool:
    few = storage.max_sites is None or len(plan.sites) <= storage.max_sites
    return few and all(site.power_mw >= (storage.min_power_mw or 0) for site in plan.sites)


class _Unheard(Monitor):
    """Keeps the inner searches out of the log, but lets them be stopped."""

    def __init__(self, outer: Monitor) -> None:
        self.outer = outer

    def reason_to_stop(self) -> Stop | None:
        return self.outer.reason_to_stop()


class SiteSearch:
    def __init__(
        self,
        engine: Engine,
        unrestricted: Found,
        method: Method,
        monitor: Monitor,
        checkpoints: Checkpoints | None,
    ) -> None:
        self.engine, self.unrestricted, self.method = engine, unrestricted, method
        self.monitor, self.checkpoints = monitor, checkpoints
        self.question = unrestricted.question
        storage = engine.study.settings.storage
        self.most = len(engine.study.candidates) if storage.max_sites is None else storage.max_sites
        self.least_power = (storage.min_power_mw or 0) / engine.study.network.base_mva
        self.status: Status = unrestricted.answer.status
        self.best: Priced | None = None
        self.tried: set[Sites] = set()

    def run(self) -> tuple[Priced, Status]:
        from phess.analysis.site_guesses import SiteGuesses  # loads SciPy's sparse solvers

        engine, largest = self.engine, self._largest_sites()
        if self.status in ("time_limit", "interrupted") or not self.most:
            return self._pruned(largest), self.status
        say(engine, self.monitor, "Searching for sites within the limits")
        guesses = SiteGuesses(engine, self.unrestricted, self.most, self.least_power)
        self._try(largest)
        around = self.unrestricted.priced
        for round_number in range(_ROUNDS):
            before = self.best
            for sites in guesses.propose(around, self.tried, _GUESSES_PER_ROUND):
                self._try(sites)
            stalled = self.best is before and round_number > 0
            if stalled or self.best is None or not self.best.plan.sites:
                break
            around = self.best
        return self.best or self._pruned(largest), self.status

    def _largest_sites(self) -> Sites:
        """As many of them as the total power can make up to the least size."""
        power = self.unrestricted.priced.plan.ratings(self.engine.study)[0]
        count = min(self.most, np.count_nonzero(power))
        if self.least_power:
            count = min(count, max(1, int(np.count_nonzero(power >= self.least_power / 2))))
        return tuple(sorted(np.argsort(-power, kind="stable")[:count].tolist()))

    def _limits(self, sites: Sites) -> RatingRange:
        chosen = np.isin(np.arange(len(self.engine.study.candidates)), sites)
        upper = np.where(chosen, self.question.ratings.upper, 0.0)
        return RatingRange(np.array([chosen * self.least_power, 0.0 * chosen]), upper)

    def _pruned(self, sites: Sites) -> Priced:
        """A plan within the limits that takes no search."""
        study, limits = self.engine.study, self._limits(sites)
        ratings = self.unrestricted.priced.plan.ratings(study)
        kept = np.maximum(ratings[:, list(sites)].sum(axis=1, keepdims=True), 1e-12)
        scaled = ratings * ratings.sum(axis=1, keepdims=True) / kept
        plan = Plan.from_ratings(study, np.clip(scaled, limits.lower, limits.upper))
        return price_plan(self.engine, plan, None, self.question.price_factor)

    def _try(self, sites: Sites) -> None:
        if sites in self.tried or self.status in ("time_limit", "interrupted"):
            return
        self.tried.add(sites)
        engine = self.engine
        buses = ", ".join(str(engine.study.candidates[site]) for site in sites)
        try:
            priced = self._solve(sites)
        except SolveError:
            say(engine, self.monitor, f"  {'infeasible':>16}   at {buses}")
            return
        say(engine, self.monitor, f"  {priced.objective:14,.2f} $   at {buses}")
        best = self.best
        if best is None or priced.objective < best.objective - _WORTHWHILE * abs(best.objective):
            self.best = priced

    def _solve(self, sites: Sites) -> Priced:
        engine, checkpoints = self.engine, self.checkpoints
        known = checkpoints.site_ratings.get(sites) if checkpoints else None
        if known is not None:
            plan = Plan.from_ratings(engine.study, np.array(known))
            return price_plan(engine, plan, None, self.question.price_factor)
        question = replace(self.question, ratings=self._limits(sites))
        found = find_plan(engine, question, self.method, _Unheard(self.monitor))
        if found.answer.status in ("time_limit", "interrupted") or self.status == "converged":
            self.status = found.answer.status
        if checkpoints and found.answer.status == "converged":
            checkpoints.save_sites(sites, found.priced.plan.ratings(engine.study).tolist())
        return found.priced
