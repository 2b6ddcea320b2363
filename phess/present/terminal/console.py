"""Where lines of progress go. A phase that is silent for long says that it is still going."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

QUIET_SECONDS = 10.0  # about when someone who is watching starts to wonder
_SLOWING = 0.1  # of the phase's age, between its lines: a day's phase prints a hundred


class Console:
    def __init__(self, is_heard: bool = True) -> None:
        self.is_heard = is_heard
        self.count_solves: Callable[[], int] = lambda: 0
        self.enter("Starting")

    def enter(self, phase: str) -> None:
        """Name a phase that is announced only if it takes long."""
        self._phase, self._solves_before = phase, self.count_solves()
        self._entered = self._spoke = time.monotonic()

    def announce(self, phase: str) -> None:
        self.say(phase)
        if not phase.startswith(" "):  # an indented line is a step of the phase before
            self.enter(phase.strip().rstrip("."))

    def say(self, line: str) -> None:
        self._spoke = time.monotonic()
        if self.is_heard:
            print(f"{line}\n", end="", flush=True)  # one write, since two threads print

    @contextmanager
    def keeping_alive(self) -> Iterator[None]:
        """A thread, so that no solver has to stop and report."""
        ended = threading.Event()
        thread = threading.Thread(target=self._watch, args=[ended], daemon=True)
        if self.is_heard:
            thread.start()
        try:
            yield
        finally:
            ended.set()
            if self.is_heard:
                thread.join()

    def _watch(self, ended: threading.Event) -> None:
        while not ended.wait(QUIET_SECONDS / 10):
            now = time.monotonic()
            age, solves = now - self._entered, self.count_solves() - self._solves_before
            if now - self._spoke >= max(QUIET_SECONDS, _SLOWING * age):
                done = f", {solves:,} solves on the first rank" if solves > 0 else ""
                self.say(f"  {self._phase}: {age:,.0f} s so far{done}")
