"""The barrier's arithmetic. A variable is a column, or a row's slack: g(x) − slack = 0.

A bound that is absent is infinite, and its multiplier 0. A variable that is held in one lane
has no bounds there, and `free` is 0.
"""

from typing import Any, NamedTuple

from phess.core.arrays import Floats
from phess.nlp.newton.lanes import (
    if_positive,
    inlined,
    kernel,
    larger,
    smaller,
    spread,
    sqrt,
    view,
)

# Added to both diagonals, so that any order of pivots exists. It changes steps, not solutions.
_REGULARISATION = 1e-8
_IMMOVABLE = 1e30  # a diagonal that keeps a step at zero
_DEEPEST = 0.1  # share of its range by which re-centring may move a variable
_TINY = 1e-12


class Variables(NamedTuple):
    """As [variable, lane], with the columns first."""

    value: Floats
    lower: Floats
    upper: Floats
    z_lower: Floats
    z_upper: Floats
    free: Floats
    slope: Floats  # of the Lagrangian, without its bounds
    penalty_slope: Floats  # for the columns only
    step: Floats
    step_z_lower: Floats
    step_z_upper: Floats
    aim_lower: Floats  # what the step is to make of gap × multiplier
    aim_upper: Floats


class Rows(NamedTuple):
    """As [row, lane]."""

    value: Floats
    y: Floats
    kept: Floats


@inlined
def _nearness(v: Any, i: int) -> Any:
    """One over the gap to each bound."""
    return 1.0 / (v.value[i] - v.lower[i]), 1.0 / (v.upper[i] - v.value[i])


@inlined
def _pull(v: Any, i: int, below: Any, above: Any) -> Any:
    return (v.aim_lower[i] * below - v.aim_upper[i] * above - v.slope[i]) * v.free[i]


@inlined
def _softness(v: Any, i: int, below: Any, above: Any) -> Any:
    """How far a slack gives way to its row's multiplier."""
    return if_positive(v.free[i], 1.0 / (v.z_lower[i] * below + v.z_upper[i] * above), 0.0)


@kernel
def recentre(variables: Any, scales: Any, first: int, last: int, barriers: Any) -> None:
    """Move each variable only as far from its bound as its multiplier asks. 0 changes nothing.

    A range counts for no more than its variable's entry in `scales`.
    """
    v, barrier = view(variables), view(barriers)[0]
    share = smaller(sqrt(barrier), _DEEPEST)
    for i in range(first, last):
        depth = share * smaller(v.upper[i] - v.lower[i], scales[i])
        least = v.lower[i] + smaller(depth, barrier / larger(v.z_lower[i], _TINY))
        most = v.upper[i] - smaller(depth, barrier / larger(v.z_upper[i], _TINY))
        v.value[i] = smaller(larger(v.value[i], least), most)
        below, above = _nearness(v, i)
        v.z_lower[i] = larger(v.z_lower[i], barrier * below)
        v.z_upper[i] = larger(v.z_upper[i], barrier * above)


@kernel
def measure(variables: Any, rows: Any, targets: Any, diagonals: Any, errors: Any) -> None:
    """The Newton system's diagonal, and the errors: of the slope, the rows and the centring.

    Then come the sum of gap × multiplier, a sum that is finite only if all else is, and what the
    rows' errors are worth at their multipliers.
    """
    v, r, diagonal, out = view(variables), view(rows), view(diagonals), view(errors)
    target, n = view(targets)[0], len(variables.penalty_slope)
    slope = violation = off_centre = total = everything = worth = spread(0.0)
    for i in range(len(diagonals)):
        below, above = _nearness(v, i)
        if i < n:
            weight = v.z_lower[i] * below + v.z_upper[i] * above
            diagonal[i] = if_positive(v.free[i], weight + _REGULARISATION, _IMMOVABLE)
        else:
            softness = _softness(v, i, below, above) + _REGULARISATION
            diagonal[i] = if_positive(r.kept[i - n], softness, _IMMOVABLE)
            excess = abs(r.value[i - n] - v.value[i]) * r.kept[i - n]
            violation, worth = larger(violation, excess), worth + excess * abs(r.y[i - n])
            everything += r.value[i - n]
            v.slope[i] = -r.y[i - n]
        error = (v.slope[i] - v.z_lower[i] + v.z_upper[i]) * v.free[i]
        slope, everything = larger(slope, abs(error)), everything + error + below + above
        # With no bound these are ∞ × 0, which `larger` and `if_positive` pass over.
        low = (v.value[i] - v.lower[i]) * v.z_lower[i]
        high = (v.upper[i] - v.value[i]) * v.z_upper[i]
        off_centre = larger(larger(off_centre, abs(low - target)), abs(high - target))
        total += if_positive(low, low, 0.0) + if_positive(high, high, 0.0)
    out[0], out[1], out[2] = slope, violation, off_centre
    out[3], out[4], out[5] = total, everything, worth


