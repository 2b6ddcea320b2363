"""What every solving command does first and last: ranks, study and folder."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from phess.errors import InputError
from phess.output.folder import Folder
from phess.parallel import NO_MPI_NOTICE, Team, check_launcher, load_mpi
from phess.study.load import load_study
from phess.study.study import Study


@dataclass(frozen=True)
class Request:
    study: str | None
    overrides: Sequence[str]
    out: Path


@dataclass(frozen=True)
class Session:
    world: Team
    study: Study
    folder: Folder

    def say(self, lines: Iterable[str]) -> None:
        for line in lines if self.world.is_root else ():
            print(line, flush=True)

    def publish(self, outdated: Iterable[str] = ()) -> None:
        """Put the staged files in place, and bring the report up to date. Call on every rank."""

        def work() -> None:
            from phess.report import write_report

            self.folder.publish(outdated)
            print(f"\nThe results are in {self.folder.path}")
            try:
                print(f"Open {write_report(self.folder.path)}")
            except InputError as error:  # an older file beside the new ones may be damaged
                print(f"Warning: report.html was not brought up to date. {error}")

        self.world.on_root(work)


@contextmanager
def open_session(request: Request) -> Iterator[Session]:
    world = Team.world()
    check_launcher(world)
    folder = Folder(request.out)
    try:
        with world.guarded():
            study = world.on_root(lambda: load_study(request.study, request.overrides))
            world.on_root(folder.open)
            session = Session(world, study, folder)
            session.say(_introduce(study, world))
            yield session
    finally:
        if world.is_root:
            folder.close()


def _introduce(study: Study, world: Team) -> Iterator[str]:
    scenarios = study.scenarios
    yield (
        f"Study: {study.source}. Buses {len(study.network.buses):,}, candidates "
        f"{len(study.candidates):,}, scenarios {len(scenarios):,}, hours {scenarios.hours}, "
        f"ranks {world.size:,}."
    )
    yield from (f"Note: {notice}" for notice in study.notices)
    if load_mpi() is None:
        yield f"Note: {NO_MPI_NOTICE}"
