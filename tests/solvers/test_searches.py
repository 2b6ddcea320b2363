"""Searches side by side, on a solver that squares numbers and fails on negative ones."""

import pytest

from phess.core.errors import SolveError
from phess.solvers.searches import run_together, side_by_side, solving


class Squares:
    def __init__(self):
        self.batch_sizes = []

    def solve_batch(self, batch, _accuracy, failures):
        self.batch_sizes.append(len(batch))
        failures.update({k: SolveError("negative") for k, (x, _) in enumerate(batch) if x < 0})
        return {k: task**2 for k, (task, _) in enumerate(batch) if task >= 0}


def squaring(value, times):
    for _ in range(times):
        value = yield from solving((value, None))
    return value


def test_searches_of_any_length_share_their_batches():
    solver = Squares()
    found = run_together(solver, [squaring(2, 3), squaring(5, 0), squaring(3, 1)], None)
    assert found == [256, 5, 9]
    assert solver.batch_sizes == [2, 1, 1]


def test_a_failure_reaches_only_the_search_that_asked():
    def forgiving():
        try:
            yield from solving((-1, None))
        except SolveError:
            return (yield from solving((4, None)))

    assert run_together(Squares(), [squaring(3, 2), forgiving()], None) == [81, 16]
    with pytest.raises(SolveError):
        run_together(Squares(), [squaring(3, 2), squaring(-1, 1)], None)


def test_a_search_runs_others_side_by_side_and_a_repeated_request_is_solved_once():
    def adding():
        return sum((yield from side_by_side([squaring(2, 2), squaring(2, 1), squaring(3, 2)])))

    solver = Squares()
    assert run_together(solver, [adding(), squaring(5, 1)], None) == [16 + 4 + 81, 25]
    assert solver.batch_sizes == [3, 2]
