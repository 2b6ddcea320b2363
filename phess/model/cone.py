"""The second-order-cone relaxation: the voltage products become variables of their own."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.core as pyo

from phess.data.network import Bus, Network
from phess.model.network import angle_ranges, first_voltages


def add_cone_voltages(model: pyo.ConcreteModel, network: Network) -> None:
    """Takes the place of `add_ac_voltages`. Every AC solution satisfies all of this."""
    add_voltage_products(model, network)
    model.cone = pyo.Constraint(
        model.pairs,
        model.flow_hours,
        rule=lambda m, i, j, t: (
            m.w_cos[i, j, t] ** 2 + m.w_sin[i, j, t] ** 2 - m.w[i, t] * m.w[j, t] <= 0
        ),
    )


def add_voltage_products(model: pyo.ConcreteModel, network: Network) -> None:
    """With their ranges and the linear cuts, which any relaxation can use."""
    buses = {bus.number: bus for bus in network.buses}
    ranges = angle_ranges(model, network)
    model.buses = pyo.Set(initialize=list(buses))
    model.pairs = pyo.Set(initialize=list(ranges), dimen=2)
    model.w = pyo.Var(
        model.buses,
        model.hours,
        bounds=lambda _, i, t: (buses[i].vm_min_pu ** 2, buses[i].vm_max_pu ** 2),
    )
    model.w_cos = pyo.Var(model.pairs, model.hours)
    model.w_sin = pyo.Var(model.pairs, model.hours)
    vm, va = first_voltages(model, network)
    voltage = dict(zip(buses, vm * np.exp(1j * va), strict=True))
    for (i, t), w in model.w.items():
        w.set_value(abs(voltage[i][t]) ** 2, skip_validation=True)
    for i, j, t in model.w_cos:
        product = voltage[i][t] * voltage[j][t].conjugate()
        model.w_cos[i, j, t].value, model.w_sin[i, j, t].value = product.real, product.imag
    cuts = {}
    for (i, j), angles in ranges.items():
        for products, phase in ((model.w_cos, 0), (model.w_sin, math.pi / 2)):
            limits = product_range(buses[i], buses[j], angles, phase)
            for t in model.hours:
                products[i, j, t].bounds = limits
        for t in model.flow_hours:
            products = model.w[i, t], model.w[j, t], model.w_cos[i, j, t], model.w_sin[i, j, t]
            for number, cut in enumerate(angle_cuts(buses[i], buses[j], angles, *products)):
                cuts[i, j, number, t] = cut >= 0
    index = pyo.Set(initialize=list(dict.fromkeys(key[:-1] for key in cuts)), dimen=3)
    model.angle_cut = pyo.Constraint(index, model.flow_hours, rule=lambda _, *key: cuts[key])


def product_range(
    first: Bus, second: Bus, angles: tuple[float, float], phase: float
) -> tuple[float, float]:
    """The range of v_i·v_j·cos(θ − phase)."""
    largest = first.vm_max_pu * second.vm_max_pu
    low, high = angles
    if not (high - low < 2 * math.pi and math.isfinite(largest)):
        return -largest, largest
    turns = (phase + k * math.pi for k in range(-3, 4))
    cosines = [math.cos(angle - phase) for angle in (low, high, *turns) if low <= angle <= high]
    values = [v * c for v in (first.vm_min_pu * second.vm_min_pu, largest) for c in cosines]
    return min(values), max(values)


def angle_cuts(
    first: Bus, second: Bus, angles: tuple[float, float], w_i: Any, w_j: Any, w_cos: Any, w_sin: Any
) -> Iterator[Any]:
    """Expressions that are never negative: the angle limits, and two lifted nonlinear cuts.

    The last are from Coffrin, Hijazi and Van Hentenryck, IEEE Trans. Power Systems 32(5), 2017.
    """
    low, high = angles
    if not high - low <= math.pi:
        return
    yield math.sin(high) * w_cos - math.cos(high) * w_sin
    yield math.cos(low) * w_sin - math.sin(low) * w_cos
    lowest, highest = (first.vm_min_pu, second.vm_min_pu), (first.vm_max_pu, second.vm_max_pu)
    if not math.isfinite(math.prod(highest)):
        return
    sum_i, sum_j = lowest[0] + highest[0], lowest[1] + highest[1]
    middle, narrowness = (high + low) / 2, math.cos((high - low) / 2)
    along = sum_i * sum_j * (math.cos(middle) * w_cos + math.sin(middle) * w_sin)
    spread = math.prod(highest) - math.prod(lowest)
    for (v_i, v_j), sign in ((highest, 1), (lowest, -1)):
        yield along - narrowness * (
            v_j * sum_j * w_i + v_i * sum_i * w_j - sign * v_i * v_j * spread
        )


def cone_coordinates(model: pyo.ConcreteModel) -> dict[str, list[tuple[Any, ...]]]:
    """For each row of these constraints, (k, t, u…) such that it reads k (‖u‖² − t²) ≤ 0."""
    flows = [
        (0.25 / row.upper, model.rating[key[0], key[2]], model.p_flow[key], model.q_flow[key])
        for key, row in model.flow_limit.items()
    ]
    if model.component("cone") is None:
        return {"flow_limit": flows}
    w, w_cos, w_sin = model.w, model.w_cos, model.w_sin
    voltages = [
        (0.25, w[i, t] + w[j, t], 2 * w_cos[i, j, t], 2 * w_sin[i, j, t], w[i, t] - w[j, t])
        for i, j, t in model.cone
    ]
    return {"cone": voltages, "flow_limit": flows}
