"""Live progress: one plain line an iteration, the search's status, and convergence.csv."""

import time
from collections.abc import Callable, Sequence
from dataclasses import astuple, fields
from pathlib import Path

from phess.core.errors import Stop
from phess.core.figures import figure
from phess.core.phases import Phases
from phess.present.tables.csv_file import write_csv
from phess.present.terminal.console import Console
from phess.present.terminal.summary import gap_at_most
from phess.present.terminal.time_left import (
    RestOfRun,
    Span,
    duration,
    iterations_left,
    left_in_pass,
    span,
)
from phess.solvers.sizing import Monitor, Standing, Step

_HEADING = "iteration     primal       dual    barrier   storage MW          MWh   seconds"
_ITERATIONS_TO_FINISH = 5  # one more, and the time that evaluating the plan takes
_QUICKENING = 0.5  # on a real grid, the last iterations take half as long as the first
_PHASES = {
    "sample": "Finding the sites on a sample",
    "sizing": "Sizing the plan",
    "pricing": "Pricing the sites",
    "master": "Choosing the next plan",
    "evaluation": "Evaluating the plan",
    "nothing_new": "Evaluating nothing new",
    "bound": "Proving a lower bound",
}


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
        self._phases, self._tolerance = Phases(), 0.0
        self._standing: Callable[[], Standing | None] | None = None
        self._said_best: str | None = None
        self._round: list[tuple[float, float]] = []  # each iteration's residual, and its end
        self._round_ends: Span | None = None
        self._step_seconds = self._mean_step_seconds = 0.0
        self.rest_of_run: RestOfRun | None = None  # where the command is one search

    def watch(self, phases: Phases, tolerance: float) -> None:
        """`tolerance` is hedging's, and 0 where the iterations are Ipopt's, which have no trend."""
        self._phases, self._tolerance, phases.on_begin = phases, tolerance, self._begin
        self.console.time_left, self.console.best_so_far = self._time_left, self._best_so_far

    def follow(self, standing: Callable[[], Standing | None] | None) -> None:
        self._standing, self._round_ends = standing, None

    def say(self, text: str) -> None:
        self._round, self._round_ends = [], None
        best = self._best_so_far()
        if best and best != self._said_best and not text.startswith(" "):
            self.console.say(f"  So far: {best}")
            self._said_best = best
        self.console.announce(text)

    def recall(self, steps: Sequence[tuple[Step, float]]) -> None:
        self.rows = list(steps)

    def step(self, step: Step) -> float:
        now = time.monotonic()
        self._step_seconds = now - self._round[-1][1] if self._round else 0.0
        seconds = now - self.started
        if not self._round:
            self.console.say(_HEADING + "   left in this round" * bool(self._tolerance))
        else:
            self._mean_step_seconds = (now - self._round[0][1]) / len(self._round)
        self._round.append((step.primal_residual, now))
        left = self._left_in_round()
        self._round_ends = left and (now + left[0], now + left[1])
        self.console.enter(f"{_PHASES['sizing']}, iteration {step.iteration + 1}")
        power, energy = (figure(x, digits=3) for x in (step.total_power_mw, step.total_energy_mwh))
        self.console.say(
            f"{step.iteration:9d} {step.primal_residual:10.2e} {step.dual_residual:10.2e} "
            f"{step.barrier:10.1e} {power:>12} {energy:>12} {seconds:9.1f}"
            + (f" {span(*left):>20}" if left else "")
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

    def _begin(self, phase: str) -> None:
        """Outside a search, an analysis has its own words for what it does."""
        self._round_ends = None
        if self.rest_of_run:
            self.rest_of_run.begin(phase, time.monotonic())
        if self._standing and phase in _PHASES:
            self.console.enter(_PHASES[phase])

    def _left_in_round(self) -> Span | None:
        residuals = [residual for residual, _ in self._round]
        if not (counts := self._tolerance and iterations_left(residuals, self._tolerance)):
            return None
        return counts[0] * _QUICKENING * self._step_seconds, counts[1] * self._step_seconds

    def _time_left(self) -> str | None:
        now, current, ends = time.monotonic(), self._phases.current_pass, self._round_ends
        in_round = (ends[0] - now, ends[1] - now) if ends and now < ends[1] else None
        in_pass, parts = (current and left_in_pass(current, now)) or 0.0, []
        if current and current.done:
            parts.append(f"{current.done / current.total:.0%} of this pass over the scenarios")
        if in_pass:
            parts.append(f"about {duration(in_pass)} left in it")
        rest = self.rest_of_run if self._standing and self._tolerance else None
        if in_run := rest and rest.left(now, self._mean_step_seconds, in_round, in_pass):
            parts.append(f"{span(*in_run)} left in the run if it needs no further round")
        elif in_round:
            parts.append(f"{span(*in_round)} left in this round")
        return ", ".join(parts) or None

    def _best_so_far(self) -> str | None:
        source = self._standing  # the search may end while another thread is here
        if source is None or (standing := source()) is None:
            return None
        text = f"best cost {figure(standing.cost)} ${' with nothing new' * (not standing.builds)}"
        return text if standing.gap is None else f"{text}, gap {gap_at_most(standing.gap)}"
