"""Tables with a row for each day and a column for each period of it."""

import re
from dataclasses import dataclass, fields, replace

import numpy as np

from phess.data.units import unit_in_header
from phess.inputs.history.stamps import DAY
from phess.inputs.history.time_columns import RowTimes
from phess.inputs.history.time_words import stamp_in_header
from phess.inputs.tables.numbers import CELL_BREAK
from phess.inputs.tables.table import Table

VALUES_BY_HOUR = "values by hour"

# As in HE01, Hour 1, 1, 00:30 or 00:00-01:00; a mark such as 2* or HE02X is the repeated hour.
_PERIOD = re.compile(
    r"(?P<word>[^\d(\[]*?)[ _]?"
    r"(?P<time>\d\d?:\d\d(?::00)?(?: ?[ap]m)?(?: ?- ?\d\d?:\d\d)?|\d\d? ?[ap]m|\d{1,3})"
    r"h?(?P<mark> ?(?:\*|x|b|dst|\(dst\)))?(?:[ _]?[(\[]?[kmg]wh?[)\]]?)?",
    re.IGNORECASE,
)
_LEAST_PERIODS = 24


@dataclass(frozen=True, eq=False)
class _Stacked(Table):
    origins: tuple[str, ...] = ()  # the file's column that each row's period and value came from

    def header_at(self, row: int, name: str) -> str:
        is_stacked = self.position(name) >= len(self.headers) - 2
        return self.origins[row] if is_stacked else super().header_at(row, name)


def one_row_a_period(table: Table, times: RowTimes) -> Table | None:
    """The same table with its periods stacked; None if its rows already have times of day."""
    if (times.stamps.wall % DAY).any():
        return None
    found = {i: m for i, header in enumerate(table.headers) if (m := _PERIOD.fullmatch(header))}
    words = [match["word"] for match in found.values()]
    word = max(words, key=words.count, default="")
    periods = {i: match for i, match in found.items() if match["word"] == word}
    if len(periods) < _LEAST_PERIODS:
        return None

    cells = np.array([table.columns[i].split(CELL_BREAK) for i in periods], dtype=object).T
    labels = np.array([match["time"] for match in periods.values()], dtype=object)
    # The columns for the hour that autumn repeats are empty or 0 on other days.
    regular = max(n for n in (24, 48, 96, 144, 288) if n <= len(periods))
    is_marked = np.array([bool(match["mark"]) for match in periods.values()])
    is_extra = is_marked | (np.cumsum(~is_marked) > regular)
    has_value = np.vectorize(lambda cell: bool(re.search(r"[1-9]", cell)))(cells)
    rows, columns = np.nonzero(has_value | ~is_extra)

    others = [i for i in range(len(table.headers)) if i not in periods]
    beside = replace(table, columns=tuple(table.columns[i] for i in others)).take(rows.tolist())
    first = next(iter(periods))
    unit = unit_in_header(table.headers[first])
    stamp = stamp_in_header(word)
    stacked = replace(
        beside,
        headers=(
            *(table.headers[i] for i in others),
            f"period ({stamp})" if stamp else "period",
            VALUES_BY_HOUR,
        ),
        units=(*(table.units[i] for i in others), "", unit.name if unit else table.units[first]),
        columns=(
            *beside.columns,
            CELL_BREAK.join(labels[columns]),
            CELL_BREAK.join(cells[rows, columns]),
        ),
    )
    origins = tuple(np.array(table.headers, dtype=object)[list(periods)][columns])
    return _Stacked(**{f.name: getattr(stacked, f.name) for f in fields(Table)}, origins=origins)
