"""Put the sections in order, and fill the template."""

import functools
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from phess import __version__
from phess.present.report.blocks import Section, Text
from phess.present.report.credits import title
from phess.present.report.phrases import listed
from phess.present.report.plain_words import plain_words
from phess.present.report.remarks import decisive_warnings, own_remarks
from phess.present.report.sections import alternatives, expansion, method, operation, payoff, plan
from phess.present.report.sections.decision import decision
from phess.present.report.sections.dependencies import dependencies
from phess.present.report.sections.limits import limits
from phess.present.report.sections.reliability import reliability
from phess.present.report.sections.whole_units import whole_units
from phess.present.report.sources import Sources
from phess.results.file import File

_FOLDER = Path(__file__).parent
# Controls and lone surrogates: JSON can hold them, but HTML and UTF-8 can't.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0e-\x1f\ud800-\udfff]")


def render(sources: Sources) -> str:
    css = Markup(style_sheet())
    return fill("report.html.j2", css=css, page=contents(sources), version=__version__)


def style_sheet() -> str:
    return (_FOLDER / "report.css").read_text("utf-8")


def fill(template: str, **values: Any) -> str:
    return _UNWRITABLE.sub("\ufffd", _environment().get_template(template).render(values))


@functools.cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["plain"] = plain_words
    environment.globals["kind"] = lambda part: type(part).__name__
    return environment


def contents(sources: Sources) -> dict[str, Any]:
    """What the templates know as `page`."""
    warnings = decisive_warnings(sources)
    said = {*warnings, *(sources.result.notices if sources.result else ())}
    sections = []
    for section, file in _sections(sources):
        if file is not None:
            if file is not sources.evaluation and (keys := sources.differences(file)):
                section = _set_apart(section, sources, file, keys)
            section = replace(section, blocks=[*section.blocks, *own_remarks(sources, file, said)])
        sections.append(section)
    remarks = (text for file in sources.files for text in (*file.warnings, *file.notices))
    return {
        "title": title(sources),
        "decision": decision(sources),
        "warnings": warnings,
        "answers": dependencies(sources, {s.anchor: s.answer for s in sections if s.answer}),
        "sections": sections,
        "numbers": {section.anchor: number for number, section in enumerate(sections, 1)},
        "as_printed": [text for text in dict.fromkeys(remarks) if plain_words(text) != text],
        "date": date.today(),
    }


def _sections(sources: Sources) -> Iterator[tuple[Section, File | None]]:
    """Each section that the folder has the data for, and the file that it mainly draws on."""
    order: tuple[tuple[Callable[[Sources], Section | None], File | None], ...] = (
        (expansion.schedule, None),
        (plan.network, sources.overview),
        (plan.costs, None),
        (expansion.bill, None),
        (payoff.investment, None),
        (operation.scenarios, sources.overview),
        (operation.dispatch, sources.overview),
        (expansion.carried_energy, None),
        (payoff.stores, None),
        (operation.network_state, sources.overview),
        (payoff.outages, None),
        (alternatives.comparison, sources.comparison),
        (alternatives.evaluation, sources.evaluation),
        (whole_units, None),
        (alternatives.sweep, sources.sweep),
        (reliability, sources.reliability),
        (method.convergence, None),
        (limits, None),
        (method.inputs, None),
    )
    for build, file in order:
        if section := build(sources):
            yield section, file


def _set_apart(section: Section, sources: Sources, file: File, keys: list[str]) -> Section:
    """A section about another study says so, and has no say on the first page."""
    text = (
        f"This section was made from different inputs than "
        f"{'result.json' if sources.result else 'the rest'}: "
        f"{file.study and file.study['source']}, which differs in {listed(keys)}. "
        "Run its command again to bring it into line."
    )
    return replace(section, blocks=[Text(text, "caution"), *section.blocks], answer=None)
