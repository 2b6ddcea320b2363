"""A pandapower unit's voltage limits and capability curve, which MATPOWER's tables lack."""

from math import inf, isfinite
from typing import Any

import numpy as np
import pandas as pd

from phess.inputs.networks.converted.draft import Draft
from phess.inputs.networks.converted.pandapower_elements import (
    Net,
    bus_number,
    figure,
    in_service,
    is_set,
    label,
)
from phess.inputs.networks.matpower.tables import refusal


def apply_voltage_limits(draft: Draft, net: Net) -> None:
    """A generator's own limits narrow those of its bus."""
    for index in in_service(net, "gen"):
        unit = net.gen.loc[index]
        bus = draft.buses[bus_number(draft, unit["bus"])]
        low = max(bus["VMIN"], figure(unit, "min_vm_pu", -inf))
        high = min(bus["VMAX"], figure(unit, "max_vm_pu", inf))
        if bus["VMIN"] <= bus["VMAX"] and low > high:
            raise refusal(
                draft.path,
                label(net, "gen", index),
                f"no voltage lies within both its min_vm_pu and max_vm_pu and the {bus['VMIN']:g} "
                f"to {bus['VMAX']:g} p.u. that its bus and the other units there allow",
                "Widen one of these ranges",
            )
        bus.update(VMIN=low, VMAX=high)


def with_capability_curves(draft: Draft, net: Net, table: str) -> dict[int, dict[str, Any]]:
    """The table's rows, with reactive limits from each capability curve, as runopp takes them."""
    units: dict[int, dict[str, Any]] = net[table].sort_index().to_dict("index")
    points = net.get("q_capability_curve_table", pd.DataFrame(columns=["id_q_capability_curve"]))
    curves = dict(list(points.groupby("id_q_capability_curve")))
    used, unused = [], []
    for index in in_service(net, table):
        unit = units[index]
        number = figure(unit, "id_q_capability_characteristic", None)
        is_on = is_set(unit, "reactive_capability_curve", False)
        if is_on and number in curves:
            curve = curves[number].sort_values("p_mw", kind="stable")
            for end in ("min", "max"):
                mw, mvar = curve[["p_mw", f"q_{end}_mvar"]].to_numpy(float).T
                if isfinite(limit := np.interp(unit["p_mw"], mw, mvar)):
                    unit[f"{end}_q_mvar"] = limit
            used.append(index)
        elif is_on or number in curves:
            unused.append(index)
    draft.note(
        "As in pandapower, a capability curve gives the reactive limits at the unit's p_mw. They "
        f"stay the same at any other output, for net.{table}",
        used,
    )
    draft.note(
        "A capability curve needs both reactive_capability_curve = True and its points in "
        f"net.q_capability_curve_table. Ignored that of net.{table}",
        unused,
    )
    return units
