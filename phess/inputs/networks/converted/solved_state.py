"""Check a converted network against the power flow that its file holds.

The file's voltages go into the converted network's equations. An element that was lost or misread
then shows as power that doesn't balance at its own buses.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from phess.core.wording import listing
from phess.data.network import Branch
from phess.inputs.networks.converted.power_flow import Phasors, PowerFlow
from phess.inputs.networks.matpower.tables import CaseFile


@dataclass(frozen=True)
class Precision:
    """How closely a program solves a power flow, and writes it down."""

    power_mva: float
    last_digit_pu: float  # of voltages and impedances
    tie_pu: float = 0.0  # it solves the ends of a branch with no more impedance as one bus


def check_solved_state(
    case: CaseFile, precision: Precision | None, has_shifts: bool = True
) -> CaseFile:
    """Adds the losses to the readings, and a notice on a mismatch. No precision means no state."""
    flow = PowerFlow(case, has_shifts)
    if not flow.lines:
        return case
    with np.errstate(all="ignore"):  # absurd figures show as a mismatch
        written = flow.written_voltages()
        mismatches = _mismatches(flow, written, precision) if precision else {}
        voltages = written if precision and not mismatches else flow.solve()
    if mismatches:
        largest = max(mismatches.values())
        notice = (
            "The converted network doesn't match the power flow in the file. At the file's "
            f"voltages and outputs, power is out of balance by up to {largest:,.3g} MVA, at bus "
            f"{listing(list(mismatches))}. Either the file was changed after it was solved, or "
            "something there was left out or converted wrongly: solve it, save it and check again."
        )
        case = replace(case, notices=(*case.notices, notice))
    state = "doesn't match" if mismatches else "matches" if precision else "none in the file"
    outcome = "a power flow finds no solution"
    if voltages is not None:
        outcome = (
            f"branches and shunts lose {round(flow.drawn(voltages).real.sum(), 9) + 0:,.5g} MW"
        )
    reading = f"solved state: {state}; at the written dispatch {outcome}"
    return replace(case, readings=(*case.readings, reading))


def _mismatches(flow: PowerFlow, voltages: Phasors, precision: Precision) -> dict[int, float]:
    """In MVA, by bus and largest first, where they are more than rounding explains."""
    ties, lines = list[Branch](), list[Branch]()
    for line in flow.lines:
        is_tie = abs(complex(line.r_pu, line.x_pu)) <= precision.tie_pu
        (ties if is_tie else lines).append(line)
    count, node = connected_components(abs(flow.admittances_of(ties)), directed=False)
    drawn = flow.drawn(voltages)
    mismatch = np.hypot(
        np.nan_to_num(np.bincount(node, flow.active - drawn.real)),
        np.nan_to_num(np.bincount(node, flow.reactive - drawn.imag)),
    )
    allowed = np.full(count, precision.power_mva)
    for line, ends in zip(lines, flow.ends(lines), strict=True):
        own, mutual = line.admittances[0]
        current = abs(own * voltages[ends[0]] + mutual * voltages[ends[1]])
        # A digit in the voltage at each end, and half a digit in the impedance.
        rounding_pu = precision.last_digit_pu * abs(mutual) * (2 + current / 2)
        allowed[node[ends]] += rounding_pu * flow.base_mva
    number = dict(zip(node.tolist(), flow.place, strict=True))
    largest_first = np.argsort(-mismatch).tolist()
    return {number[k]: mismatch[k] for k in largest_first if mismatch[k] > allowed[k]}
