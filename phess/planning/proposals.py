"""The plans that a search tries, in order. Nothing here evaluates one, or keeps the best.

Each function is a generator of proposals, and is sent each one's evaluation.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError, Status
from phess.model.master import Master
from phess.model.stores import Stores
from phess.nlp.options import FINAL, PROOF
from phess.planning.directions import Directions, idle_flows
from phess.planning.evaluate import EvaluatedPlan, Proposal, with_loose_ties
from phess.planning.pricing import Prices, most_to_add, priced_sites
from phess.planning.relaxed_start import as_ac_point
from phess.planning.sample import may_gain_from_relaxation, sized_on_a_sample
from phess.planning.search import Proposals, Search
from phess.planning.sites_on_demand import first_sites, may_pause, mean_plan, missing_sites
from phess.planning.turns import Turns, best_turns, turns_taken
from phess.solvers.compiled import Compiled
from phess.solvers.engine import Engine
from phess.solvers.master_model import MasterModel
from phess.solvers.scales import Scales
from phess.solvers.sizing import Sizing, SizingProblem
from phess.solvers.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Sized:
    """A sizing, and the best plan that came of it."""

    sizing: Sizing
    evaluated: EvaluatedPlan
    status: Status


def sized_plans(
    search: Search, problem: SizingProblem, earlier: Sizing | None = None
) -> Proposals[Sized]:
    """The model's optimum. If that has a store charge and discharge at once, a real store's too."""
    sized = yield from _optimum(search, problem, earlier, {})
    best, incumbent, master = sized.evaluated, search.incumbent, problem.master
    incumbent.sizing, margin = incumbent.sizing or sized.sizing, incumbent.share(TUNING.noticeable)
    floor, to_beat = (
        best.objective_with_overlap,
        min(best.objective, (incumbent.best or best).objective),
    )
    if to_beat - floor <= margin:
        return sized  # no choice of directions can give the best plan yet
    best, _ = yield from _one_way(search, master, best, turns_taken, at_any_site=False)
    if priced_sites(master).sum() <= TUNING.few_sites:
        best, _ = yield from _one_way(search, master, best, turns_taken)
        by_highs = partial(best_turns, search.engine, master, gap=margin)
        best, in_doubt = yield from _one_way(search, master, best, by_highs)
        is_doubtful = min(in_doubt, best.objective - floor) > incumbent.share(TUNING.loose_gap)
        if is_doubtful and sized.status == "converged":
            sized = replace(sized, status="not_verified")
    return replace(sized, evaluated=best)


def _one_way(
    search: Search,
    master: Master,
    best: EvaluatedPlan,
    choose: Callable[[EvaluatedPlan], Turns | None],
    at_any_site: bool = True,
) -> Proposals[tuple[EvaluatedPlan, float]]:
    """Size again with each store held to chosen directions, while that gains.

    Returns the best plan, and the doubt: what the last choice gained or left unexplored.
    """
    stores, in_doubt = Stores.of(search.engine.study, search.engine.compiled.columns), 0.0
    for _ in range(TUNING.rounds):
        search.begin()
        if (turns := choose(best)) is None:
            break
        directions = turns.directions
        search.begin("The plan would charge and discharge at once: sizing it again")
        problem = SizingProblem(
            master.only_at(master.sites_of(best.values) | at_any_site),
            {s: idle_flows(stores, own) for s, own in directions.items()},
            {s: state.point.x for s, state in best.states.items()},
        )
        before = best.objective
        with suppress(SolveError):  # the plan in hand is feasible, and stands
            resized = (yield from _optimum(search.quietly(), problem, None, directions)).evaluated
            fresh = yield Proposal(resized.values)  # other directions may suit the new ratings
            best = search.incumbent.cheaper(best, search.incumbent.cheaper(resized, fresh))
        in_doubt = turns.unexplored + before - best.objective
        if best.objective > before - search.incumbent.share(TUNING.noticeable):
            break
    return best, in_doubt


def _optimum(
    search: Search, problem: SizingProblem, sizing: Sizing | None, directions: dict[int, Directions]
) -> Proposals[Sized]:
    """Size, and price the sites, until the plan costs what the sizing estimated."""
    engine, master, incumbent, best = search.engine, problem.master, search.incumbent, None
    sampled = None if sizing else sized_on_a_sample(search, problem)
    # A sample has had its pauses, and more of them mostly add sites that are never built.
    pauses, sizing = not sampled and may_pause(search, sizing), sizing or sampled
    sites = sizing.master.sites_of(sizing.master.upper) if sizing else first_sites(search, problem)
    is_finished = sizing is not None and _is_finished(search, sizing, master)
    was_dropped, narrowed, promised = np.zeros(len(sites), bool), master, np.inf
    least = -np.inf
    for _ in range(2 * TUNING.rounds):
        while True:
            try:
                if not (sizing and is_finished):
                    pauses &= bool((priced_sites(master) & ~sites).any())
                    own = replace(problem, master=narrowed.only_at(sites), pauses=pauses)
                    sizing = search.size(own, sizing)
            except SolveError:
                if sizing is None or best is None:
                    raise
                return Sized(sizing, best, "not_verified")  # the plan in hand can be run
            is_finished = False
            if sizing.estimate is not None and sizing.estimate <= least:
                break  # dropping sites has lost nothing, so there is none to bring back
            added = missing_sites(search, master, sites, sizing)
            pauses = sizing.is_paused and bool(added.sum() >= most_to_add(sites))  # more may wait
            if added.any():
                search.begin(f"More sites would pay: adding {added.sum()} to the {sites.sum()}")
            elif not sizing.is_paused:
                break
            sites = sites | added
        barrier = sizing.barrier if sizing.estimate is not None else FINAL.barrier
        trace = Scales(engine, sizing.master).trace(sizing.values, barrier)
        trace &= ~master.at_sites(was_dropped)  # it came back, and so it pays
        # With risk, the multipliers of sizing are on another scale than those of evaluation.
        starts = {} if master.is_threshold.any() else sizing.states
        search.monitor.say("Evaluating the plan")
        try:
            latest = yield Proposal(_without(search, sizing, trace), starts, directions=directions)
        except SolveError:
            if master.is_fixed:
                raise
            if master.ties_scenarios and trace.any() and sizing.estimate is not None:
                search.begin("What ties the days counts on the smallest ratings: sizing again")
                narrowed = narrowed.fixing(trace, 0 * sizing.values)
                promised = sizing.estimate + TUNING.noticeable * engine.cost_scale(sizing.estimate)
                continue
            latest = yield Proposal(_enough_for_all(search, sizing), starts, directions=directions)
            was_dropped |= master.sites_of(trace)
            trace[:] = False
        best = incumbent.cheaper(best, latest)
        if sizing.estimate is None:
            return Sized(sizing, best, sizing.status)
        of_sites = search.master.prices @ ((latest.values - sizing.values) * master.is_whole)
        excess = latest.objective_with_overlap - of_sites - min(sizing.estimate, promised)
        allowed = _allowed_error(search)
        if incumbent.best is latest:
            incumbent.source = sizing
        forgone = (
            Prices.at(engine, master, latest).forgone(sizing.values, trace) if trace.any() else 0
        )
        if excess <= allowed and forgone <= incumbent.share(TUNING.negligible):
            return Sized(sizing, best, sizing.status)
        emptied = sites & ~master.sites_of(sizing.values * ~trace) & priced_sites(master)
        if emptied.any():
            search.begin("The smallest sites may matter: sizing again without them")
            sites, was_dropped = sites & ~emptied, was_dropped | emptied
            least = sizing.estimate + incumbent.share(TUNING.negligible)
        elif trace.any():
            is_finished, was_dropped = True, was_dropped | master.sites_of(trace)
        elif sizing.position is None:  # only hedging stops short of the optimum
            break
        else:
            search.begin("The plan costs more than hedging estimated: going on")
            problem = replace(problem, tightening=problem.tightening * TUNING.barrier_step)
    if sizing is None or best is None:
        raise SolveError("No plan that the sizing found could be run.\nTry --method ef.")
    return Sized(sizing, best, "not_verified")


def _is_finished(search: Search, sizing: Sizing, master: Master) -> bool:
    """Whether an earlier sizing, such as a checkpoint's, has nothing left to do."""
    is_at_limit = sizing.iterations >= search.engine.study.settings.solver.max_iterations
    has_ended = sizing.status == "converged" or is_at_limit
    return has_ended and np.array_equal(sizing.master.prices, master.prices)


