"""Parts of the report, for a notebook."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

from markupsafe import Markup

from phess.present.report.blocks import Figure
from phess.present.report.page import contents, fill, style_sheet
from phess.present.report.sources import Sources


@dataclass(frozen=True)
class Chart:
    title: str
    html: str = field(repr=False)  # with its styles and legend, and no outside resource

    def _repr_html_(self) -> str:
        return self.html


def summary(sources: Sources, anchors: Collection[str]) -> str:
    """The first page, and these sections."""
    page = contents(sources)
    blocks = [b for one in page["sections"] if one.anchor in anchors for b in one.blocks]
    return fill("display.html.j2", css=_scoped_styles(), page=page, blocks=blocks)


def charts(sources: Sources) -> dict[str, Chart]:
    css = _scoped_styles()
    return {
        block.title: Chart(block.title, fill("display.html.j2", css=css, page=None, blocks=[block]))
        for section in contents(sources)["sections"]
        for block in section.blocks
        if isinstance(block, Figure)
    }


def _scoped_styles() -> Markup:
    """Nested in one rule, so that they leave the rest of the notebook alone."""
    on_screen = style_sheet().partition("@page")[0]
    return Markup(re.sub(r"^(:root|body) \{", "& {", on_screen, flags=re.MULTILINE))
