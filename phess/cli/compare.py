"""`phess compare`."""

from phess.analysis.comparison import compare
from phess.cli.plans import open_planner, stochastic_plan
from phess.cli.session import Request, open_session
from phess.core.errors import NOT_CONVERGED
from phess.core.ranks import Team
from phess.present.tables.analyses import write_comparison_table
from phess.present.terminal.analyses import describe_comparison
from phess.results.comparison import Comparison


def compare_plans(request: Request) -> int:
    with open_session(request) as session:

        def work(team: Team) -> Comparison:
            planner = open_planner(session, team)
            return compare(planner, *stochastic_plan(session, planner))

        comparison = session.world.run_on_first(len(session.study.scenarios), work)
        session.say(describe_comparison(comparison))
        session.publish(comparison, write_comparison_table)
    return 0 if comparison.status == "converged" else NOT_CONVERGED
