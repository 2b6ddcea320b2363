"""What a solve will need of memory and disk, to be checked before it starts."""

import os
from collections.abc import Iterator

from phess.data.study import Study

# Fitted to the 24-bus and 118-bus studies, in bytes; an element is a bus, branch, unit or site.
_PER_RANK = 130e6
_PER_ELEMENT_HOUR = {"model": 25e3, "extensive": 5.5e3, "hedging": 250}


def _size(study: Study) -> int:
    network = study.network
    elements = len(network.buses) + len(network.branches) + len(network.generators)
    return (elements + len(study.candidates)) * study.scenarios.hours


def estimated_bytes(study: Study, method: str, ranks: int) -> float:
    size, count = _size(study), len(study.scenarios)
    each = _PER_ELEMENT_HOUR["extensive" if method == "ef" else "hedging"]
    models = min(ranks, count) * _PER_ELEMENT_HOUR["model"]
    return ranks * _PER_RANK + size * (models + count * each)


def memory_warnings(study: Study, method: str, ranks: int) -> Iterator[str]:
    try:
        available = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return
    needed = estimated_bytes(study, method, ranks)
    if needed > available:
        remedy = "--method ph" if method == "ef" else "several nodes, fewer ranks"
        yield (
            f"This solve needs about {needed / 1e9:,.0f} GB in all, and this machine has "
            f"{available / 1e9:,.0f} GB. Use {remedy} or fewer scenarios."
        )


def estimated_disk_bytes(study: Study, method: str) -> float:
    """The hourly tables, and three checkpoints: two are kept while a third is written."""
    count, rows = len(study.scenarios), len(study.network.buses) * study.scenarios.hours
    tables = 100 * rows if study.settings.output.hourly else 0
    checkpoints = 3 * 50 * _size(study) if method == "ph" else 0
    return 5e5 + count * (tables + checkpoints)
