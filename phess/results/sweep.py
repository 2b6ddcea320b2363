"""sweep.json."""

from dataclasses import dataclass
from typing import Annotated

from phess.data.fields import Amount, Figure
from phess.data.plan import NewPlant, Site, Upgrade
from phess.results.comparison import Alternative
from phess.results.decision import DailyPrices
from phess.results.file import NOT_EMPTY, File, Hours


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    price_factor: Amount
    status: str = "converged"
    expected_cost: Figure
    total_power_mw: Amount
    total_energy_mwh: Amount
    storage: tuple[Site, ...] = ()
    new_plants: tuple[NewPlant, ...] = ()
    upgrades: tuple[Upgrade, ...] = ()
    saving_range: tuple[Figure, Figure] | None = None  # of the objective, against no storage


@dataclass(frozen=True, kw_only=True)
class Sweep(File):
    NAME = "sweep.json"

    hours: Hours = 24
    points: Annotated[tuple[SweepPoint, ...], NOT_EMPTY]
    break_even_factor: Amount | None = None
    no_storage_cost: Figure | None = None
    without_storage: Alternative | None = None  # where other assets may be built
    daily_cost_per_mw: Amount | None = None  # None with several technologies, like the next
    daily_cost_per_mwh: Amount | None = None
    technologies: tuple[DailyPrices, ...] = ()
    capital_price_factor: Amount | None = None

    @property
    def cost_without_storage(self) -> float | None:
        """What the saving of storage is measured from."""
        return self.without_storage.expected_cost if self.without_storage else self.no_storage_cost
