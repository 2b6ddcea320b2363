"""The plans that other commands start from: taken from the folder if it has them, else solved."""

from contextlib import suppress

from phess.analysis.comparison import mean_day_plan
from phess.cli import STARTED
from phess.cli.session import Session
from phess.core.errors import InputError
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.planning.planner import EvaluatedPlan, Planner
from phess.present.terminal.progress import Progress
from phess.results.identity import differences
from phess.results.run import Result
from phess.solvers.engine import Engine


def open_planner(session: Session, team: Team) -> Planner:
    progress = Progress(session.console, STARTED)
    return Planner(Engine(team, session.study, progress.say), progress)


def stochastic_plan(session: Session, planner: Planner) -> tuple[EvaluatedPlan, str]:
    """The plan and its status."""
    plan = planner.engine.team.on_root(lambda: _stored_plan(session))
    if plan is not None:
        return planner.evaluate(plan, keep_states=False), "converged"
    session.say(["Finding the stochastic plan"])
    checked = planner.find_plan()
    return checked.evaluated, checked.status


def default_plans(session: Session) -> dict[str, Plan]:
    """The plan for the mean day and the stochastic plan. Call on every rank."""

    def solve(team: Team) -> dict[str, Plan]:
        planner = open_planner(session, team)
        plan = team.on_root(lambda: _stored_plan(session))
        if plan is None:
            session.say(["Finding the stochastic plan"])
            checked = planner.find_plan()
            plan = checked.evaluated.plan
            session.say([f"Warning: {checked.doubt}"] if checked.doubt else [])
        return {"mean day": mean_day_plan(planner), "stochastic": plan}

    return session.world.run_on_first(len(session.study.scenarios), solve)


def _stored_plan(session: Session) -> Plan | None:
    """Only a converged plan of this very study."""
    with suppress(InputError):
        result = Result.read(session.folder.path)
        # A result with no costs by cause is from a release that didn't check its plans.
        if result is None or result.costs is None or result.study is None:
            return None
        if result.status == "converged" and not any(differences(result.study, session.study)):
            session.say([f"Taking the stochastic plan from {session.folder.path / Result.NAME}"])
            return Plan(result.storage)
    return None
