"""Refuse prices that would let the model earn without limit, at a connection or for capacity.

Branches limit what can reach any other bus, so only what stands at the connection's own counts.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import permutations

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.data.grid_settings import GridConnection
from phess.data.scenario_set import ScenarioSet
from phess.data.storage_settings import StorageSettings
from phess.data.study import Study
from phess.data.years import BuildYear, stands
from phess.inputs.tables.table import quoted

Problems = Iterator[tuple[str, str]]  # a key, and the cause with its remedy
_VALUE = "capacity.value_per_kw_year"


def check_trade(study: Study, price_factor: float = 1.0) -> None:
    """`price_factor` multiplies the price of storage."""
    for year in study.years:
        when = f"in {year.year}, " * bool(year.year)
        for problems in (
            _between_connections(study.days, year),
            _of_new_plants(study, year),
            _of_storage(study, year, price_factor),
        ):
            for key, problem in problems:
                raise InputError(f"{study.source}: {key}: {when}{problem}")


def _between_connections(days: ScenarioSet, year: BuildYear) -> Problems:
    grids = list(enumerate(year.settings.grid, 1))
    for entry, grid in grids:
        if where := _first_gain(days, grid, grid):
            remedy = "Lower it, or leave it out to sell at the import price"
            yield f"grid.{entry}.export_price", f"it is above the import price: {where}. {remedy}."
    for (entry, buying), (other, selling) in permutations(grids, 2):
        is_open = buying.max_import_mw is None and selling.max_export_mw is None
        if is_open and buying.bus == selling.bus and (where := _first_gain(days, buying, selling)):
            cause = f"power bought here could be sold through grid.{other} without limit"
            yield f"grid.{entry}.max_import_mw", f"{cause}: {where}. Give the connection's rating."


def _while_standing(
    study: Study, built: BuildYear, lifetime: float | None, of: Callable[[BuildYear], float]
) -> float:
    """The mean over the build years in which something stands."""
    years = [one for one in study.years if stands(built.year, one.year, lifetime)]
    return sum(one.weight * of(one) for one in years) / sum(one.weight for one in years)


def _upgrade_price(study: Study, bus: int, year: BuildYear) -> float:
    """The least, in $/MW-day, at which this connection's limits can be raised without end."""
    prices = (
        upgrade.daily_cost_per_mw
        for built in study.years
        for upgrade in built.settings.upgrade
        if upgrade.grid == bus and upgrade.max_mw is None
        if stands(built.year, year.year, upgrade.lifetime_years)
    )
    return min(prices, default=math.inf)


def _daily_value(year: BuildYear) -> float:
    """Of a firm MW."""
    return 1000 / 365 * year.settings.capacity.value_per_kw_year


def _of_new_plants(study: Study, built: BuildYear) -> Problems:
    for k, plant in enumerate(built.settings.new_plant):
        if plant.max_mw is not None or not plant.buses:
            continue
        life, name = plant.lifetime_years, f"the new plant {plant.name!r}"
        cost = plant.daily_cost_per_mw
        cost -= plant.capacity_credit * _while_standing(study, built, life, _daily_value)
        if cost <= 0:
            yield _VALUE, _overpaid(name, "max_mw")
        for entry, grid in enumerate(built.settings.grid):
            sales = partial(_daily_sales, study, k, entry)
            if grid.bus in plant.buses and _while_standing(study, built, life, sales) > cost:
                remedy = (
                    "the upgrade a max_mw"
                    if grid.max_export_mw is not None
                    else "the connection a max_export_mw"
                )
                yield (
                    f"new_plant.{k + 1}.max_mw",
                    f"{name} at bus {grid.bus} would earn more than it costs by selling through "
                    f"grid.{entry + 1}, without limit. Give it a max_mw, or {remedy}.",
                )


