"""Tables with a row for each zone and time: pick zones by `where`, and sum them."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats, Indices, distinct
from phess.core.errors import InputError
from phess.inputs.history.layout import Layout, names_kind
from phess.inputs.history.meters import off_duty, zeros_are_usual
from phess.inputs.history.quantities import Column
from phess.inputs.history.request import Request
from phess.inputs.history.stamps import DAY, Minutes
from phess.inputs.history.time_columns import RowTimes
from phess.inputs.tables.numbers import possible_values
from phess.inputs.tables.table import Table, choices, matching_columns, nearest, quoted

_EVERY = "*"
_LEAST_ROWS_OF_A_ZONE = 20  # most of a day: a column with more labels than that allows holds values
_STRAY_REPEATS = 0.25  # of the rows: far more than clock changes make, and less than a second zone
_TOTAL_TOLERANCE = 0.005  # a published total differs from the sum of its parts by their rounding


def with_usual_rows(request: Request, layout: Layout) -> Request:
    """Add the labels that the format gives to this kind of profile, unless `where` picks others."""
    where = request.source.where
    usual = layout.where.get(request.kind, {})
    added = {name: labels for name, labels in usual.items() if not matching_columns([*where], name)}
    return replace(request, source=request.source.model_copy(update={"where": added | where}))


def chosen_rows(table: Table, request: Request) -> Table:
    kept = np.ones(len(table), dtype=bool)
    for name, wanted in request.source.where.items():
        if not table.has(name):
            raise InputError(
                f"{table.source}: there is no column {quoted(name)} ({request.key}.where). "
                f"{nearest(name, table.headers)}"
            )
        if _EVERY in wanted:
            continue
        cells = np.array(_labels(table, name))
        labels, chosen = list(dict.fromkeys(cells[kept].tolist())), []
        for label in wanted:
            if not (found := matching_columns(labels, label)):
                raise InputError(
                    f"{table.source}: column {quoted(name)} has no {quoted(label)} "
                    f"({request.key}.where). {nearest(label, labels)}"
                )
            chosen += [labels[i] for i in found]
        kept &= np.isin(cells, chosen)
    return table if kept.all() else table.take(np.flatnonzero(kept).tolist())


def _labels(table: Table, name: str) -> list[str]:
    """One kind of space looks like another, so it doesn't tell two labels apart."""
    texts = table.texts(name, allow_missing=True)
    tidy = {text: " ".join(text.split()) for text in set(texts)}
    return [tidy[text] for text in texts]


def sum_zones(
    table: Table, times: RowTimes, request: Request, column: Column
) -> tuple[Indices, Column, str]:
    """One row for each time, the column with the sums in those rows, and the choice in words."""
    where = request.source.where
    labels = list(zip(*(_labels(table, name) for name in where), strict=True))
    zones = {label: i for i, label in enumerate(dict.fromkeys(labels))}
    names = [", ".join(zone) for zone in zones]
    zone_of = np.array([zones[label] for label in labels] or [0] * len(table))
    is_metered = request.kind == "load" and column.unit.quantity == "power"
    if is_metered and not (request.source.cumulative or column.channel.marks_gaps):
        column = _without_outages(table, column, times.stamps.wall, zone_of)
    if len(zones) < 2:
        return np.arange(len(table)), column, "".join(f" of {quoted(name)}" for name in names)
    if column.unit.quantity != "power":
        raise InputError(
            f"{table.source}: {request.key}.where takes in {len(zones):,} zones, but "
            f"{column.label} is not power, and can't be summed. Pick one, as in "
            f"{request.where_as_toml(dict(zip(where, labels[0], strict=True)))}."
        )

    # A zone's second row with one stamp is the repeated hour, and goes with the others' second.
    stamps, seen = times.stamps, Counter[tuple[object, int]]()
    moments = (stamps.wall - (0 if stamps.offsets is None else stamps.offsets)).tolist()
    slots: dict[tuple[int, int], int] = {}
    slot_of = np.empty(len(table), dtype=np.intp)
    for row, (label, minute) in enumerate(zip(labels, moments, strict=True)):
        seen[label, minute] += 1
        slot_of[row] = slots.setdefault((minute, seen[label, minute]), len(slots))
    has_finer_zones = len(slots) > (1 + _STRAY_REPEATS) * len(set(moments))
    if has_finer_zones and (error := several_series(table, times, request)):
        raise error
    grid = np.full((len(zones), len(slots)), np.nan)
    grid[zone_of, slot_of] = column.values
    grid[off_duty(grid)] = 0

    counts, notices = np.count_nonzero(~np.isnan(grid), axis=1), column.notices
    empty = counts == 0
    is_sparse = ~empty & (2 * counts < counts.max())
    if is_sparse.any() and any(_EVERY in wanted for wanted in where.values()):
        full = zip(*(zone for zone, i in zones.items() if not is_sparse[i]), strict=True)
        others = {name: sorted(set(kept)) for name, kept in zip(where, full, strict=True)}
        raise InputError(
            f"{table.source}: {quoted(names[is_sparse.argmax()])} has values at under half of the "
            f"times, and a sum needs every zone. Correct it, or set "
            f"{request.where_as_toml(others)}."
        )
    grid[empty] = 0
    if empty.any():
        idle = choices([names[i] for i in np.flatnonzero(empty)])
        notices += (f"{table.source}: the sum has nothing from {idle}, which has no values.",)
    if (total := _total_among(grid[~empty])) is not None:
        zone = list(zones)[np.flatnonzero(~empty)[total]]
        raise InputError(
            f"{table.source}: {quoted(', '.join(zone))} is the total of the other zones, so their "
            f"sum would count it twice. Set "
            f"{request.where_as_toml(dict(zip(where, zone, strict=True)))}."
        )
    rows, values = np.unique(slot_of, return_index=True)[1], np.full(len(table), np.nan)
    values[rows] = grid.sum(axis=0)  # a gap in one zone is a gap in the sum
    return rows, replace(column, values=values, notices=notices), f" summed over {choices(names)}"


