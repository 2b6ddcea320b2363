"""Check a case's tables against each other, and keep what is in service."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import inf

from phess.core.wording import listing
from phess.data.network import MISSING_COST, DcLine, Generator, Network
from phess.inputs.networks.islands import settle_islands
from phess.inputs.networks.matpower import elements
from phess.inputs.networks.matpower.costs import CostReader
from phess.inputs.networks.matpower.tables import CaseFile, Row, refusal

# Fields that change the optimum wherever the case is solved, and that the model lacks.
_REFUSED_FIELDS = {
    "user constraints": ("A", "user_constraints", "zl", "zu"),
    "user costs": ("N", "Cw", "H"),
    "callback functions": ("userfcn",),
    "a DC grid with converters": ("dcbus", "busdc", "bus_dc", "dcconv", "convdc"),
    "a three-phase network": ("bus3p", "buslink"),
}
# Labels and the results of an earlier solve, which nobody expects to matter.
_SILENT_FIELDS = {
    *("areas", "bus_name", "branch_name", "gen_name", "gentype", "genfuel", "name", "order"),
    *(
        "et",
        "f",
        "iterations",
        "lin",
        "mu",
        "nle",
        "nli",
        "om",
        "qdc",
        "raw",
        "success",
        "var",
        "x",
    ),
}
_VERSION_1_WIDTHS = {"gen": 10, "branch": 11}


def assemble_network(case: CaseFile, switched: Mapping[int, bool] | None = None) -> Network:
    """`switched` has the generator rows that the study puts in or out of service."""
    base_mva = _check_fields(case)
    case = _as_version_2(case)
    bus_rows = _bus_rows(case)
    live = {n: row for n, row in bus_rows.items() if row.raw("BUS_TYPE") != elements.ISOLATED}
    notices = [*case.notices, *_isolated_notice([bus_rows[n] for n in bus_rows if n not in live])]

    def in_service(table: str, noun: str, status: str, *ends: str) -> list[Row]:
        kept, off = [], []
        for row in case.rows(table):
            # MATPOWER takes any nonzero status of a branch as on, and of the others a positive one.
            is_on = row.finite(status) != 0 if table == "branch" else row.finite(status) > 0
            if table == "gen" and switched:
                is_on = switched.get(row.number, is_on)
            for end in ends if is_on else ():
                if row.whole(end) not in bus_rows:
                    raise row.bad_cell(
                        end, "The bus table has no such bus: add it, or correct this"
                    )
            if is_on and all(row.whole(end) in live for end in ends):
                kept.append(row)
            else:
                off.append(row.number)
        if off:
            notices.append(f"Left out the {noun} that are out of service: row {listing(off)}.")
        return kept

    gen_rows = in_service("gen", "generators", "GEN_STATUS", "GEN_BUS")
    branch_rows = in_service("branch", "branches", "BR_STATUS", "F_BUS", "T_BUS")
    dc_rows = in_service("dcline", "DC lines", "BR_STATUS", "F_BUS", "T_BUS")
    costs = CostReader()
    network = Network(
        name=case.path.stem,
        base_mva=base_mva,
        buses=tuple(
            replace(
                elements.read_bus(row),
                name=case.bus_names.get(number, ""),
                is_internal=number in case.internal_buses,
            )
            for number, row in live.items()
        ),
        generators=_generators(case, gen_rows, costs),
        branches=tuple(map(elements.read_branch, branch_rows)),
        dc_lines=_dc_lines(case, dc_rows, costs),
    )
    notices += [*costs.notices(), *_model_notices(case, network, gen_rows)]
    network = settle_islands(replace(network, notices=tuple(notices)))
    if not network.buses:
        raise refusal(
            case.path, "", "no load or generator is in service", "Check the bus types and statuses"
        )
    return network


def _check_fields(case: CaseFile) -> float:
    """Refuse a case that lacks a field, or has one beyond the model; else give its base."""
    missing = [name for name in ("bus", "gen", "branch") if name not in case.tables]
    if missing or case.base_mva is None:
        raise refusal(
            case.path,
            "",
            f"found no {', '.join(missing + ['baseMVA'] * (case.base_mva is None))}",
            "A MATPOWER case sets mpc.baseMVA, mpc.bus, mpc.gen, mpc.branch and mpc.gencost",
        )
    if not 0 < case.base_mva < inf:
        raise refusal(case.path, "", f"baseMVA is {case.base_mva:g}", "Give a positive number")
    for feature, fields in _REFUSED_FIELDS.items():
        for field in fields:
            if field in case.other_fields:
                raise refusal(
                    case.path,
                    case.other_fields[field],
                    f"the field {field} adds {feature}, which the model can't hold",
                    "Remove it to study the case without that",
                )
    return case.base_mva


def _as_version_2(case: CaseFile) -> CaseFile:
    """Version 1 keeps the results of a solve where version 2 has ramps and angle limits."""
    if case.version not in (None, "1", "2"):
        raise refusal(
            case.path, "", f"case format version {case.version!r} is unknown", "Use version '2'"
        )
    rows = {table: case.rows(table) for table in _VERSION_1_WIDTHS}
    widths = {table: max((len(row.values) for row in rows[table]), default=0) for table in rows}
    looks_solved = widths["gen"] < 21 and widths["branch"] in (15, 17)
    if case.version == "2" or (case.version is None and not looks_solved):
        return case
    if all(widths[table] <= width for table, width in _VERSION_1_WIDTHS.items()):
        return case
    cut = {
        table: replace(case.tables[table], rows=[row.values[:width] for row in rows[table]])
        for table, width in _VERSION_1_WIDTHS.items()
    }
    notice = (
        "Read as case format version 1, which has no ramps or angle limits: ignored the columns "
        "after PMIN and BR_STATUS. Set mpc.version = '2' if they are meant."
    )
    return replace(case, tables={**case.tables, **cut}, notices=(*case.notices, notice))


def _bus_rows(case: CaseFile) -> dict[int, Row]:
    rows: dict[int, Row] = {}
    for row in case.rows("bus"):
        number = row.whole("BUS_I")
        if number in rows:
            raise row.refusal(
                f"bus {number} is also in row {rows[number].number}", "Number each bus once"
            )
        if row.raw("BUS_TYPE") not in (1, 2, 3, 4):
            raise row.bad_cell("BUS_TYPE", "Give 1 (PQ), 2 (PV), 3 (reference) or 4 (isolated)")
        rows[number] = row
    return rows


def _generators(case: CaseFile, rows: list[Row], costs: CostReader) -> tuple[Generator, ...]:
    count, cost_rows = len(case.tables["gen"].rows), case.rows("gencost")
    if not cost_rows:
        return tuple(elements.read_generator(row, MISSING_COST, None, 0.0) for row in rows)
    if rows and len(cost_rows) not in (count, 2 * count):
        raise cost_rows[-1].refusal(
            f"gencost has {len(cost_rows)} rows for {count} generators",
            "Give one row for each generator, in service or not, or two with reactive costs",
        )
    return tuple(
        elements.read_generator(
            row,
            MISSING_COST
            if row.number in case.without_cost
            else costs.read(cost_rows[row.number - 1]),
            costs.read(cost_rows[count + row.number - 1]) if len(cost_rows) > count else None,
            cost_rows[row.number - 1].raw("STARTUP"),
        )
        for row in rows
    )


def _dc_lines(case: CaseFile, rows: list[Row], costs: CostReader) -> tuple[DcLine, ...]:
    cost_rows = case.rows("dclinecost")
    if rows and cost_rows and len(cost_rows) != (count := len(case.tables["dcline"].rows)):
        raise cost_rows[-1].refusal(
            f"dclinecost has {len(cost_rows)} rows for {count} DC lines",
            "Give one row for each DC line, in service or not",
        )
    return tuple(
        elements.read_dc_line(row, costs.read(cost_rows[row.number - 1]) if cost_rows else None)
        for row in rows
    )


def _isolated_notice(rows: list[Row]) -> Iterator[str]:
    if rows:
        load_mw = sum(row.raw("PD") for row in rows)
        yield (
            f"Left out the isolated buses (type 4), with {load_mw:,.6g} MW of load and all that "
            f"is connected to them: {listing([row.whole('BUS_I') for row in rows])}."
        )


def _model_notices(case: CaseFile, network: Network, gen_rows: list[Row]) -> Iterator[str]:
    """Where the model departs from MATPOWER, or MATPOWER from what a user may have meant."""
    findings: dict[str, list[object]] = {
        "Capability curves are ignored, and only the P and Q limits apply: gen row": [
            row.number for row in gen_rows if elements.has_capability_curve(row)
        ],
        "Dispatchable loads are taken as generators with negative output, without a fixed power "
        "factor or the scenario's load factor: gen row": [
            unit.row for unit in network.generators if unit.p_min_mw < 0 == unit.p_max_mw
        ],
        "An angle limit of 0 at one end only is a real limit, as in MATPOWER; set both to 0 for "
        "none: branch row": [
            line.row for line in network.branches if 0 in (line.angle_min_deg, line.angle_max_deg)
        ],
        "Ignored the fields that are not part of the model:": [
            field for field in case.other_fields if field not in _SILENT_FIELDS
        ],
    }
    yield from (f"{text} {listing(items)}." for text, items in findings.items() if items)
