"""A year's indices, and their running sums over the years."""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats
from phess.reliability.system import System
from phess.reliability.year import Year

COUNTED = ("lole_hours", "lolf", "eens_mwh", "saifi", "saidi_hours")  # the rest follow from these
LOLE, LOLF, EENS, SAIFI, SAIDI = range(len(COUNTED))


@dataclass(frozen=True)
class Shedding:
    """The hours of a year in which a plan shed load, in order, and how much at each bus."""

    hours: list[int]
    shed_mw: list[Floats]


def count_year(year: Year, shedding: Shedding) -> tuple[Floats, Floats]:
    """The counted indices of the system, and of each bus with load as [bus, index]."""
    system, buses = year.system, year.system.load_buses
    hours, shed = np.array(shedding.hours), np.array(shedding.shed_mw)[:, buses]
    share = np.divide(shed, year.demand_at(hours)[:, buses], np.zeros_like(shed), where=shed > 0)
    follows = hours[1:] == hours[:-1] + 1
    before = np.zeros_like(share)
    before[1:] = share[:-1] * follows[:, None]
    counts = [share > 0, (share > 0) & (before == 0), shed, np.maximum(share - before, 0), share]
    by_bus = np.array(counts).sum(axis=1)
    weights = system.customers[buses]
    per_customer = (by_bus[[SAIFI, SAIDI]] * weights).sum(axis=1) / weights.sum()
    whole = np.array([len(hours), len(hours) - follows.sum(), by_bus[EENS].sum(), *per_customer])
    return whole, by_bus.T


class Moments:
    """Running sums of vectors (the last axis), and of the products of their entries."""

    def __init__(self, *shape: int) -> None:
        self.sums, self.products = np.zeros(shape), np.zeros((*shape, shape[-1]))

    def add(self, values: Floats) -> None:
        self.sums += values
        self.products += values[..., :, None] * values[..., None, :]

    def merge(self, other: "Moments") -> None:
        self.sums += other.sums
        self.products += other.products

    def estimate(self, count: int) -> tuple[Floats, Floats]:
        """The means, and their covariance; that is 0 for one sample."""
        means = self.sums / count
        spread = self.products - self.sums[..., :, None] * means[..., None, :]
        return means, spread / (count * max(count - 1, 1))


class Tally:
    """All that is kept of the years, in a size that doesn't depend on their number."""

    def __init__(self, system: System, plans: int) -> None:
        self.years = 0
        self.years_shedding = np.zeros(plans, dtype=np.int64)
        # The plans share a vector, so that their differences get their own variance.
        self.whole = Moments(plans * len(COUNTED))
        self.by_bus = [Moments(len(system.load_buses), len(COUNTED)) for _ in range(plans)]

    def add(self, year: Year, sheddings: list[Shedding]) -> None:
        self.years += 1
        whole = np.zeros((len(sheddings), len(COUNTED)))
        for plan, shedding in enumerate(sheddings):
            if shedding.hours:
                whole[plan], by_bus = count_year(year, shedding)
                self.by_bus[plan].add(by_bus)
                self.years_shedding[plan] += 1
        self.whole.add(whole.ravel())

    def merge(self, other: "Tally") -> None:
        self.years += other.years
        self.years_shedding += other.years_shedding
        self.whole.merge(other.whole)
        for mine, theirs in zip(self.by_bus, other.by_bus, strict=True):
            mine.merge(theirs)
