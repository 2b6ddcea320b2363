"""The AC network. Flows are linear in the voltage products w, w_cos and w_sin."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from phess.core.arrays import Floats
from phess.data.network import Branch, Network
from phess.model.blackouts import dark_w
from phess.model.branch_outages import add_branch_switches, add_switched_angle_limits, can_be_out
from phess.model.injections import Injections
from phess.model.parameters import hourly
from phess.model.start import starting_voltages
from phess.model.stiff_branches import add_stiff_flows

Pair = tuple[int, int]


def energised(network: Network) -> Network:
    """A dead bus keeps only its active load, which is lost: it has no voltage and no flows."""
    dead = {bus.number for bus in network.buses if bus.is_dead}
    if not dead:
        return network
    return replace(
        network,
        buses=tuple(
            replace(bus, load_mvar=0, vm_min_pu=0, vm_max_pu=0, is_reference=True)
            if bus.is_dead
            else bus
            for bus in network.buses
        ),
        generators=tuple(
            replace(unit, p_min_mw=0, p_max_mw=0, q_min_mvar=0, q_max_mvar=0, commit=False)
            if unit.bus in dead
            else unit
            for unit in network.generators
        ),
        branches=tuple(branch for branch in network.branches if branch.from_bus not in dead),
        dc_lines=tuple(line for line in network.dc_lines if line.from_bus not in dead),
    )


def angle_ranges(model: pyo.ConcreteModel, network: Network) -> dict[Pair, tuple[float, float]]:
    """Limits in radians on θ_i − θ_j for each pair i < j that branches join, in any scenario."""
    ranges: dict[Pair, tuple[float, float]] = {}
    for branch in network.branches:
        pair, sign = oriented(branch)
        low, high = sorted(
            math.radians(sign * limit) for limit in (branch.angle_min_deg, branch.angle_max_deg)
        )
        if can_be_out(model, branch):
            low, high = -math.inf, math.inf
        known_low, known_high = ranges.get(pair, (low, high))
        ranges[pair] = max(low, known_low), min(high, known_high)
    return ranges


def add_ac_voltages(model: pyo.ConcreteModel, network: Network) -> None:
    buses = {bus.number: bus for bus in network.buses}
    ranges = angle_ranges(model, network)
    model.buses = pyo.Set(initialize=list(buses))
    model.pairs = pyo.Set(initialize=list(ranges), dimen=2)
    model.vm = pyo.Var(
        model.buses,
        model.hours,
        bounds=lambda _, i, t: (buses[i].vm_min_pu, buses[i].vm_max_pu),
    )
    model.va = pyo.Var(
        model.buses,
        model.hours,
        bounds=lambda _, i, t: (0, 0) if buses[i].is_reference else (None, None),
    )
    for variable, start in zip((model.vm, model.va), first_voltages(model, network), strict=True):
        for one, value in zip(variable.values(), start.ravel().tolist(), strict=True):
            one.value = value
    model.w = pyo.Expression(model.buses, model.flow_hours, rule=lambda m, i, t: m.vm[i, t] ** 2)
    model.w_cos = pyo.Expression(
        model.pairs,
        model.flow_hours,
        rule=lambda m, i, j, t: m.vm[i, t] * m.vm[j, t] * pyo.cos(m.va[i, t] - m.va[j, t]),
    )
    model.w_sin = pyo.Expression(
        model.pairs,
        model.flow_hours,
        rule=lambda m, i, j, t: m.vm[i, t] * m.vm[j, t] * pyo.sin(m.va[i, t] - m.va[j, t]),
    )
    limited = [pair for pair, limits in ranges.items() if any(map(math.isfinite, limits))]
    model.angle_limit = pyo.Constraint(
        pyo.Set(initialize=limited, dimen=2),
        model.flow_hours,
        rule=lambda m, i, j, t: (ranges[i, j][0], m.va[i, t] - m.va[j, t], ranges[i, j][1]),
    )
    add_switched_angle_limits(model, network)


def first_voltages(model: pyo.ConcreteModel, network: Network) -> tuple[Floats, Floats]:
    loads = {bus.load_profile: 0.0 for bus in network.buses}
    for bus in network.buses:
        loads[bus.load_profile] += abs(bus.load_mw)
    weights = [mw / (sum(loads.values()) or 1) for mw in loads.values()]
    factors = [[pyo.value(hourly(model, name, t)) for name in loads] for t in model.hours]
    return starting_voltages(network, (np.array(factors) @ weights).tolist())


def add_branch_flows(model: pyo.ConcreteModel, network: Network, injections: Injections) -> None:
    """The power that enters each branch at each end, by MATPOWER's π-model."""
    model.branches = pyo.Set(initialize=[branch.row for branch in network.branches])
    model.ends = pyo.Set(initialize=["from", "to"])
    p_flow, q_flow = {}, {}
    for branch in network.branches:
        pair, sign = oriented(branch)
        for end, bus, turn, (y_own, y_mutual), charging in zip(
            model.ends,
            (branch.from_bus, branch.to_bus),
            (sign, -sign),
            branch.admittances,
            branch.charging_pu,
            strict=True,
        ):
            g, b = y_mutual.real, y_mutual.imag
            for t in model.flow_hours:
                w, w_cos, w_sin = model.w[bus, t], model.w_cos[*pair, t], model.w_sin[*pair, t]
                p_flow[branch.row, end, t] = y_own.real * w + g * w_cos + turn * b * w_sin
                q_flow[branch.row, end, t] = -y_own.imag * w + -b * w_cos + turn * g * w_sin
                q_flow[branch.row, end, t] += charging * dark_w(model, bus, t)
    flows = {"p": p_flow, "q": q_flow}
    add_branch_switches(model, network, flows)
    add_stiff_flows(model, network, flows, injections.added_ratings)
    index = model.branches * model.ends * model.flow_hours
    model.p_flow = pyo.Expression(index, initialize=p_flow)
    model.q_flow = pyo.Expression(index, initialize=q_flow)

    rates = {b.row: b.rate_mva / network.base_mva for b in network.branches}
    limited = pyo.Set(initialize=[row for row, rate in rates.items() if math.isfinite(rate)])
    added = injections.added_ratings
    model.rating = pyo.Expression(
        limited, model.flow_hours, rule=lambda _, row, t: rates[row] + added.get((row, t), 0)
    )

    def limit(m: Any, row: int, end: str, t: int) -> Any:
        """Divided by 2 × rate, so that an excess is in units of power however small the branch."""
        square = m.p_flow[row, end, t] ** 2 + m.q_flow[row, end, t] ** 2
        if (row, t) in added:
            square -= 2 * rates[row] * added[row, t] + added[row, t] ** 2
        return square / (2 * rates[row]) <= rates[row] / 2

    model.flow_limit = pyo.Constraint(limited, model.ends, model.flow_hours, rule=limit)


