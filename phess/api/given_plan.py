"""A plan in any form that a caller may give it."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pydantic import TypeAdapter, ValidationError

from phess.api.plain_values import plain_value, with_index_columns
from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.data.study import Study
from phess.inputs.plan_file import PLAN_KEYS, plan_in
from phess.results.file import File, read_json
from phess.results.run import Result

if TYPE_CHECKING:
    from pandas import DataFrame

PlanLike: TypeAlias = (
    "File | str | os.PathLike[str] | DataFrame | Mapping[str, Any] "
    "| Iterable[Site | NewPlant | Upgrade | Mapping[str, Any]]"
)

_SCHEDULE_KEYS = {
    "storage": {"name": "technology"},
    "new_plant": {"power_mw": "mw"},
    "upgrade": {"power_mw": "mw", "bus": "grid"},
}


@dataclass(frozen=True)
class GivenPlan:
    plan: Plan
    days_seen: list[str] | None  # their digests, where the plan records them
    network_hash: str | None
    result: Result | None  # where the plan comes with the rest of its run


def read_given_plan(given: PlanLike, study: Study, name: str = "the plan") -> GivenPlan:
    content: Any
    if isinstance(given, str | os.PathLike):
        path = Path(given) / "result.json" if Path(given).is_dir() else Path(given)
        name, content = str(path), read_json(path)
    else:
        content = plain_value(_as_in_a_file(given))
    plan = plan_in(content, name, study)
    digests = content.get("scenario_digests")
    # At another step, the same day has another digest, and would pass for a new one.
    step_minutes = _nested(content, "study", "settings", "scenarios", "step_minutes") or 60
    if step_minutes != study.settings.scenarios.step_minutes:
        digests = None
    result = None
    with suppress(ValidationError):
        result = TypeAdapter(Result).validate_python(content)
    seen = list(map(str, digests)) if isinstance(digests, list) else None
    return GivenPlan(plan, seen, _nested(content, "study", "input_hashes", "network.case"), result)


def _nested(content: Any, *keys: str) -> Any:
    for key in keys:
        content = content.get(key) if isinstance(content, dict) else None
    return content


def _as_in_a_file(given: Any) -> Any:
    if isinstance(given, Plan):
        given = [*given.sites, *given.new_plants, *given.upgrades]
    if is_dataclass(given) and not isinstance(given, type):
        return asdict(given)
    if isinstance(given, Mapping):
        return {key: _entries(item) if key in PLAN_KEYS else item for key, item in given.items()}
    if not isinstance(entries := _entries(given), list):
        return given
    entries = list(map(_from_schedule, entries))
    return {key: [one for one in entries if _list_of(one) == key] for key in PLAN_KEYS}


def _entries(given: Any) -> Any:
    if hasattr(given, "columns"):
        frame = with_index_columns(given)
        return frame.astype(object).where(frame.notna(), None).to_dict("records")
    if not isinstance(given, Iterable) or isinstance(given, Mapping | str):
        return given
    return [asdict(one) if isinstance(one, Site | NewPlant | Upgrade) else one for one in given]


def _from_schedule(entry: Any) -> Any:
    """A row of a result's `schedule`, with the keys of a plan file. Any other entry stays."""
    renamed = _SCHEDULE_KEYS.get(str(entry.get("kind"))) if isinstance(entry, Mapping) else None
    if renamed is None:
        return entry
    return {renamed.get(key, key): value for key, value in entry.items()}


def _list_of(entry: Any) -> str:
    """Where an entry of a mixed list belongs, by its keys."""
    keys = plain_value(entry).keys() if isinstance(entry, Mapping) else set()
    if keys & {"branch", "grid"}:
        return "upgrades"
    return "new_plants" if "mw" in keys and not keys & {"power_mw", "energy_mwh"} else "storage"
