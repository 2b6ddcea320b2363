"""A study's own scales of power and cost, which make the solver's settings fit any network."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phess.data.network import Generator, Network, PolynomialCost
from phess.data.study import Study

_PRICE_OF_FREE_POWER = 10.0  # $/MWh: any scale will do where no unit has a cost
# A unit this many times dearer than the middle of the merit order is a backstop. It seldom runs,
# and its price would make every tolerance too coarse.
_BACKSTOP = 10
_UNLIMITED = 1e3  # times the load
_OVERRUN = 2  # at 1, passing a ceiling would be as good as raising it


def cost_unit(study: Study) -> float:
    """$ for one step of an average bus's load."""
    return typical_price(study) * average_bus_load_mw(study) * study.scenarios.time.step_hours


def nominal_cost_units(study: Study) -> int:
    """The whole load of a scenario, at the typical price."""
    return len(study.network.buses) * study.scenarios.time.steps


def average_bus_load_mw(study: Study) -> float:
    """The scale of power in the study, whatever the case's base."""
    network, scenarios = study.network, study.scenarios
    unsigned = (replace(bus, load_mw=abs(bus.load_mw)) for bus in network.buses)
    total = float(scenarios.probabilities @ scenarios.load_mw(unsigned).mean(axis=1))
    return (total or network.base_mva) / len(network.buses)


def mean_load_mw(study: Study) -> float:
    return average_bus_load_mw(study) * len(study.network.buses)


def overrun_price(study: Study, price: float) -> float:
    """Surely above what a scenario pays for a ceiling that costs `price`, at any risk weight."""
    return _OVERRUN * price / max(1 - study.settings.risk.cvar_weight, 1 / _UNLIMITED)


def typical_price(study: Study) -> float:
    """The scale of $/MWh: the mean marginal cost of the units, weighted by their size."""
    network = study.network
    load = sum(abs(bus.load_mw) for bus in network.buses) or network.base_mva
    sizes, slopes = np.reshape(list(_supplies(study, load)), (-1, 2)).T.copy()
    if not sizes @ np.abs(slopes):
        return _PRICE_OF_FREE_POWER
    merit = np.argsort(slopes)
    middle = np.searchsorted(np.cumsum(sizes[merit]), min(load, sizes.sum()) / 2)
    storage = max(kind.daily_cost_per_mw + kind.daily_cost_per_mwh for kind in study.technologies)
    usual = max(abs(slopes[merit[middle]]), storage) or _PRICE_OF_FREE_POWER
    sizes[np.abs(slopes) > _BACKSTOP * usual] = 0
    return float(sizes @ np.abs(slopes) / sizes.sum()) or usual


def has_negative_prices(study: Study) -> bool:
    """Whether some unit or grid connection ever pays for its power to be taken."""
    units, grids = study.network.generators, study.settings.grid
    prices = [price for g in grids for price in (g.price, g.export_price) if price is not None]
    return any(_marginal_cost(unit, max(unit.p_min_mw, 0)) < 0 for unit in units) or any(
        study.scenarios.series(price).min() < 0 for price in prices
    )


def beyond_any_flow_pu(network: Network) -> float:
    """Stands in for "no limit" where a limit has to be a number."""
    return _UNLIMITED * max(sum(abs(bus.load_mw) for bus in network.buses) / network.base_mva, 1)


def _supplies(study: Study, load_mw: float) -> Iterator[tuple[float, float]]:
    """The size and the marginal cost of each unit and grid connection."""
    settings, scenarios = study.settings, study.scenarios
    for unit in study.network.generators:
        size = min(max(unit.p_max_mw, 0), load_mw)
        carbon = settings.operation.carbon_price_per_t * unit.co2_t_per_mwh
        yield size, _marginal_cost(unit, size / 2) + carbon
    for grid in settings.grid:
        price = scenarios.probabilities @ np.abs(scenarios.series(grid.price)).mean(axis=1)
        yield load_mw if grid.max_import_mw is None else min(grid.max_import_mw, load_mw), price


def _marginal_cost(unit: Generator, output_mw: float) -> float:
    if isinstance(unit.cost, PolynomialCost):
        return sum(k * c * output_mw ** (k - 1) for k, c in enumerate(unit.cost.coefficients) if k)
    return math.fsum(unit.cost.slopes) / len(unit.cost.slopes)
