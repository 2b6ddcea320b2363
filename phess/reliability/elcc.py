"""Effective load-carrying capability: the flat load that brings a plan's EENS back to what it is
with nothing new. Every trial meets the same years, so EENS is a steadily rising function of it.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from phess.core.arrays import Floats
from phess.core.ranks import Team
from phess.reliability.estimates import quantile
from phess.reliability.indices import COUNTED, EENS, LOLE, Tally
from phess.reliability.simulation import Simulation
from phess.results.file import Interval

_ACCURACY = 4e-3  # of the answer: a tenth of the sampling error of 10,000 years of the RTS-79
_GROWTH = 1.5  # of a load that was too small: the first guess is seldom further off
_MOST_RATIO = 4.0  # a trial ends once its EENS is this many times the target: shedding is slow
_MOST_FIRST_RATIO = 20.0  # for the first guess, where a plan sheds little or nothing
_POWER = 0.25  # EENS grows about exponentially; this straightens it, and unlike a log allows 0
_ROUNDING = 1e-9  # of EENS: a plan that lowers it by less does nothing


class ElccSearch:
    """`tally` is the simulation's own, with no more load. Call on every rank."""

    def __init__(self, simulation: Simulation, tally: Tally, team: Team) -> None:
        self.simulation, self.team, self.years = simulation, team, tally.years
        self.means = tally.whole.sums.reshape(-1, len(COUNTED)) / tally.years
        self.target = float(self.means[0, EENS])

    def find(self, plan: int, report: Callable[[float, float], None]) -> Interval:
        """`report` gets each trial's load, and its EENS over the target."""
        from scipy.optimize import brentq

        if not self.target:
            return Interval()
        ratios, by_year = {0.0: float(self.means[plan, EENS]) / self.target}, {}
        if ratios[0.0] > 1 - _ROUNDING:
            return Interval(0.0, 0.0, 0.0)

        def excess(mw: float) -> float:
            if mw not in ratios:
                by_year[mw] = self._eens_by_year(plan, mw, _MOST_RATIO * self.target * self.years)
                ratios[mw] = min(float(by_year[mw].mean()) / self.target, _MOST_RATIO)
                report(mw, ratios[mw])
            return ratios[mw] ** _POWER - 1

        low, high = 0.0, self._first_guess(plan, ratios[0.0])
        while excess(high) < 0:
            low, high = high, _GROWTH * high
        root = float(brentq(excess, low, high, rtol=_ACCURACY))
        other = min(ratios.keys() - {root}, key=lambda mw: abs(mw - root))
        slope = self.target * (ratios[other] - ratios[root]) / (other - root)
        if self.years < 2 or root not in by_year or ratios[root] >= _MOST_RATIO or slope <= 0:
            return Interval(root)
        # The delta method: the error of the two EENS's difference, over its slope in the load.
        error = float(np.std(by_year[root] - self._baseline, ddof=1)) / math.sqrt(self.years)
        reach = quantile(self.years) * error / slope
        return Interval(root, max(root - reach, 0.0), root + reach)

    def _first_guess(self, plan: int, ratio: float) -> float:
        """One more MW adds LOLE to EENS, so EENS over LOLE is the load that multiplies it by e."""
        folds = -math.log(max(ratio, 1 / _MOST_FIRST_RATIO))
        guess = folds * self.target / float(self.means[0, LOLE])
        built = self.simulation.plans[plan]
        return min(guess, built.rated_mw + sum(upgrade.mw for upgrade in built.upgrades))

    @cached_property
    def _baseline(self) -> Floats:
        return self._eens_by_year(0, 0.0, math.inf)

    def _eens_by_year(self, plan: int, mw: float, enough_mwh: float) -> Floats:
        return self.simulation.alone(plan, mw).eens_by_year(self.team, self.years, enough_mwh)
