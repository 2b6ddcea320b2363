"""Apply `--set section.key=value` to the keys of a study file."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

from phess.core.errors import InputError
from phess.data.storage_settings import CAPITAL_PRICE_KEYS, DAILY_PRICE_KEYS
from phess.inputs.tables.table import quoted

Place = tuple[str | int, ...]  # the way to a key; entries count from 0, as pydantic has them

# [[sections]]
REPEATED = (
    *("plant", "load", "generator", "grid", "demand_charge", "outage", "existing_storage"),
    *("new_plant", "upgrade"),
)

_TEXT_KEYS = (
    "case",
    "generators",
    "name",
    "file",
    "calendar",
    "kind",
    "profile",
    "sheet",
    "column",
    "time_column",
    "time_zone",
    "title",
)
_LIST_KEYS = ("buses", "shape", "scale_m_per_s", "months", "build")


def apply_overrides(keys: dict[str, Any], overrides: Sequence[str]) -> set[Place]:
    """Change `keys` in place, and return the places that were set."""
    places = {_apply(keys, override) for override in overrides}
    for *section, key in (place for place in places if place[0] == "storage"):
        # Prices given in one form replace the study's prices in the other.
        if key in (*CAPITAL_PRICE_KEYS, *DAILY_PRICE_KEYS):
            is_daily = key in DAILY_PRICE_KEYS
            storage = keys["storage"] if len(section) == 1 else keys["storage"][section[1]]
            for other in (*CAPITAL_PRICE_KEYS, "fixed_om_share") if is_daily else DAILY_PRICE_KEYS:
                if (*section, other) not in places and isinstance(storage, dict):
                    storage.pop(other, None)
    return places


def _apply(keys: dict[str, Any], override: str) -> Place:
    name, _, text = (part.strip() for part in override.partition("="))
    parts = [part.strip() for part in re.sub(r"\[(\d+)\]", r".\1", name).split(".")]
    if not text or not all(parts):
        raise InputError(
            f"--set {quoted(override)}: write section.key=value, such as scenarios.count=20."
        )
    steps: list[str | int] = [*parts]
    has_entries = parts[0] in REPEATED or (
        parts[0] == "storage" and (isinstance(keys.get("storage"), list) or parts[1:2] == ["1"])
    )
    if has_entries and len(parts) > 1:
        if not isinstance(entries := keys.get(parts[0], []), list):
            entries = keys[parts[0]] = [entries]  # a table in single brackets
        steps[1:2] = _entry(parts, entries, override)
    parent: Any = keys
    for depth, step in enumerate(steps, 1):
        if not isinstance(parent, dict) and not isinstance(step, int):
            raise InputError(
                f"--set {quoted(override)}: {'.'.join(parts[: depth - 1])} has no keys. "
                "Set it as a whole."
            )
        if depth == len(steps):
            parent[step] = _value(parts[-1], text)
        else:
            if steps[0] == "history" and depth == 2 and isinstance(parent.get(step), str):
                parent[step] = {"file": parent[step]}  # a path is short for this
            parent = parent[step] if isinstance(step, int) else parent.setdefault(step, {})
    return tuple(steps)


def _entry(parts: list[str], entries: list[Any], override: str) -> list[str | int]:
    """The steps that `parts[1]` stands for: an entry's number or name, or a key of the only one."""
    section, label = parts[:2]
    numbers = [str(number) for number in range(1, len(entries) + 1)]
    names = [entry.get("name") if isinstance(entry, dict) else None for entry in entries]
    if label in numbers:
        return [numbers.index(label)]
    if label in names and len(parts) > 2:
        return [names.index(label)]
    if len(entries) == 1 and len(parts) == 2 and not label.isdecimal():
        return [0, label]
    example = "plant.1.mw=50" if section == "plant" else f"{section}.1.{parts[-1]}=…"
    noun = "plant(s)" if section == "plant" else f"[[{section}]]"
    raise InputError(
        f"--set {quoted(override)}: the study has {len(entries)} {noun}. "
        f"Name one by its number from 1, as in {example}."
    )


def _value(key: str, text: str) -> Any:
    """A TOML value; the shell has usually taken the quotes off a string."""
    bare_list = key in _LIST_KEYS and not text.startswith("[")
    try:
        parsed = tomllib.loads(f"value = [{text}]" if bare_list else f"value = {text}")
    except (ValueError, RecursionError):
        return text
    if len(parsed) > 1 or (key in _TEXT_KEYS and not isinstance(parsed["value"], str)):
        return text
    return parsed["value"]
