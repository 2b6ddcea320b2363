"""The main job: the plan within its site limits, its saving, and its distance from the optimum."""

from dataclasses import dataclass, replace

from phess.analysis.bound import Bound, lower_bound
from phess.analysis.plan import Plan
from phess.analysis.planning import Found, Method, find_plan, say
from phess.analysis.pricing import Priced, price_no_storage, price_plan
from phess.analysis.siting import SiteSearch, within_site_limits
from phess.errors import Abandoned
from phess.hedging.checkpoint import Checkpoints
from phess.solver.engine import Engine
from phess.solver.search import Monitor, Question, Status

__all__ = ["Method", "Sizing", "find_plan", "find_sited_plan", "size_storage"]


@dataclass(frozen=True, eq=False)
class Sited:
    unrestricted: Found
    priced: Priced  # the same plan, unless site limits bind
    status: Status


@dataclass(frozen=True, eq=False)
class Sizing:
    method: Method
    status: Status
    iterations: int
    priced: Priced
    no_storage: Priced | None
    unrestricted_objective: float | None  # where site limits bind
    bound: Bound = Bound(None)  # noqa: RUF009  (frozen)


def find_sited_plan(
    engine: Engine,
    method: Method,
    monitor: Monitor,
    price_factor: float = 1.0,
    *,
    after: Found | None = None,
    checkpoints: Checkpoints | None = None,
) -> Sited:
    question = Question(engine.solver.allowed_ratings(), price_factor)
    found = find_plan(engine, question, method, monitor, after=after, checkpoints=checkpoints)
    if within_site_limits(found.priced.plan, engine.study.settings.storage):
        return Sited(found, found.priced, found.answer.status)
    return Sited(found, *SiteSearch(engine, found, method, monitor, checkpoints).run())


def size_storage(
    engine: Engine,
    method: Method,
    monitor: Monitor,
    checkpoints: Checkpoints | None = None,
) -> Sizing:
    sited = find_sited_plan(engine, method, monitor, checkpoints=checkpoints)
    found, priced, status = sited.unrestricted, sited.priced, sited.status
    no_storage: Priced | None = priced
    if priced.plan.sites:
        say(engine, monitor, "Pricing no storage")
        no_storage = price_no_storage(engine)
    if status == "converged" and no_storage and no_storage.objective < priced.objective:
        priced = price_plan(engine, Plan())  # at break-even prices, a tiny plan is rounding
    unrestricted = None if sited.priced is found.priced else found.priced.objective
    sizing = Sizing(method, status, found.answer.iterations, priced, no_storage, unrestricted)
    if not engine.study.settings.solver.bound:
        return sizing
    skipped = Bound(None, "There is no lower bound, because the run was stopped.")
    if status in ("time_limit", "interrupted"):
        return replace(sizing, bound=skipped)
    say(engine, monitor, "Proving a lower bound")
    try:
        return replace(sizing, bound=lower_bound(engine, found.answer.states, priced.objective))
    except Abandoned as stop:
        return replace(sizing, bound=skipped, status=stop.status)
