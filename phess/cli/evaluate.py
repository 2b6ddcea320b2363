"""`phess evaluate`."""

from dataclasses import asdict
from pathlib import Path

from phess.analysis.evaluation import Evaluation, evaluate, with_sites_of
from phess.analysis.plan_file import read_plan
from phess.analysis.pricing import price_no_storage, price_plan
from phess.cli.session import Request, open_session
from phess.output.summary import describe_evaluation
from phess.parallel import Team
from phess.solver.engine import Engine


def evaluate_plan(request: Request, plan_file: Path) -> int:
    with open_session(request) as session:
        study, world, folder = session.study, session.world, session.folder
        buses = {bus.number for bus in study.network.buses}
        plan = world.on_root(lambda: read_plan(plan_file, buses))
        if plan.sites and study.settings.storage.buses == ():
            session.say(["Note: storage.buses = [] gives storage no price, so investment reads 0."])

        def work(team: Team) -> Evaluation:
            engine = Engine(team, with_sites_of(study, plan))
            priced = price_plan(engine, plan)
            return evaluate(study, priced, price_no_storage(engine) if plan.sites else priced)

        session.say([f"Pricing {plan_file}, and no storage, on every scenario"])
        evaluation = world.run_on_first(len(study.scenarios), work)
        session.say(describe_evaluation(evaluation))
        world.on_root(lambda: folder.stage_json("evaluation.json", asdict(evaluation)))
        session.publish()
    return 0
