"""Branches whose rating is tiny beside their admittance, such as a short cable to a small load.

Their flow is a small difference of huge terms, so one rounding of a voltage turns the limit's
slope by more than a solver's tolerance. Such a flow is a variable of its own, and the limit is
put on that. The rounding then falls on the flow's equation, where it is harmless.
"""

from collections.abc import Container
from typing import Any

import pyomo.core as pyo

from phess.data.network import Branch, Network
from phess.model.branch_outages import can_be_out

# Admittance² / rating, per unit. The slope's rounding is 2e-16 times this, times the limit's
# price. At the price of lost load, that is then about the final tolerance.
_STIFF = 1e8


def add_stiff_flows(
    model: pyo.ConcreteModel,
    network: Network,
    flows: dict[str, dict[tuple, Any]],
    added_ratings: Container[tuple[int, int]],
) -> None:
    """The variables take their place in `flows`. A branch that can be out has its own already."""
    rates = {
        branch.row: branch.rate_mva / network.base_mva
        for branch in network.branches
        if _is_stiff(branch, network.base_mva) and not can_be_out(model, branch)
    }
    index = pyo.Set(initialize=list(rates)), model.ends, list(flows)
    model.stiff_flow = pyo.Var(*index, model.hours, initialize=0)
    model.flow_equation = pyo.Constraint(*index, model.flow_hours)
    for key, flow in model.stiff_flow.items():
        row, end, kind, t = key
        if (row, t) not in added_ratings:  # never binding, but it tightens the bound's proof
            flow.bounds = -2 * rates[row], 2 * rates[row]
        if t in model.flow_hours:
            model.flow_equation[key] = flow - flows[kind][row, end, t] == 0
            flows[kind][row, end, t] = flow


def _is_stiff(branch: Branch, base_mva: float) -> bool:
    admittance = max(abs(mutual) for _, mutual in branch.admittances)
    return admittance**2 > _STIFF * branch.rate_mva / base_mva
