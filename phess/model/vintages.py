"""A rating that can be built in each build year, and what stands of it in each."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from phess.data.study import Study
from phess.data.years import stands
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder


@dataclass(frozen=True)
class Vintages:
    """The lists are by build year."""

    variables: list[int]
    standing: list[dict[int, float]]  # each variable that stands, with the share of it that is left


def vintage_label(link: Label, year: int | None) -> Label:
    return link if year is None else (link[0], (link[1], year))


def add_vintages(
    master: MasterBuilder,
    site: int,
    link: Label,
    *,
    daily_prices: Sequence[float],
    lifetime_years: float | None,
    usual: float,
    most: float | None,
    block: float | None = None,
    fade_per_year: float = 0,
    is_essential: bool = True,
    is_linked: bool = True,
) -> Vintages:
    """Each vintage pays its own year's price for as long as it stands. `most` is on what stands."""
    years, variables = [one.year for one in master.study.years], []
    for built, price in zip(years, daily_prices, strict=True):
        paid = price_by_year(master.study, built, lifetime_years, price)
        is_of_use = master.shares @ price_by_year(master.study, built, lifetime_years, 1) > 0
        rating = master.rating(
            site,
            vintage_label(link, built),
            price=paid,
            usual=usual / len(years),
            most=most if is_of_use else 0,
            is_essential=is_essential and len(years) == 1,
        )
        variables.append(rating)
        if block:
            count = math.inf if most is None else math.floor(round(most / block, 9))
            blocks = master.whole(
                vintage_label((f"blocks_of_{link[0]}", link[1]), built), most=count
            )
            master.row({rating: 1, blocks: -block}, 0, 0)
    standing = [
        {
            rating: (1 - fade_per_year) ** ((year or 0) - (built or 0))
            for rating, built in zip(variables, years, strict=True)
            if stands(built, year, lifetime_years)
        }
        for year in years
    ]
    for k, terms in enumerate(standing):
        if most is not None and len(terms) > 1:
            master.row(terms, upper=most)
        for rating, share in terms.items() if is_linked else ():
            master.link(rating, link, share, master.scenarios_in(k) if len(years) > 1 else None)
    return Vintages(variables, standing)


def price_by_year(
    study: Study, built: int | None, lifetime_years: float | None, daily_price: float
) -> np.ndarray:
    """In $ over one scenario's horizon, in each build year."""
    is_standing = [stands(built, one.year, lifetime_years) for one in study.years]
    return daily_price * study.scenarios.time.days * np.array(is_standing)


def sizes_built(
    study: Study, values: Mapping[Label, float], name: str, key: Hashable
) -> Iterator[tuple[int | None, float]]:
    """Each build year, with what it adds."""
    for one in study.years:
        yield one.year, max(values[vintage_label((name, key), one.year)], 0.0)


def in_blocks(size: float, block: float | None) -> float:
    """Exactly, where only rounding stands in the way."""
    whole = round(size / block) * block if block else size
    return whole if math.isclose(size, whole, rel_tol=1e-6) else size
