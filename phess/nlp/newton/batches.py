"""Jobs on one program, with the analyses that they share kept from one batch to the next."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeVar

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

T = TypeVar("T")

_KEPT = 3  # for sizing, a plan and no storage, which take turns. Each holds a factor a lane


class Batches:
    def __init__(self, sparsity: Sparsity) -> None:
        self.sparsity = sparsity
        self._patterns: dict[tuple[int, bytes], KktPattern] = {}
        self._methods: dict[tuple[int, bytes], Newton] = {}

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

        used = np.logical_or.reduce([job.kept for job in jobs])
        pattern = _recall(self._patterns, key(free, rows), lambda: KktPattern(layout(rows)))
        method = _recall(
            self._methods, key(free, rows, used), lambda: Newton(pattern, layout(used))
        )
        return method.solve(jobs, check)


def _recall(kept: dict[tuple[int, bytes], T], key: tuple[int, bytes], make: Callable[[], T]) -> T:
    if key not in kept and len(kept) == _KEPT:
        del kept[next(iter(kept))]
    kept[key] = kept.pop(key, None) or make()
    return kept[key]
