"""Plans with few sites, or no small ones: choose sets of sites, and size each in full."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import STOPS, SolveError, Status
from phess.core.figures import figure
from phess.data.plan import Plan
from phess.planning.earnings import Earnings
from phess.planning.evaluate import EvaluatedPlan, evaluate_plan
from phess.planning.site_limits import SiteLimits, Sites, built_sites
from phess.planning.size import SizedPlan, Sizer
from phess.planning.tolerances import NEGLIGIBLE
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.sizing import SizingProblem, Unheard

_ENUMERATED = 10  # so few sets take no longer than the search would
_ROUNDS = 8  # each adds, drops or swaps a site, and the starts are seldom further off
_GUESSES_PER_ROUND = 3  # the model behind them is too rough to trust its best alone
_MOST_WEIGHED = 16  # sites whose worth is measured: each takes an evaluation
# Further than this from the unrestricted plan, a better set may be worth a long search: all the
# neighbours of a set among eight candidates.
_FAR = 0.002
_MOVES_WHEN_FAR = 24


class SiteSearch:
    def __init__(
        self,
        sizer: Sizer,
        unrestricted: SizedPlan,
        no_storage: EvaluatedPlan | None,
        checkpoints: Checkpoints | None,
    ) -> None:
        self.engine, self.monitor = sizer.engine, sizer.monitor
        self.sizer = replace(sizer, monitor=Unheard(sizer.monitor))
        self.unrestricted, self.price_factor = (
            unrestricted.evaluated,
            unrestricted.problem.price_factor,
        )
        self.ratings = self.unrestricted.plan.ratings(self.engine.study)
        self.no_storage, self.checkpoints = no_storage, checkpoints
        self.limits = SiteLimits(self.engine)
        self.status: Status = unrestricted.status
        self.best: EvaluatedPlan | None = None
        self.tried: set[Sites] = set()

    def run(self) -> tuple[EvaluatedPlan, Status]:
        if self.status not in STOPS and self.limits.open:
            self.monitor.say("Searching for sites within the limits")
            if (every := self.limits.all_sets(_ENUMERATED)) is not None:
                self._try(every)
            else:
                self._try([self._largest_sites(), self._worthiest_sites()])
                self._improve()
        return self.best or self._pruned(self._largest_sites()), self.status

    def _improve(self) -> None:
        from phess.planning.site_guesses import SiteGuesses  # loads SciPy's sparse solvers

        guesses = SiteGuesses(self.engine, self.unrestricted, self.limits, self.price_factor)
        self._try(guesses.propose(self.unrestricted, self.tried, _GUESSES_PER_ROUND))
        for _ in range(_ROUNDS):
            around = self.best
            if around is None or self.status in STOPS:
                return
            if around.plan.sites:
                self._try(guesses.propose(around, self.tried, _GUESSES_PER_ROUND))
            excess = around.objective - self.unrestricted.objective
            if self.best is around and excess > _FAR * self.engine.cost_scale(around.objective):
                for sites in self._moves(around)[:_MOVES_WHEN_FAR]:
                    if self.best is around:
                        self._try([sites])
            if self.best is around:
                return

    def _largest_sites(self) -> Sites:
        """Those of the unrestricted plan that round up to the least size, or else its largest."""
        power = self.ratings[0]
        ranked = sorted(built_sites(self.ratings), key=lambda site: -power[site])
        large = [site for site in ranked if power[site] >= self.limits.least_power[site] / 2]
        return self.limits.first_allowed(large or ranked[:1])

    def _worthiest_sites(self) -> Sites:
        """Those that save most, less what it costs to bring them up to the least size."""
        prices = self.price_factor * self.engine.compiled.first_stage.prices
        rounding = (prices * (self.limits.rounded_up(self.ratings) - self.ratings)).sum(axis=0)
        net = self._worth(self.unrestricted) - rounding
        ranked = sorted(built_sites(self.ratings), key=lambda site: -net[site])
        paying = [site for site in ranked if net[site] > 0 or not rounding[site]]
        return self.limits.first_allowed(paying or ranked[:1])

    def _worth(self, evaluated: EvaluatedPlan) -> Floats:
        """What the plan would cost more without each site."""
        ratings = evaluated.plan.ratings(self.engine.study)
        sites, worth = list(built_sites(ratings)), np.zeros(ratings.shape[1])
        if len(sites) > _MOST_WEIGHED:
            alone = ratings[0]
            if self.no_storage is not None:
                alone = Earnings.at(self.engine, self.no_storage).net(ratings, self.price_factor)
            sites = sorted(sites, key=lambda site: -alone[site])[:_MOST_WEIGHED]
        for site in sites:
            rest = Plan.from_ratings(self.engine.study, ratings * (np.arange(len(worth)) != site))
            try:
                worth[site] = (
                    self._evaluate(rest, keep_states=False).objective - evaluated.objective
                )
            except SolveError:
                worth[site] = math.inf
        return worth

    def _moves(self, around: EvaluatedPlan) -> list[Sites]:
        """The untried sets that add, drop or swap one site, the most promising first."""
        ratings = around.plan.ratings(self.engine.study)
        inside = built_sites(ratings)
        outside = [site for site in self.limits.open if site not in inside]
        typical = self.ratings.sum(axis=1, keepdims=True) / max(len(built_sites(self.ratings)), 1)
        likely = self.limits.rounded_up(np.where(self.ratings[0] > 0, self.ratings, typical))
        gain = Earnings.at(self.engine, around).net(likely, self.price_factor)
        loss = self._worth(around)
        promise: dict[Sites, float] = {}
        for left in ([], *([site] for site in inside)):
            for added in ([], *([site] for site in outside)):
                sites = tuple(sorted({*inside, *added} - {*left}))
                promise[sites] = gain[added].sum() - loss[left].sum()
        new = (s for s in promise if s and s not in self.tried and self.limits.allow(s))
        return sorted(new, key=lambda sites: -promise[sites])

    def _pruned(self, sites: Sites) -> EvaluatedPlan:
        """A plan within the limits that takes no search."""
        limits, ratings = self.limits.ratings_at(sites), self.ratings
        kept = np.maximum(ratings[:, list(sites)].sum(axis=1, keepdims=True), 1e-12)
        scaled = ratings * ratings.sum(axis=1, keepdims=True) / kept
        return self._evaluate(
            Plan.from_ratings(self.engine.study, scaled.clip(limits.lower, limits.upper))
        )

    def _try(self, sets: Iterable[Sites]) -> None:
        for sites in sets:
            if not sites or sites in self.tried or self.status in STOPS:
                continue
            self.tried.add(sites)
            buses = ", ".join(map(self.engine.study.site_name, sites))
            try:
                evaluated, status = self._size(sites)
            except SolveError:
                self.monitor.say(f"  {'infeasible':>16}   at {buses}")
                continue
            self.monitor.say(f"  {figure(evaluated.objective, digits=5):>14} $   at {buses}")
            if status in STOPS or self.status == "converged":
                self.status = status
            margin = NEGLIGIBLE * self.engine.cost_scale(evaluated.objective)
            if self.best is None or evaluated.objective < self.best.objective - margin:
                self.best = evaluated

    def _size(self, sites: Sites) -> tuple[EvaluatedPlan, Status]:
        study, checkpoints = self.engine.study, self.checkpoints
        if checkpoints and (known := checkpoints.site_ratings.get(sites)) is not None:
            return self._evaluate(Plan.from_ratings(study, np.array(known))), "converged"
        sized = self.sizer.size(SizingProblem(self.limits.ratings_at(sites), self.price_factor))
        if checkpoints and sized.status == "converged":
            checkpoints.save_sites(sites, sized.evaluated.plan.ratings(study).tolist())
        return sized.evaluated, sized.status

    def _evaluate(self, plan: Plan, keep_states: bool = True) -> EvaluatedPlan:
        return evaluate_plan(self.engine, plan, self.price_factor, keep_states=keep_states)
