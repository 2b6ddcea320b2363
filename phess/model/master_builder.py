"""How an asset writes its part of the master, in the planner's units: MW, MWh and $."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from phess.data.study import Study
from phess.model.injections import SharedCause
from phess.model.master import NONE, Label, Master

_Entry = tuple[int, int, float]  # a row or link, a variable and its factor
Price = float | np.ndarray  # in $ over one scenario's horizon: in every build year, or in each


@dataclass
class _Variable:
    label: Label
    asset: str
    unit: float
    lower: float
    upper: float
    price: Price
    usual: float
    site: int = NONE
    is_rating: bool = False
    cause: str = ""
    usual_price: float = 0
    is_settled: bool = False
    is_essential: bool = False
    is_whole: bool = False
    switch: int = NONE
    is_threshold: bool = False


class MasterBuilder:
    """The methods that add a site or a variable return its number."""

    def __init__(self, study: Study) -> None:
        self.asset = ""  # the one that is writing
        self.study, days = study, study.scenarios
        self.shares = np.bincount(days.year_of, days.probabilities, len(study.years)).astype(float)
        # For each build year, the firm MW that one unit of each variable counts for.
        self.firm_mw: list[dict[int, float]] = [{} for _ in study.years]
        self._base, self._n_scenarios = study.network.base_mva, len(study.scenarios)
        self._variables: list[_Variable] = []
        self._sites: list[tuple[str, int]] = []
        self._kinds: dict[tuple[str, Hashable], int] = {}
        self._rows: list[_Entry] = []
        self._limits: list[tuple[float, float]] = []
        self._links: dict[Label, int] = {}
        self._entries: dict[int | None, list[_Entry]] = defaultdict(list)  # by scenario, or all

    def scenarios_in(self, year: int) -> list[int]:
        return np.flatnonzero(self.study.scenarios.year_of == year).tolist()

    def only_in(self, year: int, price: float) -> np.ndarray:
        return price * (np.arange(len(self.shares)) == year)

    def site(self, name: str, kind: Hashable = None) -> int:
        """A place where something may be built."""
        self._sites.append((name, self._kinds.setdefault((self.asset, kind), len(self._kinds))))
        return len(self._sites) - 1

    def rating(
        self,
        site: int,
        label: Label,
        *,
        price: Price,
        usual: float,
        most: float | None = None,
        is_essential: bool = True,
    ) -> int:
        """A size to build. A site's `usual` sizes must keep to its rows."""
        upper = math.inf if most is None else most
        variable = _Variable(label, self.asset, self._base, 0, upper, price, usual, site)
        return self._add(replace(variable, is_rating=True, is_essential=is_essential))

    def tie(
        self,
        label: Label,
        *,
        usual: float,
        price: Price = 0,
        cause: SharedCause | None = None,
        usual_price: float = 0,
        lower: float = 0,
        site: int = NONE,
        is_settled: bool = False,
    ) -> int:
        """A variable that is not built, such as a peak. One at a `site` is zero without it."""
        variable = _Variable(label, self.asset, self._base, lower, math.inf, price, usual, site)
        return self._add(
            replace(variable, cause=cause or "", usual_price=usual_price, is_settled=is_settled)
        )

    def threshold(
        self, label: Label, *, unit: float, price: float, usual: float, reach: float
    ) -> int:
        return self._add(_Variable(label, "", unit, -reach, reach, price, usual, is_threshold=True))

    def whole(self, label: Label, *, price: Price = 0, most: float = math.inf) -> int:
        return self._add(_Variable(label, self.asset, 1, 0, most, price, 1, is_whole=True))

    def switch(self, label: Label, ratings: Iterable[int], *, price: Price = 0) -> int:
        """A whole variable that is 1 if any of these ratings is built."""
        switch = self.whole(label, price=price, most=1)
        for rating in ratings:
            self._variables[rating].switch = switch
        return switch

    def row(
        self, terms: Mapping[int, float], lower: float = -math.inf, upper: float = math.inf
    ) -> None:
        factors = {k: factor * self._variables[k].unit for k, factor in terms.items() if factor}
        scale = max(map(abs, factors.values()), default=1)
        self._rows += [(len(self._limits), k, factor / scale) for k, factor in factors.items()]
        self._limits.append((lower / scale, upper / scale))

    def link(
        self,
        variable: int,
        label: Label | None = None,
        factor: float = 1,
        scenarios: Iterable[int] | None = None,
    ) -> None:
        """Add factor × variable to a variable of the scenarios: by default, its namesake in all."""
        assert factor > 0
        link = self._links.setdefault(label or self._variables[variable].label, len(self._links))
        for scenario in [None] if scenarios is None else scenarios:
            self._entries[scenario].append((link, variable, factor))

    def _add(self, variable: _Variable) -> int:
        self._variables.append(variable)
        return len(self._variables) - 1

    def master(self) -> Master:
        def each(field: str, kind: type = float) -> np.ndarray:
            return np.array([getattr(variable, field) for variable in self._variables], kind)

        distinct: dict[tuple[_Entry, ...], int] = {}
        link_of = [
            distinct.setdefault(tuple(self._entries.get(scenario, ())), len(distinct))
            for scenario in range(self._n_scenarios)
        ]
        units, limits = each("unit"), np.reshape(self._limits, (-1, 2)).astype(float)
        prices = [np.broadcast_to(one.price, len(self.shares)) for one in self._variables]
        return Master(
            labels=tuple(variable.label for variable in self._variables),
            assets=tuple(variable.asset for variable in self._variables),
            units=units,
            lower=each("lower") / units,
            upper=each("upper") / units,
            yearly_prices=np.reshape(prices, (-1, len(self.shares))).T * units,
            shares=self.shares / self.shares.sum(),
            causes=tuple(variable.cause for variable in self._variables),
            usual_prices=each("usual_price") * units,
            usual=each("usual") / units,
            site=each("site", np.intp),
            is_rating=each("is_rating", bool),
            is_settled=each("is_settled", bool),
            is_essential=each("is_essential", bool),
            is_whole=each("is_whole", bool),
            switch=each("switch", np.intp),
            is_threshold=each("is_threshold", bool),
            site_names=tuple(name for name, _ in self._sites),
            site_kinds=np.array([kind for _, kind in self._sites], np.intp),
            rows=self._matrix(self._rows, len(limits)),
            row_lower=limits[:, 0],
            row_upper=limits[:, 1],
            link_labels=tuple(self._links),
            link_matrices=tuple(
                self._matrix([*self._entries[None], *own], len(self._links)) for own in distinct
            ),
            link_of=np.array(link_of, np.intp),
        )

    def _matrix(self, entries: Sequence[_Entry], height: int) -> sparse.csr_array:
        rows, columns, factors = np.reshape(entries, (-1, 3)).T
        places = rows.astype(np.int32), columns.astype(np.int32)
        return sparse.csr_array((factors.astype(float), places), (height, len(self._variables)))
