"""k-medoids by eager swaps (Schubert and Rousseeuw's FasterPAM), with nothing left to chance."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_CANDIDATES = 1500  # keeps time and memory proportional to the number of points
_MOST_PASSES = 20


def find_medoids(
    points: NDArray[np.float64], count: int, kept: Sequence[int] = ()
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """`count` rows of `points`, the `kept` ones first, and which of them each row is nearest to."""
    if count >= len(points):
        return np.arange(len(points)), np.arange(len(points))
    from scipy.spatial.distance import cdist

    free = np.setdiff1d(np.arange(len(points)), kept)
    free = free[_spread(len(free), max(_CANDIDATES, 2 * count))]
    candidates = np.concatenate([np.array(kept, dtype=np.intp), free])
    distances = np.empty((len(candidates), len(points)), dtype=np.float32)
    for row, candidate in zip(distances, candidates, strict=True):
        row[:] = cdist(points[candidate : candidate + 1], points)[0]

    chosen = np.concatenate(
        [np.arange(len(kept)), len(kept) + _spread(len(free), count - len(kept))]
    )
    if count == 1 and not kept:
        chosen[0] = distances.sum(axis=1, dtype=np.float64).argmin()
    elif count > len(kept):
        _swap_until_settled(distances, chosen, len(kept))
    owners = distances[chosen].argmin(axis=0)
    owners[candidates[chosen]] = np.arange(count)  # equal days each stand for themselves
    return candidates[chosen], owners


def _spread(total: int, count: int) -> NDArray[np.intp]:
    count = min(count, total)
    return (2 * np.arange(count) + 1) * total // max(2 * count, 1)


def _swap_until_settled(
    distances: NDArray[np.float32], chosen: NDArray[np.intp], fixed: int
) -> None:
    """Replace a medoid, but none of the first `fixed`, while that lowers the total distance."""
    owner, first, second = _two_nearest(distances[chosen])
    for _ in range(_MOST_PASSES):
        before = chosen.copy()
        for candidate, row in enumerate(distances):
            with_new = np.minimum(row, first)
            loss = np.bincount(owner, np.minimum(row, second) - with_new, len(chosen))
            leaving = fixed + int(loss[fixed:].argmin())
            if loss[leaving] >= (first - with_new).sum() - 1e-9 * first.sum():
                continue
            moved = np.flatnonzero(np.minimum(row, distances[chosen[leaving]]) <= second)
            chosen[leaving] = candidate
            owner[moved], first[moved], second[moved] = _two_nearest(
                distances[np.ix_(chosen, moved)]
            )
        if (chosen == before).all():
            return


def _two_nearest(
    distances: NDArray[np.float32],
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    first, second = np.partition(distances, 1, axis=0)[:2].astype(np.float64)
    return distances.argmin(axis=0), first, second
