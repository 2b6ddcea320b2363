"""A plan in any form that a caller may give it."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from pydantic import TypeAdapter, ValidationError

from phess.api.plain_values import plain_value, with_index_columns
from phess.data.plan import Plan, Site
from phess.data.study import Study
from phess.inputs.plan_file import plan_in
from phess.results.file import File, read_json
from phess.results.run import Result

if TYPE_CHECKING:
    from pandas import DataFrame

PlanLike: TypeAlias = (
    "File | str | os.PathLike[str] | DataFrame | Mapping[str, Any] "
    "| Iterable[Site | Mapping[str, Any]]"
)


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
    kinds = [kind.name for kind in study.technologies]
    plan = plan_in(content, name, study.network.places, kinds)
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
    if isinstance(given, File):
        return asdict(given)
    if hasattr(given, "columns"):
        return {"storage": with_index_columns(given).to_dict("records")}
    if isinstance(given, Iterable) and not isinstance(given, Mapping):
        return {"storage": [asdict(site) if isinstance(site, Site) else site for site in given]}
    return given
