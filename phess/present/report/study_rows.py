"""The study's keys in words, from the settings that a result records."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from phess.present.decision import counts_firm_capacity
from phess.present.report.phrases import daily_price, listed
from phess.present.report.sources import Sources

Keys = dict[str, Any]

_LIMITS = (
    "at most {max_sites} sites",
    "at least {min_power_mw} MW a site",
    "at most {max_power_mw} MW a site",
    "at most {max_energy_mwh} MWh a site",
    "at least {min_hours} hours",
    "at most {max_hours} hours",
    "at most {max_cycles_per_day} cycles a day",
    "blocks of {block_mw} MW",
    "blocks of {block_mwh} MWh",
)
_CAPITAL = (
    "${power_cost_per_kw} per kW and ${energy_cost_per_kwh} per kWh, over {lifetime_years} years "
    "at a discount rate of {discount_rate}"
)
_DAILY = "${power_cost_per_mw_day} per MW and ${energy_cost_per_mwh_day} per MWh a day"
_EFFICIENCY = "{charge_efficiency} charging and {discharge_efficiency} discharging"
_SIZED = (
    "${cost_per_kw} per kW, over {lifetime_years} years at a discount rate of {discount_rate}",
    "{fixed_om_share} of that a year for upkeep",
    "${cost_per_mwh} per MWh",
    "{co2_t_per_mwh} t of CO2 per MWh",
    "follows the profile “{profile}”",
    "a capacity credit of {capacity_credit}",
    "at most {max_mw} MW",
    "blocks of {block_mw} MW",
)


@dataclass(frozen=True)
class _Range:
    """Of a table by year."""

    low: float
    high: float


def entries_by_year(sources: Sources, section: str) -> list[Keys]:
    """The section's tables, in which a value that changes by year is its range."""
    entries = [dict(keys) for keys in sources.entries(section)]
    for name, table in sources.study.get("by_year", {}).items():
        place, _, key = name.rpartition(".")
        for k, keys in enumerate(entries, 1):
            if place in (section, f"{section}.{k}") and len({*table.values()}) > 1:
                keys[key] = _Range(min(table.values()), max(table.values()))
    return entries


def plain(value: Any) -> str:
    if isinstance(value, _Range):
        return f"{plain(value.low)}–{plain(value.high)}"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, float):
        return f"{value:,.10g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def by_year_in_words(table: dict[str, float]) -> str:
    return ", ".join(f"{plain(value)} in {year}" for year, value in table.items())


def _said(keys: Keys, pattern: str) -> str:
    """The pattern with these keys in it, or nothing if one is not set."""
    try:
        return pattern.format_map({k: plain(v) for k, v in keys.items() if v is not None})
    except KeyError:
        return ""


def _unless_zero(keys: Keys, *patterns: str) -> list[str]:
    given = {key: value for key, value in keys.items() if value}
    return [text for pattern in patterns if (text := _said(given, pattern))]


def storage_rows(sources: Sources) -> Iterator[tuple[str, str]]:
    kinds, facts = entries_by_year(sources, "storage"), sources.overview and sources.overview.inputs
    prices = facts.technologies if facts else ()
    daily = {one.name: daily_price(one.daily_cost_per_mw, one.daily_cost_per_mwh) for one in prices}
    is_firm = bool(sources.result and counts_firm_capacity(sources.result))
    for keys in kinds:
        name = plain(keys.get("name", ""))
        price = daily.get(name, "")
        if facts and facts.daily_cost_per_mw is not None and facts.daily_cost_per_mwh is not None:
            price = daily_price(facts.daily_cost_per_mw, facts.daily_cost_per_mwh)
        if any(isinstance(value, _Range) for value in keys.values()):
            price = ""  # it is that of one year only
        upkeep = _unless_zero(keys, ", with {fixed_om_share} of that a year for upkeep")
        forms = "".join([_said(keys, _CAPITAL), *upkeep]), price or _said(keys, _DAILY)
        leak = _unless_zero(
            keys,
            "; loses {self_discharge_per_hour} of its charge an hour",
            *["; fades by {fade_per_year} a year"] * sources.has_years,
            *["; carries energy from day to day"] * bool(keys.get("carry_over")),
        )
        limits = [text for pattern in _LIMITS if (text := _said(keys, pattern))]
        rows = {
            "Storage price": "; that is, ".join(filter(None, forms)) * (keys.get("buses") != []),
            "Price of a site": "".join(_unless_zero(keys, "${site_cost}")),
            "Storage efficiency": "".join([_said(keys, _EFFICIENCY), *leak]),
            "Storage limits": listed(limits, len(_LIMITS)) or "None",
            "Reactive power from storage": _said(keys, "{reactive}"),
            "Capacity credit of storage": _said(keys, "{capacity_credit}") * is_firm,
        }
        yield from ((f"{k}: {name}" if len(kinds) > 1 else k, text) for k, text in rows.items())


