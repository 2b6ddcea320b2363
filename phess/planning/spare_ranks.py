"""With few scenarios to a rank, most of the Newton method's lanes are empty.

Half the ranks then size the plan as fast as all would, and the others evaluate nothing new
meanwhile. Afterwards every scenario goes back to its own rank.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from phess.core.ranks import Team
from phess.nlp.newton.job import LANES
from phess.planning.baseline import Baseline
from phess.solvers.engine import Engine
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.hedging.checkpoint_part import BY_SCENARIO
from phess.solvers.sizing import Sizing
from phess.solvers.tuning import TUNING


def are_available(engine: Engine, baseline: Baseline) -> bool:
    return (
        engine.solver.uses_newton
        and not (baseline.is_known or engine.master.is_tie.any())
        and len(engine.study.scenarios) <= LANES * (engine.team.size // 2)
        and engine.compiled.program.n_columns >= TUNING.fewest_columns
    )


def size_beside_baseline(
    engine: Engine,
    baseline: Baseline,
    checkpoints: Checkpoints | None,
    hedge: Callable[[Engine, Checkpoints | None], Sizing],
) -> Sizing:
    team, sizing = engine.team, None
    count = team.size - team.size // 2
    with team.parted(count) as half:
        own = engine.on(half)
        own_checkpoints = checkpoints.on(own) if checkpoints else None
        if team.rank < count:
            sizing = hedge(own, own_checkpoints)
        else:
            baseline.find(own, lambda text: None)
    if checkpoints and own_checkpoints:
        checkpoints.go_on_from(own_checkpoints)
    found = baseline.evaluated
    common = team.broadcast(found and replace(found, operations={}), count)
    operations = team.redeal(found.operations if found else {})
    baseline.offer(common and replace(common, operations=operations))
    return _redealt(team, sizing)


def _redealt(team: Team, own: Sizing | None) -> Sizing:
    """`own` is None on the ranks that took no part."""
    parts: dict[int, Any] = {}
    common = None
    if own and own.position:
        arrays = [getattr(own.position, name) for name in BY_SCENARIO]
        rows = zip(own.multipliers, own.multipliers.values(), *arrays, strict=True)
        parts = {s: (own.states[s], *rest) for s, *rest in rows}
        common = replace(own, states={}, multipliers={}, position=replace(own.position, states={}))
    common, parts = team.broadcast(common), team.redeal(parts)
    assert common is not None and common.position is not None  # the root has sized
    states = {s: part[0] for s, part in parts.items()}
    stacked: dict[str, Any] = {
        name: np.array([part[k] for part in parts.values()])
        for k, name in enumerate(BY_SCENARIO, 2)
    }
    position = replace(common.position, states=dict(states), **stacked)
    multipliers = {s: part[1] for s, part in parts.items()}
    return replace(common, states=states, multipliers=multipliers, position=position)
