"""`phess evaluate`, `phess compare` and `phess sweep`."""

import math
from pathlib import Path

from phess.api.analyses import compare_plans, evaluate_plan, sweep_prices
from phess.cli.session import Request, open_session
from phess.core.errors import NOT_CONVERGED, InputError
from phess.present.terminal.analyses import describe_comparison, describe_sweep
from phess.present.terminal.whole_units import describe_with_whole_units


def evaluate(request: Request, plan_file: Path, unseen: bool, whole_units: bool) -> int:
    with open_session(request) as session:
        evaluation = evaluate_plan(session, plan_file, unseen, whole_units)
        session.publish(evaluation, describe_with_whole_units(evaluation))
    return 0


def compare(request: Request) -> int:
    with open_session(request) as session:
        comparison = compare_plans(session, request.out)
        session.publish(comparison, describe_comparison(comparison))
    return 0 if comparison.status == "converged" else NOT_CONVERGED


def sweep(request: Request, factor_list: str) -> int:
    factors = [_factor(text) for text in factor_list.split(",")]
    with open_session(request) as session:
        swept = sweep_prices(session, factors)
        session.publish(swept, describe_sweep(swept))
    statuses = {point.status for point in swept.points}
    if swept.without_storage:
        statuses.add(swept.without_storage.status)
    return 0 if statuses == {"converged"} else NOT_CONVERGED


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
