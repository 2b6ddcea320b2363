"""Live progress: one plain line an iteration, and convergence.csv."""

import time
from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from pathlib import Path

from phess.core.errors import Stop
from phess.core.figures import figure
from phess.present.tables.csv_file import write_csv
from phess.present.terminal.console import Console
from phess.solvers.sizing import Monitor, Step

_HEADING = "iteration     primal       dual    barrier           MW          MWh   seconds"
_ITERATIONS_TO_FINISH = 5  # one more, and the time that evaluating the plan takes


class Progress(Monitor):
    def __init__(
        self,
        console: Console,
        started: float,
        history: Path | None = None,
        must_stop: Callable[[float], Stop | None] = lambda seconds_needed: None,
    ) -> None:
        self.console, self.started = console, started
        self.history, self.must_stop = history, must_stop
        self.rows: list[tuple[Step, float]] = []
        self._has_heading = False
        self._last_step: float | None = None
        self._step_seconds = 0.0

    def say(self, text: str) -> None:
        self._has_heading, self._last_step = False, None
        self.console.announce(text)

    def recall(self, steps: Sequence[tuple[Step, float]]) -> None:
        self.rows = list(steps)

    def step(self, step: Step) -> float:
        now = time.monotonic()
        self._step_seconds, self._last_step = now - (self._last_step or now), now
        seconds = now - self.started
        if not self._has_heading:
            self.console.say(_HEADING)
            self._has_heading = True
        self.console.enter(f"Iteration {step.iteration + 1}")
        power, energy = (figure(x, digits=3) for x in (step.total_power_mw, step.total_energy_mwh))
        self.console.say(
            f"{step.iteration:9d} {step.primal_residual:10.2e} {step.dual_residual:10.2e} "
            f"{step.barrier:10.1e} {power:>12} {energy:>12} {seconds:9.1f}"
        )
        self.rows.append((step, round(seconds, 3)))
        if self.history is not None:
            self.write_history(self.history)
        return round(seconds, 3)

    def reason_to_stop(self) -> Stop | None:
        return self.must_stop(_ITERATIONS_TO_FINISH * self._step_seconds)

    def write_history(self, path: Path) -> None:
        heading = [*(field.name for field in fields(Step)), "seconds"]
        write_csv(path, heading, ((*astuple(step), at) for step, at in self.rows))
