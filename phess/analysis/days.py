"""Scenarios as draws of days: some of them, and the interval of a mean over them."""

import math
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats, Indices
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Study
from phess.results.file import Interval


def days_of(study: Study) -> Indices:
    """Each scenario's place in `study.days`."""
    count, years = len(study.days), len(study.years)
    return np.tile(np.repeat(np.arange(count), len(study.scenarios) // (count * years)), years)


def taken_by_year(scenarios: ScenarioSet, rows: list[int]) -> ScenarioSet:
    """Each build year keeps its weight."""
    taken = scenarios.take(rows)
    before, now = (np.bincount(one.year_of, one.probabilities) for one in (scenarios, taken))
    return replace(taken, probabilities=taken.probabilities * (before / now)[taken.year_of])


def interval_over_days(values: Floats, probabilities: Floats, days: Indices) -> Interval:
    """A day's copies, for outages and build years, are one draw between them."""
    draws = np.unique(days, return_inverse=True)[1]
    totals = np.bincount(draws, probabilities).astype(float)
    return mean_interval(np.bincount(draws, probabilities * values) / totals, totals / totals.sum())


def mean_interval(values: Floats, probabilities: Floats) -> Interval:
    """Student's interval, taking the scenarios for independent draws of Kish's effective number."""
    from scipy.special import stdtrit

    mean = float(probabilities @ values)
    freedom = 1 / float(probabilities @ probabilities) - 1
    if freedom < 1 - 1e-9:
        return Interval(mean, None, None)
    error = math.sqrt(float(probabilities @ (values - mean) ** 2) / freedom)
    reach = float(stdtrit(freedom, 0.975)) * error
    return Interval(mean, mean - reach, mean + reach)
