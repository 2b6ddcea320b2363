"""`phess sweep`."""

import math

from phess.analysis.sweep import sweep
from phess.cli.plans import open_planner
from phess.cli.session import Request, open_session
from phess.core.errors import NOT_CONVERGED, InputError
from phess.present.tables.analyses import write_sweep_table
from phess.present.terminal.analyses import describe_sweep


def sweep_prices(request: Request, factor_list: str) -> int:
    factors = [_factor(text) for text in factor_list.split(",")]
    with open_session(request) as session:
        swept = session.world.run_on_first(
            len(session.study.scenarios), lambda team: sweep(open_planner(session, team), factors)
        )
        session.say(describe_sweep(swept))
        session.publish(swept, write_sweep_table)
    return 0 if all(point.status == "converged" for point in swept.points) else NOT_CONVERGED


def _factor(text: str) -> float:
    try:
        factor = float(text)
    except ValueError:
        factor = math.nan
    if not 0 < factor < math.inf:
        raise InputError(
            f"--price-factors: {text.strip()!r} is not a number above 0.\n"
            "Give factors on the study's storage prices, with commas between them: 0.5,1,2"
        )
    return factor
