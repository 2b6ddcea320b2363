"""Find the row of a scenario table that holds each step of each scenario."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats, Integers
from phess.core.errors import InputError
from phess.data.scenario_settings import MAX_HOURS, MAX_SCENARIOS
from phess.data.time_grid import STEP_MINUTES, TimeGrid
from phess.inputs.tables.table import Table, quoted
from phess.inputs.tables.table_file import TOTAL_LABEL

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::00)?(?:\s*([ap])\.?m\.?)?", re.IGNORECASE)
_ROUNDING_MINUTES = 0.31  # of hours that are written to two decimals, as 0.17 is for 00:10
_KEY = "scenarios.step_minutes"


@dataclass(frozen=True, eq=False)
class Arranged:
    names: list[str]
    rows: Integers  # as [scenario, step]
    first: int  # the first step's number
    notices: list[str]


@dataclass(frozen=True, eq=False)
class _Steps:
    column: str
    numbers: Integers  # by row, from 0 or from 1
    name: Callable[[int], str]  # of a number, as the column has it
    hint: str = ""  # where a fault in the numbers may be one of the step's length


def arrange(table: Table, column: str, step_minutes: int | None) -> Arranged:
    """`step_minutes` is None where the study doesn't give it."""
    cells = table.texts("scenario")
    index = {name: i for i, name in enumerate(dict.fromkeys(cells))}
    if len(index) > MAX_SCENARIOS:
        raise InputError(
            f"{table.source}: {len(index):,} scenarios are over the limit of {MAX_SCENARIOS:,}. "
            "Keep fewer."
        )
    if len(index) < len(cells) and TOTAL_LABEL.fullmatch(cells[-1]) and cells.count(cells[-1]) == 1:
        raise table.error(
            -1, "scenario", f"{quoted(cells[-1])} looks like a row of totals. Remove it."
        )
    scenario = np.fromiter(map(index.__getitem__, cells), np.int64, len(cells))
    steps = _read_steps(table, column, step_minutes)
    first = min(int(steps.numbers.min()), 1)
    step = steps.numbers - first
    order = np.arange(len(table))
    rows = np.full((len(index), step.max() + 1), len(table), dtype=np.int64)
    np.minimum.at(rows, (scenario, step), order)

    earliest = rows[scenario, step]
    if (earliest != order).any():
        row = int((earliest != order).argmax())
        raise table.error(
            row,
            column,
            f"{steps.name(steps.numbers[row])} is repeated from row "
            f"{table.row_numbers[earliest[row]]}. Remove one of the rows, or correct its {column} "
            f"or scenario.{steps.hint}",
        )
    names = list(index)
    if (rows == len(table)).any():
        raise _missing_step(table, steps, names, rows, first)
    time = TimeGrid(rows.shape[1], (step_minutes or 60) / 60)
    return Arranged(names, rows, first, list(_doubts(table, steps, rows, first, time)))


def _read_steps(table: Table, column: str, step_minutes: int | None) -> _Steps:
    minutes = step_minutes or 60
    if column == "step" and step_minutes is None:
        raise InputError(
            f"{table.source}: column 'step' doesn't say how long a step is. Set {_KEY}, such as "
            "15 for quarter hours."
        )
    if column == "step":
        values = table.numbers(column)
        whole = (values >= 0) & (values == np.round(values))
        table.require(whole, column, "is not a whole step. Number the steps from 0 or from 1.")
        _check_against_hours(table, values, minutes)
    else:
        values = _steps_of_hours(table, minutes)
    table.require(
        values < MAX_HOURS * 60 // minutes + min(values.min(), 1),
        column,
        f"is over the limit of {MAX_HOURS} hours in a scenario. Split long scenarios, and "
        f"number the {column}s of each from 0 or from 1.",
    )
    numbers = values.astype(np.int64)
    if column == "step" or minutes == 60:
        hint = f" For steps within the hour, set {_KEY}." * (column == "hour" and table.has("step"))
        return _Steps(column, numbers, lambda number: f"{column} {number}", hint)
    hint = (
        f" With {_KEY} = {minutes}, the table needs a row for every {minutes} minutes: give clock "
        "times in 'hour' or a column 'step', or change the key to the table's own step."
    )
    return _Steps(
        column, numbers, lambda number: "{:02d}:{:02d}".format(*divmod(number * minutes, 60)), hint
    )


