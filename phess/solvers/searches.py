"""Searches whose next solve depends on their last, run side by side to keep the lanes full."""

from collections.abc import Generator, Sequence
from itertools import chain, islice
from typing import TypeVar

from phess.core.errors import SolveError
from phess.nlp.options import Accuracy
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.task import State, Task, batches

Found = TypeVar("Found")
Request = tuple[Task, State]  # with its start
Answer = State | SolveError
Search = Generator[list[Request], list[Answer], Found]


def solving(request: Request) -> Search[State]:
    (answer,) = yield [request]
    if isinstance(answer, SolveError):
        raise answer
    return answer


def side_by_side(searches: Sequence[Search[Found]]) -> Search[list[Found]]:
    """One search, which asks for the next solves of all of these at once."""
    found: dict[int, Found] = {}
    answers: dict[int, list[Answer] | None] = dict.fromkeys(range(len(searches)))
    while True:
        asked = {}
        for k, own in answers.items():
            try:
                asked[k] = next(searches[k]) if own is None else searches[k].send(own)
            except StopIteration as end:
                found[k] = end.value
        if not asked:
            return [found[k] for k in range(len(searches))]
        given = iter((yield [*chain(*asked.values())]))
        answers = {k: [*islice(given, len(requests))] for k, requests in asked.items()}


def run_together(
    solver: ScenarioSolver, searches: Sequence[Search[Found]], accuracy: Accuracy
) -> list[Found]:
    """All their tasks are of one master. A request that several make is solved once."""
    search = side_by_side(searches)
    try:
        requests = next(search)
        while True:
            distinct = [*dict.fromkeys(requests)]
            answers: dict[Request, Answer] = {}
            for batch in (distinct[rows] for rows in batches(len(distinct))):
                failures: dict[int, SolveError] = {}
                solved = solver.solve_batch(batch, accuracy, failures=failures)
                answers |= {batch[k]: answer for k, answer in (solved | failures).items()}
            requests = search.send([answers[request] for request in requests])
    except StopIteration as end:
        return list(end.value)
