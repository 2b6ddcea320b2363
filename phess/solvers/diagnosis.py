"""Say in the planner's terms where a failed solve was furthest from feasible."""

import math

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.data.study import Study
from phess.nlp.derivatives import row_excess
from phess.nlp.options import FINAL
from phess.solvers.compiled import Compiled

_SHOWN = 3  # places


def failure(
    study: Study, compiled: Compiled, scenario: int | None, status: str, x: Floats
) -> SolveError:
    """`status` is Ipopt's, and `x` where it stopped."""
    names = study.scenarios.names
    which = "The mean scenario" if scenario is None else f"Scenario {names[scenario]}"
    lines = [f"{which} could not be solved, even from a cold start (Ipopt: {status})."]
    if violations := _worst_violations(study, compiled, x):
        lines += ["Furthest from feasible:", *(f"  {line}" for line in violations)]
    lines.append(
        "Check the case's voltage, reactive and branch limits against this scenario's load; "
        "lost load and surplus can't cure every voltage problem."
    )
    return SolveError("\n".join(lines))


def _worst_violations(study: Study, compiled: Compiled, x: Floats) -> list[str]:
    program, base = compiled.program, study.network.base_mva
    excess = np.nan_to_num(row_excess(program, x))
    lines = []
    for row in np.argsort(-np.abs(excess))[:_SHOWN]:
        if abs(excess[row]) < FINAL.violation:
            break
        name = next(name for name, rows in compiled.rows.items() if row in rows.places)
        component = compiled.rows[name]
        where = np.argwhere(component.places == row)[0]
        key = component.keys[where[0]]
        hour = f", {study.scenarios.step_name(where[1])}" if len(where) > 1 else ""
        if name in ("p_balance", "q_balance"):
            amount = f"{abs(excess[row]) * base:.3g} {'MW' if name == 'p_balance' else 'MVAr'}"
            voltage = _voltage(study, where[0], x[compiled.columns["vm"].places[tuple(where)]])
            direction = "too much" if excess[row] > 0 else "short"
            lines.append(f"bus {key}{hour}: {amount} {direction}, {voltage}")
        elif name == "flow_limit":
            limit = 2 * program.row_upper[row] * base
            flow = limit * math.sqrt(1 + excess[row] / program.row_upper[row])
            lines.append(f"branch row {key[0]}{hour}: {flow:.4g} MVA against rateA {limit:.4g}")
        elif name == "flow_equation":
            amount = f"{abs(excess[row]) * base:.3g} {'MW' if key[2] == 'p' else 'MVAr'}"
            lines.append(f"branch row {key[0]}{hour}: {amount} more than rateA lets it carry")
        elif name == "angle_limit":
            beyond = math.degrees(abs(excess[row]))
            lines.append(f"buses {key[0]} and {key[1]}{hour}: {beyond:.3g}° past the angle limit")
        else:
            label = name.replace("_", " ")
            lines.append(f"{label} {key}{hour}: off by {abs(excess[row]) * base:.3g} MW")
    return lines


def _voltage(study: Study, place: int, vm_pu: float) -> str:
    bus = study.network.buses[place]
    for label, limit in (("Vmin", bus.vm_min_pu), ("Vmax", bus.vm_max_pu)):
        if abs(vm_pu - limit) < 1e-4:
            return f"with the voltage at {label} = {limit:g}"
    return f"with the voltage at {vm_pu:.3f} p.u."
