"""Rows of `gencost` and `dclinecost` as cost curves."""

from collections.abc import Iterator
from itertools import pairwise
from math import isfinite

from phess.core.wording import listing
from phess.data.network import Cost, PiecewiseCost, PolynomialCost
from phess.inputs.networks.matpower.tables import Row

_PIECEWISE, _POLYNOMIAL = 1, 2
_FIRST_PARAMETER = 4
# Shares of a curve's range of cost by which a point may lie above the convex curve.
_ROUNDING_SHARE = 1e-3
_FLOATING_POINT_SHARE = 1e-12

Point = tuple[float, float]  # MW or MVAr, and $/h


class CostReader:
    """Converts rows, and keeps those that deserve a notice."""

    def __init__(self) -> None:
        self.rounded: list[tuple[Row, float]] = []  # with the largest change, in $/h
        self.overlong: list[Row] = []

    def read(self, row: Row) -> Cost:
        model = row.raw("MODEL")
        if model not in (_PIECEWISE, _POLYNOMIAL):
            raise row.bad_cell("MODEL", "Give 1 for a piecewise-linear cost or 2 for a polynomial")
        numbers = self._parameters(row, row.whole("NCOST") * (2 if model == _PIECEWISE else 1))
        if model == _PIECEWISE:
            return self._piecewise(row, list(zip(numbers[::2], numbers[1::2], strict=True)))
        while numbers and numbers[0] == 0:
            del numbers[0]
        return PolynomialCost(tuple(reversed(numbers)) or (0.0,))

    def notices(self) -> Iterator[str]:
        if self.rounded:
            yield (
                "Made convex the piecewise costs that missed it by rounding, lowering them by at "
                f"most {max(change for _, change in self.rounded):.2g} $/h: "
                f"{_places([row for row, _ in self.rounded])}."
            )
        if self.overlong:
            yield (
                "Ignored cost figures beyond the count in NCOST, as MATPOWER does: "
                f"{_places(self.overlong)}."
            )

    def _parameters(self, row: Row, count: int) -> list[float]:
        given = row.values[_FIRST_PARAMETER:]
        if len(given) < count:
            raise row.refusal(
                f"NCOST (column 4) calls for {count} numbers after it, and there are {len(given)}",
                "NCOST counts a polynomial's coefficients, or a piecewise cost's points",
            )
        if not all(map(isfinite, given[:count])):
            raise row.refusal("the cost holds NaN or Inf", "Give finite numbers")
        if any(abs(number) > 0 for number in given[count:]):
            self.overlong.append(row)
        return list(given[:count])

    def _piecewise(self, row: Row, points: list[Point]) -> Cost:
        points = points[:1] + [point for before, point in pairwise(points) if point != before]
        if not points or any(left[0] >= right[0] for left, right in pairwise(points)):
            raise row.refusal(
                "a piecewise cost needs points whose outputs rise from one to the next",
                "List them as MW, $/h, MW, $/h, … in order of MW",
            )
        if len(points) == 1:
            return PolynomialCost((points[0][1],))

        hull = _lower_hull(points)
        slopes = tuple(_slope(left, right) for left, right in pairwise(hull))
        intercepts = tuple(y - slope * x for slope, (x, y) in zip(slopes, hull, strict=False))
        if not all(map(isfinite, slopes + intercepts)):
            raise row.refusal("a segment of the cost is too steep", "Check its points")
        excess, output = max(
            (y - max(a * x + b for a, b in zip(slopes, intercepts, strict=True)), x)
            for x, y in points
        )
        costs = [y for _, y in points]
        if excess > _FLOATING_POINT_SHARE * max(map(abs, costs)):
            if excess > _ROUNDING_SHARE * (max(costs) - min(costs)):
                raise row.refusal(
                    f"the piecewise cost is not convex: at an output of {output:g} it lies "
                    f"{excess:.4g} $/h above the convex curve through its points",
                    "Make each segment at least as steep as the one before",
                )
            self.rounded.append((row, excess))
        if len(slopes) == 1:
            return PolynomialCost((intercepts[0], slopes[0]))
        return PiecewiseCost(slopes, intercepts)


def _places(rows: list[Row]) -> str:
    return listing([f"{row.table} row {row.number}" for row in rows])


def _slope(left: Point, right: Point) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])


def _lower_hull(points: list[Point]) -> list[Point]:
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull
