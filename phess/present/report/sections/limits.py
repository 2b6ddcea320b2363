"""What the model takes for granted, in the study in hand."""

from collections.abc import Iterator

from phess.present.decision import commitment_note, counts_firm_capacity
from phess.present.report.blocks import Section, Table
from phess.present.report.sources import Sources
from phess.present.report.study_rows import plain
from phess.results.run import Result

_FORESIGHT = (
    "Each scenario is run with its load and weather known in advance. Real operation has forecast "
    "errors, and saves less."
)
_GENERATORS = (
    "A unit is always on or, with commitment, may be partly on. Whole units would cost a little "
    "more to run."
)
_OPTIMALITY = (
    "AC power flow is not convex, so only the proven gap says how far the plan can be from the "
    "best. Quite different ratings can cost nearly the same."
)
# For a study that has the section.
_OF_SECTIONS = {
    "new_plant": (
        "New plants",
        "They have no least output, no start cost and no ramp limit, and they never fail.",
    ),
    "upgrade": ("Upgrades", "They raise a rating, and leave the impedance as it is."),
    "demand_charge": (
        "Demand charges",
        "A month's peak is the highest import in its scenarios, which are known in advance. A real "
        "month may have a higher one. No peak is billed again in a later month.",
    ),
}


def limits(sources: Sources) -> Section | None:
    if sources.result is None:
        return None
    table = Table("What it assumes", (), list(_rows(sources, sources.result)), style="words")
    return Section("limits", "Limits of the model", [table])


def _rows(sources: Sources, result: Result) -> Iterator[tuple[str, str]]:
    yield "Foresight", _FORESIGHT
    minutes = sources.setting("scenarios.step_minutes") or 60
    yield (
        "Hourly steps" if minutes == 60 else f"Steps of {plain(minutes)} minutes",
        "Nothing faster is seen: no frequency response, and no stability limits.",
    )
    yield "Storage", _storage(sources)
    yield "Generators", commitment_note(result) or _GENERATORS
    yield from (row for section, row in _OF_SECTIONS.items() if sources.entries(section))
    if sources.setting("operation.max_emissions_t_per_year") is not None:
        yield "Emissions", "The cap holds for a year's expected total. Imports count as none."
    if counts_firm_capacity(result):
        yield "Firm capacity", "Each kind counts at a fixed credit, however much of it is built."
    future = "The scenarios, the network and the prices stand for every year of the plan's life."
    if sources.has_years:
        future = (
            "Each build year stands for the years until the next, with the same days of weather. "
            "Its load and prices are taken as certain. Nothing after the last year counts."
        )
    yield "The future", future
    yield "Optimality", _OPTIMALITY


def _storage(sources: Sources) -> str:
    text = "It ends each scenario as it began, so it shifts no energy between them."
    if sources.carries_over:
        text = (
            "A store that carries energy from day to day knows the whole calendar in advance. Any "
            "other ends each scenario as it began."
        )
    if sources.has_years and any(kind.get("fade_per_year") for kind in sources.entries("storage")):
        return f"{text} Where its capacity fades, it does so with age, however hard it is used."
    return f"{text} Its capacity does not fade with age."
