"""Every setting in force, defaults included, by the keys of the study file."""

from collections.abc import Iterator
from typing import Any, get_args

from phess.data.fields import Section, as_list
from phess.data.settings import Settings
from phess.present.report.blocks import Cell, Table, long_table
from phess.present.report.sources import Sources
from phess.present.report.study_rows import Keys, by_year_in_words, plain
from phess.solvers.tuning import Tuning

# What holds where a key has no value. Any other such key does nothing, and is left out.
_UNSET = {
    "buses": "every bus",
    "export_price": "the same as price",
    "tolerance": plain(Tuning.tolerance),
    "gap": "a tenth of the saving, within 0.05% to 1% of the cost",
    "rho": "worked out for each scenario",
    **dict.fromkeys(("block_mw", "block_mwh"), "any size"),
    **dict.fromkeys(("min_hours", "min_power_mw"), "no limit"),
}
_CHOOSING_DAYS = ("select", "count", "seed", "seasons")
_NUMEROUS = ("plant", "load", "generator", "outage", "existing_storage")


def setting_tables(sources: Sources) -> Iterator[Table]:
    rows: list[tuple[str, Cell]] = []
    elements: list[tuple[str, Cell]] = []
    for section, given in _in_force(sources).items():
        for name, keys in _entries(section, given):
            (elements if section in _NUMEROUS else rows).append(
                (name, _cell(sources, section, name, keys))
            )
    note = "A key that is not listed has no effect, or takes its value from the case or its file."
    yield Table("Every setting in force", (), rows, note, "words keys")
    if elements:
        title = "The settings of single plants, loads, units and outages"
        yield from long_table(title, (), elements, len(elements), "result.json", "words keys")


def _in_force(sources: Sources) -> Keys:
    """Without the sections that nothing read, and the report's own."""
    settings, idle = dict(sources.study["settings"]), {"report", "reliability"}
    if sources.setting("scenarios.file"):
        idle |= {"history", "weibull", "wind_curve", "solar_curve"}
        settings["scenarios"] = {
            key: value for key, value in settings["scenarios"].items() if key not in _CHOOSING_DAYS
        }
    elif settings.get("history"):
        idle.add("weibull")
    if sources.reliability and (simulated := sources.reliability.study):
        settings["reliability"] = simulated["settings"].get("reliability")
        idle.remove("reliability")
    return {section: given for section, given in settings.items() if section not in idle}


def _entries(section: str, given: Any) -> Iterator[tuple[str, Keys]]:
    """Each table of a section, under the name that `--set` has for it."""
    tables = {f"{section}.{k}": keys for k, keys in enumerate(as_list(given), 1)}
    if isinstance(given, dict):
        is_nested = section == "history"
        tables = {f"{section}.{k}": v for k, v in given.items()} if is_nested else {section: given}
    return ((name, keys) for name, keys in tables.items() if isinstance(keys, dict))


def _cell(sources: Sources, section: str, name: str, keys: Keys) -> Cell:
    """What differs from its default, and beneath that the rest."""
    known = Settings.model_fields.get(section)
    kind = _section_in(known.annotation) if known else None
    fields, tables = kind.model_fields if kind else {}, sources.study.get("by_year", {})
    chosen, usual = [], []
    for key, value in keys.items():
        if table := tables.get(f"{name}.{key}"):
            chosen.append(f"{key} = {by_year_in_words(table)}")
        elif key in fields and _value(fields[key].default) == _value(value):
            usual.append(f"{key} = {_value(value)}")
        else:
            chosen.append(f"{key} = {_value(value)}")
    for key in fields if section != "load" else ():  # whose `buses` is one of two forms
        if key not in keys and (meaning := _UNSET.get(key, "no limit" * key.startswith("max_"))):
            usual.append(f"{key} = {meaning}")
    if "hub_height_m" in keys and "shear_exponent" not in keys:
        usual.append("shear_exponent = 1/7")
    return Cell("; ".join(chosen), f"At the default: {'; '.join(usual)}" * bool(usual))


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _value(value: Any) -> str:
    """As the study file has it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key} = {_value(one)}' for key, one in value.items())}}}"
    if isinstance(value, bool):
        return str(value).lower()
    return plain(value) if isinstance(value, float) else str(value)
