"""Read the settings from a study file, and explain what is wrong with them."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError

from phess.core.errors import InputError
from phess.core.text import locate_file, read_text
from phess.data.fields import Section
from phess.data.settings import Settings
from phess.data.years import BuildYear
from phess.inputs.by_year import BY_YEAR, SIZES, Table, find_tables, is_year, value_in, with_values
from phess.inputs.key_meanings import KEY_MEANINGS
from phess.inputs.overrides import REPEATED, Place, apply_overrides
from phess.inputs.study_limits import MAX_STUDY_BYTES, past_a_limit
from phess.inputs.tables.table import quoted

_MOST_PROBLEMS = 3
_LONGEST_SHOWN = 200  # characters of a line or a key: more would drown the message
_SECTION_KEYS: dict[str, list[str]] = {
    # The keys are those of the section's model, or of each item of a list or table of them.
    name: next(
        (
            list(kind.model_fields)
            for kind in (section.annotation, *get_args(section.annotation))
            if isinstance(kind, type) and issubclass(kind, Section)
        ),
        [],
    )
    for name, section in Settings.model_fields.items()
}
_SYNTAX_REMEDIES = (
    (r"[“”‘’„]", 'Use straight quotation marks (").'),
    (r"[\xa0\u200b\u202f\u3000]", "The line has an unusual space; type it again."),
    (r'".*\\', "Write paths with forward slashes, or in single quotation marks."),
    (r"=\s*[-+]?[\d.]+\s*%", "Write a fraction, such as 0.05 for 5%."),
    (r"=\s*[-+]?\d+[, ]\s*\d", "Write numbers as 1234.5, and lists in brackets: [3, 8]."),
    (r"=\s*[-+$]?[.\d]", "Write a number alone, with no unit, such as 0.5 or 100."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true or false in lower case."),
    *(
        (rf"^\s*\[{name}\]", f"Start each {name} with [[{name}]], in double brackets.")
        for name in (*REPEATED, "storage")
    ),
    (r"=\s*[^\s\"'\[{]", 'Put text in quotation marks, as in kind = "wind".'),
    (r"", "A study is TOML: [section] lines, then key = value lines."),
)
_TYPE_REMEDIES = {
    "float": "write a number, such as 1234.5",
    "finite": "write a finite number, or leave the key out",
    "int": "write a whole number",
    "bool": "write true or false",
    "string": "write a name in quotation marks",
    "dict": "write a table, such as { winter = [12, 1, 2] }",
    "model": "this is a section: write its name in brackets, with its keys below",
}


@dataclass(frozen=True)
class StudyFile:
    source: str
    settings: Settings
    overridden: frozenset[Place]
    has_own_table: bool = False  # whether it names a scenario table before any --set
    build_years: tuple[BuildYear, ...] = ()
    tables_by_year: dict[Place, Table] = field(default_factory=dict)

    @property
    def years(self) -> tuple[BuildYear, ...]:
        return self.build_years or (BuildYear(None, 1.0, self.settings),)

    def is_overridden(self, *place: str | int) -> bool:
        return _is_overridden(place, self.overridden)

    def error(self, place: Place, problem: str) -> InputError:
        return InputError(f"{_where(self.source, place, self.overridden)}: {problem}")

    def locate(self, place: Place, name: str, folder: Path) -> Path:
        """The file that a key names: beside the study, or from --set in the working directory."""
        from_command = self.is_overridden(*place)
        path = locate_file(name, Path(), folder) if from_command else locate_file(name, folder)
        try:
            found = path.exists()
        except OSError:
            found = True  # the reader says why it can't be read
        if not found:
            raise self.error(
                place,
                f"there is no file {str(path)!r}. Give a path with forward slashes, relative to "
                f"{'the working directory or ' if from_command else ''}the study file.",
            )
        return path


def read_study_file(path: Path, source: str, overrides: Sequence[str] = ()) -> StudyFile:
    return checked_keys(read_keys(path, source), source, overrides)


def read_keys(path: Path, source: str) -> dict[str, Any]:
    return _parse(_read(path, source), source)


def checked_keys(keys: dict[str, Any], source: str, overrides: Sequence[str]) -> StudyFile:
    for override in overrides:
        if past := past_a_limit(override):
            raise InputError(f"--set {quoted(override)}: {past[1]}")
    has_own_table = isinstance(section := keys.get("scenarios"), dict) and "file" in section
    overridden = frozenset(apply_overrides(keys, overrides))
    tables = find_tables(
        keys, lambda place, problem: InputError(f"{_where(source, place, overridden)}: {problem}")
    )

    def read_at(values: dict[Place, float]) -> Settings:
        return _validated(with_values(keys, values), source, overridden)

    def values_in(year: int) -> dict[Place, float]:
        return {place: value_in(table, year) for place, table in tables.items()}

    # Every value that is given is checked, also one outside the build years.
    given = [read_at(values_in(year)) for year in sorted({y for t in tables.values() for y in t})]
    settings = given[0] if given else read_at({})
    if settings.years is None:
        return StudyFile(source, settings, overridden, has_own_table)
    own = [values_in(year) for year in settings.years.build]
    years = tuple(map(BuildYear, settings.years.build, settings.years.weights, map(read_at, own)))
    usual = own[0] | {place: max(v[place] for v in own) for place in tables if place[-1] in SIZES}
    return StudyFile(source, read_at(usual), overridden, has_own_table, years, tables)


def _validated(keys: dict[str, Any], source: str, overridden: frozenset[Place]) -> Settings:
    try:
        # With these sections empty, the message names the keys that they need.
        return Settings.model_validate({"network": {}, "storage": {}, **keys})
    except ValidationError as error:
        # A misspelt key is also a missing one; the spelling is the cause.
        problems = [p for p in error.errors() if p["type"] == "extra_forbidden"] or error.errors()
        lines = dict.fromkeys(
            f"{_where(source, problem['loc'], overridden)}: {_explain(problem)}"
            for problem in problems[:_MOST_PROBLEMS]
        )
        raise InputError("\n".join(lines)) from None


def _read(path: Path, source: str) -> str:
    size = 0
    with suppress(OSError, ValueError):  # the reader says why it can't be read
        size = path.stat().st_size
    # A pipe has no size to check beforehand.
    if size > MAX_STUDY_BYTES or len(text := read_text(path)) > MAX_STUDY_BYTES:
        raise InputError(
            f"{source}: the file is over a study's limit of {MAX_STUDY_BYTES // 10**6} MB. Check "
            "that it is the study's TOML, and put long lists of units in a table "
            "(network.generators)."
        )
    return text


def _parse(text: str, source: str) -> dict[str, Any]:
    if past := past_a_limit(text):
        raise InputError(f"{source}: line {past[0]}: {past[1]}")
    try:
        return tomllib.loads(text)
    except ValueError as error:
        cause, _, position = str(error).partition(" (at ")
        cause = cause[:_LONGEST_SHOWN]
        lines = text.rstrip().split("\n")
        found = re.match(r"line (\d+)", position)
        number = min(int(found[1]), len(lines)) if found else len(lines)
        line = lines[number - 1].strip(" \t")[:_LONGEST_SHOWN]
        remedy = next(remedy for sign, remedy in _SYNTAX_REMEDIES if re.search(sign, line))
        if cause.startswith("Cannot") and "double brackets" not in remedy:
            remedy = "Give each section and key once."
        raise InputError(f"{source}: line {number}: {cause} in {quoted(line)}.\n{remedy}") from None


def _is_overridden(place: Place, overridden: frozenset[Place]) -> bool:
    return any(place[:depth] in overridden for depth in range(1, len(place) + 1))


def dotted(place: Place) -> str:
    """Such as "plant.2.bus", in the form that --set takes."""
    steps = [
        str(step + 1) if isinstance(step, int) else step
        for depth, step in enumerate(place)
        if not isinstance(step, int) or depth == 1
    ]
    return ".".join(step if step.isprintable() else repr(step) for step in steps)


def _where(source: str, place: Place, overridden: frozenset[Place]) -> str:
    key = dotted(place)[:_LONGEST_SHOWN]
    return f"{source}: {'--set ' if _is_overridden(place, overridden) else ''}{key}"


def remedy_for(problem: Mapping[str, Any]) -> str:
    """From one of pydantic's errors."""
    return _TYPE_REMEDIES.get(problem["type"].partition("_")[0]) or str(
        problem["msg"].removeprefix("Value error, ").replace("Input should be", "it must be")
    )


