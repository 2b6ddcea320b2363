"""Figures as text, with their significant digits however small the study is."""

import math

_MOST_DECIMALS = 9  # a milliwatt, in MW
_RESIDUE = 1e-7  # of a total: about what the solvers' tolerances leave in a difference of two


def figure(value: float, scale: float | None = None, *, decimals: int = 2, digits: int = 4) -> str:
    """With these `decimals`, or as many more as give `scale` its `digits`.

    A column shares one `scale`, so that its points line up. By default it is the value itself.
    """
    size = abs(value if scale is None else scale)
    if 0 < size < math.inf:
        decimals = max(decimals, min(digits - 1 - math.floor(math.log10(size)), _MOST_DECIMALS))
    return f"{value:z,.{decimals}f}"


def beyond_residue(part: float, whole: float) -> float:
    """0 for a part or a difference that is too small, beside `whole`, to have true digits."""
    return part if abs(part) > _RESIDUE * abs(whole) else 0.0
