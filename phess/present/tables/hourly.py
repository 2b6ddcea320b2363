"""The hourly tables, sent to the root one scenario a rank at a time."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, fields
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from phess.core.files import replacing, writing
from phess.data.study import Study
from phess.model.assets.new_plants import plant_sites
from phess.planning.dispatch import BranchHours, BusHours, Dispatch, SystemHours, UnitHours
from phess.planning.evaluate import EvaluatedPlan
from phess.present.tables.csv_file import csv_field
from phess.present.tables.files import HOURLY_FILES, NEW_PLANTS_FILE
from phess.solvers.engine import Engine

# Voltages need the most digits: a short line turns 1e-8 p.u. into a visible flow.
_DIGITS = {"vm_pu": 11, "va_deg": 11, "price_per_mwh": 8}
_USUAL_DIGITS = 10  # a watt in some gigawatts
# Less than this is what the solver leaves at a bound of zero, and is written as 0.
_RESIDUE_PU = 5e-9
_RESIDUE_SHARE = 5e-7
_SHARES = ("on", "starts", "loading")


@dataclass(frozen=True)
class _Table:
    keys: Sequence[str]  # the columns that say which element a row is of
    elements: Sequence[Sequence[object]]
    columns: Sequence[str]

    def header(self, times: Iterable[str]) -> str:
        return ",".join(["scenario", *times, *self.keys, *self.columns]) + "\n"

    def template(self, times: Sequence[str]) -> str:
        """For one scenario's numbers. NUL, which no name holds, stands for the scenario's."""
        labels = [
            [csv_field(key) if isinstance(key, str) else str(key) for key in keys]
            for keys in self.elements
        ]
        numbers = "".join(f",%.{_DIGITS.get(name, _USUAL_DIGITS)}g" for name in self.columns)
        ends = [
            ",".join(["", *keys]).replace("%", "%%").replace("\0", "") + numbers for keys in labels
        ]
        return "".join(f"\0,{time}{end}\n" for time in times for end in ends)

    def numbers(self, record: Any, base_mva: float) -> tuple[float, ...]:
        values = np.column_stack([getattr(record, name).T.ravel() for name in self.columns])
        residues = [_residue(name, base_mva) for name in self.columns]
        return tuple(np.where(abs(values) <= residues, 0.0, values).ravel().tolist())


def _residue(column: str, base_mva: float) -> float:
    if column in _SHARES:
        return _RESIDUE_SHARE
    return _RESIDUE_PU * base_mva if column.endswith(("_mw", "_mvar", "_mwh")) else 0.0


def _tables(study: Study) -> Iterator[_Table]:
    def names(record: Any) -> list[str]:
        return [field.name for field in fields(record)]

    network, units = study.network, study.network.generators
    present = {
        "profiled_mw": any(unit.profile for unit in units),
        "grid_mw": bool(study.settings.grid),
        "new_plants_mw": bool(study.settings.new_plant),
    }
    yield _Table((), [()], [name for name in names(SystemHours) if present.get(name, True)])
    yield _Table(["bus"], [[bus.number] for bus in network.buses], names(BusHours))
    yield _Table(["row", "name", "bus"], [(u.row, u.name, u.bus) for u in units], names(UnitHours))
    branches = [(branch.row, branch.from_bus, branch.to_bus) for branch in network.branches]
    yield _Table(["row", "from_bus", "to_bus"], branches, names(BranchHours))
    if study.settings.new_plant:
        sites = [(kind.name, bus) for kind, bus in plant_sites(study).values()]
        yield _Table(["name", "bus"], sites, ["p_mw"])


def write_hourly(engine: Engine, evaluated: EvaluatedPlan, folder: Path) -> None:
    team, scenarios, tables = engine.team, engine.study.scenarios, list(_tables(engine.study))
    count, times = len(scenarios), {"hour": scenarios.hour_numbers}
    if scenarios.step_hours != 1:
        times["step"] = [scenarios.first_hour + step for step in range(scenarios.steps)]
    labels = [",".join(map(str, numbers)) for numbers in zip(*times.values(), strict=True)]
    forms = [(table, table.template(labels)) for table in tables]
    with ExitStack() as stack:
        files = []
        with team.together():
            if team.is_root:
                names = (*HOURLY_FILES, NEW_PLANTS_FILE)[: len(tables)]
                files = [stack.enter_context(replacing(folder / name)) for name in names]
                for file, table in zip(files, tables, strict=True):
                    file.write(table.header(times))
        for first in range(0, count, team.size):
            own = [
                s for s in range(first, min(first + team.size, count)) if s in evaluated.operations
            ]
            arrived = team.gather([(s, _rows(engine, evaluated, s, forms)) for s in own])
            with team.together(), writing(folder):
                for _, texts in sorted(entry for entries in arrived for entry in entries):
                    for file, text in zip(files, texts, strict=True):
                        file.write(text)
        team.each(stack.close)


def _rows(
    engine: Engine, evaluated: EvaluatedPlan, scenario: int, forms: list[tuple[_Table, str]]
) -> list[str]:
    """One scenario's part of each table."""
    solved = Dispatch(engine.solver, scenario, evaluated.state(scenario))
    new_plants = SimpleNamespace(p_mw=solved.new_plants_mw())
    records = solved.system(), solved.buses(), solved.units(), solved.branches(), new_plants
    name = csv_field(engine.study.scenarios.names[scenario])
    return [
        (template % table.numbers(record, engine.study.network.base_mva)).replace("\0", name)
        for (table, template), record in zip(forms, records, strict=False)
    ]
