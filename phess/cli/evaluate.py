"""`phess evaluate`."""

from pathlib import Path

from phess.analysis.out_of_sample import evaluate
from phess.analysis.unseen import on_unseen_days, with_days_seen
from phess.cli.session import Request, open_session
from phess.inputs.plan_file import read_plan
from phess.present.terminal.summary import describe_evaluation
from phess.results.file import read_json


def evaluate_plan(request: Request, plan_file: Path, unseen: bool) -> int:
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
        seen = world.on_root(lambda: _days_seen(plan_file))
        if unseen:
            study = on_unseen_days(study, seen)
            session.say([f"Note: {study.notices[-1]}"])
        session.console.enter("Evaluating")
        evaluation = world.run_on_first(
            len(study.scenarios),
            lambda team: evaluate(team, study, plan, lambda text: session.say([text])),
        )
        evaluation = with_days_seen(evaluation, study, seen)
        session.say(describe_evaluation(evaluation))
        session.publish(evaluation)
    return 0


def _days_seen(path: Path) -> list[str] | None:
    digests = read_json(path / "result.json" if path.is_dir() else path).get("scenario_digests")
    return list(map(str, digests)) if isinstance(digests, list) else None
