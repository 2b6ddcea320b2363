"""List a case's generators by row, for whoever writes the study's generator table."""

from collections.abc import Iterator, Sequence

from phess.data.network import MISSING_COST, Cost, Generator, Network, PolynomialCost


def list_units(units: Sequence[Generator], network: Network) -> Iterator[str]:
    names = {bus.number: bus.name for bus in network.buses}
    rows = [("row", "name", "bus", "p_min_mw", "p_max_mw", "cost")] + [
        (
            str(unit.row),
            unit.name,
            f"{unit.bus} {names[unit.bus]}".strip(),
            f"{unit.p_min_mw + 0:.6g}",
            f"{unit.p_max_mw + 0:.6g}",
            _cost(unit.cost),
        )
        for unit in units
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "    " + "  ".join(map(str.ljust, row, widths)).rstrip()


def _cost(cost: Cost) -> str:
    if cost is MISSING_COST:
        return "none"
    if isinstance(cost, PolynomialCost) and len(cost.coefficients) <= 2:
        return f"{sum(cost.coefficients[1:]):g} $/MWh"
    return "a curve"
