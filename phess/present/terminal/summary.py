"""The closing lines of `phess run` and `phess evaluate`."""

import math
from collections.abc import Iterable, Iterator, Sequence

from phess.core.figures import figure
from phess.present.bills import bill_lines, bill_note
from phess.present.causes import cause_rows
from phess.present.decision import (
    SHARING_NOTE,
    appraisal_rows,
    commitment_note,
    effect_rows,
    existing_note,
    money_scale,
    payback,
    whole_limits,
)
from phess.present.saving import measure, outwards, reasons, verdict_on, yearly_range
from phess.present.schedule import build_lines, builds, needs_schedule, system_notes, year_lines
from phess.present.sites import site_namer
from phess.results.file import Interval
from phess.results.run import Evaluation, PlanCosts, Result

_LONGEST_BAR = 24  # characters: with the columns before it, a line stays within 100


def table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """The first column is set left, and the rest right."""
    lines = [heading, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        yield "   ".join([first.ljust(widths[0]), *cells]).rstrip()


def amount(value: float, scale: float) -> str:
    """With the decimals that give `scale` four digits, and one at least."""
    return figure(value, scale, decimals=1)


def _dollars(value: float | None, costs: PlanCosts) -> str:
    return "" if value is None else figure(value, money_scale(costs))


def range_ends(low: float, high: float, scale: float, decimals: int = 2) -> list[str]:
    """Of a proven range, rounded outwards."""
    shown = len(figure(0, scale, decimals=decimals).partition(".")[2])
    return [
        figure(end, scale, decimals=decimals) for end in outwards(low, high, lambda _: 10.0**-shown)
    ]


def gap_at_most(gap: float) -> str:
    return f"{math.ceil(gap * 1e5) / 1e5:.3%}"


def horizon(hours: float) -> str:
    names: dict[float, str] = {1: "an hour", 24: "a day"}
    return names.get(hours, f"per {hours:g} hours")


def describe_verdict(result: Result) -> Iterator[str]:
    """The headline, which comes before the plan."""
    verdict, per, scale = verdict_on(result), horizon(result.hours), money_scale(result)
    if verdict and verdict.headline:
        yield f"{verdict.headline}."
    elif not result.plan.builds:
        yield "Build nothing new."
    if verdict is None:
        return
    if verdict.low is not None and verdict.high is not None:
        low, high = range_ends(verdict.low, verdict.high, scale)
        opening = "The" if verdict.headline else "Building pays: the"
        yield f"{opening} {measure(result)} is proven to lie between {low} and {high} $ {per}."
    yield from reasons(result, verdict, lambda most: f"{range_ends(0, most, scale)[1]} $ {per}")


def describe_plan(costs: PlanCosts) -> Iterator[str]:
    if needs_schedule(costs):
        yield from _schedule(costs)
    elif not (costs.storage or isinstance(costs, Result)):  # a result's headline has said so
        yield "Build nothing new."
    if costs.years:
        yield from ("", *table(*year_lines(costs, horizon(costs.hours))))
    elif costs.storage:
        yield from (*[""] * needs_schedule(costs), *_site_table(costs))
    notes = [*system_notes(costs, lambda dollars: f"{figure(dollars, decimals=0)} $")]
    if notes := [*notes, *filter(None, [existing_note(costs)])]:
        yield from ("", *notes)


def _schedule(costs: PlanCosts) -> Iterator[str]:
    """Each line ends in a bar as long as its power."""
    heading, *lines = table(*build_lines(costs))
    sizes = [build.power_mw for build in builds(costs)]
    yield heading
    for line, mw in zip(lines, sizes, strict=True):
        bar = "#" * round(_LONGEST_BAR * mw / (max(sizes) or 1))
        yield f"{line.ljust(len(heading))}   {bar}".rstrip()


def _site_table(costs: PlanCosts) -> Iterator[str]:
    name, scale = site_namer(costs.technologies), costs.total_power_mw

    def size(power: float, energy: float) -> list[str]:
        return [
            amount(power, scale),
            amount(energy, scale),
            f"{energy / power:.1f}" if power else "",
        ]

    rows = [[name(site), *size(site.power_mw, site.energy_mwh), "", ""] for site in costs.storage]
    for row, use in zip(rows, costs.stores, strict=False):
        cycles = "" if use.cycles_per_day is None else f"{use.cycles_per_day:z.2f}"
        row[-2:] = cycles, _dollars(use.earnings, costs)
    totals = [(f"All {kind.name}", kind.power_mw, kind.energy_mwh) for kind in costs.technologies]
    totals = [*totals * (len(totals) > 1), ("Total", scale, costs.total_energy_mwh)]
    rows += ([label, *size(power, energy), "", ""] for label, power, energy in totals)
    earnings = f"Earns, $ {horizon(costs.hours)}"
    yield from table(("Bus", "Power, MW", "Energy, MWh", "Hours", "Cycles a day", earnings), rows)


def describe_costs(costs: PlanCosts) -> Iterator[str]:
    rows = [
        ("Investment", costs.investment_cost),
        ("Operation", costs.operating_cost),
        ("Expected cost", costs.expected_cost),
    ]
    if costs.no_storage_cost is not None:
        rows.append(("With nothing new", costs.no_storage_cost))
        rows.append(("Saving", costs.no_storage_cost - costs.expected_cost))
    title = "Weighted mean of the years" if costs.years else ""
    lines = list(
        table((title, f"$ {horizon(costs.hours)}"), ((k, _dollars(v, costs)) for k, v in rows))
    )
    if costs.no_storage_cost:
        lines[-1] += f"   ({rows[-1][1] / abs(costs.no_storage_cost):.2%})"
    yield from lines
    if isinstance(costs, Result) and costs.saving_range and costs.plan.builds:
        low, high = range_ends(*costs.saving_range, money_scale(costs))
        yield f"Proven range of the {measure(costs)}: {low} to {high}"
    if causes := cause_rows(costs):
        heading = ("Operation, by cause", "With the plan", "Nothing new", "Saving")
        sums = [
            (label, ours) if theirs is None else (label, ours, theirs, theirs - ours)
            for label, ours, theirs in causes
        ]
        cells = ([label, *(_dollars(value, costs) for value in values)] for label, *values in sums)
        yield from ("", *table(heading[: len(sums[0])], cells))
    if costs.bills:
        yield from ("", *table(*bill_lines(costs.bills)), bill_note(costs.bills))
    yield from _describe_effects(costs)
    yield from _describe_investment(costs)


def _describe_effects(costs: PlanCosts) -> Iterator[str]:
    rows = []
    for label, ours, theirs in effect_rows(costs):
        values = [ours] if theirs is None else [ours, theirs, ours - theirs]
        rows.append([label, *(amount(value, max(map(abs, values))) for value in values)])
    if rows:
        heading = (f"On average {horizon(costs.hours)}", "With the plan", "Nothing new", "Change")
        yield from ("", *table(heading[: len(rows[0])], rows))


def _describe_investment(costs: PlanCosts) -> Iterator[str]:
    rows = appraisal_rows(costs)
    names, appraisals = [name for name, _ in rows], [one for _, one in rows]

    def each(key: str) -> list[str]:
        values, scale = [getattr(one, key) for one in appraisals], costs.upfront_cost or 0
        return ["" if v is None else figure(v, scale, decimals=0) for v in values]

    lines = [
        [f"Up-front cost{' of all years' * bool(costs.years)}, $", *each("upfront_cost")],
        ["Net saving, $ a year", *each("yearly_net_saving")],
        *([] if costs.years else [["Payback, years", *map(payback, appraisals)]]),
        ["Net present value, $", *each("net_present_value")],
    ]
    if any(lines[0][1:]):
        yield from ("", *table(("As an investment", *names), lines))
        if ends := yearly_range(costs):
            low, high = range_ends(*ends, costs.upfront_cost or 0, decimals=0)
            yield f"Proven range of the net saving, $ a year: {low} to {high}"
        yield from [SHARING_NOTE] * (len(names) > 1)


def describe_certainty(result: Result) -> Iterator[str]:
    if result.cvar is not None:
        cvar, objective = _dollars(result.cvar, result), _dollars(result.objective, result)
        yield f"CVaR of operation: {cvar} $. Objective: {objective} $."
    if result.unrestricted_objective is not None:
        extra = _dollars(result.minimised - result.unrestricted_objective, result)
        yield (
            f"The best plan found with the {whole_limits(result)} is {extra} $ above the plan "
            "without them. The search is a heuristic, so a closer one may exist."
        )
    if result.gap is not None:
        bound = _dollars(result.lower_bound, result)
        yield f"Proven: no plan is below {bound} $, a gap of {gap_at_most(result.gap)}."
    if result.bound_note:
        yield result.bound_note
    if note := commitment_note(result, result.gap is not None):
        yield note


def describe_result(result: Result) -> Iterator[str]:
    yield ""
    if result.status == "converged":
        yield f"Converged after {result.iterations} iterations, in {result.seconds:,.1f} s."
        yield ""
    for part in (describe_verdict(result), describe_plan(result)):
        if text := "\n".join(part).strip("\n"):
            yield from (*text.split("\n"), "")
    yield from describe_costs(result)
    if lines := list(describe_certainty(result)):
        yield from ("", *lines)
    yield from (f"\nWarning: {warning}" for warning in result.warnings)


def describe_evaluation(evaluation: Evaluation) -> Iterator[str]:
    yield ""
    yield from describe_plan(evaluation)
    yield ""
    yield from describe_costs(evaluation)
    if note := commitment_note(evaluation):
        yield from ("", note)
    saving = evaluation.saving
    if saving is not None and saving.low is not None:
        yield f"\nThe saving's 95% interval is {_ends(saving, evaluation)} $."
    yield from ("", _freshness(evaluation))
    if len(evaluation.worst_days) > 1:
        rows = (
            (day.name, _dollars(day.cost, evaluation), _dollars(day.saving, evaluation))
            for day in evaluation.worst_days
        )
        yield from ("", *table(("Days that save least", "Cost, $", "Saving, $"), rows))
    yield from (f"\nWarning: {warning}" for warning in evaluation.warnings)


def _ends(interval: Interval, costs: PlanCosts) -> str:
    return f"{_dollars(interval.low, costs)} to {_dollars(interval.high, costs)}"


def _freshness(evaluation: Evaluation) -> str:
    seen, count, saving = (
        evaluation.scenarios_seen,
        len(evaluation.scenarios),
        evaluation.unseen_saving,
    )
    if seen is None:
        return (
            "The plan doesn't record its own days, so these may be the very ones it was made for."
        )
    if seen == count:
        return (
            "The plan was made for these very scenarios, so this is no test on other days.\n"
            "With history, add --unseen. With sampled weather, set another scenarios.seed."
        )
    if not seen:
        return "The plan was made for none of these scenarios."
    text = f"The plan was made for {seen:,} of these {count:,} scenarios."
    if saving is not None:
        text += f" On the other {count - seen:,} it saves {_dollars(saving.mean, evaluation)} $"
        text += "." if saving.low is None else f" ({_ends(saving, evaluation)})."
    return text
