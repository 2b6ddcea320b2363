"""Costs that a cone solver can take, and that are never above the case's own."""

import math
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from phess.data.network import Cost, Network, PiecewiseCost
from phess.solvers.tuning import TUNING


class NotConvexError(Exception):
    pass


def with_quadratic_costs(network: Network) -> Network:
    """A convex cost of degree three or more is replaced by its tangents."""
    generators = []
    for unit in network.generators:
        owner, shrinks = f"generator row {unit.row}", unit.commit or bool(unit.profile)
        cost = _below(unit.cost, unit.p_min_mw, unit.p_max_mw, owner, shrinks)
        reactive = unit.reactive_cost and _below(
            unit.reactive_cost, unit.q_min_mvar, unit.q_max_mvar, owner, unit.commit
        )
        generators.append(replace(unit, cost=cost, reactive_cost=reactive))
    lines = [
        replace(line, cost=_below(line.cost, line.p_min_mw, line.p_max_mw, f"DC line {line.row}"))
        if line.cost
        else line
        for line in network.dc_lines
    ]
    return replace(network, generators=tuple(generators), dc_lines=tuple(lines))


def _below(cost: Cost, low: float, high: float, owner: str, shrinks: bool = False) -> Cost:
    """With `shrinks`, commitment or a profile can take the limits towards zero."""
    if isinstance(cost, PiecewiseCost) or len(cost.coefficients) < 3:
        return cost
    if len(cost.coefficients) == 3 and cost.coefficients[2] >= 0:
        return cost
    curve = Polynomial(cost.coefficients)
    if not math.isfinite(high - low) or (low < high and _least(curve.deriv(2), low, high) < 0):
        raise NotConvexError(f"the cost of {owner} is not convex within finite limits")
    if shrinks:
        low, high = min(low, 0), max(high, 0)
    no_load = cost.coefficients[0]
    slopes = curve.deriv()(np.linspace(low, high, TUNING.tangents)).tolist()
    # Each line is lowered until it touches, since the curve need not be convex below the limits.
    intercepts = [_least(curve - Polynomial([no_load, slope]), low, high) for slope in slopes]
    return PiecewiseCost(tuple(slopes), tuple(intercepts), no_load)


def _least(curve: Polynomial, low: float, high: float) -> float:
    turns = np.clip(curve.deriv().roots().real, low, high)
    return float(curve(np.array([low, high, *turns])).min())
