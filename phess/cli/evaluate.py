"""`phess evaluate`."""

from pathlib import Path

from phess.analysis.out_of_sample import evaluate
from phess.cli.session import Request, open_session
from phess.inputs.plan_file import read_plan
from phess.present.terminal.summary import describe_evaluation


def evaluate_plan(request: Request, plan_file: Path) -> int:
    with open_session(request) as session:
        study, world = session.study, session.world
        plan = world.on_root(
            lambda: read_plan(
                plan_file, study.network.places, [kind.name for kind in study.technologies]
            )
        )
        if any(site.settings(study).buses == () for site in plan.sites):
            session.say(["Note: storage.buses = [] gives storage no price, so investment reads 0."])
        session.say([f"Evaluating {plan_file}, and no storage, on every scenario"])
        evaluation = world.run_on_first(
            len(study.scenarios),
            lambda team: evaluate(team, study, plan, lambda text: session.say([text])),
        )
        session.say(describe_evaluation(evaluation))
        session.stage(evaluation)
        session.publish()
    return 0
