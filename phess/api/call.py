"""What a function and a command both work with: the ranks, the study and where progress goes."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from phess.core.errors import InputError
from phess.core.ranks import Team, check_launcher, load_mpi, no_mpi_notice
from phess.data.study import Study
from phess.present.terminal.console import Console
from phess.solvers.memory import check_memory

T = TypeVar("T")
StudyOrPath = Study | str | os.PathLike[str]

_CALLER = 4  # frames from `open_call`, through contextlib and a public function, to the user


@dataclass(frozen=True)
class Call:
    world: Team
    study: Study
    console: Console
    started: float

    @property
    def baseline(self) -> str:
        return "nothing new" if self.study.settings.has_alternatives else "no storage"

    def say(self, lines: Iterable[str]) -> None:
        for line in lines if self.console.is_heard else ():
            self.console.say(line)

    def introduce(self) -> None:
        study, scenarios = self.study, self.study.scenarios
        steps = f"steps {scenarios.steps:,}, " * (scenarios.step_hours != 1)
        years = f"build years {len(study.years)}, " * bool(study.build_years)
        self.console.say(
            f"Study: {study.source}. Buses {len(study.network.buses):,}, candidates "
            f"{len(study.candidates):,}, scenarios {len(scenarios):,}, hours {scenarios.hours:g}, "
            f"{steps}{years}ranks {self.world.size:,}."
        )
        self.say(f"Note: {notice}" for notice in study.notices)
        self.console.enter("Building the model")

    def check_memory(self, method: str = "ph") -> None:
        for caution in check_memory(self.study, method, self.world):
            self.console.say(f"Warning: {caution}")

    def on_working_ranks(self, work: Callable[[Team], T]) -> T:
        """Those that get a scenario. Every rank has the value."""
        return self.world.run_on_first(len(self.study.scenarios), work)


@contextmanager
def open_call(study: StudyOrPath, progress: bool | None) -> Iterator[Call]:
    """For the public functions. With no choice made, progress is shown where someone watches."""
    if not isinstance(study, Study | str | os.PathLike):
        raise InputError(
            f"The study is a {type(study).__name__}.\n"
            "Give the path of a study file, or what phess.load_study returns."
        )
    started, world = time.monotonic(), Team.world()
    check_launcher(world)
    if load_mpi() is None:
        warnings.warn(no_mpi_notice(), stacklevel=_CALLER)
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stdout and sys.stdout.isatty())
    console = Console(progress and world.is_root)
    with world.guarded(), console.keeping_alive():
        console.enter("Reading the study")
        if not isinstance(study, Study):
            from phess.inputs.load import load_study  # the commands' other ranks can do without

            path = os.fspath(study)
            study = world.on_root(lambda: load_study(path))
        call = Call(world, study, console, started)
        call.introduce()
        yield call
