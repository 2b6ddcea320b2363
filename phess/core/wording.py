"""Phrases that messages of any package share."""

from collections.abc import Sequence

_MOST_LISTED = 8  # fits on a line


def listing(items: Sequence[object]) -> str:
    """The first few items, for a notice."""
    shown, rest = ", ".join(map(str, items[:_MOST_LISTED])), len(items) - _MOST_LISTED
    return shown if rest <= 0 else f"{shown} and {rest:,} more"
