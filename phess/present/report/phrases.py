"""Figures as a reader would say them."""

import math
from collections.abc import Iterable, Sequence

from phess.core.figures import beyond_residue
from phess.present.rounding import significant
from phess.present.saving import outwards

NOT_KNOWN = "–"
_MOST_DECIMALS = 8  # a hundredth of a watt, in MW
_MOST_ZEROS = 3  # after a whole number's point: more help no column to line up


def decimals_for(scale: float | None, digits: int = 3) -> int:
    """The decimals that give `scale` so many digits. Zero where it is too small to show at all."""
    if not scale or abs(scale) < 10.0**-_MOST_DECIMALS:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(scale))), 0), _MOST_DECIMALS)


def fixed(value: float | None, decimals: int) -> str:
    if value is None:
        return NOT_KNOWN
    text = f"{value:z,.{decimals}f}".replace("-", "−")
    return text.removesuffix("." + "0" * decimals) if decimals > _MOST_ZEROS else text


def number(value: float | None, scale: float | None = None, digits: int = 3) -> str:
    """A column shares one `scale`, so that its decimal points line up."""
    return fixed(value, decimals_for(value if scale is None else scale, digits))


def trimmed(value: float) -> str:
    """For factors, which people type without trailing zeros."""
    text = number(value)
    return text.rstrip("0").rstrip(".") if "." in text else text


def dollars(value: float | None, scale: float | None = None) -> str:
    """Without the sign $, and with cents or less only where the sums are small."""
    size = abs(scale or value or 0)
    return fixed(value, max(decimals_for(size), 2) if 0 < size < 100 else 0)


def largest(differences: Iterable[float | None], cost: float) -> float:
    """The scale of a column of differences from `cost`. It is never 0."""
    return beyond_residue(max((abs(one or 0) for one in differences), default=0), cost) or 1


def money(value: float, cost: float = 0) -> str:
    """To three digits. Give the `cost` that `value` is a difference of, to drop any residue."""
    value = beyond_residue(value, cost)
    value = significant(value, value, 3) if abs(value) >= 100 else value
    text = dollars(value)
    for unit, word in ((1e6, "million"), (1e9, "billion")):
        if abs(value) >= unit:
            text = f"{number(value / unit)} {word}"
    return f"−${text[1:]}" if text.startswith("−") else f"${text}"


def money_ends(low: float, high: float, cost: float = 0) -> tuple[str, str]:
    """Of a proven range, rounded outwards."""

    def step(value: float) -> float:
        """Of the last digit that `money` shows."""
        if abs(value) >= 100:
            return 10.0 ** (math.floor(math.log10(abs(value))) - 2)
        return 10.0 ** -max(decimals_for(value), 2)

    low, high = outwards(beyond_residue(low, cost), beyond_residue(high, cost), step)
    return money(low), money(high)


def daily_price(per_mw: float, per_mwh: float) -> str:
    power, energy = (fixed(price, max(decimals_for(price, 2), 2)) for price in (per_mw, per_mwh))
    return f"${power} per MW and ${energy} per MWh a day"


def percent(share: float, digits: int = 2) -> str:
    return fixed(100 * share, min(decimals_for(100 * share, digits), 4)) + "%"


def at_most(share: float) -> str:
    """Rounded up, so that a proven bound is never overstated."""
    step = 10.0 ** -(min(decimals_for(100 * share, 2), 4) + 2) if share > 1e-6 else 1e-6
    return percent(max(math.ceil(share / step - 1e-9), 1) * step)


def ratings(power_mw: float | None, energy_mwh: float | None) -> str:
    return f"{number(power_mw)} MW and {number(energy_mwh)} MWh"


def count(n: float, one: str, many: str = "") -> str:
    return f"{round(n, 2):,} {one if n == 1 else many or one + 's'}"


def listed(items: Sequence[str], most: int = 6) -> str:
    items = [*items[: most - 1], f"{len(items) - most + 1:,} more"] if len(items) > most else items
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
