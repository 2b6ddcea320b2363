"""The first stage and the stores, as the model declares them: all that a solver knows of storage.

Indices are columns or rows of the compiled model. Ratings are per unit, as
[power or energy, site], with the sites in the order of the study's candidates.
"""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class RatingRange:
    """Equal limits fix the ratings."""

    lower: Floats
    upper: Floats

    @property
    def is_fixed(self) -> bool:
        return bool(np.all(self.lower == self.upper))

    def only_at(self, sites: Mask) -> "RatingRange":
        """A site that must be built stays open too."""
        return RatingRange(self.lower, np.where(sites | (self.lower[0] > 0), self.upper, 0.0))


@dataclass(frozen=True, eq=False)
class FirstStage:
    """What all scenarios share."""

    ratings: Indices
    totals: Indices  # [power or energy, technology]
    threshold: Indices  # CVaR's, or none
    rows: Indices  # those on the first stage alone
    technology: Indices  # of each site
    allowed: RatingRange
    prices: Floats  # $ for a rating over one scenario's horizon
    shortest_hours: Floats  # the least energy for each unit of power
    longest_hours: Floats
    needs_energy: Mask  # whether a site with no energy rating is useless

    @property
    def columns(self) -> Indices:
        return np.concatenate([self.ratings.ravel(), self.totals.ravel(), self.threshold])

    def by_technology(self, values: Floats) -> Floats:
        """Sums of values by site, in the shape of `totals`."""
        return values @ np.eye(self.totals.shape[1])[self.technology]


@dataclass(frozen=True, eq=False)
class SiteParts:
    """Columns or rows, each with the site that it belongs to."""

    places: Indices
    site: Indices

    def of(self, sites: Mask) -> Indices:
        return self.places[sites[self.site]]


@dataclass(frozen=True, eq=False)
class Stores:
    """The hourly use of stores: the candidate sites, and after them those that exist.

    The named flows are as [store, hour]. The parts and `barrier_terms` are the candidates' only.
    """

    existing_power: Floats
    bus: Indices  # each store's place among the network's buses
    charge: Indices
    discharge: Indices
    stored: Indices
    charge_efficiency: Floats
    discharge_efficiency: Floats
    leaks: Mask
    reactive: Mask
    q_supplied: Indices  # for the reactive sites only, like the next
    q_absorbed: Indices
    within_power: SiteParts  # the columns that lie between 0 and the power rating
    within_energy: SiteParts
    limits: SiteParts  # the rows `… ≤ 0` on nothing but a site's columns and ratings
    balances: SiteParts  # likewise, the rows `… = 0`
    markets: Indices  # all other rows that they are in, whose multipliers are their prices
    barrier_terms: Floats  # how many inequalities tighten as each rating shrinks

    def columns(self, sites: Mask) -> Indices:
        return np.concatenate([self.within_power.of(sites), self.within_energy.of(sites)])

    def idle_columns(self, largest_ratings: Floats) -> Indices:
        """Those that a rating of zero forces to zero."""
        no_power, no_energy = largest_ratings == 0
        active = (flow[np.flatnonzero(no_energy)].ravel() for flow in (self.charge, self.discharge))
        return np.concatenate([self.columns(no_power), self.within_energy.of(no_energy), *active])

    def energy_flows(self, x: Floats) -> tuple[Floats, Floats]:
        """What charging adds to the store, and what discharging takes from it."""
        return (
            x[self.charge] * self.charge_efficiency[:, None],
            x[self.discharge] / self.discharge_efficiency[:, None],
        )

    def output(self, x: Floats) -> Floats:
        """As [active or reactive, store, hour]."""
        output = np.zeros((2, *self.charge.shape))
        output[0] = x[self.discharge] - x[self.charge]
        output[1, self.reactive] = x[self.q_supplied] - x[self.q_absorbed]
        return output
