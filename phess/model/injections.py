"""What the devices put into each bus, and what they cost."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

Terms = dict[tuple[int, int], list[Any]]
Cause = Literal[
    "fuel", "starts", "carbon", "grid", "cycling", "lost_load", "surplus", "reserve_shortfall"
]
CAUSES: tuple[Cause, ...] = get_args(Cause)
# These are paid for a whole year, so they are the master's and not a scenario's.
SharedCause = Literal["demand_charges", "excess_emissions", "capacity_shortfall", "capacity_value"]
SHARED_CAUSES: tuple[SharedCause, ...] = get_args(SharedCause)


@dataclass
class Injections:
    """Per-unit Pyomo terms by (bus, hour), and the devices' costs in $ an hour."""

    active: Terms = field(default_factory=lambda: defaultdict(list))
    reactive: Terms = field(default_factory=lambda: defaultdict(list))
    reserve: dict[int, list[Any]] = field(default_factory=lambda: defaultdict(list))  # by hour
    costs: dict[Cause, list[Any]] = field(default_factory=lambda: {cause: [] for cause in CAUSES})
    event_costs: dict[Cause, list[Any]] = field(default_factory=lambda: defaultdict(list))  # in $
    overrun_costs: list[Any] = field(default_factory=list)  # in $; see `Rated`
    reserve_needs: dict[int, list[Any]] = field(default_factory=lambda: defaultdict(list))
    emissions: dict[int, list[Any]] = field(default_factory=lambda: defaultdict(list))  # t an hour
    added_ratings: dict[tuple[int, int], Any] = field(default_factory=dict)  # by (branch, hour)

    def emit(self, step: int, rate: float, output: Any) -> None:
        if rate:
            self.emissions[step].append(rate * output)
