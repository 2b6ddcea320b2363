"""What grid operators' exports leave unsaid: their clock, their stamps and their main columns."""

import re
from dataclasses import dataclass, replace

from phess.data.units import find_unit
from phess.data.zones import parse_zone
from phess.inputs.history.layout import Channel, Kind, Layout, Stamp, named_channel
from phess.inputs.tables.table import Table, column_key


@dataclass(frozen=True)
class _Operator:
    """Patterns are for whole headers, in lower case with no spaces, hyphens or underscores."""

    name: str
    signature: tuple[str, ...]  # each must match a header
    zone: str | None = None
    stamp: Stamp | None = None
    day_first: bool | None = None
    decimal: str = "."
    load: str | None = None  # in MW, unless its header says otherwise
    price: str | None = None  # per MWh, likewise
    pads_spring: bool = False
    short_stamp: Stamp | None = None


_NEW_YORK, _BERLIN = "America/New_York", "Europe/Berlin"
_OPERATORS = (
    _Operator(
        "EIA",
        (r"timestamp\(hourending\)|(utc|local)timeatendofhour",),
        day_first=False,
        load=r"(total.*)?demand\(mwh?\)",
    ),
    _Operator("EIA", ("utctime", "localdate", "hour", "localtime"), stamp="end", load="d(emand)?"),
    _Operator("EIA", ("period", "respondent|subba", "value"), "UTC", "end", load="value"),
    _Operator(
        "ERCOT",
        ("hourend(ing)?|deliveryhour", "f(ar)?west|dstflag|repeatedhourflag"),
        "America/Chicago",
        day_first=False,
        load="ercot|(system)?total",
        price="settlementpointprice",
    ),
    _Operator(
        "PJM",
        ("datetime(beginning|ending)ept",),
        _NEW_YORK,
        day_first=False,
        load="mw",
        price="totallmp(da|rt)",
    ),
    _Operator(
        "NYISO",
        ("timestamp", "ptid", "(integrated)?load"),
        _NEW_YORK,
        "start",
        False,
        load="(integrated)?load",
    ),
    # Its hourly prices are stamped at their start, and its five-minute ones at their end.
    _Operator(
        "NYISO",
        ("(rt[cd]end)?timestamp|easterndatehour", "(zone)?ptid"),
        _NEW_YORK,
        "start",
        day_first=False,
        price=r".*lbmp(\(.*)?",
        short_stamp="end",
    ),
    _Operator("NYISO", ("timestamp", "fuelcategory", "genmwh?"), _NEW_YORK, "end", False),
    _Operator("SPP", ("interval", "gmtintervalend"), "America/Chicago", "end", False, price="lmp"),
    _Operator(
        "AEMO",
        ("settlementdate|intervaldatetime|periodtype", "(total|operational)demand|rrp"),
        "UTC+10",  # market time, in every region and season
        "end",
        day_first=True,
        load="(total|operational)demand",
        price="rrp",
    ),
    _Operator(
        "NESO",
        ("settlementdate", "settlementperiod", "nd|tsd"),
        "Europe/London",
        day_first=True,
        load="nd",
    ),
    _Operator(
        "RTE",
        ("p.{1,2}rim.{1,2}tre|r.{1,2}gion", "nature", "heures?"),
        "Europe/Paris",
        "start",
        day_first=True,
        load=r"consommation(\(mw\))?",
        pads_spring=True,
    ),
    _Operator(
        "SMARD",
        (r".*\](original|berechnete)aufl.{1,2}sungen|gesamt\(netzlast\)\[mwh\]",),
        _BERLIN,
        "start",
        decimal=",",
        load=r"(gesamt\()?netzlast\)?\[.*",
    ),
    _Operator(
        "SMARD",
        (r".*\](original|calculated)resolutions|total\(gridload\)\[mwh\]",),
        _BERLIN,
        "start",
        load=r"(total\()?gridload\)?\[.*",
    ),
)


def grid_operator(table: Table) -> Layout | None:
    for operator in _OPERATORS:
        if all(_matching(table, pattern) for pattern in operator.signature):
            return _layout(table, operator)
    return None


def _layout(table: Table, operator: _Operator) -> Layout:
    zone = parse_zone(operator.zone) if operator.zone else None
    layout = Layout(
        operator.name,
        clock=zone,
        site_zone=zone if "/" in (operator.zone or "") else None,
        stamp=operator.stamp,
        short_stamp=operator.short_stamp,
        day_first=operator.day_first,
        decimal=operator.decimal,
        pads_spring=operator.pads_spring,
    )
    usual: dict[Kind, tuple[str | None, str]] = {
        "load": (operator.load, "MW"),
        "price": (operator.price, "per MWh"),
    }
    channels: dict[Kind, list[Channel]] = {}
    for kind, (pattern, unit) in usual.items():
        found = [named_channel(table, layout, header) for header in _matching(table, pattern)]
        if found:
            channels[kind] = [replace(c, unit=c.unit or find_unit(unit)) for c in found]
    return replace(layout, channels=channels)


def _matching(table: Table, pattern: str | None) -> list[str]:
    return [h for h in table.headers if pattern and re.fullmatch(pattern, column_key(h))]
