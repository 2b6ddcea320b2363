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

CAPITAL_PRICE_KEYS = ("power_cost_per_kw", "energy_cost_per_kwh", "lifetime_years", "discount_rate")
DAILY_PRICE_KEYS = ("power_cost_per_mw_day", "energy_cost_per_mwh_day")


def _below_one(share: float) -> float:
    if share == 1:
        raise ValueError("write a fraction below 1: for 1% write 0.01")
    return share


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
        return _below_one(share)


class ExistingStorage(StoreSettings):
    bus: Whole
    power_mw: Rating
    energy_mwh: NonNegative
    name: Name | None = None


class StorageSettings(StoreSettings):
    """One technology."""

    name: Name = "storage"
    buses: Buses | None = None  # None: all
    power_cost_per_kw: NonNegative | None = None
    energy_cost_per_kwh: NonNegative | None = None
    lifetime_years: Positive | None = None
    discount_rate: Fraction | None = None
    fixed_om_share: Fraction = 0.0  # of the capital price, each year
    power_cost_per_mw_day: NonNegative | None = None
    energy_cost_per_mwh_day: NonNegative | None = None
    max_power_mw: NonNegative | None = None
    max_energy_mwh: NonNegative | None = None
    min_hours: NonNegative | None = None
    max_hours: Positive | None = None
    max_sites: Annotated[Whole, Field(ge=0)] | None = None
    min_power_mw: NonNegative | None = None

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
        return 1000 * capital * (self.annuity_factor + self.fixed_om_share) / 365

    @property
    def annuity_factor(self) -> float:
        """The share of the capital price that repays it each year, with interest."""
        rate, years = self.discount_rate, self.lifetime_years
        assert rate is not None and years is not None
        repaid = -math.expm1(-years * math.log1p(rate))  # 1 − (1+r)^−n, accurate near r = 0
        return rate / repaid if repaid else 1 / years

    @field_validator("discount_rate", "fixed_om_share")
    @classmethod
    def _is_no_percentage(cls, rate: float | None) -> float | None:
        return rate and _below_one(rate)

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