def is_optimum_of(search: Search, sizing: Sizing, evaluated: EvaluatedPlan) -> bool:
    if sizing.estimate is None:
        return False
    excess, allowed = evaluated.objective - sizing.estimate, _allowed_error(search)
    lucky = search.incumbent.share(TUNING.noticeable)  # an evaluation tries several starts
    return -allowed - lucky - _barrier_error(search.engine, sizing.barrier) <= excess <= allowed


def _allowed_error(search: Search) -> float:
    """In $: the sizing's own, and the evaluation's."""
    tolerance = search.engine.study.settings.solver.tolerance or TUNING.tolerance
    own = search.incumbent.share(TUNING.cost_error) * tolerance / TUNING.tolerance
    return own + _barrier_error(search.engine, FINAL.barrier)


def _barrier_error(engine: Engine, barrier: float) -> float:
    """The most that it adds to a cost, in $: no more limits bind than there are columns."""
    return barrier * engine.compiled.program.n_columns * engine.compiled.cost_unit


def _without(search: Search, sizing: Sizing, trace: Mask) -> Floats:
    """The solver leaves a trace at every site. Hedging's model says who takes over its share."""
    master, model = sizing.master.fixing(trace, 0 * sizing.values), sizing.model
    values = sizing.values.clip(master.lower, master.upper)
    if model is None or sizing.estimate is None:
        near = MasterModel.staying_near(master, values, sizing.barrier)
        model = near if master.ties_scenarios else None
    if model is not None and (trace.any() or sizing.estimate is None):
        values = search.engine.team.on_root(lambda: model.minimiser(master, sizing.barrier))
    return values * ~master.is_threshold


