"""With few scenarios to a rank, most of the Newton method's lanes are empty.

Half the ranks then size the plan as fast as all would, and the others evaluate no storage
meanwhile. Afterwards every scenario goes back to its own rank.
"""

from dataclasses import replace

from phess.core.ranks import Team
from phess.nlp.newton.job import LANES
from phess.planning import on_demand
from phess.planning.evaluate import EvaluatedPlan, evaluate_no_storage
from phess.planning.size import SizedPlan, Sizer
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.sizing import SizingProblem

_FEWEST_COLUMNS = 10_000  # a smaller model is evaluated in under a second, which gains nothing


def are_available(sizer: Sizer, problem: SizingProblem) -> bool:
    engine = sizer.engine
    return (
        sizer.method == "ph"
        and engine.solver.uses_newton
        and 1 < len(engine.study.scenarios) <= LANES * (engine.team.size // 2)
        and engine.compiled.program.n_columns >= _FEWEST_COLUMNS
        and not problem.ratings.is_fixed
        and not engine.extension  # it expects to run on every rank
        and not on_demand.is_worthwhile(engine, problem.ratings)  # that starts from no storage
    )


def size_beside_no_storage(
    sizer: Sizer, problem: SizingProblem, checkpoints: Checkpoints | None
) -> tuple[SizedPlan, EvaluatedPlan | None]:
    """The second is None where some scenario can't be run without storage."""
    engine, team = sizer.engine, sizer.engine.team
    count, sized, no_storage = team.size - team.size // 2, None, None
    with team.parted(count) as half:
        own = engine.on(half)
        own_checkpoints = checkpoints.on(own) if checkpoints else None
        if team.rank < count:
            sized = replace(sizer, engine=own).size(problem, checkpoints=own_checkpoints)
        else:
            no_storage = evaluate_no_storage(own)
    engine.empty_anchor = team.broadcast(own.empty_anchor, count)
    if checkpoints and own_checkpoints:
        checkpoints.go_on_from(own_checkpoints)
    return _shared_sizing(team, sized), _shared_evaluation(team, no_storage, count)


def _shared_evaluation(team: Team, own: EvaluatedPlan | None, sender: int) -> EvaluatedPlan | None:
    """`own` is None on the ranks that took no part."""
    common = team.broadcast(own and replace(own, operations={}), sender)
    operations = team.redeal(own.operations if own else {})
    return common and replace(common, operations=operations)


def _shared_sizing(team: Team, own: SizedPlan | None) -> SizedPlan:
    """Without hedging's position. Only a sweep starts from that, and it has no storage already."""
    evaluated = _shared_evaluation(team, own.evaluated if own else None, 0)
    states = team.redeal(own.sizing.states if own else {})
    common = (own.problem, replace(own.sizing, states={}), own.status) if own else None
    common = team.broadcast(common)
    assert evaluated is not None and common is not None  # the root has sized
    problem, sizing, status = common
    return SizedPlan(problem, replace(sizing, states=states), evaluated, status)
