"""Connections to an outside grid, which buys and sells at hourly prices."""

import math
from typing import Any

import pyomo.core as pyo

from phess.data.network import Network
from phess.data.settings import Settings
from phess.data.years import yearly_key
from phess.model.injections import Injections
from phess.model.parameters import hourly, yearly
from phess.model.scales import beyond_any_flow_pu


def add_grid_connections(
    model: pyo.ConcreteModel,
    settings: Settings,
    network: Network,
    injections: Injections,
) -> None:
    """The net import is paid at the import price, and an export then loses the difference."""
    base, grids, upgraded = network.base_mva, settings.grid, {u.grid for u in settings.upgrade}
    sells_lower = [
        k
        for k, g in enumerate(grids)
        if g.export_price is not None and (g.max_export_mw != 0 or g.bus in upgraded)
    ]
    model.p_grid = pyo.Var(range(len(grids)), model.hours, initialize=0)
    model.q_grid = pyo.Var(
        list(dict.fromkeys(grid.bus for grid in grids)), model.hours, initialize=0
    )
    model.exported = pyo.Var(sells_lower, model.hours, initialize=0)
    model.export_limit = pyo.Constraint(
        sells_lower, model.hours, rule=lambda m, k, t: m.exported[k, t] + m.p_grid[k, t] >= 0
    )
    for key, reactive in model.q_grid.items():
        injections.reactive[key].append(reactive)
    for k, grid in enumerate(grids):
        most_in, most_out = (
            math.inf if mw is None else mw / base for mw in (grid.max_import_mw, grid.max_export_mw)
        )
        reach = math.inf if grid.bus in upgraded else 2 * most_out
        for t in model.hours:
            net, price = model.p_grid[k, t], _price(model, k, "price", grid.price, t)
            net.bounds = (-most_out, most_in)
            injections.active[grid.bus, t].append(net)
            injections.costs["grid"].append(base * price * net)
            if k in sells_lower and grid.export_price is not None:
                # Never binding, but nothing else holds it in an hour of equal prices.
                model.exported[k, t].bounds = (0, min(reach, beyond_any_flow_pu(network)))
                discount = price - _price(model, k, "export_price", grid.export_price, t)
                injections.costs["grid"].append(base * discount * model.exported[k, t])


def _price(model: pyo.ConcreteModel, entry: int, key: str, given: str | float, t: int) -> Any:
    return yearly(model, yearly_key("grid", entry, key), hourly(model, given, t), t)