def _enough_for_all(search: Search, sizing: Sizing) -> Floats:
    """Each site grown until it is as large as any scenario has it, so that all can be run."""
    master, links, growth = sizing.master, search.engine.compiled.links, np.ones(len(sizing.values))
    if master.ties_scenarios:
        return with_loose_ties(search.engine, sizing.values * ~master.is_threshold)
    for scenario, state in sizing.states.items():
        link = master.link(scenario)
        ratios = state.point.x[links] / np.maximum(link @ sizing.values, 1e-300)
        growth = np.maximum(growth, ((link > 0) * ratios[:, None]).max(axis=0).toarray().ravel())
    by_site = np.ones(len(master.site_names) + 1)
    np.maximum.at(by_site, master.site, search.engine.team.maximum(growth))
    grown = sizing.values * np.where(master.is_rating, by_site[master.site] + TUNING.trace_share, 1)
    return grown.clip(master.lower, master.upper) * ~master.is_threshold


def dispatches(search: Search) -> Proposals[None]:
    """For a master in which only the ties are left to choose."""
    search.incumbent.status = (yield from sized_plans(search, SizingProblem(search.master))).status


def nothing_new(search: Search) -> Proposals[None]:
    incumbent, best = search.incumbent, search.incumbent.best
    builds = best is None or search.master.sites_of(best.values).any()
    if not (builds or search.baseline.is_known) and best is incumbent.unrestricted:
        return  # the plan in hand is that already
    baseline = search.baseline.find(search.engine, search.monitor.say)
    # An unfinished plan stands, since it shows how far the search had come.
    has_ended = incumbent.status in ("converged", "not_verified")
    margin = incumbent.share(TUNING.negligible) if builds else 0
    if baseline and has_ended and (best is None or baseline.objective < best.objective + margin):
        yield Proposal(baseline.values)  # again, for its states


def from_relaxation(search: Search, relaxed: Compiled) -> Proposals[None]:
    """A large gap may be the plan's fault. The relaxation has no local optima, so start from it."""
    engine, incumbent, master = search.engine, search.incumbent, search.master.relaxed()
    first = incumbent.unrestricted
    assert first is not None
    search.begin(f"The gap is above {TUNING.loose_gap:.1%}: looking again")
    if not may_gain_from_relaxation(search, relaxed):
        return
    for number, points in enumerate(incumbent.bound.solutions):
        guesses = {s: as_ac_point(engine, relaxed, x) for s, x in points.items()}
        own = mean_plan(search, master, guesses)
        own *= ~Scales(engine, master).trace(own, PROOF.barrier / TUNING.barrier_step)
        for values in [first.values] * (number == 0) + [own] * (
            master.is_plain and not master.is_fixed
        ):
            with suppress(SolveError):
                yield Proposal(values, guesses=guesses)
    yield from sized_again(search, first)


def sized_again(search: Search, first: EvaluatedPlan) -> Proposals[Sized | None]:
    """A plan that beats a sizing's shows that to be a local optimum, and is a better start."""
    incumbent, master, best = search.incumbent, search.master, search.incumbent.unrestricted
    assert best is not None
    of_sites = master.prices @ ((first.values - best.values) * master.is_whole)
    if first.objective - best.objective - of_sites > incumbent.share(TUNING.noticeable):
        search.begin("There is a cheaper plan or dispatch: sizing again from there")
        problem = SizingProblem(
            master.relaxed(), guesses={s: x.point.x for s, x in best.states.items()}
        )
        try:
            sized = yield from sized_plans(search.quietly(), problem)
        except SolveError:
            incumbent.doubt("not_verified")
        else:
            # A quiet sizing has no checkpoint to go on from.
            incumbent.doubt("converged" if sized.status == "converged" else "not_verified")
            return sized
    return None
