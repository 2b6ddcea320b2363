"""Searches whose next solve depends on their last, run side by side to keep the lanes full."""

from collections.abc import Generator, Sequence
from typing import TypeVar

from phess.core.errors import SolveError
from phess.nlp.options import Accuracy
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State, Task

Found = TypeVar("Found")
# Yields a task and its start, and is sent the solution or thrown the SolveError.
Search = Generator[tuple[Task, State], State, Found]


def run_together(
    solver: ScenarioSolver, searches: Sequence[Search[Found]], accuracy: Accuracy
) -> list[Found]:
    """All their tasks must have the same ratings."""
    found: dict[int, Found] = {}
    answers: dict[int, State | SolveError | None] = dict.fromkeys(range(len(searches)))
    while answers:
        asked = {}
        for k, answer in answers.items():
            try:
                asked[k] = _resume(searches[k], answer)
            except StopIteration as end:
                found[k] = end.value
        answers = dict(zip(asked, _solve_each(solver, [*asked.values()], accuracy), strict=True))
    return [found[k] for k in range(len(searches))]


def _resume(search: Search[Found], answer: State | SolveError | None) -> tuple[Task, State]:
    if answer is None:
        return next(search)
    return search.throw(answer) if isinstance(answer, SolveError) else search.send(answer)


def _solve_each(
    solver: ScenarioSolver, batch: list[tuple[Task, State]], accuracy: Accuracy
) -> list[State | SolveError]:
    try:
        solved = solver.solve_batch(batch, accuracy) if batch else {}
    except SolveError as error:
        if len(batch) == 1:
            return [error]
        return [_solve_each(solver, [pair], accuracy)[0] for pair in batch]
    return [solved[k] for k in range(len(batch))]
