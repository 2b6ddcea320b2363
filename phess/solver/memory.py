"""Warn before a solve that won't fit in this machine's memory."""

import os
from collections.abc import Iterator

from phess.study.study import Study

# Fitted to the 24-bus and 118-bus studies, in bytes; an element is a bus, branch, unit or site.
_PER_RANK = 130e6
_PER_ELEMENT_HOUR = {"model": 25e3, "extensive": 5.5e3, "hedging": 250}


def estimated_bytes(study: Study, method: str, ranks: int) -> float:
    network, count = study.network, len(study.scenarios)
    elements = len(network.buses) + len(network.branches) + len(network.generators)
    size = (elements + len(study.candidates)) * study.scenarios.hours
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
