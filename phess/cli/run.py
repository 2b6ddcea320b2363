"""`phess run`."""

import time
from dataclasses import asdict, astuple, fields

from phess.analysis.plan import Site
from phess.analysis.result import Result, summarise
from phess.analysis.sizing import Method, size_storage
from phess.cli import STARTED
from phess.cli.session import Request, Session, open_session
from phess.errors import STOPPED_EARLY
from phess.output.csv_file import write_csv
from phess.output.hourly import write_hourly
from phess.output.progress import Progress
from phess.output.summary import describe_result
from phess.parallel import Team
from phess.solver.engine import Engine
from phess.solver.memory import memory_warnings


def run_study(request: Request, method: Method) -> int:
    with open_session(request) as session:
        result = run_in(session, method)
    return 0 if result.status == "converged" else STOPPED_EARLY


def run_in(session: Session, method: Method) -> Result:
    study, folder, world = session.study, session.folder, session.world
    session.say(f"Warning: {warning}" for warning in memory_warnings(study, method, world.size))
    progress = Progress(STARTED, folder.path / "convergence.csv")

    def work(team: Team) -> Result:
        engine = Engine(team, study)
        sizing = size_storage(engine, method, progress)
        write_hourly(engine, sizing.priced, folder.staging)
        return summarise(study, sizing, world.size, time.monotonic() - STARTED)

    def publish() -> None:
        columns = [field.name for field in fields(Site)]
        write_csv(folder.staging / "storage.csv", columns, map(astuple, result.storage))
        folder.stage_json("result.json", asdict(result))
        progress.write_history()
        folder.publish()

    result = world.run_on_first(len(study.scenarios), work)
    session.say(describe_result(result))
    world.on_root(publish)
    session.say([f"\nThe results are in {folder.path}"])
    return result
