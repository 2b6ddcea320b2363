"""A large gap may be the plan's fault. The relaxation has no local optima, so start from it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import STOPS, SolveError
from phess.data.plan import Plan
from phess.model.network import energised, oriented
from phess.model.start import fitted_angles
from phess.planning.clean import clean_plan
from phess.planning.evaluate import EvaluatedPlan, best_of_both, cheapest, evaluate_plan, expected
from phess.planning.size import SizedPlan, Sizer
from phess.planning.tolerances import NOTICEABLE
from phess.solvers.compiled import Compiled
from phess.solvers.engine import Engine
from phess.solvers.rating_scales import RatingScales

_CONE_BARRIER = 1e-6  # about where the cone solver stops


def look_again(
    sizer: Sizer, sized: SizedPlan, relaxed: Compiled, solutions: list[dict[int, Floats]]
) -> SizedPlan:
    """Evaluate the plan from another start, and the relaxation's own plans.

    If either is cheaper, sizing ended at a local optimum, and is done again from there.
    """
    engine, problem, first = sizer.engine, sized.problem, sized.evaluated
    best = first
    for number, points in enumerate(solutions):
        guesses = {s: _as_ac_point(engine, relaxed, x) for s, x in points.items()}
        if number == 0:
            with suppress(SolveError):
                other = evaluate_plan(engine, first.plan, problem.price_factor, guesses=guesses)
                best = best_of_both(engine, first, other)
        if not problem.ratings.is_fixed:
            with suppress(SolveError):
                best = cheapest(best, _relaxations_plan(engine, sized, guesses))
    if best.objective > first.objective - NOTICEABLE * engine.cost_scale(first.objective):
        return replace(sized, evaluated=best if best.plan == first.plan else first)
    sizer.monitor.say("That found a cheaper plan or dispatch: sizing again from there")
    with suppress(SolveError):
        guesses = {s: state.point.x for s, state in best.states.items()}
        again = sizer.size(replace(problem, guesses=guesses))
        best = cheapest(best, again.evaluated)
        if again.status in STOPS:
            sized = replace(sized, status=again.status)
    return replace(sized, evaluated=best)


def _relaxations_plan(
    engine: Engine, sized: SizedPlan, guesses: dict[int, Floats]
) -> EvaluatedPlan:
    problem, columns = sized.problem, engine.compiled.first_stage.ratings
    mean = expected(engine, {s: x[columns] for s, x in guesses.items()})
    ratings = mean.clip(problem.ratings.lower, problem.ratings.upper)
    scales = RatingScales(engine.solver, problem.price_factor)

    def evaluate(chosen: Floats) -> EvaluatedPlan:
        plan = Plan.from_ratings(engine.study, chosen)
        return evaluate_plan(engine, plan, problem.price_factor, guesses=guesses)

    suspects = scales.residue(ratings, problem.ratings, _CONE_BARRIER)
    return clean_plan(engine, problem, ratings, suspects, evaluate)


def _as_ac_point(engine: Engine, relaxed: Compiled, solution: Floats) -> Floats:
    """The same outputs, with the voltages that fit the relaxed products best."""
    compiled, network = engine.compiled, energised(engine.study.network)
    x = compiled.program.start.copy()
    for name, columns in compiled.columns.items():
        if name in relaxed.columns and columns.keys == relaxed.columns[name].keys:
            x[columns.places] = solution[relaxed.columns[name].places]
    first_stage = compiled.first_stage
    x[first_stage.totals] = first_stage.by_technology(x[first_stage.ratings])
    w, w_cos, w_sin = (solution[relaxed.columns[name].places] for name in ("w", "w_cos", "w_sin"))
    across = dict(zip(relaxed.columns["w_cos"].keys, np.arctan2(w_sin, w_cos), strict=True))
    differences = [sign * across[pair] for pair, sign in map(oriented, network.branches)]
    angles = fitted_angles(network, np.reshape(differences, (-1, w.shape[1])))
    x[compiled.columns["vm"].places], x[compiled.columns["va"].places] = np.sqrt(w.clip(0)), angles
    return x