def has_clock_times(table: Table) -> bool:
    return table.has("hour") and any(_CLOCK.fullmatch(c.strip()) for c in table.cells("hour"))


def _steps_of_hours(table: Table, minutes: int) -> Floats:
    if is_clock := has_clock_times(table):
        clocks = [_CLOCK.fullmatch(cell) for cell in table.texts("hour")]
        valid = np.array([clock is not None for clock in clocks])
        table.require(valid, "hour", "is not a time such as 13:00. Write all the rows alike.")
        times = np.array([_clock_minutes(clock) for clock in clocks if clock], dtype=np.float64)
    else:
        times = 60 * table.numbers("hour").clip(-1, 2 * MAX_HOURS)
    steps = np.round(times / minutes)
    rounding = _ROUNDING_MINUTES if minutes < 60 else 0
    if minutes != 60:
        problem = (
            f"is not on a step of {minutes} minutes from 00:00. Set {_KEY} to the table's own "
            "step, or correct the cell."
        )
    elif is_clock:
        problem = f"is not a time on the hour. Give one row for each hour, or set {_KEY}."
    else:
        problem = f"is not a whole hour. Number each scenario's hours from 0 or 1, or set {_KEY}."
    table.require((times >= 0) & (abs(times - steps * minutes) <= rounding), "hour", problem)
    return steps


def _clock_minutes(clock: re.Match[str]) -> int:
    hour = int(clock[1])
    if clock[3] is not None:
        hour = hour % 12 + (12 if clock[3].lower() == "p" else 0)
    return 60 * hour + int(clock[2])


def _check_against_hours(table: Table, steps: Floats, minutes: int) -> None:
    """Where the table numbers its hours too, they show how long its steps are."""
    if table.has("hour"):
        hours = table.numbers("hour")
        apart = hours - hours[steps.argmin()] - (steps - steps.min()) * minutes / 60
        table.require(
            abs(apart) < 1,
            "hour",
            f"doesn't fit column 'step' in steps of {minutes} minutes. Number the steps through "
            f"the whole scenario, and set {_KEY} to their length.",
        )


def _doubts(
    table: Table, steps: _Steps, rows: Integers, first: int, time: TimeGrid
) -> Iterator[str]:
    if time.step_minutes == 60 and time.steps in (23, 25):
        yield (
            f"{table.source}: each scenario has {time.steps} hours ({first} to "
            f"{first + time.steps - 1}). Check that a day of 24 was not meant."
        )
    elif time.hours != 24:
        own = 24 * 60 / time.steps
        may_be_a_day = steps.column == "step" and own in STEP_MINUTES and time.steps >= 12
        if may_be_a_day or abs(time.hours - 24) <= max(time.step_hours, 1):
            yield (
                f"{table.source}: each scenario has {time.describe()}. Check that a day of 24 was "
                f"not meant{f', with {_KEY} = {own:g}' if may_be_a_day else ''}."
            )
    is_in_order = time.steps > 2 and (np.diff(np.roll(rows, -1, axis=1)) == 1).all()
    if steps.column == "hour" and first == 0 and is_in_order:
        yield (
            f"{table.source}: each scenario's last row is at 00:00, and was read as its first. If "
            "the times are the ends of the steps, write that one as 24:00."
        )


def _missing_step(
    table: Table, steps: _Steps, names: list[str], rows: Integers, first: int
) -> InputError:
    absent, column = rows == len(table), steps.column
    # Where one scenario has a stray step, that is the fault, and not its absence from the rest.
    stray = ~absent & (2 * absent.sum(axis=0) > len(names))
    remedy = f"Every scenario needs the same {column}s, counted from 0 or from 1 with no gap."
    if stray.any() and not absent.all(axis=1).any() and (~absent).sum(axis=1).min() > 1:
        scenario, step = np.argwhere(stray)[0]
        problem = f"{steps.name(step + first)} is missing from most other scenarios. {remedy}"
        return table.error(int(rows[scenario, step]), column, problem)
    scenario, remedy = absent.sum(axis=1).argmax(), steps.hint.strip() or remedy
    return InputError(
        f"{table.source}: scenario {quoted(names[scenario])} (from row "
        f"{table.row_numbers[rows[scenario].min()]}), column {column!r}: "
        f"{steps.name(absent[scenario].argmax() + first)} is missing. {remedy}"
    )
