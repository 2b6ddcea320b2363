"""The saving with each unit fully on or off."""

from phess.present.report.blocks import Answer, Block, Section, Table, Text, long_table
from phess.present.report.phrases import dollars, largest, money
from phess.present.report.sources import Sources, is_same_plan
from phess.present.terminal.summary import horizon
from phess.present.whole_units import HEADING, certainty, cost_rows, verdict

_METHOD = (
    "Every other figure lets a unit be partly on. Here each is fully on or off in every step, and "
    "keeps its up and down times. The AC dispatch was solved again, with the same effort for the "
    "plan and for nothing new."
)


def whole_units(sources: Sources) -> Section | None:
    if not (evaluation := sources.evaluation) or not (found := evaluation.whole_units):
        return None
    builds, cost, per = evaluation.plan.builds, evaluation.expected_cost, horizon(evaluation.hours)
    is_same = sources.result is None or is_same_plan(evaluation.plan, sources.result.plan)
    text = verdict(found, builds, lambda value: f"{money(value, cost)} {per}")
    blocks: list[Block] = [Text(text), Text(_METHOD, "aside")]
    if not is_same:
        blocks.insert(
            0, Text("This is for another plan than the one on the first page.", "caution")
        )
    if rows := list(cost_rows(found, builds, lambda value: dollars(value, cost))):
        note = " ".join(certainty(found, builds, lambda value: money(value, cost)))
        title = f"The cost with whole units, in $ {per}"
        blocks.append(Table(title, ("", *HEADING), rows, note, "total" * builds))
    if builds and len(found.scenarios) > 1:
        savings = [
            (one.linearised_no_storage_cost - one.linearised_cost, one.no_storage_cost - one.cost)
            for one in found.scenarios
        ]
        scale = largest((after for _, after in savings), cost)
        days = (
            [one.name, *(dollars(value, scale) for value in (before, after, after - before))]
            for one, (before, after) in zip(found.scenarios, savings, strict=True)
        )
        title, heading = f"Each scenario's saving, in $ {per}", ("Scenario", *HEADING[:3])
        blocks += long_table(title, heading, days, len(savings), "whole_units.csv")
    if left_out := [[one.name, one.cause] for one in found.left_out]:
        title, columns = "Left out on both sides", ("Scenario", "Cause")
        blocks += long_table(title, columns, left_out, len(left_out), "evaluation.json", "words")
    answer = Answer("Does the saving hold with whole units?", text) if is_same and builds else None
    return Section("whole-units", "With whole units", blocks, answer)
