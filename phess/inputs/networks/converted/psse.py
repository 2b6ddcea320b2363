"""Read a PSS/E RAW file through powerio."""

import io
import json
import re
from math import acos, copysign, tan
from pathlib import Path
from typing import Any

import numpy as np
import powerio

from phess.core.errors import InputError
from phess.inputs.networks.converted.draft import Draft
from phess.inputs.networks.converted.raw_dc_lines import add_dc_lines
from phess.inputs.networks.converted.raw_sections import (
    NO_LIMIT,
    RawFile,
    Record,
    only_changes,
    split_sections,
)
from phess.inputs.networks.converted.solved_state import Precision, check_solved_state
from phess.inputs.networks.matpower.elements import ISOLATED
from phess.inputs.networks.matpower.tables import CaseFile, refusal

Element = dict[str, Any]  # as powerio serialises it

_TIE_PU = 1e-4  # PSS/E's default threshold for a line of zero impedance
# PSS/E stops at a mismatch of 0.1 MW and 0.1 MVAr, and files round each load and output too.
# Voltages and impedances have five decimals.
_PRECISION = Precision(power_mva=0.5, last_digit_pu=1e-5, tie_pu=_TIE_PU)
_WITHIN_POWER_FACTOR, _AT_POWER_FACTOR = 2, 3  # a machine's WMOD
_CORRECTION = "impedance_correction"  # powerio hands these tables over, and applies none
_BUS_TYPES = {"PQ": 1, "PV": 2, "REF": 3, "ISOLATED": ISOLATED}
_LEFT_OUT = {
    "VSC DC LINE": "VSC DC lines",
    "MULTI-TERMINAL DC": "multi-terminal DC lines",
    "FACTS DEVICE": "FACTS devices",
    "GNE DEVICE": "GNE devices",
    "INDUCTION MACHINE": "induction machines",
}
# powerio's remarks on what plays no part in a study, on the sections above, or on defaults.
_SILENT = re.compile(
    r"SECTION_UNSUPPORTED|RETAINED_SOURCE_ONLY|system wide|their defaults$|control( pointer)?$"
)


def read_raw_file(text: str, path: Path) -> CaseFile:
    raw = split_sections(text, path)
    try:
        module = powerio.parse(io.StringIO(raw.text), format="psse")
    except powerio.PowerIOError as error:
        raise _refusal(str(error), raw, path) from None
    # Only the serialised form has the buses' names and the loads' parts.
    network = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    draft = Draft(path, network["base_mva"])
    if raw.is_marked_as_changes:
        draft.notices.append(
            "The file is marked as changes to another case (IC is 1). It has a swing bus and "
            "branches, so it is read as a whole network. If it is only a part, apply it to that "
            "case in PSS/E and save the result."
        )
    for section, noun in _LEFT_OUT.items():
        lines = [record.line for record in raw.section(section)]
        draft.note(f"Left out the {noun}, which the model lacks. Their lines in the file", lines)
    remarks = [d.message for d in module.diagnostics if not _SILENT.search(f"{d.code} {d.message}")]
    draft.note("The RAW reader remarks", remarks)

    _add_buses(draft, network)
    _add_generators(draft, network["generators"], raw)
    _add_branches(draft, network)
    add_dc_lines(draft, network["hvdc"], raw)
    _note_controls(draft, network)
    case = draft.case_file(f"converted from PSS/E RAW, revision {raw.revision}")
    is_solved = len({bus["va"] for bus in network["buses"] if bus["kind"] != "ISOLATED"}) > 1
    return check_solved_state(case, _PRECISION if is_solved else None)


def _refusal(message: str, raw: RawFile, path: Path) -> InputError:
    """powerio names no line, so look for the value that it quotes."""
    cause = message.rpartition("read error: ")[2]
    found = []
    if cell := re.match(r'field (\d+) "(.*)"', cause):
        at = int(cell[1])
        found = [
            r for r in raw.records if [f.strip("'\" ") for f in r.fields[at:][:1]] == [cell[2]]
        ]
        found.sort(key=lambda record: record.fields[at] != cell[2])  # a quoted one may be a name
        cause = f"value {at + 1}, {cell[2][:40]!r}, is not a number"
    elif bus := re.search(r"unknown bus (\d+)", cause):
        if raw.is_marked_as_changes:
            return only_changes(path, f"bus {bus[1]}")
        found = [r for r in raw.records if r.section != "BUS" and bus[1] in r.fields[:3]]
        cause = f"the bus data have no bus {bus[1]}"
    elif bus := re.search(r"duplicate bus id (\d+)", cause):
        found = [record for record in raw.section("BUS") if record.fields[0] == bus[1]][1:]
        cause = f"bus {bus[1]} is given twice"
    place = found[0].place if found else ""
    return refusal(path, place, cause, "Correct it, or save the case again from PSS/E")


