"""Find the best ratings within given limits, clean them and price them."""

from dataclasses import dataclass, replace
from typing import Literal

from phess.analysis.plan import Plan
from phess.analysis.pricing import Priced, price_plan
from phess.errors import SolveError
from phess.hedging.checkpoint import Checkpoints
from phess.hedging.iteration import Hedging
from phess.hedging.position import Position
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
    question: Question
    answer: Answer
    priced: Priced
    position: Position | None = None  # where hedging ended


def find_plan(
    engine: Engine,
    question: Question,
    method: Method,
    monitor: Monitor,
    *,
    after: Found | None = None,
    checkpoints: Checkpoints | None = None,
) -> Found:
    """Hedging starts from a checkpoint, else from `after`, else from the mean scenario."""
    team, limits = engine.team, question.ratings
    if limits.is_fixed:
        answer = Answer("converged", 0, limits.upper, FINAL_BARRIER, limits.upper)
        plan = Plan.from_ratings(engine.study, limits.upper)
        return Found(question, answer, price_plan(engine, plan, None, question.price_factor))
    if method == "ph" and len(engine.study.scenarios) > 1:
        hedging = Hedging(engine, question, monitor, checkpoints)
        if not hedging.resume():
            if after is not None and after.position is not None:
                hedging.start_from(after.position, after.question)
            else:
                hedging.start_from_mean()
        return _hedge_and_price(hedging, question)
    own = team.each(lambda: solve_extensive(engine, question, monitor) if team.is_root else None)
    shared = team.broadcast(own and replace(own, states={}))
    assert shared is not None
    say(engine, monitor, "Pricing the plan")
    return Found(question, own or shared, _price(engine, question, own or shared))


def _hedge_and_price(hedging: Hedging, question: Question) -> Found:
    """Small residuals can hide a steep cost just short of the plan, so pricing decides."""
    from phess.hedging.driver import hedge  # the extensive form has no need of mpi-sppy

    engine, tolerance, best = hedging.engine, hedging.control.tolerance, None
    while True:
        answer = hedging.answer or hedge(hedging)
        say(engine, hedging.monitor, "Pricing the plan")
        acceptable = float("inf")
        if answer.estimate is not None:
            acceptable = answer.estimate + _COST_TOLERANCE * tolerance * abs(answer.estimate)
        priced = _price(engine, question, answer, acceptable)
        best = priced if best is None or priced.objective < best.objective else best
        tightest = hedging.position.schedule.tolerance <= tolerance * _TIGHTENING**_REFINEMENTS
        if tightest or best.objective_with_overlap <= acceptable:
            return Found(question, answer, best, hedging.position)
        say(engine, hedging.monitor, "The plan costs more than hedging foresaw: going on")
        hedging.tighten(_TIGHTENING)


def _price(
    engine: Engine, question: Question, answer: Answer, acceptable: float = float("inf")
) -> Priced:
    """If the mean ratings cost too much or are infeasible, try the largest of any scenario."""
    first_stage = FirstStage(engine.solver, question.price_factor)
    # Far from convergence the barrier is too high to tell dust from a site.
    barrier = answer.barrier if answer.status == "converged" else min(answer.barrier, 1e-6)
    # With risk, the multipliers of the search are on another scale than those of pricing.
    starts = {} if engine.study.settings.risk.cvar_weight else answer.states

    def price(ratings: Floats) -> Priced:
        clean = first_stage.without_dust(ratings, question.ratings, barrier)
        plan = Plan.from_ratings(engine.study, clean)
        return price_plan(engine, plan, starts, question.price_factor)

    ample = answer.largest * (1 + 1e-5)
    try:
        priced = price(answer.ratings)
    except SolveError:
        return price(ample)
    if priced.objective_with_overlap <= acceptable:
        return priced
    return min(priced, price(ample), key=lambda option: option.objective)


def say(engine: Engine, monitor: Monitor, text: str) -> None:
    if engine.team.is_root:
        monitor.say(text)