def _daily_sales(study: Study, plant: int, entry: int, year: BuildYear) -> float:
    """What one more MW of a very large plant earns, after any upgrade that it needs."""
    days, operation = study.days, year.settings.operation
    kind, grid = year.settings.new_plant[plant], year.settings.grid[entry]
    carbon = operation.carbon_price_per_t
    if operation.max_emissions_t_per_year is not None:
        carbon += operation.excess_emissions_cost_per_t
    margins = _export_prices(days, grid) - kind.cost_per_mwh - carbon * kind.co2_t_per_mwh
    margins = (24 / days.steps * days.probabilities[:, None] * margins.clip(min=0)).ravel()
    shares = days.series(kind.profile or 1.0).ravel()
    if grid.max_export_mw is None:
        return float(margins @ shares)
    # The upgrade is raised for as long as the hours that would fill it pay its price.
    order = np.argsort(-shares)
    worth, rises = margins[order].cumsum(), -np.diff(shares[order], append=0)
    return float((worth - _upgrade_price(study, grid.bus, year)).clip(min=0) @ rises)


def _of_storage(study: Study, built: BuildYear, price_factor: float) -> Problems:
    cheaper = f", at {price_factor:g} times its price," if price_factor != 1 else ""
    for kind in built.settings.technologies:
        if (kind.max_power_mw, kind.max_energy_mwh) != (None, None) or kind.buses == ():
            continue
        hours = max(built.settings.capacity.hours, kind.min_hours or 0)
        hours = min(hours, kind.max_hours or math.inf)
        life, firm = kind.lifetime_years, partial(_firm_value, kind, hours, built)
        value = _while_standing(study, built, life, firm)
        if value and value >= price_factor * (
            kind.daily_cost_per_mw + hours * kind.daily_cost_per_mwh
        ):
            yield _VALUE, _overpaid(f"the storage {kind.name!r}{cheaper}", "max_power_mw")
        buses = {site.bus for site in study.candidates if site.technology.name == kind.name}
        least = kind.daily_cost_per_mwh + kind.daily_cost_per_mw / _longest(study.days, kind)
        for entry, grid in enumerate(built.settings.grid):
            trade = partial(_daily_trade, study, kind, entry)
            if (
                grid.bus in buses
                and _while_standing(study, built, life, trade) > price_factor * least
            ):
                is_upgraded = _upgrade_price(study, grid.bus, built) < math.inf
                remedy = (
                    "Give its upgrade a max_mw" if is_upgraded else "Give the connection's rating"
                )
                problem = (
                    f"storage at bus {grid.bus}{cheaper} could trade with this connection without "
                    f"limit. {remedy}, or set storage.max_power_mw, or leave the "
                    "bus out of storage.buses."
                )
                yield f"grid.{entry + 1}.max_import_mw", problem


def _firm_value(kind: StorageSettings, hours: float, built: BuildYear, year: BuildYear) -> float:
    """Of a store of 1 MW and `hours`, in $ a day."""
    left = (1 - kind.fade_per_year) ** ((year.year or 0) - (built.year or 0))
    share = min(1, hours * left / year.settings.capacity.hours)
    return kind.capacity_credit * share * _daily_value(year)


def _overpaid(name: str, limit: str) -> str:
    return (
        f"{name} is paid more for its firm capacity than it costs, so there is no best size. "
        f"Give it a {limit}, or lower the value."
    )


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


def _longest(days: ScenarioSet, storage: StorageSettings) -> float:
    """The most hours that a store can use."""
    count = (len(days.calendar) or len(days)) if storage.carry_over else 1
    return min(storage.max_hours or math.inf, count * days.hours)


def _daily_trade(study: Study, storage: StorageSettings, entry: int, year: BuildYear) -> float:
    """The most that one more MWh of a very large store earns, after any upgrade that it needs."""
    days, grid = study.days, year.settings.grid[entry]
    upgrade, sale = _upgrade_price(study, grid.bus, year), _export_prices(days, grid)
    price, earnings = days.series(grid.price), [0.0]
    if upgrade < math.inf:
        earnings.append(_arbitrage(days, storage, price, sale) - upgrade / _longest(days, storage))
    if grid.max_import_mw is None:
        # Where export is limited, a large store can only discharge into its own charging.
        sale = sale if grid.max_export_mw is None else np.minimum(price, 0)
        earnings.append(_arbitrage(days, storage, price, sale))
    return max(earnings)


def _arbitrage(days: ScenarioSet, storage: StorageSettings, price: Floats, sale: Floats) -> float:
    """In $ a day, of a MWh that fills or empties in one step."""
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
    return float(weights @ earnings) * 24 / hours