def _add_buses(draft: Draft, network: Element) -> None:
    for bus in network["buses"]:
        draft.add_bus(
            bus["id"],
            (bus.get("name") or "").strip(),
            BUS_TYPE=_BUS_TYPES[bus["kind"]],
            BUS_AREA=bus["area"],
            ZONE=bus["zone"],
            BASE_KV=bus["base_kv"],
            VM=bus["vm"],
            VA=bus["va"],
            VMIN=bus["vmin"],
            VMAX=bus["vmax"],
        )
    for shunt in network["shunts"]:
        if shunt["in_service"]:
            draft.add_shunt(shunt["bus"], complex(shunt["g"], shunt["b"]) / draft.base_mva)
    varying = []
    for load in network["loads"]:
        if not load["in_service"]:
            continue
        cells, parts = draft.buses[load["bus"]], load["voltage_model"] or {}
        for column, kind in (("PD", "p"), ("QD", "q")):
            current = parts.get(f"{kind}_constant_current", 0)
            impedance = parts.get(f"{kind}_constant_impedance", 0)
            vm = cells["VM"]
            cells[column] += load[kind] + current * (vm - 1) + impedance * (vm * vm - 1)
            varying += [load["bus"]] * bool(current or impedance)
    draft.note(
        "Loads that vary with voltage are taken as constant power, at the file's voltage. Their "
        "buses",
        list(dict.fromkeys(varying)),
    )


def _add_generators(draft: Draft, units: list[Element], raw: RawFile) -> None:
    no_minimum, no_maximum, netted, by_power_factor = [], [], [], []
    for unit, record in zip(units, raw.section("GENERATOR"), strict=True):
        identifier = "".join(record.fields[1:2]).strip("'\" ") or "1"
        # PSS/E nets a machine with the load by changing its bus's type, and leaves its status on.
        at_load_bus = draft.buses[unit["bus"]]["BUS_TYPE"] == _BUS_TYPES["PQ"]
        limits = _power_factor_limits(unit, record, raw.revision, draft.path)
        q_min, q_max = limits or (unit["qmin"], unit["qmax"])
        row = draft.add(
            "gen",
            f"machine {identifier} at bus {unit['bus']}",
            GEN_BUS=unit["bus"],
            GEN_STATUS=unit["in_service"] and not at_load_bus,
            PG=unit["pg"],
            QG=unit["qg"],
            VG=unit["vg"],
            # Left at PSS/E's default, a unit could earn its own cost by drawing power.
            PMIN=unit["pmin"] if unit["pmin"] > -NO_LIMIT else min(unit["pg"], 0),
            PMAX=unit["pmax"],
            QMIN=q_min,
            QMAX=q_max,
        )
        if unit["in_service"] and at_load_bus:
            netted.append(row)
        elif unit["in_service"]:
            no_minimum += [row] * (unit["pmin"] <= -NO_LIMIT)
            no_maximum += [row] * (unit["pmax"] >= NO_LIMIT)
            by_power_factor += [row] * bool(limits)
    draft.note(
        "As in PSS/E, a machine with WMOD 2 or 3 takes its reactive limits from its power factor "
        "(WPF) at its written output. They stay the same in every hour. Generator row",
        by_power_factor,
    )
    draft.note(
        "As in PSS/E, a machine at a load bus (IDE 1) is out of service, whatever its status. To "
        "use it, set in_service = true for generator row",
        netted,
    )
    draft.note(
        "PB is PSS/E's default of −9999, so the minimum is taken as 0, or as the written output "
        "if that is negative. Give p_min_mw for generator row",
        no_minimum,
    )
    draft.note(
        "PT is PSS/E's default of 9999 MW or more, which is no real capacity. Give p_max_mw for "
        "generator row",
        no_maximum,
    )


def _power_factor_limits(
    unit: Element, record: Record, revision: int, path: Path
) -> tuple[float, float] | None:
    """In MVAr, where they take the place of QB and QT. powerio drops WMOD and WPF."""
    at = 28 if revision >= 35 else 26
    mode = record.number(at, path)
    if mode not in (_WITHIN_POWER_FACTOR, _AT_POWER_FACTOR):
        return None
    factor = record.number(at + 1, path, default=1.0)
    if not 0 < abs(factor) <= 1:
        if not unit["in_service"]:
            return None
        cause = f"WMOD is {mode:g}, but WPF is {factor:g}, which is no power factor"
        raise refusal(path, record.place, cause, "Give one such as 0.95, or set WMOD to 1")
    mvar = unit["pg"] * copysign(tan(acos(abs(factor))), factor)
    return (mvar, mvar) if mode == _AT_POWER_FACTOR else (-abs(mvar), abs(mvar))


