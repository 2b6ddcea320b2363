"""Apply `--set section.key=value` to the keys of a study file."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any

from phess.core.errors import InputError
from phess.data.settings import CAPITAL_PRICE_KEYS, DAILY_PRICE_KEYS
from phess.inputs.tables.table import quoted

Place = tuple[str | int, ...]  # the way to a key; plants count from 0, as pydantic has them

_TEXT_KEYS = ("case", "file", "kind", "profile", "sheet", "column", "time_column", "time_zone")
_LIST_KEYS = ("buses", "shape", "scale_m_per_s")


def apply_overrides(keys: dict[str, Any], overrides: Sequence[str]) -> set[Place]:
    """Change `keys` in place, and return the places that were set."""
    places = {_apply(keys, override) for override in overrides}
    # Prices given in one form replace the study's prices in the other.
    for given, other in (
        (CAPITAL_PRICE_KEYS, DAILY_PRICE_KEYS),
        (DAILY_PRICE_KEYS, CAPITAL_PRICE_KEYS),
    ):
        if any(("storage", key) in places for key in given) and isinstance(keys["storage"], dict):
            for key in other:
                if ("storage", key) not in places:
                    keys["storage"].pop(key, None)
    return places


def _apply(keys: dict[str, Any], override: str) -> Place:
    name, _, text = (part.strip() for part in override.partition("="))
    parts = [part.strip() for part in re.sub(r"\[(\d+)\]", r".\1", name).split(".")]
    if not text or not all(parts):
        raise InputError(
            f"--set {quoted(override)}: write section.key=value, such as scenarios.count=20."
        )
    place: list[str | int] = []
    parent: Any = keys
    for depth, part in enumerate(parts, 1):
        step: str | int = part
        if place == ["plant"]:
            plants = len(parent) if isinstance(parent, list) else 0
            if part not in map(str, range(1, plants + 1)):
                raise InputError(
                    f"--set {quoted(override)}: the study has {plants} plant(s). "
                    "Name one by its number from 1, as in plant.1.mw=50."
                )
            step = int(part) - 1
        elif not isinstance(parent, dict):
            raise InputError(
                f"--set {quoted(override)}: {'.'.join(parts[: depth - 1])} has no keys. "
                "Set it as a whole."
            )
        place.append(step)
        if depth == len(parts):
            parent[step] = _value(part, text)
        else:
            if place[0] == "history" and depth == 2 and isinstance(parent.get(step), str):
                parent[step] = {"file": parent[step]}  # a path is short for this
            parent = parent[step] if isinstance(step, int) else parent.setdefault(step, {})
            if place == ["plant"] and isinstance(parent, dict) and parent:
                parent = keys["plant"] = [parent]  # a single [plant] table
    return tuple(place)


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
