"""MATPOWER's tables, filled in element by element."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan
from pathlib import Path

from phess.core.wording import listing
from phess.inputs.networks.matpower.elements import ISOLATED
from phess.inputs.networks.matpower.tables import (
    COLUMNS,
    MAX_BUSES,
    TOO_MANY_BUSES,
    CaseFile,
    Matrix,
    refusal,
)

Cells = dict[str, float]  # by MATPOWER's name for the column; those left out are 0
CostRow = Sequence[float]

FREE: CostRow = (2, 0, 0, 1, 0)
# No equipment sets limits inside a transformer, so these are wide enough never to bind.
_INTERNAL_VOLTAGES = {"VMIN": 0.5, "VMAX": 1.5}


@dataclass
class Draft:
    path: Path
    base_mva: float
    buses: dict[int, Cells] = field(default_factory=dict)
    elements: dict[str, list[tuple[str, Cells]]] = field(default_factory=lambda: defaultdict(list))
    costs: dict[int, CostRow] = field(default_factory=dict)  # by gen row
    reactive_costs: dict[int, CostRow] = field(default_factory=dict)
    bus_names: dict[int, str] = field(default_factory=dict)
    merged_buses: dict[int, int] = field(default_factory=dict)
    internal_buses: set[int] = field(default_factory=set)
    notices: list[str] = field(default_factory=list)

    def note(self, text: str, items: Sequence[object]) -> None:
        if items:
            self.notices.append(f"{text}: {listing(items)}.")

    def add_bus(self, number: int, name: str, **cells: float) -> None:
        if len(self.buses) == MAX_BUSES:
            raise refusal(self.path, "", *TOO_MANY_BUSES)
        self.buses[number] = defaultdict(float, BUS_I=number, **cells)
        if name:
            self.bus_names[number] = name

    def add_internal_bus(self, number: int, **cells: float) -> None:
        """A point inside an element. Its solved voltage follows from its neighbours'."""
        self.add_bus(number, "", VM=nan, **_INTERNAL_VOLTAGES, **cells)
        self.internal_buses.add(number)

    def add(self, table: str, label: str, **cells: float) -> int:
        """Returns the element's row, from 1."""
        self.elements[table].append((label, defaultdict(float, cells)))
        return len(self.elements[table])

    def add_shunt(self, bus: int, admittance_pu: complex) -> None:
        self.buses[bus]["GS"] += admittance_pu.real * self.base_mva
        self.buses[bus]["BS"] += admittance_pu.imag * self.base_mva

    def add_branch(self, label: str, at_from: complex, at_to: complex, **cells: float) -> None:
        """A π-model with any admittance to earth at each end, inside the tap.

        MATPOWER's has only equal susceptances, so the rest becomes shunts at the buses.
        """
        shared = sorted((0.0, at_from.imag, at_to.imag))[1]
        self.add("branch", label, BR_B=2 * shared, **cells)
        ends = int(cells["F_BUS"]), int(cells["T_BUS"])
        if cells["BR_STATUS"] and all(map(self.is_live, ends)):
            self.add_shunt(ends[0], (at_from - 1j * shared) / (cells.get("TAP") or 1) ** 2)
            self.add_shunt(ends[1], at_to - 1j * shared)

    def is_live(self, bus: float) -> bool:
        return self.buses[int(bus)]["BUS_TYPE"] != ISOLATED

    def case_file(self, reading: str) -> CaseFile:
        elements = {
            "bus": [(f"bus {number}", cells) for number, cells in self.buses.items()],
            **{table: self.elements[table] for table in ("gen", "branch", "dcline")},
        }
        tables = {
            table: Matrix(
                [[float(cells[column]) for column in COLUMNS[table]] for _, cells in rows],
                labels=[label for label, _ in rows],
            )
            for table, rows in elements.items()
        }
        units = range(1, len(elements["gen"]) + 1)
        kinds = [self.costs, self.reactive_costs] if self.reactive_costs else [self.costs]
        tables["gencost"] = Matrix(
            [costs.get(row, FREE) for costs in kinds for row in units],
            labels=[f"the cost of {label}" for label in tables["gen"].labels] * len(kinds),
        )
        return CaseFile(
            self.path,
            "2",
            self.base_mva,
            tables,
            {},
            tuple(self.notices),
            (reading,),
            self.bus_names,
            self.merged_buses,
            frozenset(self.internal_buses),
            frozenset(units) - self.costs.keys(),
        )
