"""One row of a table as one element of the network, by MATPOWER's conventions."""

from math import inf, isfinite

from phess.data.network import Branch, Bus, Cost, DcLine, Generator
from phess.inputs.networks.matpower.tables import Row

REFERENCE, ISOLATED = 3, 4
_UNLIMITED_RATE_MVA = 1e10
_FULL_TURN_DEG = 360


def read_bus(row: Row) -> Bus:
    vm_min_pu, vm_max_pu = row.limits("VMIN", "VMAX")
    if vm_max_pu <= 0:
        raise row.bad_cell("VMAX", "Give the highest voltage allowed, per unit, such as 1.1")
    if vm_min_pu > 2:
        raise row.bad_cell("VMIN", "Give the lowest voltage allowed, per unit, such as 0.9")
    return Bus(
        number=row.whole("BUS_I"),
        load_mw=row.finite("PD"),
        load_mvar=row.finite("QD"),
        shunt_mw=row.finite("GS"),
        shunt_mvar=row.finite("BS"),
        vm_min_pu=max(vm_min_pu, 0.0),
        vm_max_pu=vm_max_pu,
        is_reference=row.raw("BUS_TYPE") == REFERENCE,
        area=int(row.raw("BUS_AREA")) if isfinite(row.raw("BUS_AREA")) else 0,
    )


def read_generator(
    row: Row, cost: Cost, reactive_cost: Cost | None, start_cost: float
) -> Generator:
    return Generator(
        row.number,
        row.whole("GEN_BUS"),
        *row.limits("PMIN", "PMAX"),
        *row.limits("QMIN", "QMAX"),
        ramp_mw_per_hour=2 * _ceiling(row, "RAMP_30"),
        cost=cost,
        reactive_cost=reactive_cost,
        start_cost=start_cost,
        name=row.label,
    )


def read_branch(row: Row) -> Branch:
    r_pu, x_pu = row.finite("BR_R"), row.finite("BR_X")
    if r_pu * r_pu + x_pu * x_pu == 0:
        raise row.refusal(
            "the branch has no impedance (BR_R and BR_X are 0), so its flow is undefined",
            "Merge its two buses, or give it a small reactance such as 0.0001",
        )
    if row.finite("TAP") < 0:
        raise row.bad_cell("TAP", "Give a positive turns ratio, or 0 for a line")
    rate_mva = _ceiling(row, "RATE_A")
    return Branch(
        row.number,
        *_ends(row),
        r_pu,
        x_pu,
        row.finite("BR_B"),
        row.finite("TAP") or 1.0,
        row.finite("SHIFT"),
        rate_mva if rate_mva < _UNLIMITED_RATE_MVA else inf,
        *_angle_limits_deg(row),
    )


def read_dc_line(row: Row, cost: Cost | None) -> DcLine:
    loss_mw, loss_share = row.finite("LOSS0"), row.finite("LOSS1")
    if loss_share >= 1:
        raise row.bad_cell("LOSS1", "Give the share of the flow that is lost, such as 0.02")
    # MATPOWER puts a negative limit on the "to" end, which is then the one that sends.
    p_min_mw, p_max_mw = (
        limit if limit >= 0 else (limit + loss_mw) / (1 - loss_share)
        for limit in row.limits("PMIN", "PMAX")
    )
    if p_min_mw > p_max_mw:
        raise row.refusal("PMIN and PMAX leave no room for LOSS0", "Widen the limits")
    return DcLine(
        row.number,
        *_ends(row),
        p_min_mw,
        p_max_mw,
        *row.limits("QMINF", "QMAXF"),
        *row.limits("QMINT", "QMAXT"),
        loss_mw,
        loss_share,
        cost,
    )


def has_capability_curve(row: Row) -> bool:
    """Whether a generator's sloped limits cut into the box of its P and Q limits."""
    p1, p2 = row.raw("PC1"), row.raw("PC2")
    if p1 == p2 or not isfinite(p1 + p2):
        return False
    for end in ("PMIN", "PMAX"):
        share = (row.raw(end) - p1) / (p2 - p1)
        low = row.raw("QC1MIN") + share * (row.raw("QC2MIN") - row.raw("QC1MIN"))
        high = row.raw("QC1MAX") + share * (row.raw("QC2MAX") - row.raw("QC1MAX"))
        if low > row.raw("QMIN") or high < row.raw("QMAX"):
            return True
    return False


def _ends(row: Row) -> tuple[int, int]:
    from_bus, to_bus = row.whole("F_BUS"), row.whole("T_BUS")
    if from_bus == to_bus:
        raise row.refusal(f"both ends are at bus {to_bus}", "Correct one, or delete the row")
    return from_bus, to_bus


def _ceiling(row: Row, column: str) -> float:
    if row.limit(column) < 0:
        raise row.bad_cell(column, "Give a positive limit, or 0 for none")
    return row.limit(column) or inf


def _angle_limits_deg(row: Row) -> tuple[float, float]:
    """Two zeros are no limit, but a zero beside another value is a limit of zero."""
    low, high = row.limits("ANGMIN", "ANGMAX")
    if low == high == 0:
        return -inf, inf
    return (low if low > -_FULL_TURN_DEG else -inf, high if high < _FULL_TURN_DEG else inf)
