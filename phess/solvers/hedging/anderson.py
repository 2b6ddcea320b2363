"""Anderson acceleration of hedging's update of x̄ and W.

Where costs are nearly piecewise linear, plain hedging circles the optimum for dozens of
iterations. A least-squares mix of the last few updates steps to the middle of the circle.
"""

from dataclasses import dataclass

import numpy as np

from phess.core.arrays import Floats
from phess.core.ranks import Team

_MEMORY = 6  # older updates belong to another piece of the cost
_RIDGE = 1e-4  # keeps the mix finite when the updates are nearly parallel
_LONGEST_LEAP = 10.0  # in lengths of the plain update: a longer one is bound to cross a kink
_SETBACK = 1.5  # plain updates never grow, so one that grows this much is no mere solve error


@dataclass(frozen=True, eq=False)
class Memory:
    """The last points that hedging proposed, and its steps to them, as [age, scenario, column].

    A point is x̄ + W/ρ, for this rank's scenarios.
    """

    points: Floats
    steps: Floats
    leapt: bool = False  # whether the latest start was a mix


def accelerate(
    team: Team, memory: Memory | None, start: Floats, proposed: Floats, weights: Floats
) -> tuple[Floats, Memory | None]:
    """The point to go on from. `weights` are weight in x̄ × ρ, the metric in which steps shrink."""
    points, steps = proposed[None], (proposed - start)[None]
    if memory is None:
        return proposed, Memory(points, steps)
    points = np.concatenate([memory.points[-_MEMORY:], points])
    steps = np.concatenate([memory.steps[-_MEMORY:], steps])
    both = np.concatenate([steps, points - proposed])
    gram = team.sum(np.einsum("asc,bsc,sc->ab", both, both, weights))
    count = len(steps)
    of_steps, of_points = gram[:count, :count], gram[count:, count:]
    latest = of_steps[-1, -1]
    if not latest > 0:
        return proposed, None
    if memory.leapt and latest > _SETBACK**2 * of_steps[-2, -2]:
        return memory.points[-1], None  # the leap crossed a kink: take the plain update it replaced
    mix = np.linalg.solve(of_steps + _RIDGE * latest * np.eye(count), np.ones(count))
    mix /= mix.sum()
    leap = np.sqrt(max(mix @ of_points @ mix, 0.0) / latest)
    share = min(1.0, _LONGEST_LEAP / leap) if leap else 1.0
    mixed = proposed + share * np.einsum("a,asc->sc", mix, points - proposed)
    return mixed, Memory(points, steps, leapt=True)
