"""The scales of the planning variables, and how far the barrier distorts them."""

from collections.abc import Sequence

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.model.master import Master
from phess.solvers.engine import Engine
from phess.solvers.tuning import TUNING


class Scales:
    """Prices are in cost units."""

    def __init__(self, engine: Engine, master: Master) -> None:
        study, unit, self.master = engine.study, engine.compiled.cost_unit, master
        self.cost = master.prices / unit
        shares = np.bincount(master.link_of, study.scenarios.probabilities)
        parts = [share * one for share, one in zip(shares, master.link_matrices, strict=True)]
        self.mean_link = sum(parts[1:], parts[0])
        self.reach = np.where(master.is_linked, self.mean_link.sum(axis=0), 1)
        # A free rating still needs a scale: a little of what it could generate in an hour a day.
        hourly = engine.solver.typical_price * master.units / unit * study.scenarios.time.days
        least = TUNING.small_share * hourly * np.where(self.cost, TUNING.small_share, 1)
        own = np.where(master.is_rating, np.maximum(abs(self.cost), least), self.cost)
        self.first_price = own + master.usual_prices / unit * self.reach
        self.price = abs(self.first_price)
        self._is_paid = master.is_rating | (master.is_tie & master.is_linked)
        usual = self.price * master.usual * self._is_paid
        self._usual_outlay = np.where(
            master.is_rating, master.at_sites(master.by_site(usual)), usual
        )
        self._least_size = TUNING.tiny_share * float(
            self._usual_outlay[self._is_paid].min(initial=np.inf)
        )
        of_rows = (master.row_lower < master.row_upper) @ (master.rows != 0).astype(float)
        self._terms = np.maximum(engine.compiled.barrier_terms @ self.mean_link + of_rows, 1)

    @property
    def least_link_price(self) -> float:
        return float((self.price / self.reach)[self.master.is_free & self.master.is_linked].min())

    def investment(self, values: Floats) -> float:
        """No less than that of a very small plan."""
        return max(float(self.price @ (abs(values) * self.master.is_rating)), self._least_size)

    def size(self, values: Floats) -> float:
        """What the residuals are shares of: the investment, and some of what the ties are worth."""
        ties = np.minimum(abs(values), self.master.usual) * self._is_paid * self.master.is_tie
        return self.investment(values) + TUNING.investment_share * float(self.price @ ties)

    def link_prices(self, scenarios: Sequence[int], prices: Floats) -> Floats:
        """Each variable's price, shared among the scenarios it reaches, as [scenario, link]."""
        link_of = self.master.link_of[scenarios]
        links = {k: self.master.link_matrices[k] for k in set(link_of)}
        own = {
            k: b @ (prices / self.reach) / np.maximum(b.sum(axis=1), 1) for k, b in links.items()
        }
        return np.array([own[k] for k in link_of])

    def extent(self, values: Floats) -> Floats:
        """How much of each rating the whole investment would buy at one site of usual shape."""
        master = self.master
        share = self.investment(values) / np.where(master.is_rating, self._usual_outlay, 1)
        return master.usual * np.where(master.is_rating, share, 1)

    def bias(self, values: Floats, barrier: float) -> float:
        """The share of the investment that the barrier alone would account for.

        Each of its terms that tightens as a rating shrinks pushes it up by barrier / rating.
        """
        return float(self._terms @ self.master.is_free) * barrier / self.size(values)

    def shortfalls(self, values: Floats, barrier: float) -> Floats:
        """The share of each site's cost that the barrier pays, and its earnings don't."""
        master = self.master
        push = master.by_site(self._terms * master.is_free) * barrier
        return push / np.maximum(master.by_site(self.price * values), 1e-300)

    def trace(self, values: Floats, barrier: float) -> Mask:
        """The ratings that are no larger than the barrier would make an unwanted one."""
        master, inflation = self.master, TUNING.trace_inflation
        outlay, push = self.price * values, self._terms * barrier
        # The barrier alone takes a rating at most half way to its maximum.
        wanted = (master.lower > 0) | (values > 0.9 * master.upper)
        # One rating of a site is seldom as near to paying as a whole site can be.
        slight = outlay < np.sqrt(inflation) * push
        beside = self.mean_link @ values @ (self.mean_link > 0)  # with its other vintages
        slight = (slight | (values < TUNING.tiny_share * beside)) & master.is_rating & ~wanted
        empty = master.by_site(outlay - inflation * push * master.is_free) < 0
        empty = (empty & ~master.sites_of(wanted)) | master.sites_of(slight & master.is_essential)
        return (slight | master.at_sites(empty & ~master.sites_of(master.lower))) & master.is_free
