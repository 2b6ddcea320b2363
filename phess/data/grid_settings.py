"""The keys that describe a real grid: its loads, units, connections and outages."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

from phess.data.fields import Buses, Fraction, Months, Name, NonNegative, Number, Section, Whole
from phess.data.investment_settings import ServiceYears
from phess.data.time_grid import TimeGrid

Row = Annotated[Whole, Field(ge=1)]  # of a table of the case
ALL = "all"  # in place of a row

_MOST_CO2 = 10  # t/MWh: four times that of blast-furnace gas, and far below any figure in kg
_WRITTEN_PRICE = re.compile(
    r"[-+$€£\s]*\d[\d.,\s]*([$€£]|usd|eur|gbp)?\s*((/|per)\s*[km]wh)?", re.IGNORECASE
)


def _number_or_profile(price: Any) -> Any:
    if isinstance(price, str):
        try:
            price = float(price)
        except ValueError:
            if _WRITTEN_PRICE.fullmatch(price):
                raise ValueError("write $/MWh as a number alone, such as 42.5") from None
            return TypeAdapter(Name).validate_python(price)
    return TypeAdapter(Number).validate_python(price)


def _is_in_tonnes(rate: float) -> float:
    if rate > _MOST_CO2:
        raise ValueError(f"write tonnes: for {rate:g} kg/MWh or g/kWh, write {rate / 1000:g}")
    return rate


def _row_or_all(row: Any) -> Any:
    """A union would report a fault once for each of its forms."""
    if isinstance(row, str) and row.strip().lower() == ALL:
        return ALL
    if isinstance(row, list | tuple) or (isinstance(row, str) and not row.strip().isdecimal()):
        raise ValueError('write one row of the case, counted from 1, or "all"')
    return row if row is None else TypeAdapter(Row).validate_python(row)


EmissionRate = Annotated[NonNegative, AfterValidator(_is_in_tonnes)]
RowOrAll = Annotated[int | Literal["all"] | None, BeforeValidator(_row_or_all)]
Price = Annotated[float | str, BeforeValidator(_number_or_profile)]  # $/MWh, or a profile of them


class LoadGroup(Section):
    profile: Name
    area: Whole | None = None
    buses: Buses | None = None

    @model_validator(mode="after")
    def _names_its_buses(self) -> Self:
        if (self.area is None) == (not self.buses):
            raise ValueError("give either area, such as area = 1, or buses, such as buses = [3, 8]")
        return self


class GeneratorChange(ServiceYears):
    """A key that is None changes nothing."""

    row: Row
    name: Name | None = None
    in_service: bool | None = None
    p_min_mw: Number | None = None
    p_max_mw: Number | None = None
    cost_per_mwh: Number | None = None
    profile: Name | None = None
    commit: bool | None = None
    start_cost: NonNegative | None = None
    min_up_hours: NonNegative | None = None
    min_down_hours: NonNegative | None = None
    ramp_mw_per_hour: NonNegative | None = None
    co2_t_per_mwh: EmissionRate | None = None
    reserve_mw: NonNegative | None = None


class GridConnection(Section):
    bus: Whole
    price: Price
    export_price: Price | None = None  # None: the same as `price`
    max_import_mw: NonNegative | None = None
    max_export_mw: NonNegative | None = None


class DemandChargeSettings(Section):
    """A price on each month's highest import."""

    grid: Whole  # the bus of a connection
    price_per_kw_month: NonNegative
    hours: tuple[Number, Number] = (0.0, 24.0)  # of the day; [22, 6] runs over midnight
    months: Months = tuple(range(1, 13))

    def steps(self, time: TimeGrid) -> list[int]:
        """Those that start within `hours`. A scenario starts at midnight."""
        start, end = self.hours
        span = (end - start) % 24 or 24
        since = (round(t * time.step_hours - start, 9) % 24 for t in range(time.steps))
        return [t for t, hours in enumerate(since) if hours < round(span, 9)]

    @field_validator("hours", mode="before")
    @classmethod
    def _is_a_pair(cls, hours: Any) -> Any:
        if not isinstance(hours, list | tuple) or len(hours) != 2:
            raise ValueError("write the start and the end, such as [16, 21] for 16:00 to 21:00")
        return hours

    @field_validator("hours")
    @classmethod
    def _within_a_day(cls, hours: tuple[float, float]) -> tuple[float, float]:
        start, end = hours
        if not (0 <= start < 24 and 0 <= end <= 24) or start == end:
            raise ValueError("write two different hours from 0 to 24, such as [16, 21]")
        return hours

    @field_validator("months")
    @classmethod
    def _each_once(cls, months: tuple[int, ...]) -> tuple[int, ...]:
        if not months or len(set(months)) < len(months):
            raise ValueError("list each month once, such as [6, 7, 8], or leave the key out")
        return months


class Outage(Section):
    """In a `Study`, "all" has been replaced by an entry for each element."""

    branch: RowOrAll = None
    generator: RowOrAll = None
    probability: Fraction

    @property
    def element(self) -> str:
        return f"branch {self.branch}" if self.branch else f"generator {self.generator}"

    @model_validator(mode="after")
    def _names_one_element(self) -> Self:
        is_everything = self.branch == self.generator == ALL
        if (self.branch is None) == (self.generator is None) and not is_everything:
            raise ValueError(
                'give either branch or generator, as a row of the case from 1 or as "all"'
            )
        return self
