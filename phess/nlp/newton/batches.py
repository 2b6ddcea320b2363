"""Jobs on one program, with the analyses that they share kept from one batch to the next."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from phess.core.arrays import Mask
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


class Batches:
    def __init__(self, sparsity: Sparsity) -> None:
        self.sparsity = sparsity
        self._kept: dict[tuple[int, bytes], tuple[KktPattern, Mask, Newton]] = {}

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
        if not (jobs and free.any() and all(map(tape_of, self.sparsity.program.terms))):
            return [Outcome(None, 0)] * len(jobs)
        # Imported here because numba is slow to load, and Ipopt alone has no need of it.
        from phess.nlp.newton.kkt import KktPattern
        from phess.nlp.newton.method import Newton

        def key(*masks: Mask) -> tuple[int, bytes]:
            return id(objective), np.packbits(np.concatenate(masks)).tobytes()

        def layout(kept: Mask) -> Layout:
            return Layout(self.sparsity, objective, free, kept)

        shape, used = key(free, rows), np.logical_or.reduce([job.kept for job in jobs])
        pattern, serves, method = self._kept.pop(shape, None) or (None, None, None)
        while len(self._kept) >= _KEPT:
            del self._kept[next(iter(self._kept))]
        pattern = pattern or KktPattern(layout(rows))
        # Rows that no job keeps are masked, which costs less than setting up again without them.
        if method is None or serves is None or (used & ~serves).any() or _is_wasteful(used, serves):
            del method
            serves, method = used, Newton(pattern, layout(used))
        self._kept[shape] = pattern, serves, method
        return method.solve(jobs, check)


def _is_wasteful(used: Mask, serves: Mask) -> bool:
    return bool(np.count_nonzero(serves) > _MOST_MASKED * np.count_nonzero(used))
