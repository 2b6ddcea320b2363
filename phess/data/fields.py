"""The kinds of value that keys of the study file and of result files take."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
)

# Room for a cost in any currency, and for the 1e9 or 1e12 that people write for "no limit".
_LARGEST = 1e12
_SMALLEST = 1e-15  # of what must be above 0: beside 1, a float barely holds less
_LARGEST_WHOLE = 2**128  # the longest seed that NumPy suggests
_MOST_MW = 1e7  # about all the world's generating capacity


def _within(low: float, high: float, remedy: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"{remedy}. Check its unit")
        return value

    return AfterValidator(check)


def _refuse_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("write a number, not true or false")
    return value


def _refuse_percent(value: float) -> float:
    if value > 1:
        example = f": for {value:g}% write {value / 100:g}" if value <= 100 else ""
        raise ValueError(f"write a fraction of at most 1{example}")
    return value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _for_each_month(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) not in (1, 12):
        raise ValueError(f"give one number for the year or 12 for its months, not {len(values)}")
    return values * (12 // len(values))


def _each_bus_once(buses: tuple[int, ...]) -> tuple[int, ...]:
    seen: set[int] = set()
    for bus in buses:
        if bus in seen:
            raise ValueError(f"bus {bus} is listed twice; list it once")
        seen.add(bus)
    return buses


Number = Annotated[
    float,
    Field(allow_inf_nan=False),
    BeforeValidator(_refuse_boolean),
    _within(-_LARGEST, _LARGEST, f"the limit on any number is ±{_LARGEST:g}"),
]
Whole = Annotated[
    int,
    BeforeValidator(_refuse_boolean),
    _within(-_LARGEST_WHOLE, _LARGEST_WHOLE, "the limit on a whole number is 2^128"),
]
Positive = Annotated[
    Number, Field(gt=0), _within(_SMALLEST, _LARGEST, f"it must be at least {_SMALLEST:g}")
]
NonNegative = Annotated[Number, Field(ge=0)]
Rating = Annotated[
    NonNegative, _within(0, _MOST_MW, f"the limit on a rating is {_MOST_MW:,.0f} MW")
]
Fraction = Annotated[NonNegative, AfterValidator(_refuse_percent)]
PositiveFraction = Annotated[Positive, AfterValidator(_refuse_percent)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Buses = Annotated[tuple[Whole, ...], BeforeValidator(as_list), AfterValidator(_each_bus_once)]
Months = Annotated[tuple[Annotated[Whole, Field(ge=1, le=12)], ...], BeforeValidator(as_list)]
Monthly = Annotated[tuple[Positive, ...], BeforeValidator(as_list), AfterValidator(_for_each_month)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


# Figures in result files. Their limits are checked when a file is read.
Figure = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=-1e30, lt=1e30)]
Amount = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, lt=1e30)]
Count = Annotated[int, Field(strict=True, ge=0, lt=10**18)]
