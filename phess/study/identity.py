"""Whether two studies pose the same sizing problem."""

from collections.abc import Iterator
from typing import Any

from phess.study.study import Study

# These change what is done with a plan, and not the plan.
_BESIDE_THE_POINT = (
    "solver.max_iterations",
    "solver.bound",
    "solver.linear_solver",
    "solver.hsl_library",
    "output",
    "reliability",
)


def study_record(study: Study) -> dict[str, Any]:
    return {
        "source": study.source,
        "settings": study.settings.model_dump(mode="json", exclude_none=True),
        "input_hashes": study.input_hashes,
    }


def differences(stored: dict[str, Any], study: Study) -> Iterator[str]:
    """What changed since `stored`, an earlier `study_record`. Files count by their content."""
    current = study_record(study)
    old_hashes, hashes = stored["input_hashes"], current["input_hashes"]
    for key in sorted({*old_hashes, *hashes}):
        if old_hashes.get(key) != hashes.get(key):
            yield f"the content of {key}"
    try:  # through today's settings, so that a key added since then has its default
        settings = type(study.settings).model_validate(stored["settings"])
    except ValueError:
        yield "the settings, which this phess can't read"
        return
    before = dict(_leaves(settings.model_dump(mode="json", exclude_none=True)))
    now = dict(_leaves(current["settings"]))
    files = {name for key in hashes for name in (key, f"{key}.file")}
    for key in sorted({*before, *now} - files):
        if before.get(key) != now.get(key) and not key.startswith(_BESIDE_THE_POINT):
            yield f"{key}, from {before.get(key, 'unset')} to {now.get(key, 'unset')}"


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(item, f"{key}.{name}" if key else name)
    else:
        yield key, value
