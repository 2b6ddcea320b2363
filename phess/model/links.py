"""The master, and what a scenario's Pyomo model holds of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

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

    def total(factors: np.ndarray) -> Any:
        on_links = master.link(scenario) @ factors / units
        return sum(float(on_links[k]) * links[k] for k in np.flatnonzero(on_links))

    model.master_rows = pyo.ConstraintList()
    for k in range(len(relaxed.row_lower) if master.is_plain else 0):
        row = total(relaxed.rows[[k]].toarray()[0])
        model.master_rows.add((relaxed.row_lower[k], row, relaxed.row_upper[k]))
    model.investment_cost = pyo.Expression(expr=total(master.prices * ~master.is_threshold))
    model.master_cost = pyo.Expression(expr=total(master.prices))
