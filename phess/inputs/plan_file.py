"""Read the plan in a result.json, or in any JSON file with its storage, new_plants or upgrades."""

import json
import math
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from typing import Any, TypeVar

from phess.core.errors import InputError
from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.data.storage_settings import StorageSettings
from phess.data.study import Study

Built = TypeVar("Built", Site, NewPlant, Upgrade)

_EXAMPLES = {
    "storage": '{"storage": [{"bus": 8, "power_mw": 100, "energy_mwh": 400}]}',
    "new_plants": '{"new_plants": [{"name": "peaker", "bus": 4, "mw": 50}]}',
    "upgrades": '{"upgrades": [{"branch": 6, "mw": 50}, {"grid": 1, "mw": 2}]}',
}
PLAN_KEYS = tuple(_EXAMPLES)
_UNNAMED = StorageSettings.model_fields["name"].default
_MISSPELT = 0.7  # "plants" is this like "new_plants", and no key of a result is


def plan_in(content: Any, path: str, study: Study) -> Plan:
    content = content if isinstance(content, dict) else {}
    for key in (key for key in content if key not in PLAN_KEYS and content[key]):
        near = get_close_matches(key.lower(), PLAN_KEYS, 1, _MISSPELT)
        if near and near[0] not in content and isinstance(content[key], list | dict):
            raise InputError(f"{path}: unknown key {_shown(key)}.\nDid you mean {near[0]}?")
    for key in [key for key in PLAN_KEYS if key in content] or ["storage"]:
        if not isinstance(content.get(key), list):
            raise InputError(
                f"{path}: there is no list under the key {key}.\nWrite it as {_EXAMPLES[key]}"
            )

    def read(key: str, kind: Callable[[_Entry], tuple[str, Built]]) -> list[Built]:
        found: dict[str, Built] = {}
        for number, keys in enumerate(content.get(key, ()), 1):
            entry = _Entry(keys, f"{path}, {key} entry {number}", _EXAMPLES[key], study)
            name, built = kind(entry)
            name += f" in {built.year}" * bool(built.year)
            if found.setdefault(name, built) is not built:
                raise entry.error(f"{name} is listed twice", "Add its ratings together")
        return list(found.values())

    sites = sorted(read("storage", _site), key=lambda s: (s.year or 0, s.bus, s.technology))
    return Plan(
        tuple(site for site in sites if site.power_mw or site.energy_mwh),
        tuple(plant for plant in read("new_plants", _new_plant) if plant.mw),
        tuple(upgrade for upgrade in read("upgrades", _upgrade) if upgrade.mw),
    )


class _Entry:
    def __init__(self, keys: Any, place: str, example: str, study: Study) -> None:
        self.keys: dict[str, Any] = keys if isinstance(keys, dict) else {}
        self.place, self.example, self.study = place, example, study

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.place}: {cause}.\n{remedy}.")

    def number(self, key: str) -> float:
        if key not in self.keys:
            raise self.error(f"{key} is missing", f"Write it as {self.example}")
        value = self.keys[key]
        if type(value) not in (int, float) or not 0 <= value < 1e15 or math.isnan(value):
            raise self.error(f"{key} is {_shown(value)}", "Write a number of 0 or more, unquoted")
        return float(value)

    def bus(self) -> int:
        if (bus := self.number("bus")) not in self.study.network.places:
            raise self.error(
                f"the study's network has no bus {bus:g} in service",
                "Use a plan that was made for this network",
            )
        return int(bus)

    def year(self) -> int | None:
        """A plan need not name the only build year of a study."""
        years = [one.year for one in self.study.years]
        remedy = f"Give one of years.build: {', '.join(map(str, years))}"
        if self.keys.get("year") is None:
            if len(years) > 1:
                raise self.error("year is missing, and the study has several", remedy)
            return years[0]
        if (year := self.number("year")) not in years:
            if not self.study.build_years:
                remedy = "The study has no [years]: add them, or remove the year"
            raise self.error(f"{year:g} is no build year", remedy)
        return int(year)

    def name(self, key: str, noun: str, names: Sequence[str]) -> str:
        """Nor need it name the only one of these."""
        given = self.keys.get(key)
        if given in names or (len(names) == 1 and given in (None, _UNNAMED)):
            return str(given if given in names else names[0])
        cause = f"{key} is missing" if given is None else f"the study has no {noun} {_shown(given)}"
        remedy = f"Give one of {', '.join(map(json.dumps, names))}"
        raise self.error(cause, remedy if names else "Add a [[new_plant]], which gives its prices")


def _site(entry: _Entry) -> tuple[str, Site]:
    bus, power, energy = entry.bus(), entry.number("power_mw"), entry.number("energy_mwh")
    names = [kind.name for kind in entry.study.technologies]
    name = entry.name("technology", "technology", names)
    place = f"bus {bus}" + f" ({name})" * (len(names) > 1)
    return place, Site(bus, power, energy, name, entry.year())


def _new_plant(entry: _Entry) -> tuple[str, NewPlant]:
    bus, mw, study = entry.bus(), entry.number("mw"), entry.study
    name = entry.name("name", "new plant", [kind.name for kind in study.settings.new_plant])
    if study.network.buses[study.network.places[bus]].is_dead:
        raise entry.error(
            f"the study leaves bus {bus} without supply", "Add it to the new plant's buses"
        )
    return f"{_shown(name)} at bus {bus}", NewPlant(name, bus, mw, entry.year())


def _upgrade(entry: _Entry) -> tuple[str, Upgrade]:
    named = {k: entry.number(k) for k in ("branch", "grid") if entry.keys.get(k) is not None}
    if len(named) != 1:
        raise entry.error("it needs either branch or grid", f"Write it as {entry.example}")
    ((key, number),) = named.items()
    for known in entry.study.settings.upgrade:
        if getattr(known, key) == number:
            return known.element, Upgrade(
                entry.number("mw"), known.branch, known.grid, entry.year()
            )
    raise entry.error(
        f"the study has no upgrade with {key} = {number:g}",
        "Add an [[upgrade]], which gives its price",
    )


def _shown(value: Any) -> str:
    return json.dumps(value, default=str)[:40]
