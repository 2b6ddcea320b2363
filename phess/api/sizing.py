"""`solve`, and the sizing that it shares with `phess run`."""

import tempfile
import time
import warnings
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phess.api.call import Call, StudyOrPath, open_call
from phess.api.outcomes import Result, read_tables
from phess.core.errors import InputError
from phess.core.ranks import Team
from phess.model.master import Label
from phess.present.terminal.progress import Progress
from phess.present.terminal.time_left import RestOfRun
from phess.results import run
from phess.solvers.clock import Clock
from phess.solvers.hedging.extension import Extension
from phess.solvers.memory import check_memory

if TYPE_CHECKING:
    from phess.planning.planner import Method


@dataclass(frozen=True)
class Saving:
    """How a run that may be stopped keeps its work."""

    folder: Path
    resume: bool
    clock: Clock

    @property
    def journal(self) -> Path:
        return self.folder / "solved"


def solve(
    study: StudyOrPath,
    *,
    method: "Method" = "ph",
    progress: bool | None = None,
    extensions: type | None = None,
    extension_kwargs: dict[str, Any] | None = None,
) -> Result:
    """Size and site storage. Under `mpiexec` every rank calls this and gets the same result.

    Progress is shown in a terminal or a notebook, unless `progress` says otherwise. `extensions`
    and `extension_kwargs` are as in mpi-sppy's PH. The result's `save` writes its files.
    """
    from phess.model.assets.storage import Storage

    if method not in ("ph", "ef"):
        raise InputError(f'method is {method!r}; choose "ph" or "ef".')

    with open_call(study, progress) as call, tempfile.TemporaryDirectory() as scratch:
        if extensions is not None and (method == "ef" or len(call.study.scenarios) == 1):
            raise InputError(
                "An extension follows hedging, which runs only with several scenarios and "
                'method="ph".\nLeave out `extensions`.'
            )
        for warning in check_memory(call.study, method, call.world):
            warnings.warn(warning, stacklevel=2)
        # A scenario sees what stands in its own year, and no build years.
        storage = Storage(replace(call.study, build_years=()))
        progress_lines = Progress(call.console, call.started)

        def show(model: Any, values: dict[Label, float]) -> None:
            model.storage = storage.built(defaultdict(float, values))

        extension = Extension(extensions, extension_kwargs, show) if extensions else None
        result = size(call, method, Path(scratch), progress_lines, extension=extension)
        return Result.of(result, call.world.on_root(lambda: read_tables(Path(scratch))))


def size(
    call: Call,
    method: "Method",
    folder: Path,
    progress: Progress,
    *,
    extension: Extension | None = None,
    saving: Saving | None = None,
) -> run.Result:
    """The first rank writes the run's tables into `folder`."""

    def work(team: Team) -> run.Result:
        # Here, so that a rank that will sleep loads neither the model nor the solvers.
        from phess.analysis.unseen import scenario_digests
        from phess.api.plans import open_planner
        from phess.planning.summary import summarise
        from phess.present.overview import collect_overview
        from phess.present.tables.hourly import write_hourly
        from phess.solvers.hedging.checkpoint import Checkpoints

        if saving:
            saving.clock.has_work = False
        options = {"clock": saving.clock, "journal_folder": saving.journal} if saving else {}
        planner = open_planner(call, team, progress, ipopt_only=method == "ef", **options)
        engine, checkpoints = planner.engine, None
        if saving:
            checkpoints, saving.clock.has_work = (
                Checkpoints(engine, saving.folder, saving.resume),
                True,
            )
        settings = call.study.settings
        progress.rest_of_run = RestOfRun(settings.ties_days, settings.solver.bound)
        checked = planner.find_plan(method, checkpoints=checkpoints, extension=extension)
        call.console.enter("Writing the tables")
        with engine.phases.timing("tables"):
            if settings.output.hourly:
                write_hourly(engine, checked.evaluated, folder)
            overview = collect_overview(engine, checked.evaluated, planner.baseline.evaluated)
            team.on_root(lambda: overview.write(folder) if overview else None)
        team.on_root(lambda: progress.write_history(folder / run.CONVERGENCE))
        result = summarise(planner, checked, call.world.size, time.monotonic() - call.started)
        return team.on_root(
            lambda: replace(
                result,
                scenario_digests=scenario_digests(call.study.days),
                convergence_sha256=run.convergence_digest(folder),
            )
        )

    if saving:  # if a sleeping rank left on a signal, the launcher would end those that are saving
        saving.clock.has_work = True
    return call.on_working_ranks(work)
