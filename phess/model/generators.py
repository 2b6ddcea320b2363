"""The case's generators and DC lines."""

import math
from collections import defaultdict
from typing import Any

import pyomo.core as pyo

from phess.data.network import Cost, Generator, Network, PolynomialCost
from phess.data.settings import OperationSettings
from phess.data.years import yearly_key
from phess.model.commitment import on, stops
from phess.model.injections import Injections
from phess.model.parameters import available_share, in_service, operating_price, yearly
from phess.model.scales import beyond_any_flow_pu
from phess.model.scenario_data import element

# Cases write "no limit" as 9999 as often as Inf, and half of that is a poor start.
_FAR_PU = 20


def add_generators(model: pyo.ConcreteModel, network: Network, injections: Injections) -> None:
    base, units, far = network.base_mva, network.generators, beyond_any_flow_pu(network)
    model.generators = pyo.Set(initialize=[unit.row for unit in units])
    model.p_generated = pyo.Var(model.generators, model.hours)
    model.q_generated = pyo.Var(model.generators, model.hours)
    model.output_limit = pyo.ConstraintList()
    for unit in units:
        for t in model.hours:
            p, q = model.p_generated[unit.row, t], model.q_generated[unit.row, t]
            present = in_service(model, element(unit), t)
            for output, low, high, share in (
                (p, unit.p_min_mw / base, unit.p_max_mw / base, available_share(model, unit, t)),
                (q, unit.q_min_mvar / base, unit.q_max_mvar / base, present),
            ):
                _set_range(output, low, high)
                if unit.commit:
                    _limit_by_commitment(model, output, model.on[unit.row, t])
                _scale_range(output, share, far)
            injections.active[unit.bus, t].append(p)
            injections.reactive[unit.bus, t].append(q)
            injections.emit(t, unit.co2_t_per_mwh * base, p)


def _limit_by_commitment(model: pyo.ConcreteModel, output: Any, is_on: Any) -> None:
    low, high = output.bounds
    output.set_value(output.value * is_on.value, skip_validation=True)
    if low == high == 0:
        return
    if low is not None and low == high:
        model.output_limit.add(output - low * is_on == 0)
    else:
        for limit, sign in ((low, -1), (high, 1)):
            if limit is not None:
                model.output_limit.add(sign * (output - limit * is_on) <= 0)
    # Never binding. The proof of the lower bound wants a range, and an outage scales it to nothing.
    reach = None if low is None or high is None else 2 * max(-low, high)
    output.bounds = (reach and -reach, reach)


def _scale_range(variable: Any, share: Any, far: float) -> None:
    """By a parameter, unless `share` is the number 1."""
    if not isinstance(share, int):
        low, high = variable.bounds
        variable.bounds = (
            (-far if low is None else low) * share,
            (far if high is None else high) * share,
        )
        variable.set_value(variable.value * share.value, skip_validation=True)


def add_fuel_costs(model: pyo.ConcreteModel, network: Network, injections: Injections) -> None:
    base = network.base_mva
    model.piecewise_cost = pyo.VarList()
    model.cost_segment = pyo.ConstraintList()
    for unit in network.generators:
        for t in model.hours:
            p, q = model.p_generated[unit.row, t], model.q_generated[unit.row, t]
            price = yearly(model, yearly_key("generator", unit.row, "cost_per_mwh"), None, t)
            if price is not None:
                injections.costs["fuel"].append(base * price * p)
            for cost, output, limits in (
                (unit.cost if price is None else None, p, (unit.p_min_mw, unit.p_max_mw)),
                (unit.reactive_cost, q, (unit.q_min_mvar, unit.q_max_mvar)),
            ):
                state = on(model, unit, t), in_service(model, element(unit), t)
                injections.costs["fuel"].append(
                    _hourly_cost(model, cost, output, limits, base, *state)
                )


