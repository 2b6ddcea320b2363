"""Where a command's time goes, and how far its pass over the scenarios has come."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Pass:
    """Over this rank's scenarios. Times are those of `time.monotonic`."""

    total: int
    done: int
    began: float
    counted: float  # when `done` last rose


class Phases:
    """Each second counts once, for the innermost phase."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.on_begin: Callable[[str], None] = lambda phase: None  # told of outermost phases
        self.current_pass: Pass | None = None  # replaced whole, since another thread reads it
        self._open: list[str] = []
        self._since = time.monotonic()

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        self._book()
        if not self._open:
            self.on_begin(phase)
        self._open.append(phase)
        try:
            yield
        finally:
            self._book()
            self._open.pop()

    def counting(self, batches: Sequence[slice]) -> Iterator[slice]:
        """The batches of a pass, in order. Each is done once the next is asked for."""
        began = time.monotonic()
        try:
            for rows in batches:
                self.current_pass = Pass(batches[-1].stop, rows.start, began, time.monotonic())
                yield rows
        finally:
            self.current_pass = None

    def _book(self) -> None:
        now = time.monotonic()
        if self._open:
            phase = self._open[-1]
            self.seconds[phase] = self.seconds.get(phase, 0.0) + now - self._since
        self._since = now
