"""A pandapower network's generators and DC lines.

pandapower's converter nets a static generator against the load, where it would follow the load's
profile, and it drops the units that are out of service, which would shift the others' rows.
"""

from collections.abc import Sequence
from math import inf, isfinite, nan

import numpy as np
from pandapower.opf.make_objective import costs_from_areas

from phess.inputs.networks.converted.draft import FREE, CostRow, Draft
from phess.inputs.networks.converted.pandapower_elements import (
    Element,
    Net,
    bus_number,
    figure,
    is_set,
    label,
)
from phess.inputs.networks.converted.pandapower_limits import (
    apply_voltage_limits,
    with_capability_curves,
)
from phess.inputs.networks.matpower.tables import refusal

_UNIT_TABLES = ("ext_grid", "gen", "sgen", "storage")
_SET_POINTS = {"p_mw": "enforce_p_lims", "q_mvar": "enforce_q_lims"}  # and the option that clips it
_POLYNOMIALS = {
    "p": ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"),
    "q": ("cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"),
}


def add_units(draft: Draft, net: Net, is_solved: bool) -> None:
    costs, fixed, stores = _costs(net, draft), list[int](), list[int]()
    not_holding = []
    apply_voltage_limits(draft, net)
    for table in _UNIT_TABLES:
        results = net[f"res_{table}"].to_dict("index") if is_solved else {}
        sign = -1 if table == "storage" else 1  # pandapower counts what a store takes
        for index, unit in with_capability_curves(draft, net, table).items():
            scale = sign * figure(unit, "scaling", 1.0)
            p_mw, q_mvar = (scale * _set_point(net, table, unit, kind) for kind in _SET_POINTS)
            is_slack = table == "ext_grid" or is_set(unit, "slack", False)
            is_controllable = table != "storage" and is_set(unit, "controllable", table == "gen")
            is_dispatched = is_slack or (
                is_controllable and isfinite(figure(unit, "max_p_mw", inf))
            )
            limits = {"PMIN": p_mw, "PMAX": p_mw, "QMIN": q_mvar, "QMAX": q_mvar}
            if is_dispatched:
                limits["PMIN"] = figure(unit, "min_p_mw", -inf if is_slack else 0.0)
                limits["PMAX"] = figure(unit, "max_p_mw", inf)
            if "vm_pu" in unit:
                limits["QMIN"] = figure(unit, "min_q_mvar", -inf)
                limits["QMAX"] = figure(unit, "max_q_mvar", inf)
            elif is_dispatched:
                limits["QMIN"] = figure(unit, "min_q_mvar", min(q_mvar, 0))
                limits["QMAX"] = figure(unit, "max_q_mvar", max(q_mvar, 0))
            bus, result = bus_number(draft, unit["bus"]), results.get(index)
            row = draft.add(
                "gen",
                label(net, table, index),
                GEN_BUS=bus,
                GEN_STATUS=bool(unit["in_service"]),
                PG=sign * result["p_mw"] if result else p_mw,
                QG=sign * result["q_mvar"] if result else q_mvar,
                VG=figure(unit, "vm_pu", 0.0),
                **limits,
            )
            if not is_dispatched:
                draft.costs[row] = FREE  # no decision depends on it
            for kind, rows in (("p", draft.costs), ("q", draft.reactive_costs)):
                if table != "storage" and (table, index, kind) in costs:
                    rows[row] = costs[table, index, kind]
            if not unit["in_service"]:
                continue
            (stores if table == "storage" else fixed).extend([row] * (not is_dispatched))
            # A unit that could run out of reactive power can't be made to hold its voltage.
            has_any_mvar = limits["QMIN"] == -inf and limits["QMAX"] == inf
            if not is_controllable if table == "ext_grid" else has_any_mvar and not is_dispatched:
                draft.buses[bus].update(VMIN=unit["vm_pu"], VMAX=unit["vm_pu"])
            elif table == "gen" and not is_controllable:
                not_holding.append(row)
    draft.note(
        "A net.gen that is not controllable, but is a slack or has reactive limits, doesn't hold "
        "its vm_pu. To hold it, set min_vm_pu and max_vm_pu to that value. Generator row",
        not_holding,
    )
    draft.note(
        "Units that are not controllable, or have no max_p_mw, keep their set point in every hour "
        "unless the study gives them limits or a profile. Their generator rows",
        fixed,
    )
    draft.note(
        "net.storage keeps its set point in every hour. To let it charge and discharge, set "
        "in_service = false for its row and add [[existing_storage]]. Its generator rows",
        stores,
    )


def _set_point(net: Net, table: str, unit: Element, column: str) -> float:
    value = float(unit.get(column, 0.0))
    if table in ("gen", "sgen") and net.user_pf_options.get(_SET_POINTS[column]):
        low, high = figure(unit, f"min_{column}", -inf), figure(unit, f"max_{column}", inf)
        return float(np.clip(value, low, high))
    return value


