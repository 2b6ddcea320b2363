"""Large figures without the digits that mean nothing."""

import math


def significant(value: float, scale: float, digits: int) -> float:
    """Rounded at the place that leaves `scale` so many digits."""
    return round(value, digits - 1 - math.floor(math.log10(abs(scale)))) if scale else value
