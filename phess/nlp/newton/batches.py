"""Jobs on one program, with the analyses that they share kept from one batch to the next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from phess.core.arrays import Indices, Mask
from phess.nlp.conic import Blocks
from phess.nlp.derivatives import tape_of
from phess.nlp.newton.job import Job, Outcome
from phess.nlp.problem import Layout
from phess.nlp.program import Expressions
from phess.nlp.sparsity import Sparsity

if TYPE_CHECKING:
    from phess.nlp.newton.kkt import KktPattern
    from phess.nlp.newton.method import Newton

_KEPT = 2  # sizing takes turns with the evaluations. Each holds a factor for every lane
_MOST_MASKED = 1.1  # beyond this, masked rows slow a batch by more than a new set-up takes


@dataclass(eq=False)
class _Analysis:
    pattern: "KktPattern"
    rows: Mask  # those that `method` is set up for
    method: "Newton | None" = None


class Batches:
    def __init__(
        self, sparsity: Sparsity, dense: Sequence[int] | Indices = (), blocks: Blocks = ()
    ) -> None:
        """A penalty with a matrix may have only free columns, from among the `dense` ones."""
        self.sparsity, self.dense, self.blocks = sparsity, dense, blocks
        self._kept: dict[tuple[int, bytes], _Analysis] = {}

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
        if not (jobs and self.analyse(objective, free, rows)):
            return [Outcome(None, 0)] * len(jobs)
        from phess.nlp.newton.method import Newton

        analysis = self._kept[_key(objective, free, rows)]
        used = np.logical_or.reduce([job.kept for job in jobs])
        # Rows that no job keeps are masked, which costs less than setting up again without them.
        if analysis.method is None or not _suits(analysis.rows, used):
            analysis.method = None  # frees its memory first
            layout = Layout(self.sparsity, objective, free, used)
            analysis.method, analysis.rows = Newton(analysis.pattern, layout), used
        return analysis.method.solve(jobs, check)

    def analyse(self, objective: Expressions, free: Mask, rows: Mask) -> bool:
        """Do ahead what a batch needs first. False where the method can't take the problem."""
        if not (free.any() and all(map(tape_of, self.sparsity.program.terms))):
            return False
        # Imported here because numba is slow to load, and Ipopt alone has no need of it.
        from phess.nlp.newton.kkt import KktPattern

        key = _key(objective, free, rows)
        known = self._kept.pop(key, None)
        while len(self._kept) >= _KEPT:
            del self._kept[next(iter(self._kept))]
        if known is None:
            layout = Layout(self.sparsity, objective, free, rows)
            dense = np.flatnonzero(np.isin(layout.columns, self.dense))
            known = _Analysis(KktPattern(layout, dense, self.blocks), rows)
        self._kept[key] = known
        return True

    def forget_last(self) -> None:
        """For a problem that won't come again, so that the next doesn't crowd out one that will."""
        if self._kept:
            self._kept.popitem()


def _key(objective: Expressions, *masks: Mask) -> tuple[int, bytes]:
    return id(objective), np.packbits(np.concatenate(masks)).tobytes()


def _suits(rows: Mask, used: Mask) -> bool:
    is_wasteful = np.count_nonzero(rows) > _MOST_MASKED * np.count_nonzero(used)
    return not (is_wasteful or (used & ~rows).any())
