"""Make a study's scenarios from the files in its [history]."""

import hashlib
from collections.abc import Iterator
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from phess.core.text import read_bytes
from phess.core.wording import listing
from phess.data.scenario_set import ScenarioSet
from phess.data.scenario_settings import MAX_SCENARIOS
from phess.data.settings import Settings
from phess.data.time_grid import restepped
from phess.inputs.findings import Findings
from phess.inputs.history.layout import Kind
from phess.inputs.history.matching import Matched, match_days
from phess.inputs.history.profiles import read_profiles
from phess.inputs.history.request import Request
from phess.inputs.history.whole_days import Profile
from phess.inputs.profile_uses import Uses, as_sampled, weather_of
from phess.inputs.scenarios.sampling import (
    DEFAULT_LOAD_FILE,
    default_load,
    sample_profiles,
    stretch_notices,
)
from phess.inputs.scenarios.selection import Days, select_days
from phess.inputs.study_file import StudyFile
from phess.inputs.tables.table import quoted

_PVLIB = "pvlib:"  # before the name of a weather file that pvlib ships


def scenarios_from_history(
    file: StudyFile, folder: Path, uses: Uses, findings: Findings
) -> tuple[ScenarioSet, ScenarioSet]:
    """Every usable day in date order, and the days selected from them."""
    settings = file.settings
    profiles = read_profiles(_requests(file, folder, uses, findings), settings)
    for profile in profiles:
        findings.hashes[profile.request.key] = profile.sha256
        findings.readings.extend(profile.readings)
    findings.notices.extend(_each_once(profiles))
    matched = match_days(profiles)
    findings.notices.extend(matched.notices)
    days = _complete(matched, settings, uses, findings)
    if settings.scenarios.select == "all" and len(days) > MAX_SCENARIOS:
        raise file.error(
            ("scenarios", "select"),
            f'{len(days):,} days are over the limit of {MAX_SCENARIOS:,} scenarios. Use "cluster".',
        )
    selection = select_days(
        days, _seasons(file, matched), settings.scenarios, uses, settings.demand_charge
    )
    findings.notices.extend(selection.notices)
    findings.readings.append(selection.reading)
    return days, selection.scenarios


def _each_once(profiles: list[Profile]) -> Iterator[str]:
    """A file that serves several profiles draws the same notices for each, but for the key."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for profile in profiles:
        key = profile.request.key
        for notice in dict.fromkeys(profile.notices):
            alike.setdefault(notice.replace(key, ""), []).append((notice, key))
    for (notice, _), *repeats in alike.values():
        others = [key for text, key in repeats if text != notice]
        yield f"{notice} The same goes for {listing(others)}." if others else notice


def _requests(file: StudyFile, folder: Path, uses: Uses, findings: Findings) -> list[Request]:
    history = file.settings.history
    kinds: dict[str, Kind] = {
        name: weather_of(name, use) if use.kind == "share" else use.kind
        for name, use in uses.items()
    }
    unread = [name for name in kinds if name not in history]
    for name in history:
        if name in kinds:
            continue
        if name not in ("load", "wind", "solar") or history.keys().isdisjoint(kinds):
            near = get_close_matches(name.lower(), unread, n=1)
            raise file.error(
                ("history", name),
                "nothing in the study has this profile. "
                + (f"Did you mean {near[0]!r}? " if near else "")
                + f"The keys of [history] are {', '.join(map(quoted, kinds))}.",
            )
        findings.notices.append(f"Nothing has the profile {name!r}; history.{name} is not used.")
    return [
        Request(name, kinds[name], _locate(file, name, folder), source)
        for name, source in history.items()
        if name in kinds
    ]


def _locate(file: StudyFile, profile: str, folder: Path) -> Path:
    name = file.settings.history[profile].file
    if name.startswith(_PVLIB) and (package := find_spec("pvlib")) and package.origin:
        name = str(Path(package.origin).with_name("data") / name.removeprefix(_PVLIB))
    return file.locate(("history", profile, "file"), name, folder)


def _complete(matched: Matched, settings: Settings, uses: Uses, findings: Findings) -> ScenarioSet:
    """Add the default load and sampled weather, where the history has none."""
    values, count = dict(matched.values), len(matched.names)
    minutes = settings.scenarios.step_minutes
    if "load" in uses and "load" not in values:
        values["load"] = np.tile(restepped(default_load(), 60, minutes), (count, 1))
        findings.notices.extend(stretch_notices("bundled daily load", minutes))
        findings.hashes["scenarios.load"] = hashlib.sha256(
            read_bytes(DEFAULT_LOAD_FILE)
        ).hexdigest()
        findings.readings.append("Load: the bundled daily curve, on every day")
    if lacking := {name: use for name, use in uses.items() if name not in values}:
        without_history = as_sampled(settings, lacking)
        sampled = sample_profiles(without_history, matched.common_days, settings.scenarios.seed)
        values |= {name: restepped(rows, 60, minutes) for name, rows in sampled.items()}
        findings.notices.extend(stretch_notices("sampled weather", minutes))
        findings.notices.append(
            f"[history] has no file for {', '.join(map(quoted, sampled))}, so that weather was "
            f"sampled for each day, with seed {settings.scenarios.seed}."
            + " Its days are independent, so carry_over sees no long calm or dull spell."
            * settings.carries_over
        )
    return ScenarioSet(
        names=matched.names,
        probabilities=np.full(count, 1 / count),
        load=values.get("load", np.ones((count, 24 * 60 // minutes))),
        profiles={name: values[name] for name in uses if name != "load"},
        seasons=("",) * count,
        first_hour=0,
        days_of_year=tuple(matched.days_of_year.tolist()),
        step_hours=minutes / 60,
        months=tuple(matched.months.tolist()),
    )


def _seasons(file: StudyFile, matched: Matched) -> dict[str, Days]:
    seasons = {}
    for season, months in (file.settings.scenarios.seasons or {"": tuple(range(1, 13))}).items():
        seasons[season] = np.flatnonzero(np.isin(matched.months, months))
        if not len(seasons[season]):
            raise file.error(
                ("scenarios", "seasons"),
                f"the history ({matched.names[0]} to {matched.names[-1]}) has no whole day in "
                f"{quoted(season)}. Change the seasons, or set them to {{}} for the whole year.",
            )
    return seasons
