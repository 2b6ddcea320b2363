"""Branches that are out in some scenarios.

The parameter that says so only moves limits. So the rows are the same in every scenario, and as
linear in the voltage products as before.
"""

import math
from typing import Any

import pyomo.core as pyo

from phess.data.network import Branch, Network
from phess.model.parameters import in_service

BEYOND_ANY_VOLTAGE = 2.0  # per unit
_BEYOND_ANY_ANGLE = 4 * math.pi


def can_be_out(model: pyo.ConcreteModel, branch: Branch) -> bool:
    return _element(branch) in model.outages


def add_branch_switches(
    model: pyo.ConcreteModel, network: Network, flows: dict[str, dict[tuple, Any]]
) -> None:
    """What the voltages would drive either flows or is blocked. `flows` gets the first part."""
    switched = {branch.row: branch for branch in network.branches if can_be_out(model, branch)}
    index = pyo.Set(initialize=list(switched)), model.ends, list(flows)
    model.switched_flow = pyo.Var(*index, model.hours, initialize=0)
    model.blocked_flow = pyo.Var(*index, model.hours, initialize=0)
    model.switch = pyo.Constraint(*index, model.flow_hours)
    for key, flow in model.switched_flow.items():
        row, end, kind, t = key
        branch, blocked = switched[row], model.blocked_flow[key]
        reach = BEYOND_ANY_VOLTAGE**2 * max(sum(map(abs, y)) for y in branch.admittances)
        closed = reach * in_service(model, _element(branch), t)
        flow.bounds, blocked.bounds = (-closed, closed), (closed - reach, reach - closed)
        if t in model.flow_hours:
            model.switch[key] = flow + blocked - flows[kind][row, end, t] == 0
            flows[kind][row, end, t] = flow


def add_switched_angle_limits(model: pyo.ConcreteModel, network: Network) -> None:
    limits = {
        (branch.row, sign): (branch, math.radians(limit))
        for branch in network.branches
        for sign, limit in ((-1, branch.angle_min_deg), (1, branch.angle_max_deg))
        if math.isfinite(limit) and can_be_out(model, branch)
    }

    def limit(m: Any, row: int, sign: int, t: int) -> Any:
        branch, radians = limits[row, sign]
        across = m.va[branch.from_bus, t] - m.va[branch.to_bus, t]
        freedom = _BEYOND_ANY_ANGLE * (1 - in_service(m, _element(branch), t))
        return sign * (across - radians) - freedom <= 0

    model.switched_angle_limit = pyo.Constraint(
        pyo.Set(initialize=list(limits), dimen=2), model.flow_hours, rule=limit
    )


def _element(branch: Branch) -> str:
    return f"branch {branch.row}"