def expansion_rows(sources: Sources) -> Iterator[tuple[str, str]]:
    def rows(section: str, label: str, *patterns: str) -> Iterator[tuple[str, str]]:
        for keys in entries_by_year(sources, section):
            lists = {
                k: listed([*map(plain, v)], 12) for k, v in keys.items() if isinstance(v, list)
            }
            yield _said(keys, label), "; ".join(_unless_zero(keys | lists, *patterns))

    years = "{build}", "the last year is {last}", "a discount rate of {discount_rate}"
    yield from rows("years", "Build years", *years)
    yield from rows("new_plant", "New plant: {name}", "At bus {buses}", *_SIZED)
    yield from rows(
        "upgrade", "Upgrade", "Branch {branch}", "The connection at bus {grid}", *_SIZED
    )
    charge = "${price_per_kw_month} per kW a month at bus {grid}", "between the hours {hours}"
    for k, (label, text) in enumerate(
        rows("demand_charge", "Demand charge", *charge, "in the months {months}"), 1
    ):
        yield f"{label} {k}", text
    firm = (
        "{required_mw} MW is needed, and a shortfall costs ${shortfall_cost_per_kw_year} per kW a "
        "year",
        "${value_per_kw_year} per kW is paid a year",
    )
    yield from rows("capacity", "New firm capacity", *firm)
    for keys in entries_by_year(sources, "operation"):
        cap = "{max_emissions_t_per_year} t a year, and then ${excess_emissions_cost_per_t} per t"
        yield "Cap on emissions", _said(keys, cap)
        yield "Factor on all load", _said(keys, "{load_scale}") * (keys.get("load_scale") != 1)


def _outages(entries: list[Keys]) -> Iterator[str]:
    rows: dict[tuple[str, str], list[str]] = {}
    for keys in entries:
        kind = "Branch" if keys.get("branch") else "Generator"
        chance = plain(keys.get("probability"))
        rows.setdefault((kind, chance), []).append(plain(keys.get(kind.lower())))
    for (kind, chance), own in rows.items():
        each = f" in turn ({len(own):,} in all), each" if len(own) > 1 else ","
        yield f"{kind} {listed(own)} out{each} at a probability of {chance}"


def grid_rows(sources: Sources) -> Iterator[tuple[str, str]]:
    for keys in sources.entries("existing_storage"):
        yield "Existing storage", _said(keys, "{power_mw} MW and {energy_mwh} MWh at bus {bus}")
    for keys in entries_by_year(sources, "grid"):
        prices = {
            key: f"the profile “{price}”" if isinstance(price, str) else f"${plain(price)} per MWh"
            for key in ("price", "export_price")
            if (price := keys.get(key)) is not None
        }
        parts = (
            "At bus {bus}: buys at {price}",
            "sells at {export_price}",
            "imports at most {max_import_mw} MW",
            "exports at most {max_export_mw} MW",
        )
        yield "Grid connection", "; ".join(filter(None, (_said(keys | prices, p) for p in parts)))
    yield "Outages", "; ".join(_outages(sources.entries("outage")))
    for keys in entries_by_year(sources, "operation"):
        yield "Carbon price", "".join(_unless_zero(keys, "${carbon_price_per_t} per t"))
        shares = _unless_zero(
            keys,
            "{reserve_share_of_load} of the load",
            "{reserve_share_of_renewables} of the available renewable output",
        )
        yield "Reserve", listed(shares)
