"""The stores' directions in a small study, chosen together with their ratings by HiGHS.

The network is linearised at the best plan so far, so this only proposes: an AC sizing follows.
"""

import numpy as np

from phess.core.arrays import Floats
from phess.model.master import Master
from phess.model.stores import Stores
from phess.nlp.linear import either_or, solve_linear
from phess.planning.directions import Directions
from phess.planning.evaluate import EvaluatedPlan
from phess.solvers.engine import Engine
from phess.solvers.extensive import linearised_form
from phess.solvers.tuning import TUNING


def best_turns(engine: Engine, master: Master, near: EvaluatedPlan) -> dict[int, Directions]:
    """For this rank's scenarios. Empty where there are too many to choose. Call on every rank."""
    team, own = engine.team, {s: one.directions for s, one in near.operations.items()}
    count = team.add(sum(one.any(axis=0).sum() * len(one) for one in own.values()))
    if count > TUNING.most_turns or master.is_fixed:
        return {}
    taken, points = team.collect(own), team.collect({s: x.point.x for s, x in near.states.items()})
    with engine.phases.timing("master"):
        chosen = team.on_root(lambda: _choose(engine, master, near.values, taken, points))
    return {s: chosen[s] for s in engine.local} if chosen else {}


def _choose(
    engine: Engine,
    master: Master,
    values: Floats,
    taken: dict[int, Directions],
    points: dict[int, Floats],
) -> dict[int, Directions] | None:
    stores, scenarios = Stores.of(engine.study, engine.compiled.columns), sorted(points)
    program, places = linearised_form(engine, master, values, [points[s] for s in scenarios])
    charge, discharge = places[:, stores.charge], places[:, stores.discharge]
    is_choice = np.array([taken[s].any(axis=0, keepdims=True) for s in scenarios]) & (charge >= 0)
    # No store needs more power than all of them have now, with some to spare.
    most = TUNING.widening * max(stores.ratings(x).sum() for x in points.values())
    flows = charge[is_choice], discharge[is_choice]
    whole = either_or(program, *flows, np.full(is_choice.sum(), most))
    is_whole = np.arange(len(whole.cost)) >= len(program.cost)
    if (solved := solve_linear(whole, is_whole, most_nodes=TUNING.turn_nodes)) is None:
        return None
    directions = np.zeros(charge.shape, np.int8)
    directions[is_choice] = 2 * solved[0][is_whole].round() - 1
    return dict(zip(scenarios, directions, strict=True))