def add_power_balance(model: pyo.ConcreteModel, network: Network, injections: Injections) -> None:
    base = network.base_mva
    buses = {bus.number: bus for bus in network.buses}
    ends_at = defaultdict(list)
    for branch in network.branches:
        ends_at[branch.from_bus].append((branch.row, "from"))
        ends_at[branch.to_bus].append((branch.row, "to"))
    index = model.buses * model.flow_hours
    model.p_injection = pyo.Expression(index, rule=lambda _, i, t: sum(injections.active[i, t]))
    model.q_injection = pyo.Expression(index, rule=lambda _, i, t: sum(injections.reactive[i, t]))

    def balance(injection: Any, flow: Any, shunt: float, i: int, t: int) -> Any:
        leaving = sum(flow[row, end, t] for row, end in ends_at[i])
        return injection[i, t] - leaving - shunt / base * (model.w[i, t] - dark_w(model, i, t)) == 0

    model.p_balance = pyo.Constraint(
        index, rule=lambda m, i, t: balance(m.p_injection, m.p_flow, buses[i].shunt_mw, i, t)
    )
    model.q_balance = pyo.Constraint(
        index, rule=lambda m, i, t: balance(m.q_injection, m.q_flow, -buses[i].shunt_mvar, i, t)
    )


def oriented(branch: Branch) -> tuple[Pair, int]:
    """Parallel branches share one pair of voltage products, whichever way they run."""
    if branch.from_bus < branch.to_bus:
        return (branch.from_bus, branch.to_bus), 1
    return (branch.to_bus, branch.from_bus), -1
