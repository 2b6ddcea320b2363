"""Convert a pandapower network: its buses, branches, loads and shunts by pandapower's converter."""

import copy
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf, nan
from pathlib import Path
from typing import Any

import numpy as np
from pandapower.pypower import idx_brch, idx_bus

from phess.core.errors import InputError
from phess.inputs.networks.converted.draft import Draft
from phess.inputs.networks.converted.pandapower_elements import (
    Net,
    figure,
    in_service,
    label,
    name_of,
)
from phess.inputs.networks.converted.pandapower_options import converted_tables, note_unused_options
from phess.inputs.networks.converted.pandapower_units import (
    add_dc_lines,
    add_fixed_infeeds,
    add_units,
    add_ward_sources,
)
from phess.inputs.networks.converted.solved_state import Precision, check_solved_state
from phess.inputs.networks.matpower.elements import ISOLATED
from phess.inputs.networks.matpower.tables import MAX_BUSES, TOO_MANY_BUSES, CaseFile, refusal

# pandapower's optimal power flow stops at a mismatch of 5e-6 p.u., which is 0.5 kVA on 100 MVA.
# Its older files have ten decimals.
_PRECISION = Precision(power_mva=1e-3, last_digit_pu=1e-9)
_USUAL_VOLTAGES = {"min_vm_pu": 0.9, "max_vm_pu": 1.1}  # the ±10% of EN 50160, and PSS/E's default
_UNSET_VOLTAGES = {"min_vm_pu": 0.0, "max_vm_pu": 2.0}  # filled in once another bus has limits
_REFUSED = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc")  # they carry active power
_LEFT_OUT = ("svc", "ssc", "controller")
_DC_TABLES = ("bus_dc", "load_dc", "source_dc")
_BRANCH_COLUMNS = ("BR_R", "BR_X", "TAP", "SHIFT", "BR_STATUS")


def convert_net(net: Net, path: Path) -> CaseFile:
    """A network in memory as MATPOWER's tables. `path` names it in messages; `net` is unchanged."""
    with quietly(path, "pandapower can't convert it", "Check that pandapower.runpp can solve it"):
        if len(net.bus) > MAX_BUSES:
            raise refusal(path, "net.bus", *TOO_MANY_BUSES)
        draft = Draft(path, float(net.sn_mva))
        passive = _passive_part(net, draft)
        tables, lookups = converted_tables(passive), passive._pd2ppc_lookups
        is_solved = net.res_bus.index.equals(net.bus.index) and net.res_bus.vm_pu.notna().any()
        numbers = _add_buses(draft, net, tables["bus"], lookups["bus"], is_solved)
        _add_branches(draft, passive, tables["branch"], numbers)
        add_units(draft, net, is_solved)
        add_dc_lines(draft, net, is_solved)
        inner = [numbers.get(lookups["bus"][bus]) for bus in lookups["aux"].get("xward", ())]
        add_ward_sources(draft, net, inner, is_solved)
        add_fixed_infeeds(draft, net)
        _note_simplifications(draft, net)
        note_unused_options(draft, net)
        has_shifts = not is_solved or _solved_with_shifts(net)
    case = draft.case_file("converted from pandapower")
    return check_solved_state(case, _PRECISION if is_solved else None, has_shifts)


@contextmanager
def quietly(path: Path, cause: str, remedy: str) -> Iterator[None]:
    """Keeps pandapower's log and warnings off the terminal, and its errors to a line."""
    log = logging.getLogger("pandapower")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # pandapower has no one class for a bad network
        said = f"{type(error).__name__}: {' '.join(str(error).split())[:200].rstrip('.')}"
        raise refusal(path, "", f"{cause} ({said})", remedy) from None
    finally:
        log.setLevel(level)


def _passive_part(net: Net, draft: Draft) -> Net:
    """A copy without the units that the converter would net against the load."""
    for table in _REFUSED:
        if indices := in_service(net, table):
            raise refusal(
                draft.path,
                label(net, table, indices[0]),
                "the model has no series compensators or DC grids",
                "Replace it with an impedance or a dcline, or take it out of service",
            )
    _check_buses(net, draft.path)
    passive = copy.deepcopy(net)
    for table in _LEFT_OUT:
        draft.note(
            f"Left out net.{table}, so what it would adjust is fixed", in_service(net, table)
        )
    for table in (*_LEFT_OUT, *_REFUSED, *_DC_TABLES, "sgen", "asymmetric_sgen", "storage"):
        if table in passive:
            passive[table] = passive[table].iloc[:0]
    for table in ("ward", "xward"):
        passive[table].loc[passive[table].ps_mw < 0, ["ps_mw", "qs_mvar"]] = 0.0
    passive.pop("q_capability_characteristic", None)  # add_units reads the curves' own table
    for table in ("ext_grid", "gen"):  # the converter refuses two set points at one bus
        passive[table]["vm_pu"] = 1.0
    return passive


def _check_buses(net: Net, path: Path) -> None:
    """The converter would join an element to some other bus."""
    for table, rows in net.items():
        for column in ("bus", "from_bus", "to_bus", "hv_bus", "mv_bus", "lv_bus"):
            if column in getattr(rows, "columns", ()) and table != "measurement":
                for index in rows.index[~rows[column].isin(net.bus.index)]:
                    cause = f"its {column} is {rows.at[index, column]}, which is not in net.bus"
                    raise refusal(path, label(net, table, index), cause, "Correct it, or drop it")


