"""`phess run`: sizing, with checkpoints and a clock."""

from typing import TYPE_CHECKING

from phess.api.sizing import Saving, size
from phess.cli.session import Request, open_session
from phess.cli.stopping import StopClock
from phess.core.errors import NOT_CONVERGED, STOPS
from phess.present.terminal.progress import Progress
from phess.present.terminal.summary import describe_result
from phess.results.run import CONVERGENCE, Result
from phess.solvers.journal import clear_journal
from phess.solvers.memory import check_memory, estimated_disk_bytes

if TYPE_CHECKING:
    from phess.planning.planner import Method


def run_study(request: Request, method: "Method", clock: StopClock) -> int:
    with open_session(request) as session:
        study, folder, world = session.study, session.folder, session.world
        cautions = list(check_memory(study, method, world))
        session.say(f"Warning: {text}" for text in cautions)
        world.on_root(lambda: folder.require_room(estimated_disk_bytes(study, method)))
        has_choice = study.candidates or study.settings.has_alternatives or study.settings.ties_days
        if request.resume and (method == "ef" or len(study.scenarios) == 1 or not has_choice):
            session.say(["Only hedging keeps checkpoints, so there is none; starting afresh."])
        saving = Saving(folder.path / "checkpoints", request.resume, clock)
        if not request.resume:
            world.on_root(lambda: clear_journal(saving.journal))
        # An earlier result keeps its own convergence.csv until this one takes its place.
        live = folder.staging if (folder.path / Result.NAME).exists() else folder.path
        progress = Progress(
            session.console, session.started, live / CONVERGENCE, clock.reason_to_stop
        )
        result = size(session, method, folder.staging, progress, saving=saving)
        session.publish(result, describe_result(result))
        if result.status not in STOPS:
            world.on_root(lambda: clear_journal(saving.journal))
    return 0 if result.status == "converged" else NOT_CONVERGED
