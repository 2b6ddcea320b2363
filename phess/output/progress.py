"""Live progress: one plain line an iteration, and convergence.csv."""

import time
from dataclasses import astuple, fields
from pathlib import Path

from phess.output.csv_file import write_csv
from phess.solver.search import Monitor, Step

_HEADING = "iteration     primal       dual    barrier           MW          MWh   seconds"


class Progress(Monitor):
    def __init__(self, started: float, history: Path | None = None) -> None:
        self.started, self.history = started, history
        self.rows: list[tuple[float, ...]] = []
        self._has_heading = False

    def say(self, text: str) -> None:
        self._has_heading = False
        print(text, flush=True)

    def step(self, step: Step) -> None:
        seconds = time.monotonic() - self.started
        if not self._has_heading:
            print(_HEADING)
            self._has_heading = True
        print(
            f"{step.iteration:9d} {step.primal_residual:10.2e} {step.dual_residual:10.2e} "
            f"{step.barrier:10.1e} {step.total_power_mw:12,.2f} {step.total_energy_mwh:12,.2f} "
            f"{seconds:9.1f}",
            flush=True,
        )
        self.rows.append((*astuple(step), round(seconds, 3)))
        self.write_history()

    def write_history(self) -> None:
        if self.history is not None:
            write_csv(self.history, [*(field.name for field in fields(Step)), "seconds"], self.rows)
