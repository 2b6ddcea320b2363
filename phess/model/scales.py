"""A study's own scales of power and cost, which make the solver's settings fit any network."""

import math

from phess.study.network import Network, PolynomialCost
from phess.study.study import Study


def cost_unit(study: Study) -> float:
    """$ for one hour of an average bus's load."""
    return typical_price(study.network) * average_bus_load_mw(study)


def average_bus_load_mw(study: Study) -> float:
    """The scale of power in the study, whatever the case's base."""
    network, scenarios = study.network, study.scenarios
    factor = float(scenarios.probabilities @ scenarios.load.mean(axis=1))
    total = factor * sum(abs(bus.load_mw) for bus in network.buses)
    return (total or network.base_mva) / len(network.buses)


def typical_price(network: Network) -> float:
    """The scale of $/MWh: the mean marginal cost of the units, weighted by their size."""
    load = sum(abs(bus.load_mw) for bus in network.buses) or network.base_mva
    size = cost = 0.0
    for unit in network.generators:
        reach = min(max(unit.p_max_mw, 0), load)
        if isinstance(unit.cost, PolynomialCost):
            terms = enumerate(unit.cost.coefficients)
            slope = sum(k * c * (reach / 2) ** (k - 1) for k, c in terms if k)
        else:
            slope = math.fsum(unit.cost.slopes) / len(unit.cost.slopes)
        size, cost = size + reach, cost + reach * abs(slope)
    return cost / size if cost else 10.0