def _hourly_cost(
    model: pyo.ConcreteModel,
    cost: Cost | None,
    output: Any,
    limits: tuple[float, float],
    base_mva: float,
    is_on: Any = 1,
    present: Any = 1,
) -> Any:
    """$ for one hour at a per-unit output. `limits` are the output's, in MW."""
    if cost is None:
        return 0
    if isinstance(cost, PolynomialCost):
        constant, *rest = cost.coefficients
        return constant * is_on + sum(
            c * base_mva**k * output**k for k, c in enumerate(rest, 1) if c
        )
    # The epigraph variable is in units that keep the steepest segment's slope at 1.
    unit = base_mva * (max(map(abs, cost.slopes)) or 1)
    level = model.piecewise_cost.add()
    lines = [
        (s * base_mva / unit, c / unit) for s, c in zip(cost.slopes, cost.intercepts, strict=True)
    ]
    share = is_on if cost.no_load is None else present
    for slope, intercept in lines:
        model.cost_segment.add(level >= slope * output + intercept * share)
    level.value = max(slope * output.value + at_0 * pyo.value(share) for slope, at_0 in lines)
    # Never binding; the proof of the lower bound wants a range.
    reach = max(map(abs, limits)) / base_mva + max(abs(at_0) for _, at_0 in lines) + 1
    level.bounds = (-reach, reach)
    if math.isfinite(reach):
        _scale_range(level, present, reach)
    return unit * level + (cost.no_load or 0) * is_on


def add_carbon(
    model: pyo.ConcreteModel, operation: OperationSettings, injections: Injections
) -> None:
    for t, rates in injections.emissions.items():
        price = operating_price(model, operation, "carbon_price_per_t", t)
        if not isinstance(price, float) or price:
            injections.costs["carbon"] += [price * rate for rate in rates]


def add_ramps(model: pyo.ConcreteModel, network: Network) -> None:
    base, later = network.base_mva, pyo.Set(initialize=list(model.hours)[1:])
    step = model.time.step_hours
    units = {unit.row: unit for unit in network.generators if unit.has_ramp_limit(step)}

    def rise(row: int, t: int) -> Any:
        return model.p_generated[row, t] - model.p_generated[row, t - 1]

    def always_on(_: Any, row: int, t: int) -> Any:
        limit = units[row].ramp_mw_per_hour * step / base
        return -limit, rise(row, t), limit

    def committed(m: Any, row: int, t: int, sign: int) -> Any:
        unit = units[row]
        is_on = m.on[row, t if sign > 0 else t - 1]
        switching = m.starts[row, t] if sign > 0 else stops(m, unit, t)
        allowed = unit.ramp_mw_per_hour * step / base * is_on + unit.p_min_mw / base * switching
        return sign * rise(row, t) - allowed <= 0

    model.later_hours = later
    model.ramp_limit = pyo.Constraint(
        [g for g in units if not units[g].commit], later, rule=always_on
    )
    model.committed_ramp_limit = pyo.Constraint(
        [g for g in units if units[g].commit], later, [1, -1], rule=committed
    )


def add_surplus(
    model: pyo.ConcreteModel, network: Network, operation: OperationSettings, injections: Injections
) -> None:
    must_run: dict[int, list[Generator]] = defaultdict(list)
    for unit in network.generators:
        if unit.p_min_mw > 0 and not unit.commit:
            must_run[unit.bus].append(unit)

    def least_output(m: Any, bus: int, t: int) -> Any:
        return sum(u.p_min_mw / network.base_mva * available_share(m, u, t) for u in must_run[bus])

    model.surplus = pyo.Var(
        pyo.Set(initialize=list(must_run)),
        model.hours,
        bounds=lambda m, bus, t: (0, least_output(m, bus, t)),
        initialize=0,
    )
    for key, spilled in model.surplus.items():
        injections.active[key].append(-spilled)
        price = operating_price(model, operation, "surplus_cost_per_mwh", key[1])
        injections.costs["surplus"].append(network.base_mva * price * spilled)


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
            injections.costs["fuel"].append(
                _hourly_cost(model, line.cost, p, (line.p_min_mw, line.p_max_mw), base)
            )


def _set_range(variable: Any, low: float, high: float) -> None:
    variable.bounds = (low, high)
    middle = (low + high) / 2
    variable.value = min(
        max(middle if math.isfinite(middle) and abs(middle) < _FAR_PU else 0, low), high
    )
