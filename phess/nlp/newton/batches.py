"""Jobs on one program, with the analyses that they share kept from one batch to the next."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from phess.core.arrays import Mask
from phess.nlp.newton.functions import tape_of
from phess.nlp.newton.kkt import KktPattern
from phess.nlp.newton.method import Job, Newton, Outcome
from phess.nlp.problem import Layout
from phess.nlp.program import Expressions
from phess.nlp.sparsity import Sparsity

T = TypeVar("T")

_KEPT = 2  # patterns: sizing and evaluation take turns, and each holds a factor for every lane


class Batches:
    def __init__(self, sparsity: Sparsity) -> None:
        self.sparsity = sparsity
        self.is_usable = all(tape_of(group) is not None for group in sparsity.program.terms)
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
        if not (self.is_usable and jobs and free.any()):
            return [Outcome(None, 0)] * len(jobs)

        def key(*masks: Mask) -> tuple[int, bytes]:
            return id(objective), np.packbits(np.concatenate(masks)).tobytes()

        def layout(kept: Mask) -> Layout:
            return Layout(self.sparsity, objective, free, kept)

        used = np.logical_or.reduce([job.kept for job in jobs])
        pattern = _recall(self._patterns, key(free, rows), lambda: KktPattern(layout(rows)))
        method = _recall(self._methods, key(free, rows, used), lambda: Newton(pattern, layout(used)))
        return method.solve(jobs, check)


def _recall(kept: dict[tuple[int, bytes], T], key: tuple[int, bytes], make: Callable[[], T]) -> T:
    if key not in kept and len(kept) == _KEPT:
        del kept[next(iter(kept))]
    kept[key] = kept.pop(key, None) or make()
    return kept[key]