def _without_outages(table: Table, column: Column, wall: Minutes, zone_of: Indices) -> Column:
    """A load of 0 is a meter that was off, unless that zone makes a habit of it."""
    values, notices = column.values.copy(), column.notices
    for zone in np.unique(zone_of[values == 0]):
        rows = zone_of == zone
        if not zeros_are_usual(values[rows], wall[rows]):
            values[rows & (values == 0)] = np.nan
    if not zone_of.any() and (values == 0).any():
        values[~np.isin(wall // DAY, wall[values != 0] // DAY)] = np.nan  # but not a whole day
        notices += (
            f"{table.source}: column {column.label} is 0 at the same hours on many days, which "
            "was read as no load. Where those are gaps, leave the cells empty.",
        )
    return replace(column, values=values, notices=notices)


def _total_among(grid: Floats) -> int | None:
    whole = grid[:, ~np.isnan(grid).any(axis=0)]
    if len(grid) < 3 or not whole.size:
        return None  # two zones may be alike
    largest = int(whole.sum(axis=1).argmax())
    is_half = np.isclose(2 * whole[largest], whole.sum(axis=0), rtol=_TOTAL_TOLERANCE)
    return largest if is_half.mean() > 0.9 else None


def several_series(table: Table, times: RowTimes, request: Request) -> InputError | None:
    """The refusal of a table that repeats its times for each zone; None for any other."""
    wall, most = times.stamps.wall, len(table) // _LEAST_ROWS_OF_A_ZONE
    columns = {
        header: np.char.strip(cells)
        for header in table.headers
        if header not in times.columns
        and table.headers.count(header) == 1
        and len(set(cells := table.cells(header))) <= most
        and not re.fullmatch(r"-?\d+[.,]\d+", cells[0].strip())  # a value, however few there are
    }

    def rank(header: str) -> tuple[bool, bool, int]:
        """One with a label such as "Demand", then names before numbers, and the finest first."""
        labels = set(columns[header])
        is_apt = any(names_kind(label, request.kind) for label in labels)
        return not is_apt, bool(possible_values(columns[header][0])), -len(labels)

    picked, kept = dict[str, str](), np.ones(len(table), dtype=bool)
    for header in sorted(columns, key=rank):
        labels = list(dict.fromkeys(columns[header][kept].tolist()))
        label = next((text for text in labels if names_kind(text, request.kind)), labels[0])
        narrower = kept & (columns[header] == label)
        is_finer = _rows_a_time(wall[narrower]) < _rows_a_time(wall[kept]) - _STRAY_REPEATS
        if is_finer and label:
            picked[header], kept = label, narrower
    if not picked or _rows_a_time(wall[kept]) > 1 + _STRAY_REPEATS:
        return None
    first = next((h for h in picked if h not in request.source.where), next(iter(picked)))
    labels = list(dict.fromkeys(columns[first].tolist()))
    keep = {name: list(wanted) for name, wanted in request.source.where.items()}
    # Registers such as "Offtake day" and "Offtake night" take turns, and make one series.
    label, by_row = picked[first], columns[first]
    alike = [text for text in labels if text.split()[:1] == label.split()[:1] and text != label]
    turns = [text for text in alike if not np.isin(wall[by_row == text], wall[kept]).any()]
    advice = keep | picked | ({first: [label, *turns]} if turns else {})
    return InputError(
        f"{table.source}: each time has several rows, which column {quoted(first)} tells apart: "
        f"{choices(labels)}.\nPick one, as in {request.where_as_toml(advice)}."
        + f' For a sum of power, give a list, or "{_EVERY}" for all.'
        * (request.kind != "price")
    )


def _rows_a_time(wall: Minutes) -> float:
    return len(wall) / len(distinct(wall))
