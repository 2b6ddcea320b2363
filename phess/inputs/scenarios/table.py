"""Read the scenario table: one row for each step of each scenario."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Mask
from phess.core.errors import InputError
from phess.data.scenario_set import ScenarioSet
from phess.inputs.scenarios.months import months_of_cells, months_of_dates
from phess.inputs.scenarios.table_rows import arrange, has_clock_times
from phess.inputs.tables.table import Table, TableKeys, column_key, quoted
from phess.inputs.tables.table_file import read_table

RESERVED_COLUMNS = ("scenario", "hour", "load", "probability", "season")

Kind = Literal["load", "share", "price"]  # of a profile

_MAX_PRICE = 1e6  # $/MWh: fifty times the highest cap of any market
_MAX_LOAD_FACTOR = 10
_DOUBTFUL_LOAD_FACTOR = 2
_ROUNDING = 1e-6
_PHYSICAL_UNIT = re.compile(r"[kmg]?wh?(/m[2²])?|mva|m/s|km/h|mph|knots", re.IGNORECASE)
_INDEX_COLUMN = re.compile(r"|unnamed:\d+|index|id|row|no\.?")
_WEIGHT_COLUMN = re.compile(r"p|pr|prob(?!lem).*|.*probability|(scenario)?weight.*|likelihood")


@dataclass(frozen=True, eq=False)
class ScenarioTable:
    scenarios: ScenarioSet
    sha256: str
    reading: str  # what was understood, for `phess check`
    notices: tuple[str, ...]


def read_scenario_table(
    path: Path | str,
    profiles: Mapping[str, Kind] | Sequence[str],
    keys: TableKeys | None = None,
    step_minutes: int | None = None,
    needs_months: bool = False,
) -> ScenarioTable:
    """The scenarios, in the order in which they first appear, with the named profiles.

    Names alone are available shares, and come with `load`.
    """
    kinds = (
        profiles
        if isinstance(profiles, Mapping)
        else {"load": "load"} | dict.fromkeys(profiles, "share")
    )
    # With hourly steps, a column 'step' beside 'hour' is not the time.
    is_hourly = step_minutes in (None, 60)
    times: tuple[str, ...] = ("hour", "step") if is_hourly else ("step", "hour")
    if "step" in kinds:
        times = ("hour",)
    table = read_table(path, ["scenario", times, *kinds], keys)
    by_hour = table.has("hour") and (is_hourly or has_clock_times(table))
    column = "step" if "step" in times and table.has("step") and not by_hour else "hour"
    known = ("scenario", column, *RESERVED_COLUMNS, "month", *kinds)
    used = [name for name in dict.fromkeys(known) if table.has(name)]
    if "load" in used and "load" not in kinds:
        used.remove("load")
    notices = [*table.notices, *_unused_columns(table, used)]
    arranged = arrange(table, column, step_minutes)
    names, rows = arranged.names, arranged.rows
    notices += arranged.notices
    marked = [name for name in names if name.startswith("#")]
    if 0 < len(marked) < len(names):
        notices.append(
            f"{table.source}: {quoted(marked[0])} was read as a scenario. A # does not comment "
            "out a row of numbers; delete the rows that are not meant."
        )

    probabilities = _probabilities(table, rows, notices)
    seasons = np.full(len(names), "", dtype=object)
    if table.has("season"):
        cells = np.array(table.texts("season", allow_missing=True), dtype=object)
        seasons = _one_per_scenario(table, "season", cells, rows)
    likely = probabilities > 0
    if not likely.all():
        notices.append(
            f"{table.source}: left out {np.count_nonzero(~likely)} scenario(s) of probability 0, "
            f"such as {quoted(names[int(likely.argmin())])}."
        )
    try:
        months = _months(table, names, rows, likely, table.has("month") and "month" not in kinds)
    except InputError:
        if needs_months:
            raise
        months = ()
    readers = {"load": _load, "share": _share, "price": _price}
    series = {
        name: readers[kind](table, name, notices)[rows[likely]] for name, kind in kinds.items()
    }
    scenarios = ScenarioSet(
        names=tuple(name for name, keep in zip(names, likely, strict=True) if keep),
        probabilities=probabilities[likely],
        load=series.pop("load", np.ones(rows[likely].shape)),
        profiles=series,
        seasons=tuple(seasons[likely]),
        first_hour=arranged.first,
        months=months,
        step_hours=(step_minutes or 60) / 60,
    )
    reading = f"{table.source} ({table.form}; {len(table):,} rows; columns {', '.join(used)})"
    return ScenarioTable(scenarios, table.sha256, reading, tuple(notices))


def _unused_columns(table: Table, used: list[str]) -> list[str]:
    positions = {table.position(name) for name in used}
    unused = [
        header
        for position, header in enumerate(table.headers)
        if position not in positions and not _INDEX_COLUMN.fullmatch(column_key(header))
    ]
    for header in unused if "probability" not in used else ():
        key = column_key(header)
        if _WEIGHT_COLUMN.fullmatch(key) or SequenceMatcher(a=key, b="probability").ratio() > 0.8:
            raise InputError(
                f"{table.source}: column {quoted(header)} looks like the scenarios' weights. "
                "Call it 'probability' to use it, or remove it to make them equally likely."
            )
    listed = ", ".join(map(quoted, unused[:10])) + (", ..." if len(unused) > 10 else "")
    return [f"{table.source}: nothing in the study uses column(s) {listed}."] if unused else []


def _one_per_scenario(
    table: Table, name: str, values: np.ndarray, rows: NDArray[np.int64]
) -> np.ndarray:
    same = np.empty(len(table), dtype=bool)
    same[rows] = values[rows] == values[rows[:, :1]]
    table.require(
        same,
        name,
        f"differs from the {name} in the scenario's first hour. Use one value in all its rows.",
    )
    return values[rows[:, 0]]


def _months(
    table: Table, names: list[str], rows: NDArray[np.int64], likely: Mask, has_column: bool
) -> tuple[int, ...]:
    if has_column:
        by_row = np.array(months_of_cells(table.texts("month")))
        table.require(by_row > 0, "month", "is not a month. Write its number, from 1 to 12.")
        return tuple(_one_per_scenario(table, "month", by_row, rows)[likely].tolist())
    months = np.array(months_of_dates(names))
    if (unknown := likely & (months == 0)).any():
        raise table.error(
            int(rows[unknown.argmax()].min()),
            "scenario",
            f"demand charges need each scenario's month, and {quoted(names[unknown.argmax()])} "
            "doesn't settle it. Add a column 'month' with 1 to 12, or name the scenarios by "
            "dates such as 2024-07-15.",
        )
    return tuple(months[likely].tolist())


def _probabilities(
    table: Table, rows: NDArray[np.int64], notices: list[str]
) -> NDArray[np.float64]:
    if not table.has("probability"):
        return np.full(len(rows), 1 / len(rows))
    values = table.numbers("probability")
    table.require(values >= 0, "probability", "is negative. Give a weight of 0 or more.")
    weights = _one_per_scenario(table, "probability", values, rows)
    with np.errstate(over="ignore"):
        total = float(weights.sum())
    if not 0 < total < np.inf:
        raise InputError(
            f"{table.source}: column 'probability' sums to {total:g}. Give weights that sum to 1."
        )
    if abs(total - 1) > _ROUNDING:
        notices.append(
            f"{table.source}: the probabilities sum to {total:.7g}; they were scaled to sum to 1."
        )
    # Dividing by a sum that is 1 but for rounding would change a table that phess wrote.
    return weights if abs(total - 1) < 1e-12 else weights / total


def _factors(table: Table, name: str, remedy: str, notices: list[str]) -> NDArray[np.float64]:
    unit = table.unit(name)
    if _PHYSICAL_UNIT.fullmatch(unit):
        raise InputError(f"{table.source}: column {quoted(name)} is in {unit}. {remedy}")
    values = table.numbers(name)
    table.require(values >= -_ROUNDING, name, f"is negative. {remedy}")
    if unit == "%" and "%" not in table.columns[table.position(name)]:
        notices.append(
            f"{table.source}: column {quoted(name)} is headed %, but its cells have no % sign "
            "and were read as fractions: 1 is 100%."
        )
    return np.maximum(values, 0)


def _load(table: Table, name: str, notices: list[str]) -> NDArray[np.float64]:
    remedy = "Give a factor on the case's load, such as 0.85: divide MW by the case's total load."
    load = _factors(table, name, remedy, notices)
    table.require(load <= _MAX_LOAD_FACTOR, name, f"looks like MW or a percentage. {remedy}")
    if load.max() > _DOUBTFUL_LOAD_FACTOR:
        notices.append(
            f"{table.source}: column {quoted(name)} reaches {load.max():g} times the case's load. "
            "Check that it holds factors, not MW."
        )
    return load


def _share(table: Table, name: str, notices: list[str]) -> NDArray[np.float64]:
    remedy = "Give output as a share of the plant's rating, from 0 to 1, or with a % sign."
    shares = _factors(table, name, remedy, notices)
    table.require(
        shares <= 1 + _ROUNDING,
        name,
        f"is above 1: is it in percent, m/s or MW, or a price? {remedy}",
    )
    return np.minimum(shares, 1)


def _price(table: Table, name: str, notices: list[str]) -> NDArray[np.float64]:
    remedy, unit = "Give a price in $/MWh.", table.unit(name)
    if _PHYSICAL_UNIT.fullmatch(unit) or re.search(r"kwh|%", unit, re.IGNORECASE):
        raise InputError(f"{table.source}: column {quoted(name)} is in {unit}. {remedy}")
    table.require(
        np.array(["%" not in c for c in table.cells(name)]), name, f"is a share. {remedy}"
    )
    prices = table.numbers(name)
    table.require(np.abs(prices) <= _MAX_PRICE, name, f"is beyond any price. {remedy}")
    if 0 < np.abs(prices).max() <= 1:
        notices.append(
            f"{table.source}: column {quoted(name)} is read as $/MWh, and is never above 1. "
            "Check that it is neither a share nor a price per kWh."
        )
    return prices
