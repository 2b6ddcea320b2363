"""The semidefinite relaxation: the matrix of voltage products has no negative eigenvalue.

On a chordal graph it is enough to ask that of each clique (Grone et al., 1984), so pairs of buses
are added to the network until it is one.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np
import pyomo.core as pyo

from phess.data.network import Network
from phess.model.branch_outages import BEYOND_ANY_VOLTAGE
from phess.model.cone import add_voltage_products
from phess.model.network import Pair, first_voltages


def cliques_of(pairs: Iterable[Pair]) -> list[tuple[int, ...]]:
    """The largest cliques of a chordal graph that holds these edges, by least degree."""
    neighbours: dict[int, set[int]] = defaultdict(set)
    for i, j in pairs:
        neighbours[i].add(j)
        neighbours[j].add(i)
    queue = sorted((len(others), bus) for bus, others in neighbours.items())
    cliques = []
    holding: dict[int, list[set[int]]] = defaultdict(list)  # the cliques so far, by their buses
    while queue:
        degree, bus = heapq.heappop(queue)
        if bus not in neighbours or degree != len(neighbours[bus]):
            continue
        others = neighbours.pop(bus)
        if not any(others <= clique for clique in holding[bus]):
            cliques.append(tuple(sorted({bus, *others})))
        for other in others:
            holding[other].append(others)
            neighbours[other] = (neighbours[other] | others) - {bus, other}
            heapq.heappush(queue, (len(neighbours[other]), other))
    return cliques


def add_semidefinite_voltages(model: pyo.ConcreteModel, network: Network) -> None:
    """Takes the place of `add_ac_voltages`. The solver is given `clique_matrices` beside it."""
    add_voltage_products(model, network)
    model.cliques = cliques_of(model.pairs)
    pairs = dict.fromkeys(pair for clique in model.cliques for pair in combinations(clique, 2))
    fill = pyo.Set(initialize=[pair for pair in pairs if pair not in model.pairs], dimen=2)
    highest = {bus.number: bus.vm_max_pu for bus in network.buses}

    def bounds(_: Any, i: int, j: int, t: int) -> tuple[float, float]:
        """Never binding: the proof of the lower bound wants a range."""
        reach = BEYOND_ANY_VOLTAGE * highest[i] * highest[j]
        return -reach, reach

    model.fill_cos = pyo.Var(fill, model.hours, bounds=bounds)
    model.fill_sin = pyo.Var(fill, model.hours, bounds=bounds)
    vm, va = first_voltages(model, network)
    voltage = dict(zip(highest, vm * np.exp(1j * va), strict=True))
    for i, j, t in model.fill_cos:
        product = voltage[i][t] * voltage[j][t].conjugate()
        model.fill_cos[i, j, t].value, model.fill_sin[i, j, t].value = product.real, product.imag


def clique_matrices(model: pyo.ConcreteModel) -> list[list[list[Any]]]:
    """Each clique's variables in the first step, laid out as `nlp.conic.Blocks` says."""

    def entry(i: int, j: int) -> Any:
        pair = min(i, j), max(i, j)
        parts = (
            (model.w_cos, model.w_sin) if pair in model.pairs else (model.fill_cos, model.fill_sin)
        )
        return model.w[i, 0] if i == j else parts[i > j][*pair, 0]

    cliques = getattr(model, "cliques", ())
    return [[[entry(i, j) for j in clique] for i in clique] for clique in cliques]
