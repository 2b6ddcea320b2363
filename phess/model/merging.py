"""Identical committed units at one bus, as one larger unit.

Their problem is convex and symmetric, so some optimum runs them all alike. Up and down times tie
the hours together, and a factorisation grows with the cube of the units that have them.
"""

from dataclasses import replace

import numpy as np

from phess.core.arrays import Indices
from phess.data.network import Cost, Generator, PiecewiseCost, PolynomialCost
from phess.data.study import Study

_SUMMED = (
    *("p_min_mw", "p_max_mw", "q_min_mvar", "q_max_mvar"),
    *("ramp_mw_per_hour", "start_cost", "reserve_mw"),
)


def merge_identical_units(study: Study) -> tuple[Study, Indices]:
    """Also gives the place of each of the study's units among the merged ones."""
    own_data = {f"generator.{outage.generator}" for outage in study.settings.outage}
    own_data |= {key.rpartition(".")[0] for key in study.scenarios.yearly}
    groups: dict[Generator, list[int]] = {}
    units = study.network.generators
    for k, unit in enumerate(units):
        may_merge = unit.commit and f"generator.{unit.row}" not in own_data
        may_merge = may_merge and _is_convex(unit.cost) and _is_convex(unit.reactive_cost)
        groups.setdefault(replace(unit, row=0, name="") if may_merge else unit, []).append(k)
    place = np.empty(len(units), np.intp)
    for number, members in enumerate(groups.values()):
        place[members] = number
    merged = tuple(_times(units[members[0]], len(members)) for members in groups.values())
    return replace(study, network=replace(study.network, generators=merged)), place


def _is_convex(cost: Cost | None) -> bool:
    return not isinstance(cost, PolynomialCost) or (
        len(cost.coefficients) <= 3 and sum(cost.coefficients[2:]) >= 0
    )


def _times(unit: Generator, count: int) -> Generator:
    sums = {key: count * getattr(unit, key) for key in _SUMMED}
    reactive = unit.reactive_cost and _shared_by(unit.reactive_cost, count)
    return replace(unit, cost=_shared_by(unit.cost, count), reactive_cost=reactive, **sums)


def _shared_by(cost: Cost, count: int) -> Cost:
    """count × cost(output / count)."""
    if isinstance(cost, PiecewiseCost):
        intercepts = tuple(count * at_0 for at_0 in cost.intercepts)
        return PiecewiseCost(cost.slopes, intercepts, cost.no_load and count * cost.no_load)
    return PolynomialCost(tuple(c * count ** (1 - k) for k, c in enumerate(cost.coefficients)))
