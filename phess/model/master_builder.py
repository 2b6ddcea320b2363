"""How an asset writes its part of the master, in the planner's units: MW, MWh and $."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from phess.data.study import Study
from phess.model.master import NONE, Label, Master

_Entry = tuple[int, int, float]  # a row or link, a variable and its factor


@dataclass
class _Variable:
    label: Label
    asset: str
    unit: float
    lower: float
    upper: float
    price: float
    usual: float
    site: int = NONE
    is_essential: bool = False
    is_whole: bool = False
    switch: int = NONE
    is_threshold: bool = False


class MasterBuilder:
    """The methods that add a site or a variable return its number."""

    def __init__(self, study: Study) -> None:
        self.asset = ""  # the one that is writing
        self._base, self._n_scenarios = study.network.base_mva, len(study.scenarios)
        self._variables: list[_Variable] = []
        self._sites: list[tuple[str, int]] = []
        self._kinds: dict[tuple[str, Hashable], int] = {}
        self._rows: list[_Entry] = []
        self._limits: list[tuple[float, float]] = []
        self._links: dict[Label, int] = {}
        self._entries: dict[int | None, list[_Entry]] = defaultdict(list)  # by scenario, or all

    def site(self, name: str, kind: Hashable = None) -> int:
        """A place where something may be built."""
        self._sites.append((name, self._kinds.setdefault((self.asset, kind), len(self._kinds))))
        return len(self._sites) - 1

    def rating(
        self,
        site: int,
        label: Label,
        *,
        price: float,
        usual: float,
        most: float | None = None,
        is_essential: bool = True,
    ) -> int:
        """A size to build. A site's `usual` sizes must keep to its rows."""
        upper = math.inf if most is None else most
        return self._add(
            _Variable(label, self.asset, self._base, 0, upper, price, usual, site, is_essential)
        )

    def tie(
        self,
        label: Label,
        *,
        price: float,
        usual: float,
        lower: float = 0,
        upper: float = math.inf,
    ) -> int:
        """A variable that is not built, such as a peak or a share of a budget."""
        return self._add(_Variable(label, self.asset, self._base, lower, upper, price, usual))

    def threshold(
        self, label: Label, *, unit: float, price: float, usual: float, reach: float
    ) -> int:
        return self._add(_Variable(label, "", unit, -reach, reach, price, usual, is_threshold=True))

    def whole(self, label: Label, *, price: float = 0, most: float = math.inf) -> int:
        return self._add(_Variable(label, self.asset, 1, 0, most, price, 1, is_whole=True))

    def switch(self, label: Label, ratings: Iterable[int], *, price: float = 0) -> int:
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
        return Master(
            labels=tuple(variable.label for variable in self._variables),
            assets=tuple(variable.asset for variable in self._variables),
            units=units,
            lower=each("lower") / units,
            upper=each("upper") / units,
            prices=each("price") * units,
            usual=each("usual") / units,
            site=each("site", np.intp),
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
