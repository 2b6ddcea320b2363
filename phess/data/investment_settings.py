"""What all the things that can be built have in common: capital prices and years."""

import math
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from phess.data.fields import Fraction, Positive, Section, Whole

EARLIEST_YEAR, LATEST_YEAR = 1900, 2500  # any other is a slip
Year = Annotated[Whole, Field(ge=EARLIEST_YEAR, le=LATEST_YEAR)]


def below_one(share: float) -> float:
    if share == 1:
        raise ValueError("write a fraction below 1: for 1% write 0.01")
    return share


class CapitalKeys(Section):
    lifetime_years: Positive | None = None
    discount_rate: Fraction | None = None
    fixed_om_share: Fraction = 0.0  # of the capital price, each year

    @property
    def annuity_factor(self) -> float:
        """The share of the capital price that repays it each year, with interest."""
        rate, years = self.discount_rate, self.lifetime_years
        assert rate is not None and years is not None
        repaid = -math.expm1(-years * math.log1p(rate))  # 1 − (1+r)^−n, accurate near r = 0
        return rate / repaid if repaid else 1 / years

    def daily_cost(self, capital: float) -> float:
        """The $ a day that repay and keep up this many $."""
        return capital * (self.annuity_factor + self.fixed_om_share) / 365

    @field_validator("discount_rate", "fixed_om_share")
    @classmethod
    def _is_no_percentage(cls, rate: float | None) -> float | None:
        return rate and below_one(rate)


class ServiceYears(Section):
    """Of something that exists without the plan."""

    first_year: Year | None = None
    last_year: Year | None = None

    @model_validator(mode="after")
    def _years_in_order(self) -> Self:
        if self.first_year and self.last_year and self.first_year > self.last_year:
            raise ValueError("first_year is after last_year; swap or change them")
        return self


class YearsSettings(Section):
    build: tuple[Year, ...]  # each stands for the years until the next
    last: Year
    discount_rate: Fraction

    @property
    def weights(self) -> list[float]:
        """The discounted number of years that each build year stands for."""
        ends, rate = (*self.build[1:], self.last + 1), self.discount_rate
        return [
            math.fsum((1 + rate) ** (self.build[0] - year) for year in range(start, end))
            for start, end in zip(self.build, ends, strict=True)
        ]

    @field_validator("build", mode="before")
    @classmethod
    def _is_a_list(cls, years: object) -> object:
        return years if isinstance(years, list | tuple) else [years]

    @field_validator("build")
    @classmethod
    def _rise(cls, years: tuple[int, ...]) -> tuple[int, ...]:
        if not years or list(years) != sorted(set(years)):
            raise ValueError("list each build year once, earliest first, such as [2027, 2032]")
        return years

    @field_validator("discount_rate")
    @classmethod
    def _is_no_percentage(cls, rate: float) -> float:
        return below_one(rate)

    @model_validator(mode="after")
    def _ends_after_the_last_build(self) -> Self:
        if self.last < self.build[-1]:
            raise ValueError(
                f"last is {self.last}, before the build year {self.build[-1]}; give the last year "
                "that the plan is paid for"
            )
        return self


def check_block(block: float | None, most: float | None, block_key: str, most_key: str) -> None:
    if block is not None and most and block > most:
        raise ValueError(
            f"{block_key} is above {most_key}, so not one block fits; change one of them"
        )
