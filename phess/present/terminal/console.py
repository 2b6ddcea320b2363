"""Where lines of progress go, and the status of the phase in hand.

A terminal has the status as a live last line. A log gets it whenever it has been silent for long.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

QUIET_SECONDS = 10.0  # about when someone who is watching starts to wonder
_SLOWING = 0.1  # of the phase's age, between its lines: a day's phase prints a hundred


class Console:
    def __init__(self, is_heard: bool = True) -> None:
        self.is_heard = is_heard
        self.count_solves: Callable[[], int] = lambda: 0
        self.time_left: Callable[[], str | None] = lambda: None
        self.best_so_far: Callable[[], str | None] = lambda: None
        self._spoke = time.monotonic()
        self.enter("Starting")

    def enter(self, phase: str) -> None:
        """Name a phase that is announced only if it takes long."""
        self._phase, self._solves_before = phase, self.count_solves()
        self._entered = time.monotonic()

    def announce(self, phase: str) -> None:
        self.say(phase)
        if not phase.startswith(" "):  # an indented line is a step of the phase before
            self.enter(phase.strip().rstrip("."))

    def say(self, line: str) -> None:
        self._spoke = time.monotonic()
        if self.is_heard:
            print(f"{line}\n", end="", flush=True)  # one write, since two threads print

    def status(self) -> str:
        age, solves = time.monotonic() - self._entered, self.count_solves() - self._solves_before
        done = self.time_left() or (f"{solves:,} solves on the first rank" if solves > 1 else None)
        text = ", ".join(filter(None, (f"{self._phase}: {age:,.0f} s so far", done)))
        return "; ".join(filter(None, (f"  {text}", self.best_so_far())))

    @contextmanager
    def keeping_alive(self) -> Iterator[None]:
        """A thread, so that no solver has to stop and report."""
        if not self.is_heard:
            yield
            return
        ended = threading.Event()
        is_terminal = bool(sys.stdout and sys.stdout.isatty())
        with self._live_line() if is_terminal else nullcontext(self._log_status) as show:
            thread = threading.Thread(target=self._watch, args=[ended, show], daemon=True)
            thread.start()
            try:
                yield
            finally:
                ended.set()
                thread.join()

    def _watch(self, ended: threading.Event, show: Callable[[], None]) -> None:
        while not ended.wait(QUIET_SECONDS / 10):
            show()

    def _log_status(self) -> None:
        now = time.monotonic()
        if now - self._spoke >= max(QUIET_SECONDS, _SLOWING * (now - self._entered)):
            self.say(self.status())

    @contextmanager
    def _live_line(self) -> Iterator[Callable[[], None]]:
        from rich import console, live, text  # a batch job starts sooner without it

        screen = console.Console(soft_wrap=True, highlight=False, markup=False, emoji=False)
        if not screen.is_interactive or screen.is_jupyter:
            yield self._log_status
            return
        with live.Live(
            text.Text(),
            console=screen,
            auto_refresh=False,
            transient=True,
            redirect_stderr=bool(sys.stderr and sys.stderr.isatty()),
        ) as line:
            screen.show_cursor()  # a signal may end the process with no chance to restore it

            def redraw() -> None:
                rows = text.Text(self.status(), "dim").wrap(screen, screen.width)
                line.update(text.Text("\n").join(rows), refresh=True)

            yield redraw
