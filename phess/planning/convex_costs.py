"""Costs that a cone solver can take, and that are never above the case's own."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from phess.data.network import Cost, Network, PiecewiseCost

_TANGENTS = 30


class NotConvexError(Exception):
    pass


def with_quadratic_costs(network: Network) -> Network:
    """A convex cost of degree three or more is replaced by its tangents."""
    generators = []
    for unit in network.generators:
        owner = f"generator row {unit.row}"
        cost = _below(unit.cost, unit.p_min_mw, unit.p_max_mw, owner)
        reactive = unit.reactive_cost and _below(
            unit.reactive_cost, unit.q_min_mvar, unit.q_max_mvar, owner
        )
        generators.append(replace(unit, cost=cost, reactive_cost=reactive))
    lines = [
        replace(line, cost=_below(line.cost, line.p_min_mw, line.p_max_mw, f"DC line {line.row}"))
        if line.cost
        else line
        for line in network.dc_lines
    ]
    return replace(network, generators=tuple(generators), dc_lines=tuple(lines))


def _below(cost: Cost, low: float, high: float, owner: str) -> Cost:
    if isinstance(cost, PiecewiseCost) or len(cost.coefficients) < 3:
        return cost
    if len(cost.coefficients) == 3 and cost.coefficients[2] >= 0:
        return cost
    curve = Polynomial(cost.coefficients)
    turns = np.clip(curve.deriv(3).roots().real, low, high)
    bounded = math.isfinite(high - low)
    if not bounded or (low < high and curve.deriv(2)(np.array([low, high, *turns])).min() < 0):
        raise NotConvexError(f"the cost of {owner} is not convex within finite limits")
    points = np.linspace(low, high, _TANGENTS)
    slopes = curve.deriv()(points)
    return PiecewiseCost(tuple(slopes.tolist()), tuple((curve(points) - slopes * points).tolist()))
