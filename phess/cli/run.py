"""`phess run`."""

import time
from dataclasses import replace

from phess.analysis.unseen import scenario_digests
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
from phess.results.run import CONVERGENCE, Result, convergence_digest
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
        # An earlier result keeps its own convergence.csv until this one takes its place.
        live = folder.staging if (folder.path / Result.NAME).exists() else folder.path
        progress = Progress(session.console, STARTED, live / CONVERGENCE, clock.reason_to_stop)

        def solve(team: Team) -> Result:
            engine = Engine(team, study, progress.say, ipopt_only=method == "ef")
            engine.solver.journal = Journal(journal, study, engine.compiled, len(engine.local))
            engine.solver.check_time = clock.check
            session.console.count_solves = lambda: sum(engine.solver.counts.values())
            session.console.enter("Finding a first plan")
            clock.has_work = True
            checkpoints = Checkpoints(engine, folder.path / "checkpoints", request.resume)
            return _plan(session, Planner(engine, progress), method, checkpoints)

        result = world.run_on_first(len(study.scenarios), solve)
        session.say(describe_result(result))
        world.on_root(lambda: progress.write_history(folder.staging / CONVERGENCE))
        result = replace(
            result,
            scenario_digests=scenario_digests(study.scenarios),
            convergence_sha256=world.on_root(lambda: convergence_digest(folder.staging)),
        )
        session.publish(result, write_storage_table, outdated=HOURLY_FILES)
        if result.status not in STOPS:
            world.on_root(lambda: clear_journal(journal))
    return 0 if result.status == "converged" else NOT_CONVERGED


def _plan(session: Session, planner: Planner, method: Method, checkpoints: Checkpoints) -> Result:
    engine, staging = planner.engine, session.folder.staging
    checked = planner.find_plan(method, checkpoints=checkpoints)
    session.console.enter("Writing the tables")
    if engine.study.settings.output.hourly:
        write_hourly(engine, checked.evaluated, staging)
    overview = collect_overview(engine, checked.evaluated, planner.no_storage)
    engine.team.on_root(lambda: overview.write(staging) if overview else None)
    return summarise(planner, checked, session.world.size, time.monotonic() - STARTED)
