"""A study's own scales of power and cost, which make the solver's settings fit any network."""

import math

import numpy as np

from phess.data.network import Generator, PolynomialCost
from phess.data.study import Study

_PRICE_OF_FREE_POWER = 10.0  # $/MWh: any scale will do where no unit has a cost
# A unit this many times dearer than the middle of the merit order is a backstop. It seldom runs,
# and its price would make every tolerance too coarse.
_BACKSTOP = 10


def cost_unit(study: Study) -> float:
    """$ for one hour of an average bus's load."""
    return typical_price(study) * average_bus_load_mw(study)


def average_bus_load_mw(study: Study) -> float:
    """The scale of power in the study, whatever the case's base."""
    network, scenarios = study.network, study.scenarios
    factor = float(scenarios.probabilities @ scenarios.load.mean(axis=1))
    total = factor * sum(abs(bus.load_mw) for bus in network.buses)
    return (total or network.base_mva) / len(network.buses)


def typical_price(study: Study) -> float:
    """The scale of $/MWh: the mean marginal cost of the units, weighted by their size."""
    network = study.network
    load = sum(abs(bus.load_mw) for bus in network.buses) or network.base_mva
    sizes = np.array([min(max(unit.p_max_mw, 0), load) for unit in network.generators])
    slopes = np.array(list(map(_marginal_cost, network.generators, sizes / 2)))
    if not sizes @ np.abs(slopes):
        return _PRICE_OF_FREE_POWER
    merit = np.argsort(slopes)
    middle = np.searchsorted(np.cumsum(sizes[merit]), min(load, sizes.sum()) / 2)
    storage = max(kind.daily_cost_per_mw + kind.daily_cost_per_mwh for kind in study.technologies)
    usual = max(abs(slopes[merit[middle]]), storage) or _PRICE_OF_FREE_POWER
    sizes[np.abs(slopes) > _BACKSTOP * usual] = 0
    return float(sizes @ np.abs(slopes) / sizes.sum()) or usual


def _marginal_cost(unit: Generator, output_mw: float) -> float:
    if isinstance(unit.cost, PolynomialCost):
        return sum(k * c * output_mw ** (k - 1) for k, c in enumerate(unit.cost.coefficients) if k)
    return math.fsum(unit.cost.slopes) / len(unit.cost.slopes)
