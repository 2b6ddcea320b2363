"""Read the plan in a result.json, or in any JSON file with its `storage` key."""

import json
import math
from collections.abc import Collection, Sequence
from typing import Any

from phess.core.errors import InputError
from phess.data.plan import Plan, Site
from phess.data.storage_settings import StorageSettings

_UNNAMED = StorageSettings.model_fields["name"].default
_EXAMPLE = '{"storage": [{"bus": 8, "power_mw": 100, "energy_mwh": 400}]}'


def plan_in(content: Any, path: str, buses: Collection[int], technologies: Sequence[str]) -> Plan:
    entries = content.get("storage") if isinstance(content, dict) else None
    if not isinstance(entries, list):
        raise InputError(f"{path}: there is no list under the key storage.\nWrite it as {_EXAMPLE}")
    sites: dict[tuple[float, str], Site] = {}
    for number, entry in enumerate(entries, 1):
        place = f"{path}, storage entry {number}"
        bus, power, energy = (_number(entry, k, place) for k in ("bus", "power_mw", "energy_mwh"))
        if bus not in buses:
            raise InputError(
                f"{place}: the study's network has no bus {bus:g} in service.\n"
                "Use a plan that was made for this network."
            )
        technology = _technology(entry, technologies, place)
        if (bus, technology) in sites:
            raise InputError(f"{place}: bus {bus:g} is listed twice.\nAdd its ratings together.")
        sites[bus, technology] = Site(int(bus), power, energy, technology)
    return Plan(
        tuple(site for _, site in sorted(sites.items()) if site.power_mw or site.energy_mwh)
    )


def _technology(entry: dict[str, Any], names: Sequence[str], place: str) -> str:
    """A plan need not name the only technology of a study."""
    given = entry.get("technology")
    if given in names or (len(names) == 1 and given in (None, _UNNAMED)):
        return str(given if given in names else names[0])
    problem = (
        "technology is missing"
        if given is None
        else f"the study has no technology {json.dumps(given)[:40]}"
    )
    raise InputError(f"{place}: {problem}.\nGive one of {', '.join(map(json.dumps, names))}.")


def _number(entry: Any, key: str, place: str) -> float:
    if not isinstance(entry, dict) or key not in entry:
        raise InputError(f"{place}: {key} is missing.\nWrite it as {_EXAMPLE}")
    value = entry[key]
    if type(value) not in (int, float) or not 0 <= value < 1e15 or math.isnan(value):
        shown = json.dumps(value, default=str)[:40]
        raise InputError(f"{place}: {key} is {shown}.\nWrite a number of 0 or more, unquoted.")
    return float(value)
