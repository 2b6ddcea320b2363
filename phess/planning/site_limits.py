"""The limits on how many sites there are, and how small."""

from collections.abc import Iterator
from itertools import combinations, islice, product

import numpy as np

from phess.core.arrays import Floats
from phess.model.places import RatingRange
from phess.solvers.engine import Engine

Sites = tuple[int, ...]  # places among the study's candidates, in order


class SiteLimits:
    """They apply to each technology by itself."""

    def __init__(self, engine: Engine) -> None:
        study, self.first_stage = engine.study, engine.compiled.first_stage
        count, kinds = len(study.candidates), study.technologies
        self.most = np.array([count if k.max_sites is None else k.max_sites for k in kinds])
        self.technology = self.first_stage.technology
        least = np.array([kind.min_power_mw or 0 for kind in kinds]) / study.network.base_mva
        self.least_power = least[self.technology]
        is_open = (self.first_stage.allowed.upper[0] > 0) & (self.most[self.technology] > 0)
        self.open: Sites = tuple(np.flatnonzero(is_open).tolist())

    def hold(self, ratings: Floats) -> bool:
        built = built_sites(ratings)
        return self.allow(built) and bool((ratings[0] >= self.least_power)[list(built)].all())

    def allow(self, sites: Sites) -> bool:
        counts = np.bincount(self.technology[list(sites)], minlength=len(self.most))
        return bool((counts <= self.most).all())

    def first_allowed(self, ranked: list[int]) -> Sites:
        chosen: Sites = ()
        for site in ranked:
            if self.allow((*chosen, site)):
                chosen = (*chosen, site)
        return tuple(sorted(chosen))

    def ratings_at(self, sites: Sites) -> RatingRange:
        chosen = np.isin(np.arange(len(self.technology)), sites)
        lower = np.array([chosen * self.least_power, 0.0 * chosen])
        return RatingRange(lower, np.where(chosen, self.first_stage.allowed.upper, 0.0))

    def rounded_up(self, ratings: Floats) -> Floats:
        """With the least power at every site, and the energy that must go with it."""
        power = np.maximum(ratings[0], self.least_power)
        return np.array([power, np.maximum(ratings[1], power * self.first_stage.shortest_hours)])

    def all_sets(self, at_most: int) -> list[Sites] | None:
        """Every set that could be the best, unless there are more than `at_most`."""
        choices = [list(islice(self._sets_of(k), at_most + 2)) for k in range(len(self.most))]
        joined = (tuple(sorted(sum(parts, ()))) for parts in product(*choices))
        sets = list(islice(filter(None, joined), at_most + 1))
        return sets if len(sets) <= at_most else None

    def _sets_of(self, technology: int) -> Iterator[Sites]:
        sites = [site for site in self.open if self.technology[site] == technology]
        most = min(self.most[technology], len(sites))
        # With no least size, a site that is allowed may still stay empty.
        for count in range(0 if self.least_power[sites].any() else most, most + 1):
            yield from combinations(sites, count)


def built_sites(ratings: Floats) -> Sites:
    return tuple(np.flatnonzero(ratings[0]).tolist())
