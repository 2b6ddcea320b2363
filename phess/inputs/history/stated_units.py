"""Gather what a file says of a column's unit, wherever it says it. Each is used or refused."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from phess.core.errors import InputError
from phess.data.units import UNITS, Unit, find_unit, is_currency, unit_in_header
from phess.inputs.history.layout import Channel, Kind, Layout, implied_unit
from phess.inputs.history.price_units import is_price_unit, price_words
from phess.inputs.history.request import Request
from phess.inputs.tables.numbers import CELL_BREAK, possible_values
from phess.inputs.tables.table import (
    Table,
    choices,
    column_key,
    is_missing,
    matching_columns,
    quoted,
)

FITTING: dict[Kind, tuple[str, ...]] = {
    "load": ("power", "share"),
    "wind": ("power", "share", "speed"),
    "solar": ("power", "share", "irradiance"),
    "price": ("price",),
}
_UNIT_COLUMN = re.compile(
    r"units?(ofmeasure(ment)?)?$|^uom$|einheit$|^eenheid$|^unit[eéà]$|^unidade?$|^enhe[dt]$|^currency"
)
# Not after a figure, as in "5 MW farm", nor over anything but time, as in "kWh/m2" or "kW/kWp".
_POWER = re.compile(
    r"(?<![\d.])(?<!\d )(?<!per )(?:(?<![a-z])|(?-i:(?<=[a-z])(?=[KMG])|(?=kW)))"
    r"([kmg]wh?|wh|(?:kilo|mega|giga)?watts?(?:[ -]?hours?)?)(?![a-z]|\s*/\s*(?![\d ]|interval))",
    re.IGNORECASE,
)
_NOT_ACTIVE_POWER = re.compile(
    r"(?<![a-z])([km]varh?|therms?|ccf|m[3³]|amps?|volts?)(?![a-z])", re.IGNORECASE
)
_IN_NOTES = re.compile(r"(?:\bin |\b(?:units?|uom|einheit)\W+|[(\[]|^)([^\s()\[\],;]+)", re.I)
_LABELLED_FIGURE = re.compile(r"[:;,=\t] *[\d.,]+ *\w*$")  # as in "Peak (kW): 12"
_HEADER = "its header"
_ROWS_LOOKED_AT = 200  # enough to see the labels of a column that takes turns with others


@dataclass(frozen=True)
class Statement:
    text: str
    place: str  # in words
    is_unit: bool = False  # and nothing else, so that it must be understood


@dataclass(frozen=True)
class StatedUnit:
    unit: Unit | None = None
    per_dollar: float | None = None  # of a price's currency, roughly
    notices: tuple[str, ...] = ()


def is_unit(cell: str) -> bool:
    is_other = " " not in cell and (is_price_unit(cell) or _NOT_ACTIVE_POWER.fullmatch(cell))
    return bool(find_unit(cell) or is_other)


def stated_unit(table: Table, layout: Layout, request: Request, channel: Channel) -> StatedUnit:
    """The key overrides the file; the lines above the header count only where nothing else does."""
    name = channel.columns[0]
    place = f"{table.source}: column {quoted(name)}"
    settle = _price if request.kind == "price" else _quantity
    beside = list(_beside(table, request, name))
    if request.source.unit:
        return settle([Statement(request.source.unit, "the study", True)], place, request)
    if channel.unit and name in layout.units:
        return StatedUnit(channel.unit)
    said = [Statement(name, _HEADER), *_below_and_above(table, name), *beside]
    stated = settle(said, place, request)
    if stated.unit or layout.name != "plain table":
        return replace(stated, unit=stated.unit or channel.unit)
    noted = _in_notes(table, request.kind, name)
    if len({_unit_in(one.text) or one.text for one in noted}) != 1:
        return stated  # several are those of other things
    stated = settle([*said, *noted], place, request)
    notice = (
        f"{place} was read in {noted[0].text}, as a line above the header says. If that is not "
        f"its unit, set {request.key}.unit."
    )
    return replace(stated, notices=(notice,))


def _below_and_above(table: Table, name: str) -> Iterator[Statement]:
    position = table.position(name)
    if cell := table.units[position]:
        yield Statement(cell, "the row below its header")
    for row in [row for row in table.preamble if any(row)][-1:]:
        cell = row[position].strip(" ()[]") if position < len(row) else ""
        if position and is_unit(cell) and not any(map(possible_values, row)):
            yield Statement(cell, "the row above its header", True)


def _beside(table: Table, request: Request, name: str) -> Iterator[Statement]:
    """From the nearest column of units, looking first to the right of the values."""
    position = table.position(name)
    found = [i for i in range(len(table.headers)) if _holds_units(table, i, request.kind, name)]
    found.sort(key=lambda i: (i < position, abs(i - position)))
    for i in found[: 2 if request.kind == "price" else 1]:  # money and energy may have one each
        if i != position + 1 and _unit_in(name):
            continue  # it serves another column
        units = _labels(table, i)
        if len({(find_unit(cell), price_words(cell), is_unit(cell)) for cell in units}) > 1:
            likely = next((cell for cell in units if _fits(cell, request.kind, name)), units[0])
            raise InputError(
                f"{table.source}: column {quoted(table.headers[i])} gives several units: "
                f"{choices(units)}. Convert the rows to one, or pick one, as in "
                f"{request.where_as_toml({**request.source.where, table.headers[i]: likely})}."
            )
        yield Statement(units[0], f"column {quoted(table.headers[i])}", True)


def _holds_units(table: Table, position: int, kind: Kind, name: str) -> bool:
    """Whether this column may give the unit of the column `name`."""
    labels, key = _labels(table, position, _ROWS_LOOKED_AT), column_key(table.headers[position])
    if not labels or any(map(possible_values, labels)):
        return False
    fits = any(_fits(cell, kind, name) for cell in labels)
    if not (named := _UNIT_COLUMN.search(key)):
        # A lone letter, such as W, is more often a direction or a flag.
        return fits and all(len(c) > 1 and (is_unit(c) or is_currency(c)) for c in labels)
    owner = key[: named.start()]  # as in "wind unit"
    if owner and table.has(owner) and not matching_columns([name], owner):
        return False
    # "Unit" may also name generators, so an unknown word counts only alone and next to the values.
    is_next = position == table.position(name) + 1 and not key.startswith("currency")
    return fits or (is_next and (len(labels) == 1 or any(map(is_unit, labels))))


def _labels(table: Table, position: int, count: int | None = None) -> list[str]:
    """By position, since each column of values may have a column called Unit."""
    cells = table.columns[position].split(CELL_BREAK, count or -1)[:count]
    return [cell for cell in map(str.strip, dict.fromkeys(cells)) if not is_missing(cell)]


def _in_notes(table: Table, kind: Kind, name: str) -> list[Statement]:
    """As in "All values in kW", "Unit: kWh" or "Prices (ct/kWh)"."""
    lines = ("\t".join(row).strip() for row in table.preamble)
    notes = (line for line in lines if not _LABELLED_FIGURE.search(line))
    texts = (text.rstrip(".:") for line in notes for text in _IN_NOTES.findall(line))
    return [
        Statement(text, "a line above the header")
        for text in texts
        if len(text) > 1 and (is_price_unit(text) if kind == "price" else _fits(text, kind, name))
    ]


def _fits(text: str, kind: Kind, name: str) -> bool:
    if kind == "price":
        words = price_words(text)
        return bool(words.money or words.per_mwh)
    unit, weather = find_unit(text) or _unit_in(text), implied_unit(name)
    return unit is not None and unit.quantity in ((weather.quantity,) if weather else FITTING[kind])


def _unit_in(text: str) -> Unit | None:
    """Also amid other words or spelt out, as in "kWh delivered" or "megawatthours"."""
    if is_price_unit(text) and price_words(text).money:
        return find_unit("per MWh")  # only that it is a price matters here
    if (unit := unit_in_header(text)) and unit.quantity != "price":  # not "Energy / kWh"
        return unit
    match = None if "%" in text else _POWER.search(text)
    short = r"([kmg])(?:ilo|ega|iga)|(w)atts?[ -]?|(h)ours?"
    return find_unit(re.sub(short, r"\1\2\3", match[1].lower())) if match else None


def _quantity(said: list[Statement], place: str, request: Request) -> StatedUnit:
    units: dict[Unit, Statement] = {}
    for one in said:
        # A header such as "W" or "MS" may be a name.
        unit = (None if one.place == _HEADER else find_unit(one.text)) or _unit_in(one.text)
        other = _NOT_ACTIVE_POWER.search(one.text)
        if unit:
            units.setdefault(unit, one)
        elif other or one.is_unit:
            raise _not_known(other[0] if other else one.text, one, place, request)
    if len(units) > 1:
        raise _at_odds(list(units.values()), place, request)
    return StatedUnit(next(iter(units), None))


def _price(said: list[Statement], place: str, request: Request) -> StatedUnit:
    read = [(one, price_words(one.text)) for one in said]
    for one, words in read:
        # Any currency will do per MWh, where prices are not given in hundredths.
        if words.unknown and words.per_mwh != 1:
            raise _not_known(words.unknown, one, place, request)
    energies = {words.per_mwh: one for one, words in read if words.per_mwh}
    # A currency alone says nothing against its cents.
    shares = {w.money.share: one for one, w in read if w.money and (w.per_mwh or w.money.share < 1)}
    for statements in (energies, shares):
        if len(statements) > 1:
            raise _at_odds(list(statements.values()), place, request)
    moneys = [words.money for _, words in read if words.money]
    per_dollar = next((money.per_dollar for money in moneys if money.per_dollar), None)
    share, per_mwh = min(shares, default=1), min(energies, default=None)
    is_bare = not moneys and not any(re.search(r"/|per", one.text, re.I) for one in said)
    if (per_mwh is None and share < 1) or (per_mwh and is_bare):
        raise InputError(f"{place} has only half a unit of price. Set {unit_remedy(request)}")
    if per_mwh is None:
        other = next(filter(None, (unit_in_header(one.text) for one in said)), None)
        return StatedUnit(other, per_dollar)
    scale = per_mwh * share
    known = (unit for unit in UNITS if unit.quantity == "price" and unit.scale == scale)
    unit = next(known, Unit(energies[per_mwh].text, "price", "", scale))
    return StatedUnit(unit, per_dollar)


def unit_remedy(request: Request) -> str:
    if request.kind == "price":
        return f'{request.key}.unit to "per MWh", "per kWh" or "cents/kWh".'
    return f"{request.key}.unit to the right one, or name another in {request.key}.column."


def _not_known(text: str, one: Statement, place: str, request: Request) -> InputError:
    return InputError(
        f"{place} is in {quoted(text)} by {one.place}, which is not a known unit of the "
        f"{request.kind}. Set {unit_remedy(request)}"
    )


def _at_odds(said: list[Statement], place: str, request: Request) -> InputError:
    both = " and ".join(f"{one.place} says {quoted(one.text)}" for one in said[:2])
    return InputError(f"{place} has two units: {both}. Set {unit_remedy(request)}")