def add_fixed_infeeds(draft: Draft, net: Net) -> None:
    """Asymmetric generators, and wards that feed in, which must not follow the load's profile."""
    infeeds = []
    for index, unit in net.asymmetric_sgen.sort_index().to_dict("index").items():
        power = sum(complex(unit[f"p_{phase}_mw"], unit[f"q_{phase}_mvar"]) for phase in "abc")
        infeeds.append(("asymmetric_sgen", index, unit, power * figure(unit, "scaling", 1.0)))
    for table in ("ward", "xward"):
        for index, ward in net[table].sort_index().to_dict("index").items():
            if ward["ps_mw"] < 0:
                infeeds.append((table, index, ward, -complex(ward["ps_mw"], ward["qs_mvar"])))
    rows = []
    for table, index, unit, power in infeeds:
        row = draft.add(
            "gen",
            label(net, table, index),
            GEN_BUS=bus_number(draft, unit["bus"]),
            GEN_STATUS=bool(unit["in_service"]),
            **dict.fromkeys(("PG", "PMIN", "PMAX"), power.real),
            **dict.fromkeys(("QG", "QMIN", "QMAX"), power.imag),
        )
        draft.costs[row] = FREE
        rows += [row] * bool(unit["in_service"])
    draft.note(
        "net.asymmetric_sgen, and wards that feed in, keep their set point in every hour unless "
        "the study gives them limits or a profile. Their generator rows",
        rows,
    )


def add_ward_sources(draft: Draft, net: Net, buses: Sequence[int | None], is_solved: bool) -> None:
    """An extended ward holds the voltage of its inner bus, with reactive power only."""
    for (index, ward), bus in zip(net.xward.to_dict("index").items(), buses, strict=True):
        if bus is None:
            continue
        voltage = ward["vm_pu"]
        draft.buses[bus].update(VMIN=voltage, VMAX=voltage)
        if is_solved and index in net.res_xward.index:
            draft.buses[bus].update(VM=voltage, VA=net.res_xward.va_internal_degree.at[index])
        cells = {"GEN_BUS": bus, "GEN_STATUS": 1, "VG": voltage, "QMIN": -inf, "QMAX": inf}
        draft.costs[draft.add("gen", label(net, "xward", index), QG=nan, **cells)] = FREE


def add_dc_lines(draft: Draft, net: Net, is_solved: bool) -> None:
    results = net.res_dcline.to_dict("index") if is_solved else {}
    for index, line in net.dcline.sort_index().to_dict("index").items():
        sends, takes = ("from", "to") if line["p_mw"] >= 0 else ("to", "from")
        result, loss_share = results.get(index, {}), line["loss_percent"] / 100
        set_mw, most_mw = abs(line["p_mw"]), figure(line, "max_p_mw", None)
        sent_mw = figure(result, f"p_{sends}_mw", set_mw)
        ends: dict[str, float] = {}
        for end, letter in ((sends, "F"), (takes, "T")):
            ends |= {
                f"{letter}_BUS": bus_number(draft, line[f"{end}_bus"]),
                f"V{letter}": line[f"vm_{end}_pu"],
                f"Q{letter}": -figure(result, f"q_{end}_mvar", nan),
                f"QMIN{letter}": figure(line, f"min_q_{end}_mvar", -inf),
                f"QMAX{letter}": figure(line, f"max_q_{end}_mvar", inf),
            }
        draft.add(
            "dcline",
            label(net, "dcline", index),
            BR_STATUS=bool(line["in_service"]),
            PF=sent_mw,
            PT=sent_mw * (1 - loss_share) - line["loss_mw"],
            PMIN=set_mw if most_mw is None else 0,
            PMAX=set_mw if most_mw is None else most_mw,
            LOSS0=line["loss_mw"],
            LOSS1=loss_share,
            **ends,
        )


def _costs(net: Net, draft: Draft) -> dict[tuple[str, int, str], CostRow]:
    """By table, index, and "p" or "q"."""
    costs: dict[tuple[str, int, str], CostRow] = {}
    for cost in net.poly_cost.to_dict("records"):
        for kind, columns in _POLYNOMIALS.items():
            coefficients = [figure(cost, column, 0.0) for column in columns]
            if kind == "p" or any(coefficients):
                costs[cost["et"], int(cost["element"]), kind] = (2, 0, 0, 3, *coefficients)
    for index, cost in net.pwl_cost.to_dict("index").items():
        try:
            points = costs_from_areas(cost["points"], 1)
        except (TypeError, ValueError):
            raise refusal(
                draft.path,
                f"net.pwl_cost {index}",
                "its points are not segments that follow one another",
                "Give [[from_mw, to_mw, cost_per_mwh], …]",
            ) from None
        key = cost["et"], int(cost["element"]), cost["power_type"]
        costs[key] = (1, 0, 0, len(points) // 2, *points)
    draft.note("Left out the cost of net.dcline", [k for table, k, _ in costs if table == "dcline"])
    return costs
