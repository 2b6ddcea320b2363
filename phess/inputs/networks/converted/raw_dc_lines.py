"""The two-terminal DC lines of a RAW file.

powerio takes the scheduled voltage to be at the end where the power is scheduled, which misstates
the losses.
"""

from math import nan, sqrt
from pathlib import Path
from typing import Any

from phess.inputs.networks.converted.draft import Draft
from phess.inputs.networks.converted.raw_sections import RawFile, Record
from phess.inputs.networks.matpower.tables import refusal

_CONVERTER_MVAR_PER_MW = 0.6  # about the most that a line-commutated converter draws
_MOST_LOSS = 0.5  # real lines lose under a tenth, so this much means a figure in the wrong unit
_BY_CURRENT = 2  # MDC, which is 1 for a schedule of power and 0 for a blocked line


def add_dc_lines(draft: Draft, lines: list[dict[str, Any]], raw: RawFile) -> None:
    records, running = raw.section("TWO-TERMINAL DC"), []
    for k, line in enumerate(lines):
        control, rectifier, inverter = records[3 * k : 3 * k + 3]
        is_on = control.number(1, draft.path) != 0
        sent_mw, received_mw = (
            _schedule(control, rectifier, inverter, draft.path) if is_on else (0.0, 0.0)
        )
        ends = f"{line['from']}-{line['to']}"
        running += [ends] * is_on
        draft.add(
            "dcline",
            f"DC line {ends}",
            F_BUS=line["from"],
            T_BUS=line["to"],
            BR_STATUS=is_on,
            PF=sent_mw,
            PT=received_mw,
            # The file gives no reactive power, so it is whatever keeps the written voltages.
            QF=nan,
            QT=nan,
            VF=draft.buses[line["from"]]["VM"],
            VT=draft.buses[line["to"]]["VM"],
            PMAX=sent_mw,
            QMINF=-_CONVERTER_MVAR_PER_MW * sent_mw,
            QMINT=-_CONVERTER_MVAR_PER_MW * sent_mw,
            LOSS1=1 - received_mw / sent_mw if sent_mw else 0,
        )
    draft.note(
        "A two-terminal DC line carries from 0 to its schedule, and each converter may draw up to "
        f"{_CONVERTER_MVAR_PER_MW} MVAr for each MW of the schedule",
        running,
    )


def _schedule(
    control: Record, rectifier: Record, inverter: Record, path: Path
) -> tuple[float, float]:
    """The MW taken from the rectifier's AC bus, and given to the inverter's.

    VSCHD is the inverter's voltage plus RCOMP times the current. A negative SETVL is the power at
    the inverter. Below VCMOD, the line keeps the current that SETVL would need at VSCHD.
    """
    mode, rdc, setvl, vschd, vcmod, rcomp = (control.number(k, path) for k in range(1, 7))
    # The current passes through two phases of each bridge's transformer.
    rectifier_ohm, inverter_ohm = (
        2 * end.number(1, path) * end.number(4, path) for end in (rectifier, inverter)
    )
    demand = abs(setvl)
    if not demand or (mode != _BY_CURRENT and not (rdc or rectifier_ohm or inverter_ohm)):
        return demand, demand
    if vschd <= 0:
        ka = nan
    elif mode == _BY_CURRENT:
        ka = demand / 1000
    else:
        ohm = rdc - rcomp if setvl > 0 else -rcomp  # demand = ka * (vschd + ohm * ka)
        square = vschd * vschd + 4 * ohm * demand
        ka = 2 * demand / (vschd + sqrt(square)) if square >= 0 else nan
        if vschd - rcomp * ka < vcmod:
            ka = demand / vschd
    inverter_kv = vschd - rcomp * ka
    sent_mw = ka * (inverter_kv + (rdc + rectifier_ohm) * ka)
    received_mw = ka * (inverter_kv - inverter_ohm * ka)
    if not received_mw > (1 - _MOST_LOSS) * sent_mw > 0:
        raise refusal(
            path,
            control.place,
            f"at {vschd:g} kV the line can't carry its schedule, or would lose most of it",
            "Check RDC and RCOMP (ohms), SETVL (MW or amperes) and VSCHD (kV)",
        )
    return sent_mw, received_mw
