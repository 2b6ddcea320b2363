from itertools import accumulate

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.data.network import PiecewiseCost, PolynomialCost

FIRST_COST = "2 0 0 3 0.5 20 100"


def cost_at(cost, output):
    if isinstance(cost, PolynomialCost):
        return sum(c * output**power for power, c in enumerate(cost.coefficients))
    return max(a * output + b for a, b in zip(cost.slopes, cost.intercepts, strict=True))


@pytest.mark.parametrize(
    ("row", "cost"),
    [
        ("2 1500 9 4 1 2 3 4", PolynomialCost((4, 3, 2, 1))),
        ("2 0 0 3 -0.1 20 0", PolynomialCost((0, 20, -0.1))),
        ("2 0 0 0", PolynomialCost((0,))),
        ("1 0 0 2 10 300 20 500", PolynomialCost((100, 20))),
        ("1 0 0 3 0 5 0 5 0 5", PolynomialCost((5,))),
        ("1 0 0 4 0 0 10 100 20 200 30 500 0 0", PiecewiseCost((10, 30), (0, -400))),
    ],
)
def test_cost_rows(case, row, cost):
    network = case.read({FIRST_COST: row})
    assert (network.generators[0].cost, network.notices) == (cost, ())


def test_rounding_on_a_short_segment_does_not_tilt_the_curve(case):
    network = case.read({FIRST_COST: "1 0 0 3 0 0 0.01 0.21 100 2000"})
    assert network.generators[0].cost == PolynomialCost((0, 20))
    assert "0.01 $/h" in network.notices[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1 0 0 3 0 0 50 1100 100 2000", "not convex: at an output of 50 it lies 100 $/h"),
        ("1 0 0 3 0 0 50 900 50 2000", "outputs rise"),
        ("1 0 0 3 0 0 50 900", "calls for 6 numbers"),
        ("2 0 0 2 NaN 0", "NaN"),
        ("3 0 0 2 20 0", "MODEL"),
    ],
)
def test_refused_costs(case, row, cause):
    message = case.refusal({FIRST_COST: row})
    assert "line 18 (gencost row 1)" in message
    assert cause in message


@given(st.lists(st.tuples(st.floats(1, 100), st.floats(0, 30)), min_size=1, max_size=6))
def test_a_convex_cost_passes_through_its_points_after_rounding(case, steps):
    points = [(10.0, 500.0)]
    slopes = accumulate(rise for _, rise in steps)
    for (width, _), slope in zip(steps, slopes, strict=True):
        points.append((points[-1][0] + width, points[-1][1] + width * (20 + slope)))
    written = " ".join(f"{x:.5f} {y:.2f}" for x, y in points)
    cost = case.read({FIRST_COST: f"1 0 0 {len(points)} {written}"}).generators[0].cost
    for x, y in points:
        assert cost_at(cost, x) == pytest.approx(y, abs=0.01)
