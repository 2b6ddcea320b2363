"""Read and check a folder of results."""

import csv
import io
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from phess.core.errors import InputError
from phess.core.text import read_text
from phess.data.fields import as_list
from phess.data.plan import Plan, Site
from phess.results.comparison import Comparison
from phess.results.file import REMEDY, File
from phess.results.identity import StudyRecord, changed_keys
from phess.results.overview import Overview
from phess.results.reliability import Reliability
from phess.results.run import CONVERGENCE, Evaluation, Result, convergence_digest
from phess.results.sweep import Sweep


class Iteration(NamedTuple):
    iteration: float
    primal_residual: float
    dual_residual: float
    total_power_mw: float
    total_energy_mwh: float


@dataclass(frozen=True)
class Sources:
    result: Result | None
    overview: Overview | None
    comparison: Comparison | None
    evaluation: Evaluation | None
    sweep: Sweep | None
    reliability: Reliability | None
    convergence: list[Iteration] | None
    has_stray_convergence: bool = False  # another run's, which is left out

    @property
    def files(self) -> list[File]:
        return [file for file in vars(self).values() if isinstance(file, File)]

    @property
    def study(self) -> StudyRecord:
        """That of result.json, or else of the first file that names one."""
        unknown = StudyRecord(source="", settings={}, input_hashes={})
        return next((file.study for file in self.files if file.study), unknown)

    def setting(self, key: str) -> Any:
        return dict(flatten(self.study["settings"])).get(key)

    def entries(self, section: str) -> list[dict[str, Any]]:
        """The tables of a section, whether the study has one or repeats it."""
        return [
            one for one in as_list(self.study["settings"].get(section)) if isinstance(one, dict)
        ]

    @property
    def has_years(self) -> bool:
        return bool(self.entries("years"))

    @property
    def carries_over(self) -> bool:
        stores = *self.entries("storage"), *self.entries("existing_storage")
        return any(one.get("carry_over") and one.get("buses") != [] for one in stores)

    def buses_of(self, section: str) -> list[int]:
        return [one["bus"] for one in self.entries(section) if isinstance(one.get("bus"), int)]

    def differences(self, file: File) -> list[str]:
        """The study keys in which `file` was made from other inputs than the page's study."""
        if file.study is None or file.study == self.study:
            return []
        return [key for key in changed_keys(self.study, file.study) if "solver." not in key]


def is_same_storage(one: Iterable[Site], other: Iterable[Site]) -> bool:
    """By bus, year and size, since an older file names no technology."""
    first, second = (
        sorted((site.bus, site.year or 0, site.power_mw, site.energy_mwh) for site in sites)
        for sites in (one, other)
    )
    return first == second


def is_same_plan(one: Plan, other: Plan) -> bool:
    first, second = ({*plan.new_plants, *plan.upgrades} for plan in (one, other))
    return first == second and is_same_storage(one.sites, other.sites)


def flatten(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value


def read_sources(folder: Path) -> Sources:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder.\nName the folder that was given to --out.")
    sources = Sources(
        Result.read(folder),
        Overview.read(folder),
        Comparison.read(folder),
        Evaluation.read(folder),
        Sweep.read(folder),
        Reliability.read(folder),
        _read_convergence(folder / CONVERGENCE),
    )
    if not sources.files and sources.convergence is None:
        raise InputError(
            f"{folder}: there are no results here, such as result.json.\n"
            "Name the folder that was given to --out, or run phess run first."
        )
    if sources.result and sources.convergence and not _is_own(sources, folder):
        return replace(sources, convergence=None, has_stray_convergence=True)
    return sources


def _is_own(sources: Sources, folder: Path) -> bool:
    """Whether the convergence is that of the result's run. The first release kept no digest."""
    assert sources.result and sources.convergence
    if sources.result.convergence_sha256 is not None:
        return sources.result.convergence_sha256 == convergence_digest(folder)
    return sources.convergence[-1].iteration == sources.result.iterations


def _read_convergence(path: Path) -> list[Iteration] | None:
    if not path.exists():
        return None
    reader, steps = csv.reader(io.StringIO(read_text(path))), []

    def fault(cause: str) -> InputError:
        return InputError(f"{path}, line {reader.line_num}: {cause}.\n{REMEDY}")

    try:
        rows = (row for row in reader if "".join(row).strip())
        heading = [name.strip().lower() for name in next(rows, [])]
        if missing := [name for name in Iteration._fields if name not in heading]:
            raise fault(f"there is no column {missing[0]} among the comma-separated headings")
        for row in rows:
            if len(row) != len(heading):
                raise fault(f"there are {len(row)} values for {len(heading)} columns")
            values = []
            for name in Iteration._fields:
                text = row[heading.index(name)]
                try:
                    values.append(float(text))
                except ValueError:
                    raise fault(f"{name} is {text[:40]!r}, not a number") from None
                # A residual that is not known yet is infinite or NaN, and is left off the chart.
                if "residual" not in name and not math.fabs(values[-1]) < 1e30:
                    raise fault(f"{name} is {text[:40]!r}, not a finite number")
            steps.append(Iteration(*values))
    except csv.Error as error:
        raise fault(str(error)) from None
    return steps
