"""`phess run`."""

import time
from dataclasses import asdict, astuple, fields

from phess.analysis.overview import collect_overview
from phess.analysis.plan import Site
from phess.analysis.result import Result, summarise
from phess.analysis.sizing import Method, size_storage
from phess.cli import STARTED
from phess.cli.session import Request, Session, open_session
from phess.cli.stopping import StopClock
from phess.errors import STOPPED_EARLY
from phess.hedging.checkpoint import Checkpoints
from phess.output.csv_file import write_csv
from phess.output.hourly import HOURLY_FILES, write_hourly
from phess.output.progress import Progress
from phess.output.summary import describe_result
from phess.parallel import Team
from phess.solver.engine import Engine
from phess.solver.memory import estimated_disk_bytes, memory_warnings


def run_study(request: Request, method: Method, resume: bool, clock: StopClock) -> int:
    with open_session(request) as session:
        study, folder, world = session.study, session.folder, session.world
        session.say(f"Warning: {text}" for text in memory_warnings(study, method, world.size))
        world.on_root(lambda: folder.require_room(estimated_disk_bytes(study, method)))
        if resume and (method == "ef" or len(study.scenarios) == 1 or not study.candidates):
            session.say(["Only hedging keeps checkpoints, so there is none; starting afresh."])
        progress = Progress(STARTED, folder.path / "convergence.csv", clock.reason_to_stop)
        result = world.run_on_first(
            len(study.scenarios),
            lambda team: _solve(session, team, method, resume, progress, clock),
        )
        session.say(describe_result(result))
        world.on_root(lambda: _stage(session, result, progress))
        session.publish(outdated=HOURLY_FILES)
    return 0 if result.status == "converged" else STOPPED_EARLY


def _solve(
    session: Session, team: Team, method: Method, resume: bool, progress: Progress, clock: StopClock
) -> Result:
    study, folder = session.study, session.folder
    engine = Engine(team, study)
    engine.solver.check_time = clock.check
    checkpoints = Checkpoints(engine, folder.path / "checkpoints", resume)
    sizing = size_storage(engine, method, progress, checkpoints)
    if study.settings.output.hourly:
        write_hourly(engine, sizing.priced, folder.staging)
    overview = collect_overview(engine, sizing.priced, sizing.no_storage)
    team.on_root(lambda: folder.stage_json("overview.json", overview or {}))
    return summarise(study, sizing, session.world.size, time.monotonic() - STARTED)


def _stage(session: Session, result: Result, progress: Progress) -> None:
    columns = [field.name for field in fields(Site)]
    write_csv(session.folder.staging / "storage.csv", columns, map(astuple, result.storage))
    session.folder.stage_json("result.json", asdict(result))
    progress.write_history()
