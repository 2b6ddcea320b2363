"""Read and check a folder of results."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from phess.analysis.plan_file import read_json
from phess.errors import InputError
from phess.report.records import (
    Comparison,
    Evaluation,
    File,
    Overview,
    Reliability,
    Result,
    StudyRecord,
    Sweep,
)
from phess.study.settings import Settings
from phess.study.text import read_text

F = TypeVar("F", bound=File)

_REMEDY = "Run the command that wrote it again, or remove the file to report on the rest."
_NO_BEARING = ("solver.", "output.", "reliability.")  # on what the right plan is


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

    @property
    def files(self) -> list[File]:
        return [file for file in vars(self).values() if isinstance(file, File)]

    @property
    def study(self) -> StudyRecord:
        """That of result.json, or else of the first file that names one."""
        return next((file.study for file in self.files if file.study), StudyRecord())

    def setting(self, key: str) -> Any:
        return dict(flatten(self.study.settings)).get(key)

    def differences(self, file: File) -> list[str]:
        """The study keys in which `file` was made from other inputs than the page's study."""
        if file.study is None or file.study == self.study:
            return []
        ours, theirs = _identity(self.study), _identity(file.study)
        return sorted(key for key in {*ours, *theirs} if ours.get(key) != theirs.get(key))


def flatten(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value


def _identity(study: StudyRecord) -> dict[str, Any]:
    """A file counts by its content, wherever it lay."""
    try:  # through today's settings, so that a key that is newer than the file has its default
        settings = Settings.model_validate(study.settings).model_dump(mode="json")
    except ValueError:
        settings = study.settings
    keys = dict(flatten(settings))
    for key, digest in study.input_hashes.items():
        keys.pop(f"{key}.file", None)
        keys[key] = digest
    return {key: value for key, value in keys.items() if not key.startswith(_NO_BEARING)}


def read_sources(folder: Path) -> Sources:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder.\nName the folder that was given to --out.")
    sources = Sources(
        _read(folder / "result.json", Result),
        _read(folder / "overview.json", Overview),
        _read(folder / "comparison.json", Comparison),
        _read(folder / "evaluation.json", Evaluation),
        _read(folder / "sweep.json", Sweep),
        _read(folder / "reliability.json", Reliability),
        _read_convergence(folder / "convergence.csv"),
    )
    if not sources.files and sources.convergence is None:
        raise InputError(
            f"{folder}: there are no results here, such as result.json.\n"
            "Name the folder that was given to --out, or run phess run first."
        )
    return sources


def _read(path: Path, kind: type[F]) -> F | None:
    if not path.exists():
        return None
    content = read_json(path)
    try:
        return kind.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in fault["loc"]).lstrip(".")
        cause = {"missing": "it is missing", "model_type": "it should be a JSON object"}.get(
            fault["type"], re.sub("^Input", "it", fault["msg"]).removeprefix("Value error, ")
        )
        raise InputError(f"{path}{f', key {key}' if key else ''}: {cause}.\n{_REMEDY}") from None


def _read_convergence(path: Path) -> list[Iteration] | None:
    if not path.exists():
        return None
    reader, steps = csv.reader(io.StringIO(read_text(path))), []

    def fault(cause: str) -> InputError:
        return InputError(f"{path}, line {reader.line_num}: {cause}.\n{_REMEDY}")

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
