"""A case as its file holds it: tables of numbers that remember where they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from math import isfinite, isnan
from pathlib import Path

from phess.core.errors import InputError

MAX_BUSES = 20_000
TOO_MANY_BUSES = (
    f"the case has more than {MAX_BUSES:,} buses, which is the limit",
    "Reduce the network to the area under study",
)

# MATPOWER's names for the columns, in order, as far as the last one that holds input.
_COLUMN_NAMES = {
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "dcline": "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 "
    "LOSS1",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST",
    "dclinecost": "MODEL STARTUP SHUTDOWN NCOST",
}
COLUMNS = {
    table: {name: index for index, name in enumerate(names.split())}
    for table, names in _COLUMN_NAMES.items()
}
DATA_FIELDS = ("version", "baseMVA", *COLUMNS)
_FEWEST_COLUMNS = {"bus": 13, "gen": 10, "branch": 11, "dcline": 17, "gencost": 4, "dclinecost": 4}


def refusal(path: Path, place: str, cause: str, remedy: str) -> InputError:
    return InputError(f"{path}{', ' if place else ''}{place}: {cause}.\n{remedy}.")


@dataclass(frozen=True)
class Matrix:
    rows: Sequence[Sequence[float]]
    lines: Sequence[int] = ()  # of each row; a .mat file has none
    labels: Sequence[str] = ()  # of each row of a converted case: the element that it stands for


@dataclass(frozen=True)
class Row:
    path: Path
    table: str
    number: int  # from 1
    line: int | None
    values: Sequence[float]
    label: str = ""

    def refusal(self, cause: str, remedy: str) -> InputError:
        place = f"{self.table} row {self.number}"
        origin = f"line {self.line}" if self.line else self.label
        return refusal(self.path, f"{origin} ({place})" if origin else place, cause, remedy)

    def raw(self, column: str) -> float:
        """The cell as written; the optional columns that a short row lacks are 0."""
        index = COLUMNS[self.table][column]
        return self.values[index] if index < len(self.values) else 0.0

    def limit(self, column: str) -> float:
        value = self.raw(column)
        if isnan(value):
            raise self.bad_cell(column, "Give a number")
        return value

    def finite(self, column: str) -> float:
        value = self.raw(column)
        if not isfinite(value):
            raise self.bad_cell(column, "Give a finite number")
        return value

    def whole(self, column: str) -> int:
        value = self.finite(column)
        if value != int(value) or not 0 <= value < 2**53:  # beyond it, floats skip integers
            raise self.bad_cell(column, "Give a whole number from 0 to 9e15")
        return int(value)

    def limits(self, lower: str, upper: str) -> tuple[float, float]:
        low, high = self.limit(lower), self.limit(upper)
        if low > high or (low == high and not isfinite(low)):
            raise self.refusal(
                f"no value lies between {lower} = {low:.10g} and {upper} = {high:.10g}",
                "Make the minimum no larger than the maximum, and check the order of the columns",
            )
        return low, high

    def bad_cell(self, column: str, remedy: str) -> InputError:
        shown = f"{self.raw(column):.10g}".replace("nan", "NaN").replace("inf", "Inf")
        position = COLUMNS[self.table][column] + 1
        return self.refusal(f"{column} (column {position}) is {shown}", remedy)


@dataclass(frozen=True)
class CaseFile:
    path: Path
    version: str | None
    base_mva: float | None
    tables: Mapping[str, Matrix]
    other_fields: Mapping[str, str]  # those that hold something, each with its place in the file
    notices: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()  # what was understood, for `phess check`
    bus_names: Mapping[int, str] = field(default_factory=dict)
    merged_buses: Mapping[int, int] = field(default_factory=dict)  # each into the one that is kept
    internal_buses: frozenset[int] = frozenset()  # added by a conversion, such as star points
    without_cost: frozenset[int] = frozenset()  # gen rows whose row in gencost only fills a gap

    def rows(self, table: str) -> list[Row]:
        matrix = self.tables.get(table, Matrix(()))
        rows = [
            Row(self.path, table, number, line, values, label or "")
            for number, (values, line, label) in enumerate(
                zip_longest(matrix.rows, matrix.lines, matrix.labels), 1
            )
        ]
        _check_widths(rows, table)
        return rows

    def with_bus_names(self, names: Sequence[str]) -> "CaseFile":
        """From MATPOWER's bus_name, if it has one for each row."""
        rows = self.tables.get("bus", Matrix(())).rows
        if len(names) != len(rows):
            return self
        named = zip(rows, (" ".join(name.split()) for name in names), strict=True)
        return replace(self, bus_names={int(r[0]): n for r, n in named if r and isfinite(r[0])})


def _check_widths(rows: list[Row], table: str) -> None:
    """A value lost from a row would shift every column after it."""
    widths = [len(row.values) for row in rows]
    usual = max(dict.fromkeys(widths), key=widths.count, default=0)
    # A cost row states its own length, and a generator row has three standard ones.
    may_differ = table.endswith("cost") or (table == "gen" and set(widths) <= {10, 21, 25})
    for row, width in zip(rows, widths, strict=True):
        if width != usual and not may_differ:
            raise row.refusal(
                f"the row has {width} values where others have {usual}",
                "Look for a missing or extra value, and write decimals with a point",
            )
        if width < (fewest := _FEWEST_COLUMNS[table]):
            raise row.refusal(
                f"the row has {width} values and needs at least {fewest}",
                f"The columns are {', '.join(list(COLUMNS[table])[:fewest])}",
            )
