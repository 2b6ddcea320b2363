"""What the devices put into each bus."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

Terms = dict[tuple[int, int], list[Any]]


@dataclass
class Injections:
    """Per-unit Pyomo terms by (bus, hour), and the devices' costs in $."""

    active: Terms = field(default_factory=lambda: defaultdict(list))
    reactive: Terms = field(default_factory=lambda: defaultdict(list))
    costs: list[Any] = field(default_factory=list)
