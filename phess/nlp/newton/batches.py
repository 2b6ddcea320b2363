"""Jobs on one program, with the analyses that they share kept from one batch to the next."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from phess.core.arrays import Indices, Mask
from phess.core.heap import trim_heap
from phess.nlp.conic import Blocks
from phess.nlp.derivatives import tape_of
from phess.nlp.layout import Layout
from phess.nlp.newton.job import Job, Outcome
from phess.nlp.program import Expressions
from phess.nlp.sparsity import Sparsity

if TYPE_CHECKING:
    from phess.nlp.newton.kkt import KktPattern
    from phess.nlp.newton.method import Newton

_MOST_MASKED = 1.1  # beyond this, masked rows slow a batch by more than a new set-up takes


@dataclass(frozen=True, eq=False)
class _Analysis:
    key: tuple[int, bytes]  # of the objective, the columns and the rows
    pattern: "KktPattern"


@dataclass(frozen=True, eq=False)
class _SetUp:
    """Only one is held at a time, since it is most of a run's memory."""

    method: "Newton"
    rows: Mask

    def suits(self, pattern: "KktPattern", used: Mask) -> bool:
        """Rows that no job keeps are masked, which costs less than setting up without them."""
        is_wasteful = np.count_nonzero(self.rows) > _MOST_MASKED * np.count_nonzero(used)
        return self.method.kkt.pattern is pattern and not (is_wasteful or (used & ~self.rows).any())


class Batches:
    def __init__(
        self,
        sparsity: Sparsity,
        dense: Sequence[int] | Indices = (),
        blocks: Blocks = (),
        are_many: bool = False,
    ) -> None:
        """A penalty with a matrix may have only free columns, from among the `dense` ones.

        Where the jobs `are_many`, a longer search for the order of the pivots pays.
        """
        self.sparsity, self.dense, self.blocks, self.are_many = sparsity, dense, blocks, are_many
        self._last: _Analysis | None = None
        self._set_up: _SetUp | None = None

    def solve(
        self,
        objective: Expressions,
        free: Mask,
        rows: Mask,
        jobs: Sequence[Job],
        check: Callable[[], None] = lambda: None,
    ) -> list[Outcome]:
        """`free` and `rows` cover any job's. They alone set the order of the pivots, so a job's
        result is the same in any batch. Only short inequalities may be missing from all the jobs.
        """
        if not (jobs and (pattern := self.analyse(objective, free, rows))):
            return [Outcome(None, 0)] * len(jobs)
        from phess.nlp.newton.method import Newton

        used = np.logical_or.reduce([job.kept for job in jobs])
        if self._set_up is None or not self._set_up.suits(pattern, used):
            self.release()
            method = Newton(pattern, Layout(self.sparsity, objective, free, used))
            self._set_up = _SetUp(method, used)
            trim_heap()
        return self._set_up.method.solve(jobs, check)

    def release(self) -> None:
        """Give back the memory of the last set-up."""
        self._set_up = None
        trim_heap()

    def analyse(self, objective: Expressions, free: Mask, rows: Mask) -> "KktPattern | None":
        """Do ahead what a batch needs first. None where the method can't take the problem."""
        if not (free.any() and all(map(tape_of, self.sparsity.program.terms))):
            return None
        # Imported here because numba is slow to load, and Ipopt alone has no need of it.
        from phess.nlp.newton.kkt import KktPattern

        key = id(objective), np.packbits(np.concatenate([free, rows])).tobytes()
        if self._last is None or self._last.key != key:
            self._last = None
            self.release()
            layout = Layout(self.sparsity, objective, free, rows)
            dense = np.flatnonzero(np.isin(layout.columns, self.dense))
            self._last = _Analysis(key, KktPattern(layout, dense, self.blocks, self.are_many))
        return self._last.pattern

    @contextmanager
    def aside(self) -> Iterator[None]:
        """For a problem that won't come again, between batches of one that will."""
        last, self._last = self._last, None
        try:
            yield
        finally:
            if self._last:
                self.release()
            self._last = last