@kernel
def right_side(variables: Any, rows: Any, aims: Any, vector: Any) -> None:
    """For a step to the barrier `aims[0]`, less `aims[1]` times the last step's second order."""
    v, r, out, n = view(variables), view(rows), view(vector), len(variables.penalty_slope)
    barrier, correction = view(aims)[0], view(aims)[1]
    for i in range(len(vector)):
        step = correction * v.step[i]  # with no correction, it may be left from another job
        v.aim_lower[i] = barrier - if_positive(correction, step * v.step_z_lower[i], 0.0)
        v.aim_upper[i] = barrier + if_positive(correction, step * v.step_z_upper[i], 0.0)
        below, above = _nearness(v, i)
        out[i] = _pull(v, i, below, above)
        if i >= n:
            out[i] = (
                out[i] * _softness(v, i, below, above) + v.value[i] - r.value[i - n]
            ) * r.kept[i - n]


@kernel
def complete_step(variables: Any, solution: Any, figures: Any) -> None:
    """From dx and dy. The figures are the inverse lengths at which the variables and the
    multipliers meet a bound, and the sums of dgap × z, gap × dz and dgap × dz.
    """
    v, d, out, n = view(variables), view(solution), view(figures), len(variables.penalty_slope)
    primal = dual = by_step = by_multiplier = by_both = spread(0.0)
    for i in range(len(solution)):
        below, above = _nearness(v, i)
        if i < n:
            step = d[i] * v.free[i]
        else:
            step = (_pull(v, i, below, above) + d[i]) * _softness(v, i, below, above)
        z_lower, z_upper = v.z_lower[i], v.z_upper[i]
        low = (v.aim_lower[i] - z_lower * step) * below - z_lower
        high = (v.aim_upper[i] + z_upper * step) * above - z_upper
        v.step[i], v.step_z_lower[i], v.step_z_upper[i] = step, low, high
        primal = larger(primal, larger(-step * below, step * above))
        dual = larger(larger(dual, -low / z_lower), -high / z_upper)
        by_step += step * (z_lower - z_upper)
        by_multiplier += if_positive(below, (v.value[i] - v.lower[i]) * low, 0.0)
        by_multiplier += if_positive(above, (v.upper[i] - v.value[i]) * high, 0.0)
        by_both += step * (low - high)
    out[0], out[1], out[2], out[3], out[4] = primal, dual, by_step, by_multiplier, by_both


@kernel
def advance(variables: Any, rows: Any, solution: Any, lengths: Any) -> None:
    """`lengths` has those of the variables and the multipliers, and the least gap × multiplier.

    A lane in which they are 0 stays put, even if its step is not a number.
    """
    v, r, d, n = view(variables), view(rows), view(solution), len(variables.penalty_slope)
    primal, dual, least = view(lengths)[0], view(lengths)[1], view(lengths)[2]
    for i in range(len(solution)):
        v.value[i] += if_positive(primal, primal * v.step[i], 0.0)
        v.z_lower[i] += if_positive(dual, dual * v.step_z_lower[i], 0.0)
        v.z_upper[i] += if_positive(dual, dual * v.step_z_upper[i], 0.0)
        below, above = _nearness(v, i)
        v.z_lower[i] = larger(v.z_lower[i], least * below)
        v.z_upper[i] = larger(v.z_upper[i], least * above)
        if i >= n:
            r.y[i - n] += if_positive(primal, primal * d[i] * r.kept[i - n], 0.0)


@kernel
def place_columns(variables: Any, columns: Any, whole: Any) -> None:
    v, x = view(variables), view(whole)
    for i in range(len(columns)):
        x[columns[i]] = v.value[i]


@kernel
def cost_slopes(variables: Any, own: Any) -> None:
    v, slope = view(variables), view(own)
    for i in range(len(own)):
        v.slope[i] = slope[i] + v.penalty_slope[i]
