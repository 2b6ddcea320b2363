"""Which units are on, by HiGHS on the scenarios' linear models."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from phess.analysis.whole_units.effort import EFFORT
from phess.analysis.whole_units.linear_model import LinearModel
from phess.analysis.whole_units.units import Commitment, Units
from phess.core.arrays import Floats, Indices, Mask
from phess.model.master import Master
from phess.model.stores import Stores
from phess.nlp.linear import LinearProgram, branch, either_or
from phess.planning.directions import Directions
from phess.solvers.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Choice:
    """The mappings are by scenario, and the costs in $."""

    commitments: dict[int, Commitment]
    directions: dict[int, Directions]  # empty unless they were chosen too
    values: Floats  # of the master's variables
    columns: dict[int, Floats]  # the dispatch that the estimate is for
    overlaps: dict[int, Mask]  # the steps in which it has a store charge and discharge at once
    estimate: float
    unproven: float  # how much less another choice might be estimated to cost


@dataclass(frozen=True, eq=False)
class Scope:
    """What one search may choose, and how closely."""

    is_open: Mapping[int, Mask]  # as [unit, step]
    others: Mapping[int, Commitment]  # where it is not
    with_directions: bool
    gap: float  # $


def choose(
    units: Units,
    master: Master,
    models: Mapping[int, LinearModel],
    scope: Scope,
    known: Mapping[int, Commitment] | None,
) -> Choice | None:
    """The scenarios agree on the master's free variables. None if no choice is found."""
    compiled, scenarios = units.engine.compiled, list(models)
    stores, shares = Stores.of(units.engine.study, compiled.columns), weights(units, scenarios)
    linear = [model.linear() for model in models.values()]
    blocks = [one.program for one in linear]
    for s, block in zip(scenarios, blocks, strict=True):
        closed = ~scope.is_open[s]
        block.lower[units.on[closed]] = block.upper[units.on[closed]] = scope.others[s][closed]
    firsts = np.cumsum([len(master.lower), *(len(block.cost) for block in blocks)])[:-1]
    on, charge, discharge, links = (
        np.add.outer(firsts, columns)
        for columns in (units.on, stores.charge, stores.discharge, compiled.links)
    )
    prices = master.prices * master.is_free / compiled.cost_unit
    program = _joined(master, prices, dict(zip(scenarios, blocks, strict=True)), shares, links)
    count = len(program.cost)
    if scope.with_directions:
        power = np.array([stores.ratings(model.points[0]) for model in models.values()])
        most = power.repeat(charge.shape[-1])
        program = either_or(program, charge.ravel(), discharge.ravel(), most)
    is_whole = np.arange(len(program.cost)) >= count
    is_whole[on] = True
    start = known and (on.ravel(), np.array([known[s] for s in scenarios], float).ravel())
    nodes = max(EFFORT.node_work // program.rows.nnz, EFFORT.least_nodes)
    gap, is_large = scope.gap / compiled.cost_unit, on.size > EFFORT.few_choices
    found = branch(program, is_whole, nodes, gap, start or None, is_large)
    if found is None:
        return None
    x, directions = found.x, {}
    if scope.with_directions:
        ways = (2 * x[count:].round() - 1).reshape(charge.shape) * (power[..., None] > 0)
        directions = dict(zip(scenarios, ways.astype(np.int8), strict=True))
    trace = TUNING.trace_share * units.engine.solver.bus_load_pu
    return Choice(
        dict(zip(scenarios, x[on].round() > 0, strict=True)),
        directions,
        x[: len(master.lower)].clip(master.lower, master.upper),
        {
            s: x[first:][: compiled.program.n_columns]
            for s, first in zip(scenarios, firsts, strict=True)
        },
        dict(
            zip(scenarios, (np.minimum(x[charge], x[discharge]) > trace).any(axis=1), strict=True)
        ),
        float(found.cost + shares @ [one.constant for one in linear]) * compiled.cost_unit,
        (found.cost - found.bound) * compiled.cost_unit,
    )


def weights(units: Units, scenarios: list[int]) -> Floats:
    probabilities = units.engine.study.scenarios.probabilities[scenarios]
    return np.asarray(probabilities / probabilities.sum())


def _joined(
    master: Master,
    prices: Floats,
    blocks: Mapping[int, LinearProgram],
    shares: Floats,
    links: Indices,
) -> LinearProgram:
    """The master's variables come first, and a row holds each free link to them."""
    own = np.flatnonzero(abs(master.rows) @ master.is_free)
    limits = master.row_lower[own], master.row_upper[own]
    parts = [LinearProgram(prices, master.lower, master.upper, master.rows[own], *limits)]
    parts += (
        replace(block, cost=share * block.cost)
        for block, share in zip(blocks.values(), shares, strict=True)
    )
    cost, lower, upper, row_lower, row_upper = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("cost", "lower", "upper", "row_lower", "row_upper")
    )
    pick, free = sparse.eye_array(len(cost), format="csr"), (lower < upper)[links.ravel()]
    joins = pick[links.ravel()] - sparse.vstack([*map(master.link, blocks)]) @ pick[: len(prices)]
    rows = [sparse.block_diag([part.rows for part in parts]), joins[np.flatnonzero(free)]]
    row_lower, row_upper = (np.append(one, np.zeros(free.sum())) for one in (row_lower, row_upper))
    return LinearProgram(
        cost, lower, upper, sparse.vstack(rows, format="csr"), row_lower, row_upper
    )
