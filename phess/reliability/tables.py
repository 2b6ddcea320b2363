"""Read the outage, load and customer tables."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.data.network import Branch, Generator, Network
from phess.inputs.networks.matpower.tables import CaseFile, Row
from phess.inputs.tables.table import Table, column_key, quoted
from phess.inputs.tables.table_file import read_table
from phess.reliability.system import FailureRates

LONGEST_YEAR_HOURS = 8784
_LARGEST_FACTOR = 5
_TIMES = ("mttf_hours", "mttf"), ("mttr_hours", "mttr")
_HOURS_IN = dict.fromkeys(("", "-", "h", "hr", "hrs", "hour", "hours"), 1)
_HOURS_IN |= {"d": 24, "day": 24, "days": 24, "yr": 8760, "year": 8760, "years": 8760}
_ELEMENTS = dict.fromkeys(("generator", "gen", "unit"), "gen")
_ELEMENTS |= dict.fromkeys(("branch", "line", "transformer"), "branch")


def read_outages(
    path: Path, case: CaseFile, network: Network, remedy: str
) -> tuple[Table, FailureRates, FailureRates]:
    """The rates of the generators and of the branches in service."""
    table = read_table(path, ["element", "row", *_TIMES])
    kinds = [_ELEMENTS.get(column_key(text), "") for text in table.texts("element")]
    table.require(np.array(kinds) != "", "element", "is unknown. Write generator or branch.")
    keys = list(zip(kinds, _whole_numbers(table, "row"), strict=True))
    _refuse_repeats(table, "row", keys)
    _match_case(table, keys, case, remedy)
    mttf, mttr = (_hours(table, names) for names in _TIMES)
    table.require(mttf > 0, _named(table, _TIMES[0]), "is not above 0. Give the mean time up.")
    lines = {key: line for line, key in enumerate(keys) if mttr[line] > 0}

    def rates(kind: str, elements: Sequence[Generator | Branch]) -> FailureRates:
        listed = [k for k, element in enumerate(elements) if (kind, element.row) in lines]
        own = [lines[kind, elements[k].row] for k in listed]
        return FailureRates(np.array(listed, dtype=np.int64), mttf[own], mttr[own])

    return table, rates("gen", network.generators), rates("branch", network.branches)


def _match_case(table: Table, keys: list[tuple[str, int]], case: CaseFile, remedy: str) -> None:
    """Rows are matched by number; the buses, where given, guard against a slipped number."""
    rows = {kind: case.rows(kind) for kind in ("gen", "branch")}
    columns = [name for name in ("bus", "from_bus", "to_bus") if table.has(name)]
    stated = {name: table.numbers(name, allow_missing=True) for name in columns}
    for line, (kind, number) in enumerate(keys):
        noun = "generator" if kind == "gen" else "branch"
        if not 1 <= number <= len(rows[kind]):
            raise table.error(
                line,
                "row",
                f"{case.path.name} has no {noun} {number}: its {kind} table has "
                f"{len(rows[kind])} rows, counted from 1.\n{remedy}",
            )
        unmatched = _ends(rows[kind][number - 1])
        place = " to ".join(f"bus {bus}" for bus in unmatched)
        for name, buses in stated.items():
            if buses[line] in unmatched:
                unmatched.remove(buses[line])
            elif not np.isnan(buses[line]) and (kind == "branch" or name != "to_bus"):
                raise table.error(
                    line,
                    name,
                    f"{buses[line]:.15g} doesn't match {noun} {number} of {case.path.name}, "
                    f"which is at {place}.\n{remedy}",
                )


def _ends(row: Row) -> list[int]:
    return [row.whole(end) for end in (["GEN_BUS"] if row.table == "gen" else ["F_BUS", "T_BUS"])]


def _named(table: Table, names: tuple[str, ...]) -> str:
    return next(name for name in names if table.has(name))


def _hours(table: Table, names: tuple[str, ...]) -> Floats:
    name = _named(table, names)
    unit = table.unit(name).lower()
    if unit not in _HOURS_IN:
        raise InputError(
            f"{table.source}: column {quoted(name)} is in {quoted(unit)}. Give it in hours."
        )
    values = table.numbers(name)
    table.require(values >= 0, name, "is negative. Give a mean time in hours.")
    return np.minimum(values, 1e100) * _HOURS_IN[unit]


def read_load(path: Path, profiles: Sequence[str]) -> tuple[Table, dict[str, Floats]]:
    """Factors on the case's load, in the order of the hours."""
    table = read_table(path, ["hour", *profiles])
    if len(table) > LONGEST_YEAR_HOURS:
        raise InputError(
            f"{table.source}: {len(table):,} rows are more than the {LONGEST_YEAR_HOURS:,} hours "
            "of a leap year.\nGive one row for each hour of one year."
        )
    hours = _whole_numbers(table, "hour")
    _refuse_repeats(table, "hour", hours)
    if missing := set(range(min(min(hours), 1), min(min(hours), 1) + len(hours))) - set(hours):
        raise InputError(
            f"{table.source}: hour {min(missing)} is missing.\n"
            "Number the hours through the year from 0 or from 1, with a row for each."
        )
    return table, {name: _factors(table, name)[np.argsort(hours)] for name in profiles}


def _factors(table: Table, name: str) -> Floats:
    unit = table.unit(name)
    remedy = "Give factors on the case's load, such as 0.85: divide MW by the case's total."
    if unit.lower() in ("kw", "mw", "gw", "kwh", "mwh", "gwh"):
        raise InputError(f"{table.source}: column {quoted(name)} is in {unit}.\n{remedy}")
    factors = table.numbers(name) / (100 if unit == "%" else 1)
    table.require(factors >= 0, name, f"is negative.\n{remedy}")
    table.require(factors <= _LARGEST_FACTOR, name, f"is too large for a factor.\n{remedy}")
    return factors


def read_customers(path: Path, network: Network) -> tuple[Table, dict[int, float]]:
    table = read_table(path, ["bus", "customers"])
    buses, counts = _whole_numbers(table, "bus"), table.numbers("customers")
    _refuse_repeats(table, "bus", buses)
    table.require(counts >= 0, "customers", "is negative. Give the number of customers.")
    table.require(counts < 1e15, "customers", "is too large. Give the number of customers.")
    loads = {bus.number: bus.load_mw for bus in network.buses}
    for line, (bus, count) in enumerate(zip(buses, counts, strict=True)):
        if bus not in loads:
            raise table.error(
                line, "bus", f"{network.name} has no bus {bus} in service. Correct the row."
            )
        if count and loads[bus] <= 0:
            raise table.error(
                line,
                "bus",
                f"bus {bus} has no load in {network.name}, so its customers could never be cut "
                "off. Count them at the bus that carries their load.",
            )
    if not counts.any():
        raise InputError(f"{table.source}: every count is 0. Give the customers at each bus.")
    return table, dict(zip(buses, counts.tolist(), strict=True))


def _whole_numbers(table: Table, name: str) -> list[int]:
    values = table.numbers(name)
    is_whole = (values == np.floor(values)) & (values >= 0) & (values < 2**53)
    table.require(is_whole, name, "is not a whole number of 0 or more. Correct it.")
    return values.astype(np.int64).tolist()


def _refuse_repeats(table: Table, name: str, keys: Sequence[Hashable]) -> None:
    seen: dict[Hashable, int] = {}
    for line, key in enumerate(keys):
        if (first := seen.setdefault(key, line)) != line:
            raise table.error(
                line, name, f"this repeats row {table.row_numbers[first]}. Keep one of the two."
            )
