"""Time limits and signals."""

import math
import os
import signal
import sys
import time
from types import FrameType

from phess.cli import STARTED
from phess.core.errors import NOT_CONVERGED, Abandoned, Stop
from phess.core.launcher import launched_as
from phess.solvers.clock import Clock

GRACE_SECONDS = 20.0  # Slurm kills a job 30 s after it has sent SIGTERM
_PBS_GRACE_SECONDS = 7.0  # PBS does so after its kill_delay, by default 10 s
_ECHO_SECONDS = 1.0  # a terminal and a launcher may both pass on one Ctrl-C
_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, n)]


def exit_on_signals() -> None:
    """For commands that have nothing to save."""
    for number in _SIGNALS:
        signal.signal(number, _exit_now)


def _exit_now(*_: object) -> None:
    if launched_as().rank == 0:
        os.write(2, b"Stopped on a signal. Earlier results and checkpoints are as they were.\n")
    os._exit(NOT_CONVERGED)


class StopClock(Clock):
    """Once it is time to stop, a run has a short grace in which to save and evaluate its plan."""

    def __init__(self, time_limit: float | None) -> None:
        self.deadline = STARTED + time_limit if time_limit is not None else float("inf")
        self.signalled = self._killed_soon = float("inf")
        for number in _SIGNALS:
            signal.signal(number, self._on_signal)

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        now = time.monotonic()
        if not self.has_work or (number == signal.SIGINT and now > self.signalled + _ECHO_SECONDS):
            _exit_now()
        if now < self.signalled and launched_as().rank == 0:
            os.write(1, b"Stopping: saving, then evaluating the plan if there is time.\n")
        self.signalled = min(self.signalled, now)
        if number == signal.SIGTERM and "PBS_JOBID" in os.environ:
            self._killed_soon = min(self._killed_soon, now + _PBS_GRACE_SECONDS)

    def reason_to_stop(self, seconds_needed: float) -> Stop | None:
        now = time.monotonic()
        if now >= self.signalled:
            return "interrupted"
        return "time_limit" if now + seconds_needed >= self.deadline else None

    def begin_work(self) -> None:
        if self.signalled < math.inf and not self.is_finishing:
            raise Abandoned("interrupted")
        self.check()

    def check(self) -> None:
        last = min(self.deadline, self.signalled) + GRACE_SECONDS
        if time.monotonic() > min(last, self._killed_soon):
            sys.stdout.flush()
            raise Abandoned("interrupted" if self.signalled < self.deadline else "time_limit")
