"""Choose a profile's column, settle its unit, and turn its values into factors."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.data.settings import Settings
from phess.data.units import Unit
from phess.inputs.history.layout import (
    Channel,
    Kind,
    Layout,
    find_channels,
    implied_unit,
    named_channel,
)
from phess.inputs.history.meters import off_duty
from phess.inputs.history.request import Request
from phess.inputs.history.stated_units import FITTING, stated_unit, unit_remedy
from phess.inputs.history.wide_tables import VALUES_BY_HOUR
from phess.inputs.scenarios.curves import solar_output, wind_output
from phess.inputs.tables.numbers import possible_values
from phess.inputs.tables.table import Table, choices, column_key, matching_columns, nearest, quoted

_USUAL_HEIGHT_M = 10
_USUAL_SHEAR = 1 / 7
_LARGEST_LOAD_FACTOR = 2
_LARGEST_OUTPUT = 1.25  # of the capacity: cold panels in bright sun pass their rating
_MISSING_MARKS = {"speed": (99, 99.9, 999, 999.9, 9999, 99999), "irradiance": (9999, 99999, 999999)}
_NEGATIVE_MARKS = (-99, -99.9, -999, -999.9, -9900, -9999, -99999)
_LOWEST_PRICE = -9000  # per MWh: markets do clear at -999, and their floors are far above this
UNNAMED_POWER = Unit("units of power", "power", "")
_FACTOR = Unit("factors", "share", "")
_PER_MWH = Unit("per MWh", "price", "")


@dataclass(frozen=True, eq=False)
class Column:
    channel: Channel
    unit: Unit
    values: Floats  # as in the file, by row; NaN where missing
    is_assumed: bool  # its unit, which nothing states
    per_dollar: float | None  # of a price's currency, roughly
    notices: tuple[str, ...]

    @property
    def needs_peak(self) -> bool:
        return self.unit.quantity == "power" and not self.channel.capacity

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
    stated, source = stated_unit(table, layout, request, channel), request.source
    unit = stated.unit
    if "%" in table.columns[table.position(channel.columns[0])]:
        unit = _FACTOR  # the cells' own signs have been applied
    # A provider's weather is in the usual unit, and a column called "load" is the study's factors.
    is_evident = layout.name != "plain table" or column_key(channel.columns[0]) == "load"
    is_assumed = unit is None and (request.kind == "price" or not is_evident)
    unit = unit or _usual_unit(table, layout, request, channel, values)
    _require_fitting(table, request, channel, unit)
    values[np.isin(values, _MISSING_MARKS.get(unit.quantity, ()))] = np.nan
    applies = {
        "speed": ("hub_height_m", "measured_height_m", "shear_exponent"),
        "power": ("capacity", "cumulative"),
        "irradiance": ("cumulative",),
    }
    for key in (*applies["speed"], *applies["power"]):
        is_set = getattr(source, key) is not None and getattr(source, key) is not False
        if is_set and key not in applies.get(unit.quantity, ()):
            raise InputError(
                f"{table.source}: column {quoted(channel.columns[0])} is in {unit.name}, so "
                f"{request.key}.{key} can't apply. Remove the key, or set column or unit."
            )
    if source.cumulative:
        unit = replace(unit, is_energy=True)
    channel = replace(
        channel,
        capacity=source.capacity or channel.capacity,
        height_m=source.measured_height_m or channel.height_m,
    )
    return Column(channel, unit, values, is_assumed, stated.per_dollar, (*notices, *stated.notices))


def raw_values(table: Table, channel: Channel, is_price: bool = False) -> Floats:
    parts = np.array([table.numbers(name, allow_missing=True) for name in channel.columns])
    marks = [mark for mark in _NEGATIVE_MARKS if mark < _LOWEST_PRICE or not is_price]
    parts[np.isin(parts, marks) | (np.abs(parts) > 1e15)] = np.nan
    parts[off_duty(parts)] = 0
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
    terms = [_in_full(table, term.strip()) for term in name.split(" + ")]
    if all(map(table.has, terms)):
        return _sum_of(table, layout, request, terms)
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
    if is_lone and not any(find_channels(table, layout, other) for other in FITTING):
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


def _sum_of(table: Table, layout: Layout, request: Request, names: list[str]) -> Channel:
    """Such as a meter's registers for day and night."""
    channels = [named_channel(table, layout, name) for name in names]
    units = {stated_unit(table, layout, request, channel).unit for channel in channels}
    if len(units) > 1 or any(unit and unit.quantity in ("speed", "share") for unit in units):
        raise InputError(
            f"{table.source}: the columns {choices(names)} can't be summed, since they are not "
            f"amounts in one unit. Name one in {request.key}.column."
        )
    return replace(channels[0], columns=tuple(channel.columns[0] for channel in channels))


