"""What the devices put into each bus, and what they cost."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

Terms = dict[tuple[int, int], list[Any]]
Cause = Literal[
    "fuel", "starts", "carbon", "grid", "cycling", "lost_load", "surplus", "reserve_shortfall"
]
CAUSES: tuple[Cause, ...] = get_args(Cause)


@dataclass
class Injections:
    """Per-unit Pyomo terms by (bus, hour), and the devices' costs in $ an hour."""

    active: Terms = field(default_factory=lambda: defaultdict(list))
    reactive: Terms = field(default_factory=lambda: defaultdict(list))
    reserve: dict[int, list[Any]] = field(default_factory=lambda: defaultdict(list))  # by hour
    costs: dict[Cause, list[Any]] = field(default_factory=lambda: {cause: [] for cause in CAUSES})
    event_costs: dict[Cause, list[Any]] = field(default_factory=lambda: defaultdict(list))  # in $
