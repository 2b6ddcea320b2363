"""Whether the saving that a plan promised holds on days that it was not made for."""

from phess.core.figures import beyond_residue, figure
from phess.results.identity import changed_keys
from phess.results.run import Evaluation, Result

DAY_KEYS = ("scenarios.", "history.", "weibull.")  # they choose the days, and nothing else


def planned_saving_warnings(result: Result, evaluation: Evaluation) -> tuple[str, ...]:
    """`evaluation` is of the plan in `result`. Under other prices the two savings don't compare."""
    found, without = evaluation.unseen_saving, result.no_storage_cost
    if found is None or found.mean is None or found.low is None or found.high is None:
        return ()
    if without is None or not result.plan.builds or not _differs_only_in_days(result, evaluation):
        return ()
    planned = without - result.expected_cost
    if not beyond_residue(max(found.low - planned, planned - found.high, 0), without):
        return ()
    promised, mean, low, high = (
        figure(value, max(abs(planned), abs(found.mean)), decimals=0)
        for value in (planned, found.mean, found.low, found.high)
    )
    return (
        f"The planned saving of {promised} $ lies outside the 95% interval on days that the plan "
        f"was not made for, {low} to {high} $. There it saves {mean} $, so the plan's own days "
        f"{'overstate' if planned > found.high else 'understate'} its worth. Plan again with more "
        "days.",
    )


def _differs_only_in_days(result: Result, evaluation: Evaluation) -> bool:
    if result.study is None or evaluation.study is None or result.hours != evaluation.hours:
        return False
    changed = changed_keys(result.study, evaluation.study)
    is_same_step = "scenarios.step_minutes" not in changed
    return is_same_step and all(key.startswith((*DAY_KEYS, "solver.", "risk.")) for key in changed)
