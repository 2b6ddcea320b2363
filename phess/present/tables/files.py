"""Which CSV files go with which JSON file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from phess.present.tables.analyses import (
    write_comparison_table,
    write_storage_table,
    write_sweep_table,
)
from phess.present.tables.reliability import write_reliability_table
from phess.results.comparison import Comparison
from phess.results.file import File
from phess.results.reliability import Reliability
from phess.results.run import Result
from phess.results.sweep import Sweep

HOURLY_FILES = ("dispatch.csv", "buses.csv", "generators.csv", "branches.csv")

_TABLES: dict[str, Callable[[Any, Path], None]] = {
    Result.NAME: write_storage_table,
    Comparison.NAME: write_comparison_table,
    Sweep.NAME: write_sweep_table,
    Reliability.NAME: write_reliability_table,
}


def write_with_table(file: File, folder: Path) -> None:
    file.write(folder)
    if file.NAME in _TABLES:
        _TABLES[file.NAME](file, folder)
