"""What ratings earn through the master's own rows, such as that of firm capacity."""

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.model.master import NONE, Master
from phess.nlp.linear import LinearProgram, solve_linear
from phess.solvers.tuning import TUNING


def row_prices(master: Master, values: Floats, moving: Mask, paid: Floats) -> Floats:
    """The rows' multipliers near a plan, where the scenarios pay `paid` for each variable."""
    reach = TUNING.small_share * abs(values) * moving
    reach[master.is_settled & ~master.is_linked] = np.inf
    lower, upper = (
        np.maximum(values - reach, master.lower),
        np.minimum(values + reach, master.upper),
    )
    rows = abs(master.rows) @ master.is_tie > 0
    return _multipliers(master, master.prices - paid, np.minimum(lower, upper), upper, rows)


def worth_in_rows(master: Master, prices: Floats, shapes: Floats) -> Floats:
    """For each unit of each rating, at sites with these ratings.

    The rows that sites share keep their `prices`. A site's own are priced again for its shape.
    """
    entries = master.rows.tocoo()
    first = np.full(len(master.row_lower), NONE)
    first[entries.row] = master.site[entries.col]
    strangers = (master.site[entries.col] != first[entries.row]) | (first[entries.row] == NONE)
    is_shared = np.bincount(entries.row, strangers, len(first)) > 0
    worth = -(prices * is_shared) @ master.rows
    own = master.is_settled & master.at_sites(master.sites_of(shapes))
    if not (own & (worth > 0)).any():
        return worth
    lower = shapes * master.is_rating
    rows = (abs(master.rows) @ own > 0) & ~is_shared
    upper = np.where(own, master.upper, lower)  # the row of a fixed rating has become a bound
    return worth - _multipliers(master, -worth * own, lower, upper, rows) @ master.rows


def _multipliers(master: Master, cost: Floats, lower: Floats, upper: Floats, rows: Mask) -> Floats:
    kept, multipliers = np.flatnonzero(rows), np.zeros(len(rows))
    limits = master.row_lower[kept], master.row_upper[kept]
    if kept.size and (
        solved := solve_linear(LinearProgram(cost, lower, upper, master.rows[kept], *limits))
    ):
        multipliers[kept] = solved[1]
    return multipliers
