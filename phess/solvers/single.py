"""Sizing that takes no agreement: there is one scenario, or nothing to choose."""

from phess.nlp.options import FINAL
from phess.nlp.problem import Penalty
from phess.solvers.engine import Engine
from phess.solvers.rating_scales import RatingScales
from phess.solvers.sizing import Sizing, SizingProblem


def solve_single(engine: Engine, problem: SizingProblem) -> Sizing:
    solver, limits, columns = engine.solver, problem.ratings, engine.compiled.first_stage.ratings
    if limits.is_fixed:
        return Sizing("converged", 0, limits.upper, FINAL.barrier, limits.upper)
    change, before = RatingScales(solver, problem.price_factor).price_change.ravel(), solver.steps
    penalty = Penalty.of_prices(columns, change)
    state = engine.team.each(lambda: solver.solve(problem.task(0, penalty), FINAL))
    ratings = state.point.x[columns]
    estimate = (solver.lagrangian(state) + change @ ratings.ravel()) * engine.compiled.cost_unit
    steps = solver.steps - before
    return Sizing("converged", steps, ratings, FINAL.barrier, ratings, {0: state}, float(estimate))
