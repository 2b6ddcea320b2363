"""The keys of what competes with storage, and of the firm capacity that all of it counts for."""

import math
from typing import Self

from pydantic import model_validator

from phess.data.fields import (
    Buses,
    Fraction,
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveFraction,
    Rating,
    Section,
    Whole,
)
from phess.data.grid_settings import EmissionRate, Row
from phess.data.investment_settings import CapitalKeys, check_block


class SizedInMw(CapitalKeys):
    cost_per_kw: NonNegative
    lifetime_years: Positive
    discount_rate: Fraction
    max_mw: Rating | None = None
    block_mw: Positive | None = None

    @property
    def daily_cost_per_mw(self) -> float:
        return self.daily_cost(1000 * self.cost_per_kw)

    @model_validator(mode="after")
    def _has_a_best_size(self) -> Self:
        check_block(self.block_mw, self.max_mw, "block_mw", "max_mw")
        if not math.isfinite(self.daily_cost_per_mw):
            raise ValueError("the daily price is too large; check cost_per_kw and lifetime_years")
        if not self.cost_per_kw and self.max_mw is None:
            raise ValueError("cost_per_kw is 0 and nothing limits the size; give a price or max_mw")
        return self


class NewPlantSettings(SizedInMw):
    name: Name
    buses: Buses
    profile: Name | None = None  # the share of its size that is available
    cost_per_mwh: Number = 0.0
    co2_t_per_mwh: EmissionRate = 0.0
    power_factor: PositiveFraction = 1.0
    capacity_credit: Fraction = 0.0


class UpgradeSettings(SizedInMw):
    branch: Row | None = None
    grid: Whole | None = None  # the bus of a connection

    @property
    def element(self) -> str:
        return f"branch {self.branch}" if self.branch else f"the connection at bus {self.grid}"

    @model_validator(mode="after")
    def _names_one_element(self) -> Self:
        if (self.branch is None) == (self.grid is None):
            raise ValueError(
                "give either branch, as a row of the case from 1, or grid, as a connection's bus"
            )
        return self


class CapacitySettings(Section):
    required_mw: Rating = 0.0  # of new firm capacity
    shortfall_cost_per_kw_year: Positive = 1000.0
    value_per_kw_year: NonNegative = 0.0
    hours: Positive = 4.0  # for which a store must be able to deliver
