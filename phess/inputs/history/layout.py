"""What a provider's file says about itself, and what headers say in any file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Literal

from phess.data.units import Unit, find_unit, unit_in_header
from phess.inputs.history.price_units import is_price_unit
from phess.inputs.tables.table import Table, column_key, is_missing

Kind = Literal["load", "wind", "solar", "price"]
# "within" marks a period's mean anywhere in it, as 12:30 does the hour from noon. An "instant" is
# no mean, but a reading at that moment.
Stamp = Literal["start", "end", "within", "instant"]

_WIND_SPEED = re.compile(r"wind(speed|spd|velocity)|^(wspd|ws\d*m?|wsc|wind\d+m|speed(at\d+m)?)\b")
_IRRADIANCE = re.compile(
    r"^(ghi|gti|poa(global)?|swgdn|ssrd)(avg|mean)?(?![a-v])|^g\([hi]\)|^allskysfcswdwn|^shortwaveradiation"
    r"|^global(horizontal|tilted|radiation)|^(solar)?(irradiance|irradiation|radiation)"
)
_OUTPUT = {
    "load": re.compile(r"load|demand|consumption|consommation|verbrauch|^(netz)?last(\W|$)"),
    "wind": re.compile(r"wind(?!dir|gust|chill)|[eé]olien"),
    "solar": re.compile(r"solar(?!zen|azi|elev|time)|^pv|solaire|photovolta"),
    "price": re.compile(r"price|preis|prix|tariff|lb?mp|^rrp"),
}
_USAGE = re.compile(r"usage|verbruik|consumo|f[oö]rbruk|forbrug|kulutus")  # if no column is load
_NOT_A_MEASUREMENT = re.compile(r"source|uncert|flag|forecast|gust|clearsky|(units|type|capacity)$")
_ROWS_OF_LABELS = 200  # more than a column of values would start with, if damaged


@dataclass(frozen=True)
class Channel:
    """A quantity in a file: one column, or the sum of several."""

    columns: tuple[str, ...]
    unit: Unit | None = None
    height_m: float | None = None
    capacity: float | None = None  # in `unit`
    stamp: Stamp | None = None  # where it differs from the file's
    delay_minutes: float = 0  # from the stamp to an instant's reading
    marks_gaps: bool = False  # so that a load of 0 is a true reading


@dataclass(frozen=True)
class Layout:
    """None stands for what the file does not tell."""

    name: str
    clock: tzinfo | None = None  # of the stamps
    site_zone: tzinfo | None = None
    longitude_deg: float | None = None
    stamp: Stamp | None = None
    day_first: bool | None = None  # where the dates leave it open
    decimal: str | None = None  # where the numbers leave it open
    short_stamp: Stamp | None = None  # of periods under an hour, where it differs
    pads_spring: bool = False  # it fills in the hour that the clocks skip
    height_m: float | None = None  # of a wind speed whose header gives none
    may_mix_years: bool = False
    units: Mapping[str, str] = field(default_factory=dict)  # by header
    # Channels that take the place of those found by their headers.
    channels: Mapping[Kind, list[Channel]] = field(default_factory=dict)
    where: Mapping[Kind, Mapping[str, tuple[str, ...]]] = field(default_factory=dict)  # its rows
    notices: tuple[str, ...] = ()


def named_channel(table: Table, layout: Layout, name: str) -> Channel:
    position = table.position(name)
    header, key = table.headers[position], column_key(table.headers[position])
    unit = find_unit(layout.units.get(header, table.units[position])) or unit_in_header(header)
    height = re.search(r"(\d+)m(?!/|ps|ph|w)", key)
    stated = float(height[1]) if height else 0
    return Channel((header,), unit, stated or layout.height_m)


def implied_unit(header: str) -> Unit | None:
    """The usual unit of a column whose name says that it is weather."""
    key = column_key(header)
    if _WIND_SPEED.search(key):
        return find_unit("m/s")
    return find_unit("W/m2") if _IRRADIANCE.search(key) else None


def names_kind(label: str, kind: Kind) -> bool:
    """Whether a label such as "Wind" or "Demand" is that of output, load or price of this kind."""
    key = column_key(label)
    return bool(_OUTPUT[kind].search(key)) and not _NOT_A_MEASUREMENT.search(key)


def find_channels(table: Table, layout: Layout, kind: Kind) -> list[Channel]:
    """The provider's channels of this kind; else weather by its headers; else output."""
    if kind in layout.channels:
        return layout.channels[kind]
    weather = {"wind": [_WIND_SPEED], "solar": [_IRRADIANCE]}.get(kind, [])
    for pattern in (*weather, _OUTPUT[kind], *[_USAGE] * (kind == "load")):
        found = [
            named_channel(table, layout, header)
            for header in table.headers
            if pattern.search(column_key(header))
            and not _NOT_A_MEASUREMENT.search(column_key(header))
            and not _holds_labels(table, header)
        ]
        if found:
            horizontal = [c for c in found if column_key(c.columns[0]).startswith("ghi")]
            return horizontal or found
    if kind == "price":  # a market's columns may be named for their zones
        return [
            named_channel(table, layout, h) for h in table.headers if "/" in h and is_price_unit(h)
        ]
    return []


def _holds_labels(table: Table, header: str) -> bool:
    """Words or times, as below "Usage date" or "Consumption or generation"."""
    cells = {cell.strip() for cell in table.first_cells(header, _ROWS_OF_LABELS)}
    return all(re.match(r"\D+$|\d+[-/:]\d", cell) and not is_missing(cell) for cell in cells)
