"""Means and 95% intervals, taking each year as one independent sample."""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats
from phess.reliability.indices import COUNTED, EENS, SAIDI, SAIFI, Tally
from phess.results.file import Interval
from phess.results.reliability import FEWEST_YEARS_SHEDDING, Change

_ROUNDING = 1e-9  # of a mean: a smaller difference between two plans is the solver's


def quantile(years: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(years - 1, 0.975))


@dataclass(frozen=True, eq=False)
class Estimates:
    """Of the counted indices of one plan, or of several end to end."""

    means: Floats
    covariance: Floats
    years: int
    hours: int  # in a year

    def intervals(self, plan: int = 0) -> dict[str, Interval]:
        found = {"caidi_hours": Interval(None, None, None)}
        for name, (mean, slopes) in self._linearise(plan).items():
            half = self._half_width(slopes) if self._has_spread(name, plan) else None
            ceiling = 1.0 if name in ("asai", "asui") else np.inf
            found[name] = (
                Interval(mean, None, None)
                if half is None
                else Interval(mean, max(mean - half, 0.0), min(mean + half, ceiling))
            )
        return found

    def differences(self, plan: int, against: int) -> dict[str, Change]:
        found = {"caidi_hours": Change(None, None, None, False)}
        first, second = self._linearise(plan), self._linearise(against)
        for name in first.keys() & second.keys():
            mean = first[name][0] - second[name][0]
            half = self._half_width(first[name][1] - second[name][1])
            if not (self._has_spread(name, plan) and self._has_spread(name, against)):
                half = None
            scale = second["asui" if name == "asai" else name][0]
            found[name] = (
                Change(mean, None, None, False)
                if half is None
                else Change(
                    mean, mean - half, mean + half, abs(mean) > max(half, _ROUNDING * scale)
                )
            )
        return found

    def _has_spread(self, name: str, plan: int) -> bool:
        """CAIDI is a ratio, and one year of shedding says nothing of how it varies."""
        saifi = plan * len(COUNTED) + SAIFI
        # A mean's variance is its square when one year has it all, and less otherwise.
        is_spread = self.covariance[saifi, saifi] < (1 - _ROUNDING) * self.means[saifi] ** 2
        return name != "caidi_hours" or bool(is_spread)

    def _linearise(self, plan: int) -> dict[str, tuple[float, Floats]]:
        """Each index that is defined, and its slopes in the means (the delta method)."""
        own = slice(plan * len(COUNTED), (plan + 1) * len(COUNTED))
        means, slopes = self.means[own].tolist(), np.eye(len(self.means))[own]
        found = {name: (means[k], slopes[k]) for k, name in enumerate(COUNTED)}
        if means[SAIFI] > 0:
            caidi = means[SAIDI] / means[SAIFI]
            found["caidi_hours"] = caidi, (slopes[SAIDI] - caidi * slopes[SAIFI]) / means[SAIFI]
        found["asui"] = means[SAIDI] / self.hours, slopes[SAIDI] / self.hours
        found["asai"] = 1 - means[SAIDI] / self.hours, -slopes[SAIDI] / self.hours
        return found

    def _half_width(self, slopes: Floats) -> float | None:
        if self.years < 2:
            return None
        return quantile(self.years) * max(float(slopes @ self.covariance @ slopes), 0.0) ** 0.5


def precision_reached(tally: Tally) -> float | None:
    """The largest half-width of EENS over its mean, among the plans that have shed load.

    None until that can be told.
    """
    if tally.years_shedding[0] < FEWEST_YEARS_SHEDDING:
        return None
    means, covariance = tally.whole.estimate(tally.years)
    eens = np.flatnonzero(tally.years_shedding) * len(COUNTED) + EENS
    halves = quantile(tally.years) * np.sqrt(covariance.diagonal()[eens].clip(min=0))
    return float((halves / means[eens]).max())
