"""Tables by year, such as { 2027 = 211, 2037 = 140 }: straight lines between, and flat outside."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from phess.core.errors import InputError
from phess.data.investment_settings import EARLIEST_YEAR, LATEST_YEAR
from phess.inputs.overrides import Place

Table = dict[int, float]

# The model is built with the largest of these, and each year has a share of that.
SIZES = ("mw", "reserve_share_of_load", "reserve_share_of_renewables")
BY_YEAR = {
    "storage": (
        *("power_cost_per_kw", "energy_cost_per_kwh", "site_cost", "cycling_cost_per_mwh"),
        *("power_cost_per_mw_day", "energy_cost_per_mwh_day"),
    ),
    "existing_storage": ("cycling_cost_per_mwh",),
    "new_plant": ("cost_per_kw", "cost_per_mwh"),
    "upgrade": ("cost_per_kw",),
    "generator": ("cost_per_mwh", "start_cost"),
    "grid": ("price", "export_price"),
    "demand_charge": ("price_per_kw_month",),
    "plant": ("mw",),
    "operation": (
        *("lost_load_cost_per_mwh", "surplus_cost_per_mwh", "carbon_price_per_t", "load_scale"),
        *("reserve_share_of_load", "reserve_share_of_renewables", "reserve_shortfall_cost_per_mwh"),
        *("max_emissions_t_per_year", "excess_emissions_cost_per_t"),
    ),
    "capacity": ("required_mw", "shortfall_cost_per_kw_year", "value_per_kw_year"),
}
_EXAMPLE = "such as { 2027 = 211, 2037 = 140 }"


def find_tables(
    keys: Mapping[str, Any], error: Callable[[Place, str], InputError]
) -> dict[Place, Table]:
    tables = {}
    for place, given in _places(keys):
        if "years" not in keys:
            raise error(place, "a table by year needs [years]. Add that, or write one number.")
        if not given:
            raise error(place, f"the table names no year. Write one number, or years, {_EXAMPLE}.")
        for year, value in given.items():
            if not is_year(year):
                raise error(place, f"{str(year)[:40]!r} is no year. Write years, {_EXAMPLE}.")
            if type(value) not in (int, float) or not math.isfinite(value):
                raise error(place, f"the value for {year} is not a number. Write it unquoted.")
        tables[place] = dict(sorted((int(year), float(value)) for year, value in given.items()))
    return tables


def is_year(key: object) -> bool:
    is_number = re.fullmatch("[0-9]{4}", str(key)) is not None
    return is_number and EARLIEST_YEAR <= int(str(key)) <= LATEST_YEAR


def with_values(keys: dict[str, Any], values: Mapping[Place, float]) -> dict[str, Any]:
    keys = deepcopy(keys) if values else keys
    for (*steps, last), value in values.items():
        parent: Any = keys
        for step in steps:
            parent = parent[step]
        parent[last] = value
    return keys


def value_in(table: Table, year: int) -> float:
    return float(np.interp(year, list(table), list(table.values())))


def _places(keys: Mapping[str, Any]) -> Iterator[tuple[Place, dict[Any, Any]]]:
    for section, names in BY_YEAR.items():
        given = keys.get(section)
        for k, entry in enumerate(given if isinstance(given, list) else [given]):
            for name in names:
                if isinstance(entry, dict) and isinstance(entry.get(name), dict):
                    steps = (section, k) if isinstance(given, list) else (section,)
                    yield (*steps, name), entry[name]
