"""Prove, many hours at a time, that no load is shed even without storage.

Any supply can be turned down. So where loads rise and fall together, a dispatch for a span's
highest load and lowest supply scales down to one for each of its hours. Where they don't, less load
in one place can overload a branch, and each hour needs its own proof.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from phess.core.arrays import Integers, Mask
from phess.reliability.grid import Grid
from phess.reliability.program import HourProgram
from phess.reliability.system import NEGLIGIBLE_MW
from phess.reliability.year import DAY_HOURS, Down, Year

_HOURS_AT_ONCE = 500  # bounds the memory that a large network takes


def hours_short(year: Year, grid: Grid, program: HourProgram) -> Integers:
    """The hours that shed load without storage: whole days are tried, then hours, then HiGHS."""
    is_short = year.margin_mw < -NEGLIGIBLE_MW
    in_doubt = ~is_short
    if len(year.loads) == 1:
        cuts = np.union1d(np.arange(0, year.hours, DAY_HOURS), year.topologies[0])
        lengths = np.diff(cuts, append=year.hours)
        in_doubt &= np.repeat(~_proven(year, grid, cuts, cuts + lengths), lengths)
    hours = np.flatnonzero(in_doubt)
    hours = hours[~_proven(year, grid, hours, hours + 1)]
    for down, members in _by_topology(year, hours):
        is_short[list(_unserved(year, program, down, hours[members]))] = True
    return np.flatnonzero(is_short)


def _by_topology(year: Year, hours: Integers) -> Iterator[tuple[Down, list[int]]]:
    changes, downs = year.topologies
    groups = defaultdict(list)
    for member, after in enumerate(np.searchsorted(changes, hours, side="right").tolist()):
        groups[downs[after - 1]].append(member)
    yield from groups.items()


def _proven(year: Year, grid: Grid, starts: Integers, ends: Integers) -> Mask:
    proven = np.zeros(len(starts), dtype=bool)
    for first in range(0, len(starts), _HOURS_AT_ONCE):
        batch = slice(first, first + _HOURS_AT_ONCE)
        supply, demand = year.worst(starts[batch], ends[batch])
        for down, members in _by_topology(year, starts[batch]):
            proven[batch][members] = grid.without(down).carries(supply[members], demand[members])
    return proven


def _unserved(year: Year, program: HourProgram, down: Down, hours: Integers) -> Iterator[int]:
    """One program clears a set of hours; a set that it doesn't clear is halved."""
    for first in range(0, len(hours), _HOURS_AT_ONCE):
        batch = hours[first : first + _HOURS_AT_ONCE]
        supply, demand = year.worst(batch, batch + 1)
        step = len(batch) if len(year.loads) == 1 else 1
        pending = [(start, start + step) for start in range(0, len(batch), step)]
        while pending:
            start, end = pending.pop()
            if program.serves(down, supply[start:end].min(axis=0), demand[start:end].max(axis=0)):
                continue
            if end - start == 1:
                yield int(batch[start])
            else:
                pending += [((start + end) // 2, end), (start, (start + end) // 2)]
