"""What every JSON file of results has, and how one is written and read.

A field with a default may be absent from a file of an earlier release.
"""

import json
import platform
import re
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError

from phess import __version__
from phess.core.errors import InputError
from phess.core.files import replacing
from phess.core.text import read_text
from phess.data.fields import Amount, Figure
from phess.results.identity import StudyRecord

FORMAT_VERSION = 1
REMEDY = "Run the command that wrote it again, or remove the file to report on the rest."
_LIBRARIES = ("casadi", "mpi-sppy", "mpi4py", "numpy", "pyomo", "scipy")

Hours = Annotated[
    float,
    Field(strict=True, ge=1 / 60, lt=10**6),
    AfterValidator(lambda hours: int(hours) if hours.is_integer() else hours),
]
NOT_EMPTY = Field(min_length=1)


@dataclass(frozen=True, kw_only=True)
class File:
    NAME: ClassVar[str]

    format_version: int = FORMAT_VERSION
    notices: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    study: StudyRecord | None = None
    versions: dict[str, str] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        content = asdict(self)
        for key in ("notices", "warnings", "study", "versions"):  # after the figures
            content[key] = content.pop(key)
        with replacing(folder / self.NAME) as file:
            json.dump(content, file, indent=2, allow_nan=False)
            file.write("\n")

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """None if the folder has no such file. Keys that this phess doesn't know are ignored."""
        path = folder / cls.NAME
        if not path.exists():
            return None
        try:
            return TypeAdapter(cls).validate_python(read_json(path))
        except ValidationError as error:
            raise InputError(f"{path}{_describe(error)}.\n{REMEDY}") from None


@dataclass(frozen=True, kw_only=True)
class Totals:
    total_power_mw: Amount | None = None
    total_energy_mwh: Amount | None = None


@dataclass(frozen=True)
class Interval:
    """A mean and its 95% interval, as far as the sample gives them."""

    mean: Figure | None = None
    low: Figure | None = None
    high: Figure | None = None


def versions(*more: str) -> dict[str, str]:
    return {
        "phess": __version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in (*_LIBRARIES, *more)},
    }


def read_json(path: Path) -> Any:
    try:
        content = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: not valid JSON: {error.msg}.\n"
            "Correct it there, or use the file as phess wrote it."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not a JSON file of results. Use one that phess wrote.") from None
    version = content.get("format_version", 1) if isinstance(content, dict) else 1
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path}: format_version is {version!r}, and this phess reads up to {FORMAT_VERSION}.\n"
            "Upgrade phess."
        )
    return content


def _describe(error: ValidationError) -> str:
    fault = error.errors()[0]
    key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in fault["loc"]).lstrip(".")
    cause = {"missing": "it is missing", "dataclass_type": "it should be a JSON object"}.get(
        fault["type"], re.sub("^Input", "it", fault["msg"]).removeprefix("Value error, ")
    )
    return f"{f', key {key}' if key else ''}: {cause}"
