"""Which CSV files go with which JSON file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from phess.present.decision import recorded
from phess.present.tables.analyses import write_comparison_table, write_sweep_table
from phess.present.tables.csv_file import write_csv
from phess.present.tables.expansion import plan_tables
from phess.present.tables.reliability import write_reliability_table
from phess.present.tables.whole_units import write_whole_unit_tables
from phess.results.comparison import Comparison
from phess.results.file import File
from phess.results.reliability import Reliability
from phess.results.run import Evaluation, Result
from phess.results.sweep import Sweep

HOURLY_FILES = ("dispatch.csv", "buses.csv", "generators.csv", "branches.csv")
NEW_PLANTS_FILE = "new_plants.csv"  # hourly too, for a study that has any

_TABLES: dict[str, Callable[[Any, Path], None]] = {
    Comparison.NAME: write_comparison_table,
    Evaluation.NAME: write_whole_unit_tables,
    Sweep.NAME: write_sweep_table,
    Reliability.NAME: write_reliability_table,
}


def write_with_table(file: File, folder: Path) -> None:
    file.write(folder)
    if file.NAME in _TABLES:
        _TABLES[file.NAME](file, folder)
    for name, rows in plan_tables(file) if isinstance(file, Result) else ():
        write_csv(folder / name, *rows)


def tables_of(result: Result) -> list[str]:
    """The tables that go with this result, besides the `HOURLY_FILES`."""
    hourly = [NEW_PLANTS_FILE] if any(recorded(result, "new_plant")) else []
    return [*hourly, *(name for name, _ in plan_tables(result))]
