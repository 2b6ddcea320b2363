"""The main job: find a plan, clean it and price it."""

from dataclasses import dataclass, replace
from typing import Literal

from phess.analysis.plan import Plan
from phess.analysis.pricing import Priced, price_no_storage, price_plan
from phess.errors import SolveError
from phess.solver.engine import Engine
from phess.solver.extensive import solve_extensive
from phess.solver.first_stage import FirstStage
from phess.solver.options import FINAL_BARRIER
from phess.solver.search import Answer, Monitor, Question

Method = Literal["ph", "ef"]


@dataclass(frozen=True, eq=False)
class Sizing:
    method: Method
    answer: Answer
    priced: Priced
    no_storage: Priced | None


def size_storage(engine: Engine, method: Method, monitor: Monitor) -> Sizing:
    answer = search(engine, Question(engine.solver.allowed_ratings()), method, monitor)
    engine.team.on_root(lambda: monitor.say("Pricing the plan, and no storage, on every scenario"))
    priced = price_answer(engine, answer)
    no_storage = price_no_storage(engine) if priced.plan.sites else priced
    if (
        answer.status == "converged"
        and no_storage
        and no_storage.expected_cost < priced.expected_cost
    ):
        priced = no_storage  # at break-even prices, what is left of a plan is rounding
    return Sizing(method, answer, priced, no_storage)


def search(engine: Engine, question: Question, method: Method, monitor: Monitor) -> Answer:
    team, limits = engine.team, question.ratings
    if limits.is_fixed:
        return Answer("converged", 0, limits.upper, FINAL_BARRIER, limits.upper)
    if method == "ph" and len(engine.study.scenarios) > 1:
        from phess.hedging.driver import hedge  # the extensive form has no need of mpi-sppy

        return hedge(engine, question, monitor)
    own = team.each(lambda: solve_extensive(engine, question, monitor) if team.is_root else None)
    answer = team.broadcast(own and replace(own, states={}))
    assert answer is not None
    return own or answer


def price_answer(engine: Engine, answer: Answer, price_factor: float = 1.0) -> Priced:
    study, first_stage = engine.study, FirstStage(engine.solver, price_factor)
    # Far from convergence the barrier is too high to tell dust from a site.
    barrier = answer.barrier if answer.status == "converged" else min(answer.barrier, 1e-6)
    clean = (
        first_stage.without_dust(answer.ratings, barrier) if study.candidates else answer.ratings
    )
    try:
        return price_plan(engine, Plan.from_ratings(study, clean), answer.states)
    except SolveError:
        # A scenario that needs storage to be feasible can't spare what the mean falls short by.
        ample = answer.largest * (1 + 1e-4)
        if not ample.any():
            raise
        return price_plan(engine, Plan.from_ratings(study, ample * (clean[0] > 0)), answer.states)
