"""The keys of [storage] and [[existing_storage]]."""

import math
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from phess.data.fields import (
    Buses,
    Fraction,
    Name,
    NonNegative,
    Positive,
    PositiveFraction,
    Rating,
    Section,
    Whole,
)
from phess.data.investment_settings import CapitalKeys, ServiceYears, below_one, check_block

CAPITAL_PRICE_KEYS = ("power_cost_per_kw", "energy_cost_per_kwh", "lifetime_years", "discount_rate")
DAILY_PRICE_KEYS = ("power_cost_per_mw_day", "energy_cost_per_mwh_day")


class StoreSettings(Section):
    """How a store operates, whether it is to be built or exists."""

    charge_efficiency: PositiveFraction = 0.95
    discharge_efficiency: PositiveFraction = 0.95
    cycling_cost_per_mwh: NonNegative = 0.01
    reactive: bool = True
    self_discharge_per_hour: Fraction = 0.0
    max_cycles_per_day: Positive | None = None
    carry_over: bool = False  # whether it may end a scenario with more or less than it began

    @field_validator("self_discharge_per_hour")
    @classmethod
    def _keeps_something(cls, share: float) -> float:
        return below_one(share)


class ExistingStorage(ServiceYears, StoreSettings):
    bus: Whole
    power_mw: Rating
    energy_mwh: NonNegative
    name: Name | None = None


class StorageSettings(CapitalKeys, StoreSettings):
    """One technology."""

    name: Name = "storage"
    buses: Buses | None = None  # None: all
    power_cost_per_kw: NonNegative | None = None
    energy_cost_per_kwh: NonNegative | None = None
    power_cost_per_mw_day: NonNegative | None = None
    energy_cost_per_mwh_day: NonNegative | None = None
    max_power_mw: NonNegative | None = None
    max_energy_mwh: NonNegative | None = None
    min_hours: NonNegative | None = None
    max_hours: Positive | None = None
    max_sites: Annotated[Whole, Field(ge=0)] | None = None
    min_power_mw: NonNegative | None = None
    block_mw: Positive | None = None
    block_mwh: Positive | None = None
    site_cost: NonNegative = 0.0  # a capital sum in $, for each site that is used
    fade_per_year: Fraction = 0.0
    capacity_credit: Fraction = 1.0

    @property
    def daily_cost_per_mw(self) -> float:
        """$/MW-day, from whichever price form was given."""
        return self._daily_cost(self.power_cost_per_mw_day, self.power_cost_per_kw)

    @property
    def daily_cost_per_mwh(self) -> float:
        """$/MWh-day, from whichever price form was given."""
        return self._daily_cost(self.energy_cost_per_mwh_day, self.energy_cost_per_kwh)

    def _daily_cost(self, daily: float | None, capital: float | None) -> float:
        if self.buses == ():
            return 0.0
        if daily is not None:
            return daily
        assert capital is not None
        return self.daily_cost(1000 * capital)

    @property
    def daily_cost_per_site(self) -> float:
        return self.daily_cost(self.site_cost) if self.site_cost and self.buses != () else 0.0

    @field_validator("fade_per_year")
    @classmethod
    def _leaves_something(cls, share: float) -> float:
        return below_one(share)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.max_hours is not None and (self.min_hours or 0) > self.max_hours:
            raise ValueError("min_hours is above max_hours; swap or change them")
        self._check_smallest_site()
        capital = [key for key in CAPITAL_PRICE_KEYS if getattr(self, key) is not None]
        daily = [key for key in DAILY_PRICE_KEYS if getattr(self, key) is not None]
        forms = f"give either {', '.join(CAPITAL_PRICE_KEYS)}, or {' and '.join(DAILY_PRICE_KEYS)}"
        if capital and daily:
            raise ValueError(f"{capital[0]} and {daily[0]} belong to two price forms; {forms}")
        if daily and self.fixed_om_share:
            raise ValueError(
                f"fixed_om_share is a share of the capital price, and {daily[0]} is a daily one; "
                "add the upkeep to the daily prices, and remove fixed_om_share"
            )
        if daily and self.site_cost:
            raise ValueError(
                f"site_cost is a capital sum, and {daily[0]} a daily price, which has no lifetime "
                f"to spread it over; give {', '.join(CAPITAL_PRICE_KEYS)}"
            )
        if self.buses == ():
            return self
        if not capital and not daily:
            raise ValueError(f"storage has no prices; {forms}; or buses = [] for no storage")
        form = CAPITAL_PRICE_KEYS if capital else DAILY_PRICE_KEYS
        if missing := [key for key in form if getattr(self, key) is None]:
            raise ValueError(f"the prices lack {' and '.join(missing)}; {forms}")
        if not math.isfinite(self.daily_cost_per_mw + self.daily_cost_per_mwh):
            raise ValueError("the daily price is too large; check the prices and lifetime_years")
        self._check_bounded(power_key=form[0], energy_key=form[1])
        return self

    def _check_smallest_site(self) -> None:
        check_block(self.block_mw, self.max_power_mw, "block_mw", "max_power_mw")
        check_block(self.block_mwh, self.max_energy_mwh, "block_mwh", "max_energy_mwh")
        power = self.min_power_mw or 0
        if self.max_power_mw is not None and power > self.max_power_mw:
            raise ValueError("min_power_mw is above max_power_mw; swap or change them")
        if self.max_energy_mwh is not None and power * (self.min_hours or 0) > self.max_energy_mwh:
            raise ValueError("min_power_mw × min_hours is above max_energy_mwh; change one of them")

    def _check_bounded(self, power_key: str, energy_key: str) -> None:
        """A rating is held by its price, by its maximum, or through a duration by the other's."""
        power_held = self.daily_cost_per_mw > 0 or self.max_power_mw is not None
        energy_held = self.daily_cost_per_mwh > 0 or self.max_energy_mwh is not None
        if not (power_held or (energy_held and self.min_hours)):
            raise ValueError(
                f"{power_key} is 0 and nothing limits the power rating; "
                "give a price above 0, or set max_power_mw"
            )
        if not (energy_held or (power_held and self.max_hours)):
            raise ValueError(
                f"{energy_key} is 0 and nothing limits the energy rating; "
                "give a price above 0, or set max_energy_mwh"
            )
