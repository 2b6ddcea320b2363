"""The closing lines of `phess evaluate`, with those of `--whole-units`."""

from collections.abc import Iterator
from dataclasses import replace

from phess.core.figures import figure
from phess.present.decision import money_scale
from phess.present.terminal.summary import describe_evaluation, horizon, table
from phess.present.whole_units import HEADING, certainty, cost_rows, verdict
from phess.results.run import Evaluation


def describe_with_whole_units(evaluation: Evaluation) -> Iterator[str]:
    if not (found := evaluation.whole_units):
        yield from describe_evaluation(evaluation)
        return
    builds, scale = evaluation.plan.builds, money_scale(evaluation)

    def money(value: float) -> str:
        return f"{figure(value, scale)} $"

    yield from describe_evaluation(replace(evaluation, warnings=()))
    if rows := list(cost_rows(found, builds, lambda value: figure(value, scale))):
        yield from ("", *table((f"$ {horizon(evaluation.hours)}", *HEADING), rows))
    yield from ("", verdict(found, builds, money), *certainty(found, builds, money))
    yield from (f"\nWarning: {warning}" for warning in evaluation.warnings)
