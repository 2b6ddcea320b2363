"""Choose a profile's column, settle its unit, and turn its values into factors."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats, Indices
from phess.core.errors import InputError
from phess.data.settings import Settings
from phess.data.units import UNITS, Unit, find_unit
from phess.inputs.history.layout import (
    Channel,
    Kind,
    Layout,
    find_channels,
    implied_unit,
    named_channel,
)
from phess.inputs.history.request import Request
from phess.inputs.history.stamps import Minutes
from phess.inputs.history.wide_tables import VALUES_BY_HOUR
from phess.inputs.scenarios.curves import solar_output, wind_output
from phess.inputs.tables.numbers import possible_values
from phess.inputs.tables.table import Table, choices, matching_columns, nearest, quoted

_USUAL_HEIGHT_M = 10
_USUAL_SHEAR = 1 / 7
_LARGEST_LOAD_FACTOR = 2
_LARGEST_OUTPUT = 1.25  # of the capacity: cold panels in bright sun pass their rating
_LARGEST_WEATHER = {"speed": 75, "irradiance": 2000}  # m/s and W/m²
_MISSING_MARKS = {"speed": (99, 99.9, 999, 999.9, 9999, 99999), "irradiance": (9999, 99999, 999999)}
_NEGATIVE_MARKS = (-99, -99.9, -999, -999.9, -9900, -9999, -99999)
_LOWEST_PRICE = -9000  # per MWh: markets do clear at -999, and their floors are far above this
_LEAST_MEAN_PRICE = 2  # per MWh: no market averages less, and no tariff more per kWh
_WINDIEST_MEAN = 15  # m/s: the best wind farms see about 12, so more is likely in km/h or mph
_FITTING: dict[Kind, tuple[str, ...]] = {
    "load": ("power", "share"),
    "wind": ("power", "share", "speed"),
    "solar": ("power", "share", "irradiance"),
    "price": ("price",),
}
_UNNAMED_POWER = Unit("units of power", "power", "")
_FACTOR = Unit("factors", "share", "")


@dataclass(frozen=True, eq=False)
class Column:
    channel: Channel
    unit: Unit
    values: Floats  # as in the file, by row; NaN where missing
    notices: tuple[str, ...]

    @property
    def label(self) -> str:
        return " + ".join(map(quoted, self.channel.columns))


def read_column(
    table: Table, layout: Layout, request: Request, time_columns: Collection[str]
) -> Column:
    channel, notices = _choose(table, layout, request, time_columns), list[str]()
    if request.source.column is None and "forecast" in channel.columns[0].lower():
        notices.append(f"{table.source}: the only column, which is used, holds a forecast.")
    values = raw_values(table, channel, is_price=request.kind == "price")
    has_points = "." in table.columns[table.position(channel.columns[0])]
    is_open = has_points and table.separator not in (",", "") and not table.keys.decimal
    if is_open and not table.decimal_marks:
        notices.append(
            f"{table.source}: the points in column {quoted(channel.columns[0])} were read as "
            f'decimal marks. If they group thousands, set {request.key}.decimal = ",".'
        )
    if np.isnan(values).all():
        raise InputError(
            f"{table.source}: column {quoted(channel.columns[0])} has no values. "
            f"Name another in {request.key}.column."
        )
    unit = _settle_unit(table, layout, request, channel, values, notices)
    values[np.isin(values, _MISSING_MARKS.get(unit.quantity, ()))] = np.nan
    if request.kind == "load" and unit.quantity == "power":
        values[values == 0] = np.nan  # a meter that was off
    source = request.source
    for key in ("hub_height_m", "measured_height_m", "shear_exponent", "capacity"):
        applies = unit.quantity == ("power" if key == "capacity" else "speed")
        if getattr(source, key) is not None and not applies:
            raise InputError(
                f"{table.source}: column {quoted(channel.columns[0])} is in {unit.name}, so "
                f"{request.key}.{key} can't apply. Remove the key, or set column or unit."
            )
    channel = replace(
        channel,
        capacity=source.capacity or channel.capacity,
        height_m=source.measured_height_m or channel.height_m,
    )
    return Column(channel, unit, values, tuple(notices))


def raw_values(table: Table, channel: Channel, is_price: bool = False) -> Floats:
    parts = np.array([table.numbers(name, allow_missing=True) for name in channel.columns])
    marks = [mark for mark in _NEGATIVE_MARKS if mark < _LOWEST_PRICE or not is_price]
    parts[np.isin(parts, marks) | (np.abs(parts) > 1e15)] = np.nan
    return np.asarray(parts.sum(axis=0))


def _choose(
    table: Table, layout: Layout, request: Request, time_columns: Collection[str]
) -> Channel:
    source, kind = request.source, request.kind
    found = find_channels(table, layout, kind)
    name = _in_full(table, source.column) if source.column else request.profile
    if table.has(name):
        header = table.headers[table.position(name)]
        named = named_channel(table, layout, name)
        return next((channel for channel in found if channel.columns == (header,)), named)
    if table.has(VALUES_BY_HOUR) and not source.column:
        return named_channel(table, layout, VALUES_BY_HOUR)
    others = [header for header in table.headers if header and header not in time_columns]
    headers = [header for header in others if _has_numbers(table, header)] or others
    if not headers:
        raise InputError(f"{table.source}: there is no column beside the time. Add the {kind}.")
    if source.column:
        raise InputError(
            f"{table.source}: there is no column {quoted(name)} ({request.key}.column). "
            f"{nearest(name, headers)}"
        )
    found = [channel for channel in found if channel.columns[0] in headers] or found
    is_lone = len(headers) == 1 and kind not in layout.channels  # so it may have any name
    if is_lone and not any(find_channels(table, layout, other) for other in _FITTING):
        found = [named_channel(table, layout, headers[0])]
    if kind == "wind" and len(found) > 1 and any(channel.height_m for channel in found):
        wanted = source.measured_height_m or source.hub_height_m or _USUAL_HEIGHT_M
        misses = [abs(np.log(c.height_m / wanted)) if c.height_m else np.inf for c in found]
        found = [c for c, miss in zip(found, misses, strict=True) if miss == min(misses)]
    if len(found) == 1:
        return found[0]
    listed = choices([channel.columns[0] for channel in found] or headers)
    raise InputError(
        f"{table.source}: {'several columns' if found else 'no column'} of this {layout.name} "
        f"file could be the {kind}. Set {request.key}.column to one of {listed}, or name another "
        "file."
    )


def _in_full(table: Table, name: str) -> str:
    """A header may be named by what comes before its unit, if no other starts the same way."""
    found = matching_columns([re.split(r"[(\[]", header)[0] for header in table.headers], name)
    return table.headers[found[0]] if len(found) == 1 and not table.has(name) else name


def _has_numbers(table: Table, header: str) -> bool:
    return any(map(possible_values, dict.fromkeys(table.first_cells(header))))


def _settle_unit(
    table: Table,
    layout: Layout,
    request: Request,
    channel: Channel,
    values: Floats,
    notices: list[str],
) -> Unit:
    name, source, top = channel.columns[0], request.source, float(np.nanmax(values))
    place = f"{table.source}: column {quoted(name)}"
    unit = find_unit(source.unit) if source.unit else channel.unit
    if "%" in table.columns[table.position(name)]:
        unit = _FACTOR  # the cells' own signs have been applied
    if request.kind == "price":
        return _price_unit(unit, values, place, request, notices)
    if unit is None and not source.capacity and (unit := implied_unit(name)):
        brackets = re.search(r"[(\[]([^()\[\]]*/[^()\[\]]*)[)\]]", name)
        if stated := layout.units.get(name, brackets[1] if brackets else ""):
            raise InputError(
                f"{place} is in {quoted(stated)}, which is not a known unit. Download it in metric "
                f"units, or say which it is in {request.key}.unit."
            )
        if layout.name == "plain table" and unit.quantity == "speed":
            mean = values[values <= _LARGEST_WEATHER["speed"]].sum() / np.isfinite(values).sum()
            if mean > _WINDIEST_MEAN:
                raise InputError(
                    f"{place} has no unit, and its mean of {mean:.3g} is implausible in m/s. Set "
                    f'{request.key}.unit to "km/h", "mph" or "knots", or to "m/s" if that is right.'
                )
            notices.append(f"{place} was read in m/s. For another unit set {request.key}.unit.")
        if unit.quantity == "irradiance" and 0 < top < 5:
            raise InputError(f"{place} is too small for W/m². Set {request.key}.unit.")
    if unit is None:
        largest = _LARGEST_LOAD_FACTOR if request.kind == "load" else _LARGEST_OUTPUT
        if source.capacity or (request.kind == "load" and top > largest):
            unit = _UNNAMED_POWER
        elif top <= largest:
            unit = _FACTOR
        else:
            raise table.error(
                int(np.nanargmax(raw_values(table, channel))),
                name,
                f"{top:g} is above 1, so this is not a share of the rating. Set "
                f'{request.key}.unit, such as "{"m/s" if request.kind == "wind" else "W/m2"}" or '
                f'"%", or {request.key}.capacity for output in kW or MW.',
            )
    if unit.quantity not in _FITTING[request.kind]:
        raise InputError(
            f"{place} is in {unit.name}, which can't be the {request.kind}. "
            f"Set {request.key}.column or {request.key}.unit."
        )
    has_capacity = source.capacity or channel.capacity
    if unit.quantity == "power" and request.kind != "load" and not has_capacity:
        raise InputError(
            f"{place} is output in {unit.name}. Set {request.key}.capacity to the rating of "
            f"the plant that made it, in {unit.name.removesuffix('h')}."
        )
    return unit


def _price_unit(
    unit: Unit | None, values: Floats, place: str, request: Request, notices: list[str]
) -> Unit:
    if unit and unit.quantity == "price":
        return unit
    remedy = f'{request.key}.unit to "per MWh", "per kWh" or "cents/kWh".'
    if unit or np.nanmean(np.abs(values)) < _LEAST_MEAN_PRICE:
        raise InputError(f"{place} has no unit of price. Set {remedy}")
    notices.append(
        f"{place} has no unit, and was read as a price per MWh. To be sure, set {remedy}"
    )
    return next(known for known in UNITS if known.name == "per MWh")


def checked_rates(
    table: Table,
    request: Request,
    column: Column,
    rows: Indices,
    lengths: Minutes,
) -> Floats:
    """The rows' values in m/s, W/m², shares, units of power or per MWh, refusing the impossible."""
    unit, capacity = column.unit, column.channel.capacity
    rates = column.values[rows] * unit.scale * (60 / lengths if unit.is_energy else 1)
    if unit.quantity == "price":
        return rates
    if unit.quantity in _LARGEST_WEATHER:
        high, key = float(_LARGEST_WEATHER[unit.quantity]), "unit"
    elif unit.quantity == "share":
        high, key = _LARGEST_LOAD_FACTOR if request.kind == "load" else _LARGEST_OUTPUT, "unit"
    else:
        high = (10 if request.kind == "load" else _LARGEST_OUTPUT) * (capacity or np.inf)
        key = "capacity"
    # Sensors and idle plants read a little below zero.
    low = 0 if request.kind == "load" or unit.quantity == "speed" else -0.05 * high
    for wrong, problem in (
        (rates < low, "is negative. Correct it, or leave the cell empty."),
        (rates > high, f"is too large for {unit.name}. Correct it, or set {request.key}.{key}."),
    ):
        valid = np.ones(len(table), dtype=bool)
        valid[rows[wrong]] = False
        table.require(valid, column.channel.columns[0], problem)
    return np.maximum(rates, 0)


