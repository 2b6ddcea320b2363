"""The study as results and checkpoints record it, and whether two pose the same problem."""

from collections.abc import Iterator
from typing import (
    Any,
    NotRequired,  # pydantic needs these before Python 3.12
)

from typing_extensions import TypedDict

from phess.data.settings import Settings
from phess.data.study import Study

# These change what is done with a plan, and not the plan.
_BESIDE_THE_POINT = (
    "solver.max_iterations",
    "solver.bound",
    "solver.gap",
    "solver.effort",
    "solver.engine",
    "solver.linear_solver",
    "solver.hsl_library",
    "output",
    "report",
    "reliability",
)


class StudyRecord(TypedDict):
    source: str
    settings: dict[str, Any]
    input_hashes: dict[str, str]
    by_year: NotRequired[dict[str, dict[str, float]]]  # tables, of which `settings` has one value


def study_record(study: Study) -> StudyRecord:
    record: StudyRecord = {
        "source": study.source,
        "settings": study.settings.model_dump(mode="json", exclude_none=True),
        "input_hashes": study.input_hashes,
    }
    if tables := study.tables_by_year.items():
        record["by_year"] = {key: {str(y): v for y, v in table.items()} for key, table in tables}
    return record


def changed_keys(old: StudyRecord, new: StudyRecord) -> dict[str, tuple[Any, Any]]:
    """Each key that bears on the plan and differs, with both values. A file is its SHA-256."""
    before, now = defining_values(old), defining_values(new)
    return {
        key: (before.get(key, "unset"), now.get(key, "unset"))
        for key in sorted({*before, *now})
        if before.get(key) != now.get(key)
    }


def differences(stored: StudyRecord, study: Study) -> Iterator[str]:
    """What changed since `stored`, in words."""
    for key, (before, now) in changed_keys(stored, study_record(study)).items():
        is_file = key in study.input_hashes or key in stored["input_hashes"]
        yield f"the content of {key}" if is_file else f"{key}, from {before} to {now}"


def defining_values(record: StudyRecord) -> dict[str, Any]:
    try:  # through today's settings, so that a key added since then has its default
        settings = Settings.model_validate(record["settings"]).model_dump(mode="json")
    except ValueError:
        settings = record["settings"]
    values = dict(_leaves(settings)) | dict(_leaves(record.get("by_year", {})))
    for key, digest in record["input_hashes"].items():
        values.pop(f"{key}.file", None)
        values[key] = digest
    return {key: value for key, value in values.items() if not key.startswith(_BESIDE_THE_POINT)}


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    elif value is not None:
        yield key, value
