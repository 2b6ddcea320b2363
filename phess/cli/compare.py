"""`phess compare`."""

from typing import Any

from phess.analysis.comparison import compare
from phess.analysis.paper import beside_the_paper, is_paper_study
from phess.cli import STARTED
from phess.cli.plans import stochastic_plan
from phess.cli.session import Request, open_session
from phess.errors import STOPPED_EARLY
from phess.output.analyses import comparison_rows, describe_comparison
from phess.output.csv_file import write_csv
from phess.output.progress import Progress
from phess.parallel import Team
from phess.solver.engine import Engine


def compare_plans(request: Request) -> int:
    with open_session(request) as session:
        study, folder = session.study, session.folder

        def work(team: Team) -> dict[str, Any]:
            engine = Engine(team, study)
            priced, status = stochastic_plan(session, engine)
            return {**compare(engine, priced, Progress(STARTED)), "status": status}

        def finish() -> None:
            comparison["paper"] = beside_the_paper(comparison) if is_paper_study(study) else None
            if comparison["status"] != "converged":
                comparison["warnings"].append("The stochastic plan stopped at the iteration limit.")
            session.say(describe_comparison(comparison))
            heading = ("name", "cost", "power_mw", "energy_mwh", "expected_cost")
            write_csv(folder.staging / "comparison.csv", heading, comparison_rows(comparison))
            folder.stage_json("comparison.json", comparison)

        comparison = session.world.run_on_first(len(study.scenarios), work)
        session.world.on_root(finish)
        session.publish()
    return 0 if comparison["status"] == "converged" else STOPPED_EARLY