def _add_branches(draft: Draft, network: Element) -> None:
    ties = []

    def add(label: str, at_from: complex, at_to: complex, z: complex, **cells: float) -> None:
        # The legs of a star are differences, which rounding leaves a hair from zero.
        if abs(z) < _TIE_PU**2:
            z = _TIE_PU * 1j
            ties.append(label)
        draft.add_branch(label, at_from, at_to, BR_R=z.real, BR_X=z.imag, **cells)

    for line in network["branches"]:
        ends = line.get("charging") or {"b_fr": line["b"] / 2, "b_to": line["b"] / 2}
        add(
            f"branch {line['from']}-{line['to']}",
            complex(ends.get("g_fr", 0), ends["b_fr"]),
            complex(ends.get("g_to", 0), ends["b_to"]),
            complex(line["r"], line["x"]) * _correction(line["extras"].get(_CORRECTION), line),
            F_BUS=line["from"],
            T_BUS=line["to"],
            RATE_A=line["rate_a"],
            TAP=line["tap"],
            SHIFT=line["shift"],
            BR_STATUS=line["in_service"],
        )
    for star, wrapped in enumerate(network["transformers_3w"], max(draft.buses) + 1):
        transformer = wrapped.get("value", wrapped)  # wrapped if one winding is out of service
        windings = transformer["windings"]
        is_on = transformer["extras"].get("winding_in_service", [True] * 3)
        is_on = [transformer["in_service"] and on for on in is_on]
        draft.add_internal_bus(
            star, BUS_TYPE=1, BUS_AREA=draft.buses[windings[0]["bus"]]["BUS_AREA"]
        )
        # It is at the first winding's bus, so outside the tap.
        magnetising = complex(transformer["mag_g"], transformer["mag_b"]) * windings[0]["tap"] ** 2
        pairs = [complex(z["r"], z["x"]) for z in transformer["z"]]  # 1-2, 2-3 and 3-1
        tables = transformer["extras"].get(_CORRECTION) or [None] * 3
        label = "transformer " + "-".join(str(winding["bus"]) for winding in windings)
        for k, winding in enumerate(windings):
            add(
                f"winding {k + 1} of {label}",
                magnetising if k == 0 else 0,
                0,
                (sum(pairs) / 2 - pairs[(k + 1) % 3]) * _correction(tables[k], winding),
                F_BUS=winding["bus"],
                T_BUS=star,
                RATE_A=winding["rate_a"],
                TAP=winding["tap"],
                SHIFT=winding["shift"],
                BR_STATUS=is_on[k],
            )
    for switch in network["switches"]:
        add(
            f"switch {switch['from']}-{switch['to']}",
            0,
            0,
            1j * switch["extras"].get("psse_xpu", _TIE_PU),
            F_BUS=switch["from"],
            T_BUS=switch["to"],
            RATE_A=switch["thermal_rating"] or 0,
            BR_STATUS=switch["closed"],
        )
    draft.note(f"Gave a reactance of {_TIE_PU} p.u. to what has no impedance", ties)
    draft.note(
        "Added a bus at the star point of each three-winding transformer",
        sorted(draft.internal_buses),
    )


def _correction(table: Element | None, winding: Element) -> complex:
    """The factor on a winding's impedance at its written tap or phase shift."""
    if not table:
        return 1
    points = sorted(table["points"], key=lambda point: point["value"])
    factors = [complex(point["factor_re"], point["factor_im"]) for point in points]
    setting = winding["shift" if table["variable"] == "angle" else "tap"]
    return complex(np.interp(setting, [point["value"] for point in points], factors))


def _note_controls(draft: Draft, network: Element) -> None:
    draft.note(
        "Switched shunts stay at their written setting (BINIT). Their buses",
        sorted({s["bus"] for s in network["shunts"] if s["control"] and s["in_service"]}),
    )
    windings = [w for t in network["transformers_3w"] for w in t.get("value", t)["windings"]]
    controlled = [
        w for w in (*network["branches"], *windings) if (w.get("control") or {}).get("enabled")
    ]
    draft.note(
        "Tap changers and phase shifters stay at their written setting. Their buses",
        sorted({winding.get("from") or winding["bus"] for winding in controlled}),
    )
