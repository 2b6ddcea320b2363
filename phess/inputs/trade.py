"""Refuse a grid connection whose prices would let the model earn without limit.

Branches limit what can reach any other bus, so only what stands at the connection's own counts.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.data.grid_settings import GridConnection
from phess.data.scenario_set import ScenarioSet
from phess.data.storage_settings import StorageSettings
from phess.data.study import Study
from phess.inputs.tables.table import quoted


def check_trade(study: Study, price_factor: float = 1.0) -> None:
    """`price_factor` multiplies the price of storage."""
    for entry, key, problem in _problems(study, price_factor):
        raise InputError(f"{study.source}: grid.{entry + 1}.{key}: {problem}")


def _problems(study: Study, price_factor: float) -> Iterator[tuple[int, str, str]]:
    days, grids = study.days, list(enumerate(study.settings.grid))
    for entry, grid in grids:
        if where := _first_gain(days, grid, grid):
            remedy = "Lower it, or leave it out to sell at the import price"
            yield entry, "export_price", f"it is above the import price: {where}. {remedy}."
    for (entry, buying), (other, selling) in permutations(grids, 2):
        is_open = buying.max_import_mw is None and selling.max_export_mw is None
        if is_open and buying.bus == selling.bus and (where := _first_gain(days, buying, selling)):
            cause = f"power bought here could be sold through grid.{other + 1} without limit"
            yield entry, "max_import_mw", f"{cause}: {where}. Give the connection's rating."
    cheaper = f", at {price_factor:g} times its price," if price_factor != 1 else ""
    for entry, grid in grids:
        kinds = (site.technology for site in study.candidates if site.bus == grid.bus)
        if any(_could_grow_without_end(days, grid, kind, price_factor) for kind in kinds):
            problem = (
                f"storage at bus {grid.bus}{cheaper} could trade with this connection without "
                "limit. Give the connection's rating, or set storage.max_power_mw, or leave the "
                "bus out of storage.buses."
            )
            yield entry, "max_import_mw", problem


def _export_prices(days: ScenarioSet, grid: GridConnection) -> Floats:
    return days.series(grid.price if grid.export_price is None else grid.export_price)


def _first_gain(days: ScenarioSet, buying: GridConnection, selling: GridConnection) -> str | None:
    paid, earned = days.series(buying.price), _export_prices(days, selling)
    for day, step in np.argwhere(earned > paid):
        return (
            f"{earned[day, step]:g} against {paid[day, step]:g} $/MWh in "
            f"{days.step_name(step)} of scenario {quoted(days.names[day])}"
        )
    return None


def _could_grow_without_end(
    days: ScenarioSet, grid: GridConnection, storage: StorageSettings, price_factor: float
) -> bool:
    """Whether a MWh that fills or empties in one step would earn more than the least it costs."""
    if (grid.max_import_mw, storage.max_power_mw, storage.max_energy_mwh) != (None, None, None):
        return False
    price = days.series(grid.price)
    # Where export is limited, a large store can only discharge into its own charging.
    sale = _export_prices(days, grid) if grid.max_export_mw is None else np.minimum(price, 0)
    weights, hours = days.probabilities, days.hours
    if storage.carry_over:  # then the whole calendar is one scenario
        order = list(days.calendar or range(len(days)))
        price, sale = price[order].reshape(1, -1), sale[order].reshape(1, -1)
        weights, hours = np.ones(1), hours * len(order)
    filling = price / storage.charge_efficiency
    emptying = np.maximum(sale, np.minimum(price, 0)) * storage.discharge_efficiency
    # The best earnings so far, by whether it began empty or full, and is so now.
    empty, full = np.array([[0, -np.inf], [-np.inf, 0]])[:, :, None]
    for cost, revenue in zip(filling.T, emptying.T, strict=True):
        empty, full = np.maximum(empty, full + revenue), np.maximum(full, empty - cost)
    earnings = np.maximum(empty[0], full[1]) + (emptying - filling).clip(0).sum(axis=1)
    longest = min(storage.max_hours or hours, hours)
    least = (storage.daily_cost_per_mwh + storage.daily_cost_per_mw / longest) * hours / 24
    return bool(weights @ earnings > price_factor * least)
