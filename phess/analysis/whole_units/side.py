"""One side of the comparison, the plan or nothing new, run with whole units."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from phess.analysis.whole_units.effort import EFFORT
from phess.analysis.whole_units.search import Search, Whole, run_searches
from phess.analysis.whole_units.units import Commitment, Units
from phess.core.arrays import Floats
from phess.core.errors import SolveError
from phess.model.master import Master
from phess.nlp.options import FINAL
from phess.nlp.problem import Point
from phess.planning.evaluate import EvaluatedPlan, gathered, with_loose_ties
from phess.planning.planner import Planner
from phess.solvers.task import Task, batches

_DECIMALS = 8  # of a tie: they keep its rows, and drop the last bits, which depend on the ranks


@dataclass(frozen=True, eq=False)
class Side:
    """The mappings are by scenario, and the same on every rank."""

    evaluated: EvaluatedPlan  # a scenario with no commitment has no dispatch cost in it
    commitments: dict[int, Commitment]
    failures: dict[int, str]


def with_whole_units(units: Units, linearised: EvaluatedPlan, skipped: Collection[int]) -> Side:
    """Call on every rank. Where days are tied, the costs hold only if there is no failure."""
    engine, master = units.engine, units.engine.master
    values = linearised.values * ~master.is_threshold
    ties = master.fixing(~master.is_tie, values)
    scale = engine.cost_scale(linearised.expect(linearised.operating_costs))
    if not ties.ties_scenarios:
        return _one_by_one(units, values, scale, skipped)
    values = np.where(master.is_tie, _with_room_shared(master, values).round(_DECIMALS), values)
    sides = [_one_by_one(units, values, scale, skipped)]
    if sides[0].failures and engine.study.settings.carries_over:
        sides.append(_one_by_one(units, with_loose_ties(engine, values), scale, skipped))
    if units.on.size * len(engine.study.scenarios) <= EFFORT.few_choices:
        sides += _together(units, ties, values, scale, sides[-1])
    best = min(sides, key=lambda side: (len(side.failures), side.evaluated.objective))
    if not best.failures:
        with suppress(SolveError):  # the dispatches in hand keep the ties already
            again = Planner(units.holding(best.commitments)).evaluate(linearised.plan, False)
            if again.objective < best.evaluated.objective:
                return replace(best, evaluated=again)
    return best


def _with_room_shared(master: Master, values: Floats) -> Floats:
    """An allowance is settled at what its day emits. Each gets its part of what the cap leaves."""
    allowances = master.is_settled & master.is_linked & (master.prices == 0)
    values = values.copy()
    room = master.row_upper - master.rows @ values
    for row in np.flatnonzero(master.rows @ allowances > 0):
        factors = master.rows[[row]].toarray()[0] * allowances
        values[factors > 0] += max(room[row], 0) / factors.sum()
    return values


def _one_by_one(units: Units, values: Floats, scale: float, skipped: Collection[int]) -> Side:
    """Each rank searches for its own scenarios, with the ties held at these values."""
    engine, team = units.engine, units.engine.team
    fixed, found = replace(engine.master, lower=values, upper=values), Whole({}, {}, values)
    own, failures = [s for s in engine.local if s not in skipped], dict[int, str]()
    with team.together():
        for batch in (own[rows] for rows in batches(len(own))):
            points = _linearised(units, values, batch, failures)
            searches = {s: Search(units, fixed, {s: point}, scale) for s, point in points.items()}
            run_searches(units, [*searches.values()])
            for s, search in searches.items():
                if search.best:
                    found.commitments.update(search.best.commitments)
                    found.operations.update(search.best.operations)
                else:
                    failures[s] = search.cause
    commitments = dict(team.add(list(found.commitments.items())))
    evaluated = gathered(engine, engine.master, values, found.operations)
    return Side(evaluated, commitments, dict(sorted(team.add(list(failures.items())))))


def _together(units: Units, ties: Master, values: Floats, scale: float, known: Side) -> list[Side]:
    """The root chooses the units of all scenarios, and the ties with them."""
    engine = units.engine
    scenarios = list(range(len(engine.study.scenarios)))

    def work() -> Whole | None:
        points = _linearised(units, values, scenarios, {})
        if len(points) < len(scenarios):
            return None
        search = Search(units, ties, points, scale, None if known.failures else known.commitments)
        run_searches(units, [search])
        return search.best

    if (found := engine.team.on_root(work)) is None:
        return []
    operations = {s: found.operations[s] for s in engine.local}
    return [Side(gathered(engine, engine.master, found.values, operations), found.commitments, {})]


def _linearised(
    units: Units, values: Floats, scenarios: list[int], failures: dict[int, str]
) -> Mapping[int, Point]:
    """Their dispatches with units partly on. Solving again costs less than keeping them all."""
    merged, single = (
        replace(engine.master, lower=values, upper=values)
        for engine in (units.linearised, units.engine)
    )
    batch, failed = (
        [(Task(s, merged.link_range(s)), None) for s in scenarios],
        dict[int, SolveError](),
    )
    states = units.linearised.solver.solve_batch(batch, FINAL, failures=failed)
    failures.update({scenarios[k]: str(error) for k, error in failed.items()})
    return {
        s: units.unmerged(states[k].point, Task(s, single.link_range(s)))
        for k, s in enumerate(scenarios)
        if k in states
    }
