"""The plans that other commands start from: taken from the folder if it has them, else solved."""

from typing import Any

from phess.analysis.comparison import plan_for_one_day
from phess.analysis.plan import Plan, Site
from phess.analysis.plan_file import read_json
from phess.analysis.pricing import Priced, price_plan
from phess.analysis.sizing import find_sited_plan
from phess.cli import STARTED
from phess.cli.session import Session
from phess.errors import InputError
from phess.output.progress import Progress
from phess.parallel import Team
from phess.solver.engine import Engine
from phess.solver.search import Status
from phess.study.identity import differences


def stochastic_plan(session: Session, engine: Engine) -> tuple[Priced, Status]:
    plan = engine.team.on_root(lambda: _stored_plan(session, "result.json"))
    if plan is not None:
        return price_plan(engine, plan), "converged"
    session.say(["Finding the stochastic plan"])
    sited = find_sited_plan(engine, "ph", Progress(STARTED))
    return sited.priced, sited.status


def default_plans(session: Session) -> dict[str, Plan]:
    """The plan for the mean day and the stochastic plan. Call on every rank."""
    world, study = session.world, session.study
    mean_day = world.on_root(lambda: _stored_plan(session, "comparison.json", "mean_day"))
    stochastic = world.on_root(
        lambda: _stored_plan(session, "result.json") or _stored_plan(session, "comparison.json")
    )

    def solve(team: Team) -> dict[str, Plan]:
        engine, plan = Engine(team, study), stochastic
        if plan is None:
            priced, status = stochastic_plan(session, engine)
            plan = priced.plan
            if status != "converged":
                session.say(["Warning: the stochastic plan stopped at the iteration limit."])
        one_day = mean_day or team.on_root(lambda: plan_for_one_day(engine, None).plan)
        return {"mean day": one_day, "stochastic": plan}

    if mean_day is None or stochastic is None:
        return world.run_on_first(len(study.scenarios), solve)
    return {"mean day": mean_day, "stochastic": stochastic}


def _stored_plan(session: Session, name: str, key: str | None = None) -> Plan | None:
    """Only a converged plan of this very study."""
    path = session.folder.path / name
    try:
        content: Any = read_json(path)
        if content["status"] != "converged" or any(differences(content["study"], session.study)):
            return None
        plan = Plan(tuple(Site(**site) for site in (content[key] if key else content)["storage"]))
    except (InputError, KeyError, TypeError, AttributeError):
        return None
    session.say([f"Taking the {'plan for the mean day' if key else 'stochastic plan'} from {path}"])
    return plan
