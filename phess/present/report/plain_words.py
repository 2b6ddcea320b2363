"""Messages in a reader's words: the first page is for people who have never seen a study file."""

import functools
import re
from collections.abc import Iterator
from typing import Any, get_args

from phess.data.fields import Section
from phess.data.settings import Settings

# Where the key's own words, spelt out, would not do.
_PHRASES = {
    "lost_load_cost_per_mwh": "the price of lost load",
    "surplus_cost_per_mwh": "the price of spilled surplus",
    "max_iterations": "the limit on iterations",
    "solver.gap": "the accepted gap",
    "solver.effort": "the limit on the proof's effort",
    "max_sites": "the limit on the number of sites",
    "min_power_mw": "the least size of a site",
    "carry_over": "carrying energy from day to day",
    "price_per_kw_month": "the price of a demand charge",
    "load_scale": "the factor on all load",
    "max_emissions_t_per_year": "the cap on emissions",
    "excess_emissions_cost_per_t": "the price of emissions above the cap",
    "required_mw": "the need for firm capacity",
    "shortfall_cost_per_kw_year": "the price of lacking firm capacity",
    "value_per_kw_year": "the payment for firm capacity",
    "capacity_credit": "the capacity credit",
    "capacity.hours": "the hours that a firm store must last",
    "cost_per_kw": "the capital price",
    "max_mw": "the largest size",
    "block_mw": "the power of a block",
    "block_mwh": "the energy of a block",
    "site_cost": "the price of a site",
    "fade_per_year": "the yearly fade of storage",
    "first_year": "the first year in service",
    "last_year": "the last year in service",
    "years.build": "the list of build years",
    "years.last": "the plan's last year",
    "years.discount_rate": "the plan's discount rate",
    "new_plant": "the list of new plants",
    "reliability.years": "the number of simulated years",
    "step_minutes": "the length of a step",
    "scenarios.calendar": "the calendar",
    "scenarios.count": "the number of scenarios",
    "scenarios.seed": "the random seed",
    "scenarios.file": "the scenario table",
    "scenarios.load": "the daily load curve",
    "scenarios.select": "the way to select days",
    "network.case": "the network",
    "storage.buses": "the list of candidate buses",
    "iteration_limit": "stopped at the iteration limit",
    "time_limit": "stopped at the time limit",
    "not_verified": "not verified",
}
_ADVICE = {
    ", and add --resume": ", and resume the run",
    "Go on with --resume": "The run can be resumed",
    "Leave out --resume": "Start the run afresh",
    "Try --method ef": "Try the extensive form",
}
_UNITS = {"mw": "MW", "mwh": "MWh", "kw": "kW", "kwh": "kWh", "mva": "MVA", "cvar": "CVaR"}
_DETERMINER = r"(?i)\b(no|an?|any|the|its|each) $"  # which stands in place of a phrase's "the"
_NAME = r"(?<![\w./\\'\"-])[a-z_]+(?:\.\w+)*(?![\w/\\-])"


def plain_words(text: str) -> str:
    for advice, words in _ADVICE.items():
        text = text.replace(advice, words)
    text = re.sub(rf" \(({_NAME})\)", lambda m: "" if _phrase(m[1]) else m[0], text)
    text = re.sub(
        r"\[\[?([a-z_]+)\]\]?",
        lambda m: m[1].replace("_", " ") if m[1] in Settings.model_fields else m[0],
        text,
    )

    def said(match: re.Match[str]) -> str:
        if (phrase := _phrase(match[0])) is None:
            return match[0]
        if re.search(_DETERMINER, before := text[: match.start()]):
            return phrase.removeprefix("the ")
        opens = not before or before.endswith((". ", "\n"))
        return phrase[0].upper() + phrase[1:] if opens else phrase

    return re.sub(_NAME, said, text)


def _phrase(name: str) -> str | None:
    """None for what is no key, such as history.csv."""
    first, *rest = parts = name.split(".")
    if name in _PHRASES:
        return _PHRASES[name]
    if not rest:
        is_key = "_" in name and name in _keys()
    else:
        names_a_profile = first == "history" and len(rest) == 1 and not _is_suffix(rest[0])
        is_key = first in Settings.model_fields and (rest[-1] in _keys() or names_a_profile)
    if not is_key:
        return None
    if parts[-1] in _PHRASES:
        return _PHRASES[parts[-1]]
    if first == "history" and len(rest) == 1:
        return f"the {rest[0].replace('_', ' ')} history"
    words = re.split(r"[._]", name)
    return f"the setting “{' '.join(_UNITS.get(word, word) for word in words)}”"


def _is_suffix(word: str) -> bool:
    return word in ("csv", "tsv", "txt", "xlsx", "json", "epw", "srw", "toml", "zip", "gz")


@functools.cache
def _keys() -> frozenset[str]:
    return frozenset(_field_names(Settings))


def _field_names(kind: Any) -> Iterator[str]:
    if isinstance(kind, type) and issubclass(kind, Section):
        for name, field in kind.model_fields.items():
            yield name
            yield from _field_names(field.annotation)
    for inner in get_args(kind):
        yield from _field_names(inner)
