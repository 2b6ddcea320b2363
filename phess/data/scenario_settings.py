"""The keys that say where scenarios come from."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from phess.data.fields import (
    Fraction,
    Monthly,
    Months,
    Name,
    NonNegative,
    Number,
    Positive,
    PositiveFraction,
    Section,
    Whole,
    as_list,
)
from phess.data.time_grid import STEP_MINUTES
from phess.data.units import UNITS, find_unit
from phess.data.zones import parse_zone

MAX_SCENARIOS = 100_000
MAX_HOURS = 168

# Zones may be numbered.
_Labels = Annotated[
    tuple[Annotated[Name, BeforeValidator(str)], ...], BeforeValidator(as_list), Field(min_length=1)
]


class ScenarioSettings(Section):
    file: Name | None = None
    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None
    step_minutes: Whole = 60
    calendar: Name | None = None  # a table of each day's stand-in
    select: Literal["cluster", "random", "all"] = "cluster"
    count: Annotated[Whole, Field(ge=1)] = 10
    seed: Annotated[Whole, Field(ge=0)] = 0
    seasons: dict[Name, Months] = {}  # empty: the whole year

    @field_validator("step_minutes")
    @classmethod
    def _fits_the_clock(cls, minutes: int) -> int:
        if minutes not in STEP_MINUTES:
            raise ValueError(
                "write minutes that divide an hour, such as 15, or whole hours that divide a day, "
                "such as 120"
            )
        return minutes

    @field_validator("count")
    @classmethod
    def _within_limit(cls, count: int) -> int:
        if count > MAX_SCENARIOS:
            raise ValueError(f"the limit is {MAX_SCENARIOS:,} scenarios; ask for fewer")
        return count

    @field_validator("seasons")
    @classmethod
    def _months_once(cls, seasons: dict[str, tuple[int, ...]]) -> dict[str, tuple[int, ...]]:
        for name, months in seasons.items():
            if not months or len(set(months)) < len(months):
                raise ValueError(f"list the months of {name!r} once each, such as [12, 1, 2]")
        return seasons


class WeibullSettings(Section):
    """Wind speed by month. The defaults are the paper's Table 2, for Riyadh."""

    shape: Monthly = (1.90, 1.85, 2.00, 1.95, 2.00, 2.00, 2.05, 1.85, 1.90, 1.75, 1.72, 1.83)
    scale_m_per_s: Monthly = (
        *(3.55, 3.89, 4.31, 3.93, 3.86, 4.42),
        *(4.56, 3.87, 3.12, 2.56, 2.85, 3.24),
    )
    correlation: Fraction = 0.82  # of the normal scores of consecutive hours


class WindCurve(Section):
    cut_in_m_per_s: NonNegative = 2.0
    rated_m_per_s: Positive = 5.0
    cut_out_m_per_s: Positive = 10.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.cut_in_m_per_s < self.rated_m_per_s <= self.cut_out_m_per_s:
            raise ValueError(
                f"cut_in_m_per_s ({self.cut_in_m_per_s:g}), rated_m_per_s "
                f"({self.rated_m_per_s:g}) and cut_out_m_per_s ({self.cut_out_m_per_s:g}) "
                "must rise in that order; set all three"
            )
        return self


class SolarCurve(Section):
    knee_w_per_m2: NonNegative = 120.0
    rated_w_per_m2: Positive = 800.0
    latitude_deg: Annotated[Number, Field(ge=-90, le=90)] = 24.7  # for sampling; Riyadh
    mean_clearness: PositiveFraction = 0.93  # for sampling: the share of clear-sky sun

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.knee_w_per_m2 > self.rated_w_per_m2:
            raise ValueError("knee_w_per_m2 is above rated_w_per_m2; both are in W/m²")
        return self


class HistorySource(Section):
    """One profile's file. A key that is left out is settled by the file."""

    file: Name
    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None
    column: Name | None = None
    where: dict[Name, _Labels] = {}  # by column, the rows to keep; several labels are summed
    unit: Name | None = None
    capacity: Positive | None = None  # in the column's unit
    cumulative: bool | None = None  # whether the column is a meter's running total
    time_column: Name | None = None
    day_first: bool | None = None
    stamp: Literal["start", "end", "instant"] | None = None
    time_zone: Annotated[Name, BeforeValidator(str)] | None = None  # of the file's clock
    utc_offset: Annotated[Number, Field(ge=-12, le=14)] | None = None  # the site's standard time
    hub_height_m: Annotated[Number, Field(ge=1, le=1000)] | None = None
    measured_height_m: Annotated[Number, Field(ge=1, le=1000)] | None = None
    shear_exponent: Fraction | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, keys: Any) -> Any:
        if not isinstance(keys, str | dict | HistorySource):
            raise ValueError('write a path in quotation marks, or { file = "site.csv" }')
        return {"file": keys} if isinstance(keys, str) else keys

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None) -> str | None:
        if unit is not None and find_unit(unit) is None:
            raise ValueError(f"use one of {', '.join(known.name for known in UNITS)}")
        return unit

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None and parse_zone(zone) is None:
            raise ValueError('write a zone such as "UTC", "UTC+3" or "Europe/Berlin"')
        return zone


HistorySettings = dict[Name, HistorySource]  # by profile; "load" is the load
