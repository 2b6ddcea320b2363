"""Read the calendar: a table that names, day by day, the scenario that stands in."""

import re
from dataclasses import replace

import numpy as np

from phess.core.errors import InputError
from phess.core.wording import listing
from phess.data.scenario_set import ScenarioSet
from phess.inputs.tables.table import Table, nearest, quoted

# The start of a date that sorts as text, or a day's number.
_SORTABLE = re.compile(r"\d{4}-\d\d-\d\d|\d+$")
_ROUNDING = 1e-4  # of probabilities that were typed to four decimals


def with_calendar(days: ScenarioSet, table: Table, notices: list[str]) -> ScenarioSet:
    """The counts of the calendar become the probabilities."""
    _check_layout(table)
    index, names = {name: s for s, name in enumerate(days.names)}, table.texts("scenario")
    for row, name in enumerate(names):
        if name not in index:
            raise table.error(
                row,
                "scenario",
                f"the scenario table has no {quoted(name)} with a probability above 0. "
                + nearest(name, days.names),
            )
    calendar = tuple(index[name] for name in names)
    shares = np.bincount(calendar, minlength=len(days)) / len(calendar)
    if np.ptp(days.probabilities) and abs(shares - days.probabilities).max() > _ROUNDING:
        notices.append(
            f"{table.source}: the calendar's counts replace the scenario table's probabilities."
        )
    if unnamed := [quoted(days.names[s]) for s in np.flatnonzero(shares == 0)]:
        notices.append(f"{table.source}: left out {listing(unnamed)}, which no day names.")
    named = replace(days, calendar=calendar).take(np.flatnonzero(shares).tolist())
    return replace(named, probabilities=shares[shares > 0])


def _check_layout(table: Table) -> None:
    for name in filter(table.has, ("hour", "step", "count", "days", "weight", "probability")):
        raise InputError(
            f"{table.source}: a calendar has no use for column {quoted(name)}. Give one row for "
            "each day, in order, with its stand-in under 'scenario'."
        )
    for name in filter(table.has, ("day", "date")):
        found = [_SORTABLE.match(cell) for cell in table.texts(name, allow_missing=True)]
        if all(found):
            order = np.array([float(day[0].replace("-", "")) for day in found if day])
            # The calendar wraps, so it may start anywhere: one step back is its end.
            back = np.flatnonzero(order <= np.roll(order, 1))
            if len(back) > 1:
                raise table.error(
                    int(back[1]),
                    name,
                    "this day is not after the one above it, and the rows are read in their "
                    "order. Sort them by day, with one row for each.",
                )
