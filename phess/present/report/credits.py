"""Whom the report credits: those that the study names, and the authors of bundled data."""

from phess.data.fields import as_list
from phess.inputs.bundled.credits import credits_for
from phess.present.report.sources import Sources


def title(sources: Sources) -> str:
    return next(iter(_given(sources, "title")), "")


def credits(sources: Sources) -> list[str]:
    studies = [file.study for file in sources.files if file.study]
    bundled = (
        text for one in studies for text in credits_for(one["settings"], one["input_hashes"])
    )
    return list(dict.fromkeys([*_given(sources, "credits"), *bundled]))


def _given(sources: Sources, key: str) -> list[str]:
    """By result.json's study, or else by the first that has the key."""
    for file in sources.files:
        section = file.study["settings"].get("report") if file.study else None
        if isinstance(section, dict) and section.get(key):
            return [str(text) for text in as_list(section[key])]
    return []
