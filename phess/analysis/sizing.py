"""The main job: find a plan, clean it and price it."""

from dataclasses import dataclass, replace
from typing import Literal

from phess.analysis.plan import Plan
from phess.analysis.pricing import Priced, price_no_storage, price_plan
from phess.errors import SolveError
from phess.hedging.iteration import Hedging
from phess.solver.engine import Engine
from phess.solver.extensive import solve_extensive
from phess.solver.first_stage import FirstStage
from phess.solver.options import FINAL_BARRIER
from phess.solver.program import Floats
from phess.solver.search import Answer, Monitor, Question

Method = Literal["ph", "ef"]

# The share by which the priced plan may exceed hedging's estimate, per unit of tolerance.
_COST_TOLERANCE = 0.006
_REFINEMENTS = 4
_TIGHTENING = 0.25


@dataclass(frozen=True, eq=False)
class Found:
    answer: Answer
    priced: Priced


@dataclass(frozen=True, eq=False)
class Sizing:
    method: Method
    answer: Answer
    priced: Priced
    no_storage: Priced | None


def size_storage(engine: Engine, method: Method, monitor: Monitor) -> Sizing:
    found = find_plan(engine, Question(engine.solver.allowed_ratings()), method, monitor)
    answer, priced = found.answer, found.priced
    if not priced.plan.sites:
        return Sizing(method, answer, priced, priced)
    _say(engine, monitor, "Pricing no storage")
    no_storage = price_no_storage(engine)
    if answer.status == "converged" and no_storage and no_storage.objective < priced.objective:
        priced = no_storage  # at break-even prices, what is left of a plan is rounding
    return Sizing(method, answer, priced, no_storage)


def find_plan(engine: Engine, question: Question, method: Method, monitor: Monitor) -> Found:
    team, limits = engine.team, question.ratings
    if limits.is_fixed:
        answer = Answer("converged", 0, limits.upper, FINAL_BARRIER, limits.upper)
        return Found(answer, price_plan(engine, Plan.from_ratings(engine.study, limits.upper)))
    if method == "ph" and len(engine.study.scenarios) > 1:
        hedging = Hedging(engine, question, monitor)
        hedging.start_from_mean()
        return _hedge_and_price(hedging, question)
    own = team.each(lambda: solve_extensive(engine, question, monitor) if team.is_root else None)
    shared = team.broadcast(own and replace(own, states={}))
    assert shared is not None
    _say(engine, monitor, "Pricing the plan")
    return Found(own or shared, _price(engine, question, own or shared))


def _hedge_and_price(hedging: Hedging, question: Question) -> Found:
    """Small residuals can hide a steep cost just short of the plan, so pricing decides."""
    from phess.hedging.driver import hedge  # the extensive form has no need of mpi-sppy

    engine, best = hedging.engine, None
    for refinement in range(_REFINEMENTS + 1):
        if refinement:
            _say(engine, hedging.monitor, "The plan costs more than hedging foresaw: going on")
            hedging.tighten(_TIGHTENING)
        answer = hedge(hedging)
        _say(engine, hedging.monitor, "Pricing the plan")
        assert answer.estimate is not None
        margin = _COST_TOLERANCE * hedging.control.tolerance * abs(answer.estimate)
        priced = _price(engine, question, answer, acceptable=answer.estimate + margin)
        best = priced if best is None or priced.objective < best.objective else best
        if answer.status != "converged" or best.objective_with_overlap <= answer.estimate + margin:
            break
    assert best is not None
    return Found(answer, best)


def _price(
    engine: Engine, question: Question, answer: Answer, acceptable: float = float("inf")
) -> Priced:
    """If the mean ratings cost too much or are infeasible, try the largest of any scenario."""
    first_stage = FirstStage(engine.solver, question.price_factor)
    # Far from convergence the barrier is too high to tell dust from a site.
    barrier = answer.barrier if answer.status == "converged" else min(answer.barrier, 1e-6)

    def price(ratings: Floats) -> Priced:
        clean = first_stage.without_dust(ratings, question.ratings, barrier)
        plan = Plan.from_ratings(engine.study, clean)
        return price_plan(engine, plan, answer.states, question.price_factor)

    ample = answer.largest * (1 + 1e-5)
    try:
        priced = price(answer.ratings)
    except SolveError:
        return price(ample)
    if answer.status != "converged" or priced.objective_with_overlap <= acceptable:
        return priced
    return min(priced, price(ample), key=lambda option: option.objective)


def _say(engine: Engine, monitor: Monitor, text: str) -> None:
    if engine.team.is_root:
        monitor.say(text)
