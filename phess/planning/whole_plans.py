"""The proposals that keep to the whole numbers: a sizing for each choice of the master's."""

from functools import partial
from typing import Any

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError
from phess.core.figures import figure
from phess.planning.evaluate import EvaluatedPlan, Proposal, with_loose_ties
from phess.planning.linearised import linearised_at
from phess.planning.pricing import Prices
from phess.planning.proposals import is_optimum_of, sized_plans
from phess.planning.search import Proposals, Search
from phess.planning.whole_numbers import Cut, WholeMaster, cuts_at
from phess.solvers.sizing import Sizing, SizingProblem
from phess.solvers.tuning import TUNING


def whole_plans(search: Search) -> Proposals[None]:
    """Size each choice of whole numbers that the master proposes, and give it the cuts."""
    engine, master, incumbent = search.engine, search.master, search.incumbent
    unrestricted, checkpoints = incumbent.unrestricted, search.checkpoints
    assert unrestricted is not None
    search.begin("Searching for sites and sizes within the limits")
    whole = WholeMaster(engine, master, unrestricted)
    history = checkpoints.choices if checkpoints else []
    for found in filter(None, (search.baseline.evaluated, unrestricted)):
        closed = master.is_rating & (found is not unrestricted)
        whole.cuts += _cuts(search, found, incumbent.sizing, closed)
    if feasible := [choice for choice in history if choice["cuts"]]:
        yield Proposal(np.array(min(feasible, key=lambda choice: choice["objective"])["values"]))
    choices = list(history)
    while True:
        for choice in choices[len(whole.tried) :]:
            whole.tried.append(np.array(choice["whole"]))
            whole.cuts += choice["cuts"]
            incumbent.doubt("not_verified" if choice.get("is_doubtful") else "converged")
        costs = [choice["objective"] if choice["cuts"] else np.inf for choice in choices]
        as_good = np.less_equal(costs, min(costs, default=0) + incumbent.share(TUNING.cost_error))
        if costs and len(costs) - 1 - as_good.argmax() >= TUNING.patience:
            return
        best = np.inf if incumbent.best is None else incumbent.best.objective
        # Building nothing may be the best so far, and says little of where to look.
        is_baseline = incumbent.best and not (incumbent.best.values * master.is_whole).any()
        near = None if is_baseline else incumbent.best
        propose = partial(whole.propose, near, best - incumbent.share(TUNING.cost_error))
        # Far from their plan, tangents can rule out the best choice. So they only give a start.
        scenarios = None if choices else linearised_at(engine, master.relaxed(), unrestricted)
        values = propose(scenarios) if scenarios else None
        if values is None and (values := propose()) is None:
            return
        choices.append((yield from _choice(search, values)))
        if checkpoints:
            checkpoints.save_choice(choices[-1])


def _choice(search: Search, values: Floats) -> Proposals[dict[str, Any]]:
    """What became of these whole numbers, as a checkpoint keeps it."""
    master, incumbent = search.master.choosing(values), search.incumbent
    choice: dict[str, Any] = {"whole": (values * master.is_whole).tolist(), "cuts": []}
    names = ", ".join(np.array(master.site_names)[master.sites_of(master.upper)]) or "no site"
    try:
        sized = yield from sized_plans(search.quietly(), SizingProblem(master))
        evaluated, sizing = sized.evaluated, sized.sizing
        is_best = incumbent.best and evaluated.objective <= incumbent.best.objective
        status = sized.status if is_best else "converged"
    except SolveError:
        try:  # if the proposal itself can be run, it was the solver that failed
            evaluated = yield Proposal(with_loose_ties(search.engine, values))
        except SolveError:
            search.monitor.say(f"  {'infeasible':>16}   at {names}")
            return choice
        sizing, status = None, "not_verified"
    search.monitor.say(f"  {figure(evaluated.objective, digits=5):>14} $   at {names}")
    incumbent.doubt(status)
    found = {"values": evaluated.values.tolist(), "objective": evaluated.objective}
    found["is_doubtful"] = status != "converged"
    return choice | found | {"cuts": _cuts(search, evaluated, sizing, master.upper == 0)}


def _cuts(search: Search, plan: EvaluatedPlan, sizing: Sizing | None, closed: Mask) -> list[Cut]:
    """At a kink, many prices fit a dispatch. Only its sizing's also allow for moving the ties."""
    source = sizing if sizing and sizing.states and is_optimum_of(search, sizing, plan) else plan
    return cuts_at(Prices.at(search.engine, search.master, source), plan, closed)
