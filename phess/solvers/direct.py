"""Sizing that takes no agreement: one scenario stands alone, or there is nothing to choose."""

from dataclasses import replace

from phess.nlp.options import FINAL
from phess.nlp.problem import Penalty
from phess.solvers.engine import Engine
from phess.solvers.sizing import Sizing, SizingProblem


def solve_directly(engine: Engine, problem: SizingProblem) -> Sizing:
    solver, master, compiled = engine.solver, problem.master, engine.compiled
    if master.is_fixed:
        return Sizing("converged", 0, master, master.lower * ~master.is_threshold, FINAL.barrier)
    link, before = master.link(0), solver.steps
    prices = link @ master.prices / compiled.cost_unit
    task = replace(problem.task(0, Penalty(compiled.links, prices)), stands_alone=True)
    state = engine.team.each(lambda: solver.solve(task, FINAL))
    values = (state.point.x[compiled.links] @ link).clip(master.lower, master.upper)
    estimate = solver.lagrangian(state) * compiled.cost_unit + float(master.prices @ values)
    steps = solver.steps - before
    return Sizing(
        "converged", steps, master, values, FINAL.barrier, {0: state}, {0: prices}, estimate
    )