def _in_full(table: Table, name: str) -> str:
    """A header may be named by what comes before its unit, if no other starts the same way."""
    found = matching_columns([re.split(r"[(\[]", header)[0] for header in table.headers], name)
    return table.headers[found[0]] if len(found) == 1 and not table.has(name) else name


def _has_numbers(table: Table, header: str) -> bool:
    return any(map(possible_values, dict.fromkeys(table.first_cells(header))))


def largest_factor(kind: Kind) -> float:
    return _LARGEST_LOAD_FACTOR if kind == "load" else _LARGEST_OUTPUT


def _usual_unit(
    table: Table, layout: Layout, request: Request, channel: Channel, values: Floats
) -> Unit:
    """Of a column whose unit nothing states."""
    name, source, top = channel.columns[0], request.source, float(np.nanmax(values))
    if request.kind == "price":
        return _PER_MWH
    if not source.capacity and (unit := implied_unit(name)):
        brackets = re.search(r"[(\[]([^()\[\]]*/[^()\[\]]*)[)\]]", name)
        below = table.units[table.position(name)]
        if stated := layout.units.get(name, brackets[1] if brackets else below * ("/" in below)):
            raise InputError(
                f"{table.source}: column {quoted(name)} is in {quoted(stated)}, which is not a "
                f"known unit. Download it in metric units, or set {request.key}.unit."
            )
        return unit
    is_large = top > largest_factor(request.kind)
    if source.capacity or source.cumulative or (request.kind == "load" and is_large):
        return UNNAMED_POWER
    if is_large:
        raise table.error(
            int(np.nanargmax(values)),
            name,
            f"{top:g} is above 1, so this is not a share of the rating. Set "
            f'{request.key}.unit, such as "{"m/s" if request.kind == "wind" else "W/m2"}" or '
            f'"%", or {request.key}.capacity for output in kW or MW.',
        )
    return _FACTOR


def _require_fitting(table: Table, request: Request, channel: Channel, unit: Unit) -> None:
    place = f"{table.source}: column {quoted(channel.columns[0])}"
    if unit.quantity not in FITTING[request.kind]:
        what = "a price" if unit.quantity == "price" else f"in {unit.name}"
        raise InputError(
            f"{place} is {what}, which can't be the {request.kind}. Set {unit_remedy(request)}"
        )
    has_capacity = request.source.capacity or channel.capacity
    if unit.quantity == "power" and request.kind != "load" and not has_capacity:
        raise InputError(
            f"{place} is output in {unit.name}. Set {request.key}.capacity to the rating of "
            f"the plant that made it, in {unit.name.removesuffix('h')}."
        )


def to_factors(
    rates: Floats, request: Request, column: Column, settings: Settings
) -> tuple[Floats, str]:
    """Shares of the rating, and how they were made. A load's peak is found later, by the hour."""
    quantity, capacity, source = column.unit.quantity, column.channel.capacity, request.source
    if quantity == "price":
        return rates, ""
    rates = np.maximum(rates, 0)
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
