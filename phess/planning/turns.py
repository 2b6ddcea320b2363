"""The stores' directions in a small study, chosen together with their ratings by HiGHS.

The network is linearised at the best plan so far, so this only proposes: an AC sizing follows.
"""

from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats
from phess.model.master import Master
from phess.model.stores import Stores
from phess.nlp.linear import branch, either_or
from phess.planning.directions import Directions
from phess.planning.evaluate import EvaluatedPlan
from phess.solvers.engine import Engine
from phess.solvers.extensive import linearised_form
from phess.solvers.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Turns:
    directions: dict[int, Directions]  # of this rank's scenarios
    unexplored: float = 0.0  # the most that the choices which HiGHS left open could gain, in $


def turns_taken(evaluated: EvaluatedPlan) -> Turns:
    return Turns({s: operation.directions for s, operation in evaluated.operations.items()})


def best_turns(engine: Engine, master: Master, near: EvaluatedPlan, gap: float) -> Turns | None:
    """To within `gap` $. None where there are too many to choose. Call on every rank."""
    team, own = engine.team, turns_taken(near).directions
    count = team.add(sum(one.any(axis=0).sum() * len(one) for one in own.values()))
    if count > TUNING.most_turns or master.is_fixed:
        return None
    taken, points = team.collect(own), team.collect({s: x.point.x for s, x in near.states.items()})
    with engine.phases.timing("master"):
        chosen = team.on_root(lambda: _choose(engine, master, near.values, taken, points, gap))
    return chosen and replace(chosen, directions={s: chosen.directions[s] for s in engine.local})


def _choose(
    engine: Engine,
    master: Master,
    values: Floats,
    taken: dict[int, Directions],
    points: dict[int, Floats],
    gap: float,
) -> Turns | None:
    stores, scenarios = Stores.of(engine.study, engine.compiled.columns), sorted(points)
    program, places = linearised_form(engine, master, values, points, stays_near=True)
    charge, discharge = places[:, stores.charge], places[:, stores.discharge]
    is_choice = np.array([taken[s].any(axis=0, keepdims=True) for s in scenarios]) & (charge >= 0)
    # No store needs more power than all of them have now, with some to spare.
    most = TUNING.widening * max(stores.ratings(x).sum() for x in points.values())
    flows = charge[is_choice], discharge[is_choice]
    whole = either_or(program, *flows, np.full(is_choice.sum(), most))
    is_whole = np.arange(len(whole.cost)) >= len(program.cost)
    start = np.flatnonzero(is_whole), np.array([taken[s] > 0 for s in scenarios])[is_choice] * 1.0
    nodes = 1 + TUNING.turn_work // whole.rows.nnz
    if (best := branch(whole, is_whole, nodes, gap, start, is_large=True)) is None:
        return None
    directions = np.zeros(charge.shape, np.int8)
    directions[is_choice] = 2 * best.x[is_whole].round() - 1
    return Turns(dict(zip(scenarios, directions, strict=True)), best.cost - best.bound)
