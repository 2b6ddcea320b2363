"""The few things that the decision depends on most, for the first page."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice

from phess.present.causes import cause_rows, shared_costs
from phess.present.decision import commitment_note
from phess.present.report.blocks import Answer
from phess.present.report.phrases import count, money, percent, trimmed
from phess.present.report.sections.plan import risk_in_words
from phess.present.report.sources import Sources
from phess.present.schedule import build_years
from phess.present.terminal.summary import horizon
from phess.results.run import Result

_MOST = 4  # with the decision and its warnings, that fills a page
_MOST_CAUSES = 3
_SMALL = 0.05  # of the largest part of a saving: a lesser part decides nothing


def dependencies(sources: Sources, answers: Mapping[str, Answer]) -> list[Answer]:
    """`answers` are those of the analyses of this plan, by section. Without a plan, all of them."""
    answers = {anchor: replace(answer, anchor=anchor) for anchor, answer in answers.items()}
    if sources.result is None:
        return list(answers.values())
    return list(islice(_by_weight(sources, sources.result, answers), _MOST))


def _by_weight(sources: Sources, result: Result, answers: Mapping[str, Answer]) -> Iterator[Answer]:
    if result.plan.builds:
        yield Answer("Where does the saving come from?", _source(result), "costs")
    yield answers.get("evaluation") or Answer("Will it hold on other days?", _days(result), "costs")
    if "whole-units" in answers:
        yield answers["whole-units"]
    if result.storage and (sources.entries("new_plant") or sources.entries("upgrade")):
        yield _alternative(sources, result, "comparison" in answers)
    if result.years:
        yield Answer("What future does it assume?", _future(sources, result), "inputs")
    if result.cvar is not None:
        yield Answer("What about bad days?", risk_in_words(sources, result), "costs")
    if "sweep" in answers:
        yield answers["sweep"]
    elif result.investment_cost > 0 and result.no_storage_cost is not None:
        yield Answer("At what price does it pay?", _price(result, result.no_storage_cost), "inputs")
    if result.storage:
        yield Answer("Can it be run that well?", _foresight(result), "limits")


def _source(result: Result) -> str:
    if (without := result.no_storage_cost) is None:
        if result.status != "converged":
            return "There is no figure, as the run did not find the cost with nothing new."
        return "There is no figure: at least one scenario can't be run at all with nothing new."
    saving = without - result.operating_cost
    text = (
        f"Before its own cost of {money(result.investment_cost)}, the plan "
        f"{'saves' if saving >= 0 else 'loses'} {money(abs(saving), without)} "
        f"{horizon(result.hours)}"
    )
    parts = [(b - a, name.lower()) for name, a, b in cause_rows(result) if b is not None and b > a]
    parts = [part for part in sorted(parts, reverse=True) if part[0] >= _SMALL * max(parts)[0]]
    if saving > 0 and parts:
        named = "; ".join(f"{name}, {money(part)}" for part, name in parts[:_MOST_CAUSES])
        text += f". The main parts: {named}" if len(parts) > 1 else f", mainly in {parts[0][1]}"
    return f"{text}. {commitment_note(result, result.gap is not None)}".strip()


def _days(result: Result) -> str:
    scenarios = result.scenarios
    text = f"The plan was made for {count(len(scenarios) // len(build_years(result)), 'scenario')}"
    are_tied = result.years or result.carried_energy or shared_costs(result)
    if result.plan.builds and result.no_storage_cost and len(scenarios) > 1 and not are_tied:
        pays = sum(s.no_storage_cost > s.cost for s in scenarios if s.no_storage_cost)
        text += f", and pays for itself in {pays:,} of them"
    return f"{text}. This report has no test of it on other days."


def _alternative(sources: Sources, result: Result, is_compared: bool) -> Answer:
    question, found = "Is storage the best way?", sources.comparison
    if not is_compared or found is None or (saving := found.storage_saving) is None:
        text = (
            "The saving is that of the whole plan, against nothing new. This report does not "
            "compare it with the best plan without storage."
        )
        return Answer(question, text)
    text = (
        f"The best plan without storage costs {money(abs(saving), result.expected_cost)} "
        f"{horizon(result.hours)} {'more' if saving >= 0 else 'less'}."
    )
    return Answer(question, text, "comparison")


def _future(sources: Sources, result: Result) -> str:
    text = "Every year's load, prices and retirements are taken as certain."
    table = sources.study.get("by_year", {}).get("operation.load_scale", {})
    if len(scales := sorted(table.items())) > 1 and scales[0][1]:
        (first, start), (last, end) = scales[0], scales[-1]
        way = "grows" if end >= start else "falls"
        text += f" The load {way} by {percent(abs(end / start - 1))} from {first} to {last}."
    price, year = max((one.implied_carbon_price_per_t or 0, one.year) for one in result.years)
    if round(price):
        text += (
            f" In {year}, the cap on emissions acts like a carbon price of {money(price)} per t."
        )
    return text


def _price(result: Result, without: float) -> str:
    factor = (without - result.operating_cost) / result.investment_cost
    if factor <= 1:
        return "At the study's prices, the plan saves less on average than it costs."
    return (
        f"This plan stops paying if it costs {trimmed(factor)} times as much to build as the study "
        "assumes."
    )


def _foresight(result: Result) -> str:
    if result.bills:
        return (
            "Not quite: each peak is known in advance here. A controller that misses one loses "
            "that month's saving on demand charges."
        )
    known = "the whole calendar is" if result.carried_energy else "each day's load and weather are"
    return f"Not quite: {known} known in advance here. Real forecasts have errors."
