"""The stores' directions in a small study, chosen together with their ratings by HiGHS.

The network is linearised at the best plan so far, so this only proposes: an AC sizing follows.
"""

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats
from phess.model.master import Master
from phess.model.stores import Stores
from phess.nlp.linear import LinearProgram, solve_linear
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
    count, flows = int(is_choice.sum()), sparse.eye_array(len(program.cost), format="csr")
    # No store needs more power than all of them have now, with some to spare.
    most = TUNING.widening * max(stores.ratings(x).sum() for x in points.values())
    switches = most * sparse.eye_array(count)
    rows = [
        [program.rows, None],
        [flows[charge[is_choice]], -switches],
        [flows[discharge[is_choice]], switches],
    ]
    whole = LinearProgram(
        np.append(program.cost, np.zeros(count)),
        np.append(program.lower, np.zeros(count)),
        np.append(program.upper, np.ones(count)),
        sparse.block_array(rows, format="csr"),
        np.append(program.row_lower, np.full(2 * count, -np.inf)),
        np.append(program.row_upper, np.repeat([0, most], count)),
    )
    is_whole = np.arange(len(whole.cost)) >= len(program.cost)
    if (solved := solve_linear(whole, is_whole, most_nodes=TUNING.turn_nodes)) is None:
        return None
    directions = np.zeros(charge.shape, np.int8)
    directions[is_choice] = 2 * solved[0][is_whole].round() - 1
    return dict(zip(scenarios, directions, strict=True))
