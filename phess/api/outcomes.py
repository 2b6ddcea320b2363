"""What the functions return: the result files' records, with tables, charts and `save`."""

import io
import os
import tempfile
import warnings
import zlib
from collections.abc import Collection, Mapping
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Self

from phess.core.errors import InputError
from phess.core.figures import figure
from phess.core.files import replacing
from phess.core.launcher import launched_as
from phess.inputs.tables.table import plain_text
from phess.present.decision import recorded
from phess.present.folder import Folder
from phess.present.report import write_report
from phess.present.tables.expansion import (
    Rows,
    bill_rows,
    level_rows,
    schedule_rows,
    site_rows,
    year_rows,
)
from phess.present.tables.files import HOURLY_FILES, NEW_PLANTS_FILE, write_with_table
from phess.results import comparison, reliability, run, sweep
from phess.results.file import File
from phess.results.overview import Overview

if TYPE_CHECKING:
    from pandas import DataFrame

    from phess.present.report.display import Chart
    from phess.present.report.sources import Sources

_DRAWN_FROM = (Overview.NAME, run.CONVERGENCE)
_TEXT_COLUMNS = ("scenario", "name")
_WHOLE_COLUMNS = ("year", "bus", "branch")  # which an empty cell would turn into floats
_FASTEST = 1  # zlib's level: a third of the size, on every rank, at little cost in time


class _Outcome(File):
    """The attributes are the keys of the JSON file."""

    _SECTIONS: tuple[str, ...] = ()  # of the report, for a notebook
    _tables: Mapping[str, bytes] = MappingProxyType({})  # files by name, compressed

    @classmethod
    def of(cls, file: File, tables: dict[str, bytes] | None = None) -> Self:
        outcome = cls(**{field.name: getattr(file, field.name) for field in fields(file)})
        vars(outcome)["_tables"] = tables or {}
        return outcome

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write what the command would, and report.html, whose path this returns.

        Under `mpiexec` only the first rank writes.
        """
        target = Folder(Path(folder).expanduser())
        if launched_as().rank == 0:
            try:
                target.open()
                self._write(target.staging, self._tables)
                if note := target.publish(self):
                    warnings.warn(note, stacklevel=2)
                write_report(target.path)
            finally:
                target.close()
        return target.path / "report.html"

    @cached_property
    def figures(self) -> "dict[str, Chart]":
        """The report's charts by title. Each shows itself in a notebook."""
        from phess.present.report.display import charts

        return charts(self._sources())

    def _repr_html_(self) -> str:
        from phess.present.report.display import summary

        return summary(self._sources(), self._SECTIONS)

    def _sources(self) -> "Sources":
        from phess.present.report.sources import read_sources

        with tempfile.TemporaryDirectory() as scratch:
            self._write(Path(scratch), self._tables.keys() & _DRAWN_FROM)
            return read_sources(Path(scratch))

    def _write(self, folder: Path, tables: Collection[str]) -> None:
        write_with_table(self, folder)
        for name in tables:
            with replacing(folder / name, binary=True) as file:
                file.write(zlib.decompress(self._tables[name]))


class Result(_Outcome, run.Result):
    """A plan. The DataFrames have the columns of the CSV files."""

    _SECTIONS = ("schedule", "network")

    @cached_property
    def sites(self) -> "DataFrame":
        return _frame_of(site_rows(self))

    @cached_property
    def schedule(self) -> "DataFrame":
        return _frame_of(schedule_rows(self))

    @cached_property
    def by_year(self) -> "DataFrame":
        return _frame_of(year_rows(self))

    @cached_property
    def by_month(self) -> "DataFrame":
        return _frame_of(bill_rows(self))

    @cached_property
    def levels(self) -> "DataFrame":
        return _frame_of(level_rows(self))

    @cached_property
    def new_plant_output(self) -> "DataFrame":
        if not any(recorded(self, "new_plant")):
            raise InputError("This result's study has no [[new_plant]], so there is no output.")
        return self._frame(NEW_PLANTS_FILE)

    @cached_property
    def dispatch(self) -> "DataFrame":
        return self._frame("dispatch.csv")

    @cached_property
    def buses(self) -> "DataFrame":
        return self._frame("buses.csv")

    @cached_property
    def generators(self) -> "DataFrame":
        return self._frame("generators.csv")

    @cached_property
    def branches(self) -> "DataFrame":
        return self._frame("branches.csv")

    @cached_property
    def convergence(self) -> "DataFrame":
        return self._frame(run.CONVERGENCE)

    def __repr__(self) -> str:
        sites = len({(site.bus, site.technology) for site in self.storage})
        others = len(self.new_plants) + len(self.upgrades)
        return (
            f"<phess result, {self.status}: {self.total_power_mw:,.4g} MW and "
            f"{self.total_energy_mwh:,.4g} MWh at {sites} site(s), "
            f"{f'{others} new plant(s) or upgrade(s), ' if others else ''}"
            f"expected cost {figure(self.expected_cost)} $>"
        )

    def _frame(self, name: str) -> "DataFrame":
        from pandas import read_csv

        if name not in self._tables:
            raise InputError(
                f"This result has no {name}: the study set output.hourly = false, or its folder "
                "lacked the file.\nSolve the study again, with output.hourly = true."
            )
        # Names stay text, even 2024 or NA, and lose the apostrophe that guards a spreadsheet.
        converters = dict.fromkeys(_TEXT_COLUMNS, plain_text)
        content = io.BytesIO(zlib.decompress(self._tables[name]))
        try:
            return read_csv(content, converters=converters, float_precision="round_trip")
        except ValueError as error:
            raise InputError(f"{name} is damaged: {error}\nSolve the study again.") from None


def _frame_of(table: Rows) -> "DataFrame":
    from pandas import DataFrame

    heading, rows = table
    frame = DataFrame(rows, columns=heading)
    gappy = [name for name in _WHOLE_COLUMNS if name in heading and frame[name].isna().any()]
    return frame.astype(dict.fromkeys(gappy, "Int64"))


class Evaluation(_Outcome, run.Evaluation):
    _SECTIONS = ("evaluation", "whole-units")


class Comparison(_Outcome, comparison.Comparison):
    _SECTIONS = ("comparison",)


class Sweep(_Outcome, sweep.Sweep):
    _SECTIONS = ("sweep",)


class Reliability(_Outcome, reliability.Reliability):
    _SECTIONS = ("reliability",)


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read the result that `phess run` or `save` wrote there."""
    path = Path(folder).expanduser()
    path = path.parent if path.name == Result.NAME and path.is_file() else path
    if (result := run.Result.read(path)) is None:
        raise InputError(
            f"{path}: there is no {Result.NAME} here.\nName the folder that was given to --out "
            "or to save()."
        )
    return Result.of(result, read_tables(path))


def read_tables(folder: Path) -> dict[str, bytes]:
    """Now and not on demand, since a later run may replace them."""
    paths = (folder / name for name in (*HOURLY_FILES, NEW_PLANTS_FILE, *_DRAWN_FROM))
    try:
        return {p.name: zlib.compress(p.read_bytes(), _FASTEST) for p in paths if p.exists()}
    except OSError as error:
        raise InputError(
            f"{error.filename}: can't be read ({error.strerror}). Check the file's permissions."
        ) from None
