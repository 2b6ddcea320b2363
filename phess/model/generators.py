"""The case's generators and DC lines."""

import math
from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from phess.data.network import Cost, Network, PolynomialCost
from phess.model.injections import Injections

# Cases write "no limit" as 9999 as often as Inf, and half of that is a poor start.
_FAR_PU = 20


def add_generators(model: pyo.ConcreteModel, network: Network, injections: Injections) -> None:
    base, units = network.base_mva, network.generators
    model.generators = pyo.Set(initialize=[unit.row for unit in units])
    model.p_generated = pyo.Var(model.generators, model.hours)
    model.q_generated = pyo.Var(model.generators, model.hours)
    model.piecewise_cost = pyo.VarList()
    model.cost_segment = pyo.ConstraintList()
    for unit in units:
        for t in model.hours:
            p, q = model.p_generated[unit.row, t], model.q_generated[unit.row, t]
            _set_range(p, unit.p_min_mw / base, unit.p_max_mw / base)
            _set_range(q, unit.q_min_mvar / base, unit.q_max_mvar / base)
            injections.active[unit.bus, t].append(p)
            injections.reactive[unit.bus, t].append(q)
            injections.costs["fuel"].append(hourly_cost(model, unit.cost, p, base))
            injections.costs["fuel"].append(hourly_cost(model, unit.reactive_cost, q, base))


def hourly_cost(model: pyo.ConcreteModel, cost: Cost | None, output: Any, base_mva: float) -> Any:
    """$ for one hour at a per-unit output."""
    if cost is None:
        return 0
    if isinstance(cost, PolynomialCost):
        constant, *rest = cost.coefficients
        return constant + sum(c * base_mva**k * output**k for k, c in enumerate(rest, 1) if c)
    # The epigraph variable is in units that keep the steepest segment's slope at 1.
    unit = base_mva * (max(map(abs, cost.slopes)) or 1)
    level = model.piecewise_cost.add()
    lines = [
        (s * base_mva / unit, c / unit) for s, c in zip(cost.slopes, cost.intercepts, strict=True)
    ]
    for slope, intercept in lines:
        model.cost_segment.add(level >= slope * output + intercept)
    level.value = max(slope * output.value + intercept for slope, intercept in lines)
    if None not in output.bounds:  # never binding; the proof of the lower bound wants a range
        reach = output.ub - output.lb + 1
        level.bounds = (level.value - reach, level.value + reach)
    return unit * level


def add_ramps(model: pyo.ConcreteModel, network: Network) -> None:
    limits = {
        unit.row: unit.ramp_mw_per_hour / network.base_mva
        for unit in network.generators
        if unit.ramp_mw_per_hour < unit.p_max_mw - unit.p_min_mw
    }
    model.ramp_limit = pyo.Constraint(
        pyo.Set(initialize=list(limits)),
        pyo.Set(initialize=list(model.hours)[1:]),
        rule=lambda m, g, t: (-limits[g], m.p_generated[g, t] - m.p_generated[g, t - 1], limits[g]),
    )


def add_surplus(
    model: pyo.ConcreteModel, network: Network, cost_per_mwh: float, injections: Injections
) -> None:
    must_run: dict[int, float] = defaultdict(float)
    for unit in network.generators:
        if unit.p_min_mw > 0:
            must_run[unit.bus] += unit.p_min_mw / network.base_mva
    model.surplus = pyo.Var(
        pyo.Set(initialize=list(must_run)),
        model.hours,
        bounds=lambda _, bus, t: (0, must_run[bus]),
        initialize=0,
    )
    for key, spilled in model.surplus.items():
        injections.active[key].append(-spilled)
        injections.costs["surplus"].append(cost_per_mwh * network.base_mva * spilled)


def add_dc_lines(model: pyo.ConcreteModel, network: Network, injections: Injections) -> None:
    base = network.base_mva
    model.dc_lines = pyo.Set(initialize=[line.row for line in network.dc_lines])
    model.p_dc = pyo.Var(model.dc_lines, model.hours)
    model.q_dc_from = pyo.Var(model.dc_lines, model.hours)
    model.q_dc_to = pyo.Var(model.dc_lines, model.hours)
    for line in network.dc_lines:
        for t in model.hours:
            key = line.row, t
            p, q_from, q_to = model.p_dc[key], model.q_dc_from[key], model.q_dc_to[key]
            _set_range(p, line.p_min_mw / base, line.p_max_mw / base)
            _set_range(q_from, line.q_from_min_mvar / base, line.q_from_max_mvar / base)
            _set_range(q_to, line.q_to_min_mvar / base, line.q_to_max_mvar / base)
            delivered = (1 - line.loss_share) * p - line.loss_mw / base
            injections.active[line.from_bus, t].append(-p)
            injections.active[line.to_bus, t].append(delivered)
            injections.reactive[line.from_bus, t].append(q_from)
            injections.reactive[line.to_bus, t].append(q_to)
            injections.costs["fuel"].append(hourly_cost(model, line.cost, p, base))


def _set_range(variable: Any, low: float, high: float) -> None:
    variable.bounds = (low, high)
    middle = (low + high) / 2
    variable.value = min(
        max(middle if math.isfinite(middle) and abs(middle) < _FAR_PU else 0, low), high
    )
