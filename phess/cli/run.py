"""`phess run`."""

import time

from phess.cli import STARTED
from phess.cli.session import Request, Session, open_session
from phess.cli.stopping import StopClock
from phess.core.errors import NOT_CONVERGED, STOPS
from phess.core.ranks import Team
from phess.planning.planner import Method, Planner
from phess.planning.summary import summarise
from phess.present.overview import collect_overview
from phess.present.tables.analyses import write_storage_table
from phess.present.tables.hourly import HOURLY_FILES, write_hourly
from phess.present.terminal.progress import Progress
from phess.present.terminal.summary import describe_result
from phess.results.run import Result
from phess.solvers.engine import Engine
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.journal import Journal, clear_journal
from phess.solvers.memory import check_memory, estimated_disk_bytes


def run_study(request: Request, method: Method, clock: StopClock) -> int:
    with open_session(request) as session:
        study, folder, world = session.study, session.folder, session.world
        session.say(f"Warning: {text}" for text in check_memory(study, method, world))
        world.on_root(lambda: folder.require_room(estimated_disk_bytes(study, method)))
        if request.resume and (method == "ef" or len(study.scenarios) == 1 or not study.candidates):
            session.say(["Only hedging keeps checkpoints, so there is none; starting afresh."])
        journal = folder.path / "checkpoints" / "solved"
        if not request.resume:
            world.on_root(lambda: clear_journal(journal))
        progress = Progress(STARTED, folder.path / "convergence.csv", clock.reason_to_stop)

        def solve(team: Team) -> Result:
            engine = Engine(team, study, progress.say, ipopt_only=method == "ef")
            engine.solver.journal = Journal(journal, study, engine.compiled, len(engine.local))
            engine.solver.check_time = clock.check
            checkpoints = Checkpoints(engine, folder.path / "checkpoints", request.resume)
            return _plan(session, Planner(engine, progress), method, checkpoints)

        result = world.run_on_first(len(study.scenarios), solve)
        session.say(describe_result(result))
        session.stage(result, write_storage_table)
        world.on_root(progress.write_history)
        session.publish(outdated=HOURLY_FILES)
        if result.status not in STOPS:
            world.on_root(lambda: clear_journal(journal))
    return 0 if result.status == "converged" else NOT_CONVERGED


def _plan(session: Session, planner: Planner, method: Method, checkpoints: Checkpoints) -> Result:
    engine, staging = planner.engine, session.folder.staging
    checked = planner.find_plan(method, checkpoints=checkpoints)
    if engine.study.settings.output.hourly:
        write_hourly(engine, checked.evaluated, staging)
    overview = collect_overview(engine, checked.evaluated, planner.no_storage)
    engine.team.on_root(lambda: overview.write(staging) if overview else None)
    return summarise(planner, checked, session.world.size, time.monotonic() - STARTED)