def _explain(problem: Mapping[str, Any]) -> str:
    kind, value = problem["type"], problem["input"]
    if kind == "extra_forbidden":
        return _unknown_key(problem["loc"], value)
    if kind == "missing":
        return "this key is required. Add it."
    remedy = remedy_for(problem)
    if isinstance(value, dict) and value and all(map(is_year, value)):
        names = ", ".join(BY_YEAR.get(problem["loc"][0], ()))
        others = f"In this section, these take one: {names}" if names else "Prices and sizes do"
        return f"this key takes no table by year. Write one value. {others}."
    if isinstance(value, dict | list):
        return f"{remedy}."
    shown = quoted(value) if isinstance(value, str) else str(value).lower()[:60]
    return f"{shown} is not allowed; {remedy}."


def _unknown_key(place: Place, value: Any) -> str:
    key = re.sub(r"[\s-]+", "_", str(place[-1])[:_LONGEST_SHOWN].strip().lower())
    known = _SECTION_KEYS[str(place[0])] if len(place) > 1 else list(_SECTION_KEYS)
    what = "key" if len(place) > 1 else "section"
    if place[0] in ("generator", "outage", "upgrade") and key in ("bus", "from_bus", "to_bus"):
        return "unknown key. An element is named by its row in the case's table, from 1."
    near = get_close_matches(key, known, n=1) or [name for name in known if key in name]
    is_repeated_section = len(place) == 1 and isinstance(value, list) and key[:-1] in REPEATED
    homes = [section for section, meanings in KEY_MEANINGS.items() if key in meanings]
    if homes and key not in known and not is_repeated_section:
        return _asking_about(key, homes, place, near)
    if near:
        return f"unknown {what}. Did you mean {near[0]!r}?"
    return f"unknown {what}. Remove it, or use one of: {', '.join(known)}."


def _asking_about(key: str, homes: list[str], place: Place, near: list[str]) -> str:
    """A key of the same name elsewhere may mean something else, so only the user can tell."""
    headings: dict[str, list[str]] = {}
    for home in homes:
        headings.setdefault(KEY_MEANINGS[home][key], []).append(_heading(home))
    offers = "; or ".join(
        f"{key} in {' or '.join(places)}, which sets {meaning}"
        for meaning, places in headings.items()
    )
    opening = f"Did you mean {near[0]!r}? Or" if near and len(place) > 1 else "Did you mean"
    return f"unknown key. {opening} {offers}? If so, move it there; if not, remove it."


def _heading(section: str) -> str:
    if section == "history":
        return "a table such as [history.load]"
    return f"[[{section}]]" if section in REPEATED else f"[{section}]"