def to_factors(
    rates: Floats, request: Request, column: Column, settings: Settings
) -> tuple[Floats, str]:
    """Shares of the rating, and how they were made. A load's peak is found later, by the hour."""
    quantity, capacity, source = column.unit.quantity, column.channel.capacity, request.source
    if quantity == "price":
        return rates, ""
    if quantity == "irradiance":
        return solar_output(rates, settings.solar_curve), ", through the solar curve"
    if quantity == "speed":
        height = column.channel.height_m
        how = f" at {height:g} m" if height else ""
        if source.hub_height_m:
            if height is None:
                raise InputError(
                    f"{request.path}: the height of {column.label} is not given, so it can't be "
                    f"scaled to the hub. Set {request.key}.measured_height_m."
                )
            shear = _USUAL_SHEAR if source.shear_exponent is None else source.shear_exponent
            rates = rates * (source.hub_height_m / height) ** shear
            how += f", scaled to {source.hub_height_m:g} m with exponent {shear:.3g}"
        how += f" (mean {rates.mean():.2f} m/s), through the wind curve"
        return wind_output(rates, settings.wind_curve), how
    how = f", over a capacity of {capacity:,g}" if capacity else ""
    factors = rates / (capacity or 1)
    return factors if request.kind == "load" else np.minimum(factors, 1), how
