"""The master problem: the planning variables z, with their prices, bounds and rows.

Scenario s sees them only through its link, x = B_s z. Every scenario has the same layout of x.
A variable is in the solver's units: its value in the planner's, divided by `units`.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices, Mask

Label = tuple[str, Hashable]  # a name and a key; of a link, those of its Pyomo variable
NONE = -1  # in place of a site or a switch


@dataclass(frozen=True, eq=False)
class LinkRange:
    """The limits on one scenario's links. Equal limits fix a link."""

    lower: Floats
    upper: Floats
    # Over all scenarios, so that they can share one sparsity pattern.
    is_open: Mask
    is_free: Mask


@dataclass(frozen=True, eq=False)
class Master:
    """A rating is built, at a site. A tie is not, and only holds scenarios or ratings together."""

    labels: tuple[Label, ...]
    assets: tuple[str, ...]  # the name of each variable's asset
    units: Floats
    lower: Floats
    upper: Floats
    yearly_prices: Floats  # in $ over one scenario's horizon, as [build year, variable]
    shares: Floats  # the weight of each build year
    causes: tuple[str, ...]  # of the cost that a tie's price stands for
    usual_prices: Floats  # what a scenario may pay for a tie, which sets that scale
    usual: Floats  # a large but plausible value, which sets the variable's scale
    site: Indices
    is_rating: Mask
    is_settled: Mask  # the ties that follow from a plan and its dispatch, such as a peak
    is_essential: Mask  # whether its site is useless without it
    is_whole: Mask
    switch: Indices  # the whole variable that is 1 wherever this one is not 0
    is_threshold: Mask  # CVaR's, which an evaluation finds by sorting
    site_names: tuple[str, ...]
    site_kinds: Indices  # sites of one kind have the same ratings, in the same order
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    link_labels: tuple[Label, ...]
    link_matrices: tuple[sparse.csr_array, ...]  # the distinct ones; no entry is negative
    link_of: Indices  # each scenario's place among them

    @property
    def is_free(self) -> Mask:
        return self.lower < self.upper

    @cached_property
    def prices(self) -> Floats:
        return np.asarray(self.shares @ self.yearly_prices)

    @property
    def is_tie(self) -> Mask:
        return ~(self.is_rating | self.is_whole | self.is_threshold)

    @cached_property
    def is_linked(self) -> Mask:
        return self.reaching(np.ones(len(self.link_labels), bool))

    @property
    def tied_sites(self) -> Mask:
        """Those whose scenarios can't be run one by one, such as a store that carries energy."""
        return np.isin(range(len(self.site_names)), self.site[self.is_tie & self.is_linked])

    @property
    def ties_scenarios(self) -> bool:
        """Whether they have more to agree on than what is built."""
        return bool((self.is_tie & self.is_linked & self.is_free).any())

    @property
    def is_fixed(self) -> bool:
        return not ((self.is_free & (self.is_rating | self.is_whole)).any() or self.ties_scenarios)

    @cached_property
    def is_plain(self) -> bool:
        """Whether each variable is one link of every scenario, so that one can stand alone."""
        matrix, smooth = self.link_matrices[0], ~self.is_whole
        mixed = abs(self.rows) @ self.is_whole > 0
        identity = sparse.eye_array(len(smooth), format="csr")[np.flatnonzero(smooth)]
        is_identity = matrix.shape == identity.shape and not (matrix != identity).nnz
        are_bounds = ((self.rows != 0) @ smooth.astype(int) <= 1)[mixed].all()
        return len(self.link_matrices) == 1 and is_identity and bool(are_bounds)

    def link(self, scenario: int) -> sparse.csr_array:
        return self.link_matrices[self.link_of[scenario]]

    def link_range(self, scenario: int | None) -> LinkRange:
        """None is the mean scenario."""
        return self._link_ranges[-1 if scenario is None else self.link_of[scenario]]

    @cached_property
    def _link_ranges(self) -> list[LinkRange]:
        lower, upper = (
            np.array([matrix @ side for matrix in self.link_matrices])
            for side in (self.lower, self.upper)
        )
        is_open, is_free = (np.asarray(one.any(axis=0)) for one in (upper > 0, lower < upper))
        limits = [*zip(lower, upper, strict=True), (lower.mean(axis=0), upper.mean(axis=0))]
        return [LinkRange(least, most, is_open, is_free) for least, most in limits]

    @property
    def link_units(self) -> Floats:
        """Those of the variables that reach them."""
        units = np.ones(len(self.link_labels))
        for links, variables in (matrix.nonzero() for matrix in self.link_matrices):
            units[links] = self.units[variables]
        return units

    def links_of(self, variables: Mask) -> Mask:
        """Those that these variables reach in any scenario."""
        return np.any([matrix @ variables > 0 for matrix in self.link_matrices], axis=0)

    def reaching(self, links: Mask) -> Mask:
        """The variables that reach these links in any scenario."""
        return np.any([links @ matrix > 0 for matrix in self.link_matrices], axis=0)

    def by_site(self, values: Floats | Mask) -> Floats:
        """The sum over each site's ratings."""
        own = self.is_rating
        return np.bincount(self.site[own], values[own], len(self.site_names)).astype(float)

    def at_sites(self, values: np.ndarray) -> np.ndarray:
        """Each variable of a site gets its value, and the others zero."""
        return np.append(values, np.zeros(1, values.dtype))[self.site]

    def sites_of(self, values: Floats | Mask) -> Mask:
        """Those at which any rating is above zero."""
        return self.by_site(values > 0) > 0

    def of_asset(self, name: str) -> Mask:
        return np.array([asset == name for asset in self.assets], bool)

    def named(self, values: Floats) -> dict[Label, float]:
        """In the planner's units."""
        return dict(zip(self.labels, (values * self.units).tolist(), strict=True))

    def from_named(self, values: dict[Label, float]) -> Floats:
        return np.array([values.get(label, 0.0) for label in self.labels]) / self.units

    def repriced(self, asset: str, factor: float) -> "Master":
        factors = np.where(self.of_asset(asset), factor, 1)
        return replace(self, yearly_prices=self.yearly_prices * factors)

    def relaxed(self) -> "Master":
        """Without the whole numbers, and so with a cost that is no higher."""
        return self.without(self.is_whole)

    def without(self, variables: Mask) -> "Master":
        """These are zero, and their rows are gone."""
        kept = self._with_rows(abs(self.rows) @ variables == 0)
        return kept.fixing(variables, np.zeros(len(self.lower)))

    def choosing(self, values: Floats) -> "Master":
        """With the whole variables at these values."""
        is_off = (self.switch != NONE) & (values[self.switch].round() == 0)
        return self.fixing(self.is_whole | is_off, values.round() * ~is_off)

    def only_at(self, sites: Mask) -> "Master":
        """A site that must be built stays open too."""
        closed = self.at_sites(~(sites | self.sites_of(self.lower)))
        return self.fixing(closed, np.zeros(len(closed)))

    def fixing(self, variables: Mask, values: Floats) -> "Master":
        """A row with one free variable left becomes its bound, as does one that leaves no room."""
        lower, upper = (np.where(variables, values, side) for side in (self.lower, self.upper))
        master = replace(self, lower=lower, upper=upper)
        while (is_bound := master._rows_without_choice()).any():
            bounded = master._with_rows(is_bound).tightened()
            master = replace(master._with_rows(~is_bound), lower=bounded.lower, upper=bounded.upper)
        return master

    def _rows_without_choice(self) -> Mask:
        rising, falling = self.rows * (self.rows > 0), self.rows * (self.rows < 0)
        for part in (rising, falling):
            part.eliminate_zeros()
        least, most = (
            rising @ self.lower + falling @ self.upper,
            rising @ self.upper + falling @ self.lower,
        )
        counts = (self.rows != 0) @ self.is_free.astype(int)
        return np.asarray((counts <= 1) | (least >= self.row_upper) | (most <= self.row_lower))

    def tightened(self) -> "Master":
        """With the bounds that each row implies for its free variables, given the others'."""
        lower, upper, entries = self.lower.copy(), self.upper.copy(), self.rows.tocoo()
        row, column = entries.row, entries.col
        for factors, limit in ((entries.data, self.row_upper), (-entries.data, -self.row_lower)):
            least = factors * np.where(factors > 0, self.lower[column], self.upper[column])
            endless, finite = np.isinf(least), np.nan_to_num(least, neginf=0)
            others = np.bincount(row, finite)[row] - finite
            others = np.where(np.bincount(row, endless)[row] > endless, -np.inf, others)
            reach, free = (limit[row] - others) / factors, self.is_free[column]
            np.minimum.at(upper, column[free & (factors > 0)], reach[free & (factors > 0)])
            np.maximum.at(lower, column[free & (factors < 0)], reach[free & (factors < 0)])
        lower = np.minimum(lower, self.upper)
        return replace(self, lower=lower, upper=np.maximum(lower, upper))

    def _with_rows(self, kept: Mask) -> "Master":
        rows = np.flatnonzero(kept)
        return replace(
            self,
            rows=self.rows[rows],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
        )
