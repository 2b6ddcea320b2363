"""The master, and what a scenario's Pyomo model holds of it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from phess.data.study import Study
from phess.model.asset import Asset
from phess.model.master import Master
from phess.model.master_builder import MasterBuilder
from phess.model.risk import add_threshold


def build_master(study: Study, assets: Sequence[Asset], cost_unit: float) -> Master:
    builder = MasterBuilder(study)
    for asset in assets:
        builder.asset = asset.name
        asset.add_to_master(builder)
    add_threshold(builder, study, cost_unit)
    return builder.master()


def link_variables(model: pyo.ConcreteModel, master: Master) -> list[Any]:
    return [model.component(name)[key] for name, key in master.link_labels]


def add_links(model: pyo.ConcreteModel, master: Master, scenario: int) -> None:
    """Their scales and limits, and of a plain master also its rows and its cost."""
    relaxed, links = master.relaxed(), link_variables(model, master)
    limits, units = relaxed.link_range(scenario), master.link_units
    ranges = np.column_stack([limits.lower * units, limits.upper * units, units]).tolist()
    for link, (lower, upper, unit) in zip(links, ranges, strict=True):
        link.bounds, model.scaling_factor[link] = (lower, upper), 1 / unit

    def totals(factors: sparse.csr_array) -> Iterator[Any]:
        """Each row, from the planning variables onto the links."""
        on_links = sparse.csr_array(factors @ master.link(scenario).T).sorted_indices()
        places, values = (
            on_links.indices.tolist(),
            (on_links.data / units[on_links.indices]).tolist(),
        )
        for first, last in pairwise(on_links.indptr):
            yield sum(values[k] * links[places[k]] for k in range(first, last))

    model.master_rows = pyo.ConstraintList()
    for k, row in enumerate(totals(relaxed.rows) if master.is_plain else ()):
        model.master_rows.add((relaxed.row_lower[k], row, relaxed.row_upper[k]))
    prices = np.array([master.prices * ~master.is_threshold, master.prices])
    investment, whole = totals(sparse.csr_array(prices))
    model.investment_cost = pyo.Expression(expr=investment)
    model.master_cost = pyo.Expression(expr=whole)
