"""`phess reliability`."""

from pathlib import Path

from phess.api.reliability import simulate
from phess.cli.session import Request, open_session
from phess.present.terminal.reliability import describe_reliability


def simulate_reliability(
    request: Request, plan_files: list[Path], elcc: bool, from_schedule: bool
) -> int:
    with open_session(request) as session:
        result, doubts = simulate(session, plan_files or None, request.out, elcc, from_schedule)
        warnings = (f"\nWarning: {text}" for text in (*result.warnings, *doubts))
        session.publish(result, [*describe_reliability(result), *warnings])
    return 0
