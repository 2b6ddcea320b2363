"""Sine and cosine on lanes. LLVM's own call the C library once for each lane."""

import math
from typing import Any

from phess.nlp.newton.lanes import if_positive, inlined, spread

_ROUNDER = 1.5 * 2.0**52  # adding it leaves no fraction
# π in two parts. The first has 33 bits, so its multiples are exact up to `_LARGEST`.
_PI_HIGH, _PI_LOW = 3.1415926534682512, 1.2154201013012384e-10
_LARGEST = 1e6  # radians; beyond it the answer is not a number, and Ipopt takes over
# Taylor's series in the square, from its last term: the next is under 2e-17 at π/2.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(11)))


@inlined
def _nearest_whole(x: Any) -> Any:
    return (x + _ROUNDER) - _ROUNDER


@inlined
def _reduced(angle: Any) -> Any:
    """The angle within ±π/2 that is whole half turns away, and the sign that those give."""
    half_turns = _nearest_whole(angle * (1 / math.pi))
    sign = 1.0 - 2.0 * abs(half_turns - 2.0 * _nearest_whole(0.5 * half_turns))
    rest = (angle - half_turns * _PI_HIGH) - half_turns * _PI_LOW
    return rest, if_positive(abs(angle) - _LARGEST, math.nan, sign)


@inlined
def _series(coefficients: Any, square: Any) -> Any:
    total = spread(0.0)
    for coefficient in coefficients:
        total = total * square + coefficient
    return total


@inlined
def sin(angle: Any) -> Any:
    rest, sign = _reduced(angle)
    return sign * rest * _series(_SINE, rest * rest)


@inlined
def cos(angle: Any) -> Any:
    rest, sign = _reduced(angle)
    return sign * _series(_COSINE, rest * rest)
