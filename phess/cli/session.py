"""What every solving command does first and last: ranks, study and folder."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from phess.api.call import Call
from phess.cli import STARTED
from phess.core.errors import InputError
from phess.core.ranks import Team, check_launcher, load_mpi, no_mpi_notice
from phess.data.study import Study
from phess.present.folder import Folder
from phess.present.report import write_report
from phess.present.tables.files import write_with_table
from phess.present.terminal.console import Console
from phess.results.file import File


@dataclass(frozen=True)
class Request:
    study: str | None
    overrides: Sequence[str]
    out: Path
    resume: bool = False


@dataclass(frozen=True)
class Session(Call):
    folder: Folder

    def publish(self, file: File, summary: Iterable[str]) -> None:
        """Put a result file and its tables in place, and redraw the report. Call on every rank."""

        def work() -> None:
            self.say(summary)
            self.console.enter("Writing the report")
            write_with_table(file, self.folder.staging)
            if note := self.folder.publish(file):
                self.say([f"\nNote: {note}"])
            self.say([f"\nThe results are in {self.folder.path}"])
            try:
                self.say([f"Open {write_report(self.folder.path)}"])
            except InputError as error:  # an older file beside the new ones may be damaged
                self.say([f"Warning: report.html was not brought up to date. {error}"])

        self.world.on_root(work)


@contextmanager
def open_session(request: Request) -> Iterator[Session]:
    world = Team.world()
    check_launcher(world)
    folder, console = Folder(request.out), Console(world.is_root)
    try:
        with world.guarded(), console.keeping_alive():
            console.enter("Reading the study")
            study = world.on_root(lambda: _load(request))
            world.on_root(folder.open)
            session = Session(world, study, console, STARTED, folder)
            session.introduce()
            if load_mpi() is None:
                session.say([f"Note: {no_mpi_notice()}"])
            yield session
    finally:
        if world.is_root:
            folder.close()


def _load(request: Request) -> Study:
    from phess.inputs.load import load_study  # only the first rank reads

    study = load_study(request.study, request.overrides)
    if not request.resume:
        return study
    from phess.solvers.hedging.checkpoint import as_checkpointed  # other commands can do without

    return as_checkpointed(study, request.out / "checkpoints")
