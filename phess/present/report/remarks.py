"""Warnings and notes. Only those that bear on the decision stand on the first page."""

from collections.abc import Iterator

from phess.analysis.planned_saving import planned_saving_warnings
from phess.inputs.bundled import PAPER_PRICE_NOTICE
from phess.present.decision import least_shown
from phess.present.report.blocks import Text
from phess.present.report.phrases import count, number
from phess.present.report.plain_words import plain_words
from phess.present.report.sections.reliability import credit_warnings
from phess.present.report.sources import Sources, is_same_plan
from phess.present.terminal.summary import horizon
from phess.results.file import File
from phess.results.run import Evaluation, Result


def decisive_warnings(sources: Sources) -> list[str]:
    result, tested = sources.result, sources.evaluation
    if result is None:
        return []
    texts = [*result.warnings, *(text for text in result.notices if text == PAPER_PRICE_NOTICE)]
    if tested and is_same_plan(result.plan, tested.plan):
        texts += *planned_saving_warnings(result, tested), *_failures(result, tested)
    return list(dict.fromkeys([*texts, *credit_warnings(sources)]))


def _failures(result: Result, tested: Evaluation) -> Iterator[str]:
    if tested.left_out:
        days = count(len(tested.left_out), "scenario")
        yield f"In its test, the plan could not be run in {days}."
    if (tested.lost_load_mwh or 0) > least_shown(tested) >= (result.lost_load_mwh or 0):
        lost = f"{number(tested.lost_load_mwh)} MWh {horizon(tested.hours)}"
        yield f"In its test, the plan loses load: {lost} on average."


def own_remarks(sources: Sources, file: File, said: set[str]) -> Iterator[Text]:
    """An analysis's, for its section, but for those that are `said` elsewhere."""
    notices = () if file is sources.reliability else file.notices  # its section has those
    for texts, style in ((file.warnings, "caution"), (notices, "aside")):
        yield from (Text(plain_words(text), style) for text in texts if text not in said)
