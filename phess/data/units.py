"""The units that history comes in."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Quantity = Literal["speed", "irradiance", "power", "share", "price"]

_CURRENCY = "(?:us|au?|ca?|nz)?(?:usd|eur|euros?|gbp|aud|cad|nzd|chf|[dns][eko]k|pln|jpy|inr|sar)"
_MONEY = f"(?:{_CURRENCY}(?:per)?|per)"
_CENTS = f"(?:{_CURRENCY})?(?:c|ct|cents?|p|pence|ore|rp)(?:per)?"
# Any currency will do, since none is converted: a sign only has to outlast the tidying.
_SIGNS = str.maketrans(dict.fromkeys("$€£¥₹", "usd") | {"¢": "ct", "ø": "o", "ö": "o"})


@dataclass(frozen=True)
class Unit:
    name: str
    quantity: Quantity
    spellings: str  # a pattern, on text in lower case with only letters, digits and %
    scale: float = 1.0  # to m/s, W/m², a share or per MWh; power stays in its capacity's unit
    is_energy: bool = False  # summed over a row's period, not averaged


UNITS = (
    Unit("m/s", "speed", "ms1?|mps|mpers|msec"),
    Unit("km/h", "speed", "kmh1?|kph|kmph|kmhr|kmperh", 1 / 3.6),
    Unit("knots", "speed", "kn|kts?|knots?", 1852 / 3600),
    Unit("mph", "speed", "mph|mi(?:les)?hr?", 0.44704),
    Unit("W/m2", "irradiance", "wm2|wperm2|wsqm"),
    Unit("kW/m2", "irradiance", "kwm2", 1000),
    Unit("Wh/m2", "irradiance", "wh(?:r)?m2", 1, is_energy=True),
    Unit("kWh/m2", "irradiance", "kwh(?:r)?m2", 1000, is_energy=True),
    Unit("J/m2", "irradiance", "jm2", 1 / 3600, is_energy=True),
    Unit("kJ/m2", "irradiance", "kjm2", 1 / 3.6, is_energy=True),
    Unit("MJ/m2", "irradiance", "mjm2(?:hr?|hour)?|mjhr", 1e6 / 3600, is_energy=True),
    *(Unit(name, "power", name.lower()) for name in ("W", "kW", "MW", "GW")),
    *(Unit(name, "power", name.lower(), is_energy=True) for name in ("Wh", "kWh", "MWh", "GWh")),
    Unit("%", "share", "%|percent|pct", 0.01),
    Unit("factor", "share", "factor|share|fraction|pu|cf"),
    Unit("per MWh", "price", f"{_MONEY}mwhr?"),
    Unit("per kWh", "price", f"{_MONEY}kwhr?", 1000),
    Unit("cents/kWh", "price", f"{_CENTS}kwhr?", 10),
)


def find_unit(text: str) -> Unit | None:
    spelling = _spelling(text)
    return next((unit for unit in UNITS if re.fullmatch(unit.spellings, spelling)), None)


def is_currency(text: str) -> bool:
    return re.fullmatch(_CURRENCY, _spelling(text)) is not None


def _spelling(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).lower().translate(_SIGNS)
    return re.sub(r"[^a-z0-9%]", "", re.sub(r"^\W*/", "per", text))


def unit_in_header(header: str) -> Unit | None:
    """As in "Load [MW] - BG", "wind_speed_kmh" or "GHI W/m2"."""
    header = unicodedata.normalize("NFKC", header)
    words = re.split(r"[\s_,]+", header)
    endings = ["".join(words[start:]) for start in range(max(1, len(words) - 3), len(words))]
    found = map(find_unit, [*re.findall(r"[(\[]([^()\[\]]*)[)\]]", header), *endings])
    return next((unit for unit in found if unit), None)