def _add_buses(draft: Draft, net: Net, rows: Any, places: Any, is_solved: bool) -> dict[int, int]:
    """Returns the number for each row. Buses that closed switches join keep the lowest index."""
    numbers: dict[int, int] = {}
    unlimited = []
    for index, bus in net.bus.sort_index().to_dict("index").items():
        place = int(places[index])
        given = {
            column: limit
            for column, unset in _UNSET_VOLTAGES.items()
            if (limit := figure(bus, column, unset)) != unset
        }
        low, high = (_USUAL_VOLTAGES | given).values()
        unlimited += [index] * (len(given) < len(_USUAL_VOLTAGES))
        if place in numbers:
            draft.merged_buses[index] = numbers[place]
            cells = draft.buses[numbers[place]]
            cells.update(VMIN=max(cells["VMIN"], low), VMAX=min(cells["VMAX"], high))
            continue
        numbers[place] = index
        zone = str(bus.get("zone")).removesuffix(".0")
        draft.add_bus(
            index,
            name_of(net, "bus", index),
            **_bus_cells(rows[place]),
            BUS_AREA=int(zone) if zone.isdecimal() else 1,
            VM=net.res_bus.vm_pu.at[index] if is_solved else nan,
            VA=net.res_bus.va_degree.at[index] if is_solved else rows[place][idx_bus.VA],
            VMIN=low,
            VMAX=high,
        )
    for place in sorted(set(range(len(rows))) - numbers.keys()):
        if rows[place][idx_bus.BUS_TYPE] != ISOLATED:
            numbers[place] = int(net.bus.index.max()) + 1 + len(draft.internal_buses)
            draft.add_internal_bus(numbers[place], **_bus_cells(rows[place]), BUS_AREA=1)
    draft.note(
        "Closed switches join these buses, each into the one with the lowest index",
        [f"{merged} into {kept}" for merged, kept in draft.merged_buses.items()],
    )
    draft.note(
        "Added a bus at each open end of a branch, and inside each trafo3w and xward",
        sorted(draft.internal_buses),
    )
    draft.note(
        "Took 0.9 and 1.1 p.u. where net.bus has no min_vm_pu or max_vm_pu, at bus", unlimited
    )
    return numbers


def _bus_cells(row: Any) -> dict[str, float]:
    columns = ("BUS_TYPE", "PD", "QD", "GS", "BS", "BASE_KV")
    return {column: float(row[getattr(idx_bus, column)]) for column in columns}


def _add_branches(draft: Draft, net: Net, rows: Any, numbers: dict[int, int]) -> None:
    unrated, lopsided = [], []
    for table, (first, end) in net._pd2ppc_lookups["branch"].items():
        indices = net[table].index
        if table == "switch":
            indices = indices[net._impedance_bb_switches]
        # The converter makes up a rating where pandapower has no limit.
        has_ratings = table == "impedance" or "max_loading_percent" in net[table]
        for k, row in enumerate(rows[first:end].real.tolist()):
            name = label(net, table, indices[k % len(indices)])  # a trafo3w has three rows
            cells = {column: row[getattr(idx_brch, column)] for column in _BRANCH_COLUMNS}
            ends = [numbers.get(int(row[side])) for side in (idx_brch.F_BUS, idx_brch.T_BUS)]
            rating = row[idx_brch.RATE_A] if has_ratings else nan
            at_from = complex(row[idx_brch.BR_G], row[idx_brch.BR_B]) / 2
            at_to = at_from + complex(row[idx_brch.BR_G_ASYM], row[idx_brch.BR_B_ASYM]) / 2
            if None in ends or ends[0] == ends[1]:  # cut off, or bridged by closed switches
                if ends[0] is not None and ends[0] == ends[1] and cells["BR_STATUS"]:
                    draft.add_shunt(ends[0], at_from + at_to)
                draft.add("branch", name, BR_STATUS=0)
                continue
            if cells["BR_STATUS"]:
                unrated += [name] * (table in ("line", "trafo", "trafo3w") and not 0 < rating < inf)
                lopsided += [name] * bool(row[idx_brch.BR_R_ASYM] or row[idx_brch.BR_X_ASYM])
            cells |= {"F_BUS": ends[0], "T_BUS": ends[1], "RATE_A": np.nan_to_num(rating)}
            draft.add_branch(name, at_from, at_to, **cells)
    draft.note(
        "As in pandapower, a branch has no limit unless its max_loading_percent is set. Those "
        "with none",
        list(dict.fromkeys(unrated)),
    )
    draft.note("Took the impedance from the from bus for both directions of", lopsided)


def _note_simplifications(draft: Draft, net: Net) -> None:
    loads = net.load.loc[in_service(net, "load")]
    varying = loads.filter(regex="^const_[zi]_").fillna(0).any(axis=1)
    draft.note("Took as constant power the voltage-dependent net.load", list(loads.index[varying]))
    if "controllable" in loads:
        flexible = loads.index[loads.controllable.fillna(False).astype(bool)]
        draft.note("Took as fixed, and without its cost, the controllable net.load", list(flexible))
    for table in ("asymmetric_load", "asymmetric_sgen"):
        draft.note(f"As runpp does, added up the phases of net.{table}", in_service(net, table))
    for table in ("ward", "xward"):
        wards = net[table].loc[in_service(net, table)]
        draft.note(
            f"Took as load, which follows the load's profile, ps_mw and qs_mvar of net.{table}",
            list(wards.index[(wards.ps_mw >= 0) & wards[["ps_mw", "qs_mvar"]].any(axis=1)]),
        )


def _solved_with_shifts(net: Net) -> bool:
    """Before version 3, pandapower left phase shifts out of a distribution grid's power flow."""
    shifts = net.trafo.shift_degree
    across = net.res_trafo.va_hv_degree - net.res_trafo.va_lv_degree
    with_shifts, without = (np.cos(np.radians(across - part)).sum() for part in (shifts, 0))
    return bool(with_shifts >= without)
