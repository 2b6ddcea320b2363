"""Which sites take part in a sizing. A factorisation grows with the cube of their number."""

from collections.abc import Mapping

import numpy as np

from phess.core.arrays import Floats, Mask
from phess.model.master import Master
from phess.planning.pricing import Prices, priced_sites
from phess.planning.search import Search
from phess.solvers.engine import Engine
from phess.solvers.scales import Scales
from phess.solvers.sizing import Sizing, SizingProblem
from phess.solvers.tuning import TUNING


def first_sites(search: Search, problem: SizingProblem) -> Mask:
    """Among many, only the best."""
    engine, master, sites = search.engine, problem.master, priced_sites(problem.master)
    is_many, starts = (
        sites.sum() > TUNING.few_sites,
        problem.starts if search.method == "ph" else None,
    )
    if not (baseline := is_many and search.baseline.find(engine, search.monitor.say, starts)):
        return master.sites_of(master.upper)
    first = master.sites_of(master.lower) | (master.sites_of(master.upper) & ~sites)
    # A kind with few sites, such as a new plant, costs little to carry and much to add late.
    counts = np.bincount(master.site_kinds)
    first |= sites & (counts[master.site_kinds] * len(counts) <= TUNING.few_sites)
    if problem.guesses:
        first |= master.sites_of(mean_plan(search, master, problem.guesses))
    return first | Prices.at(engine, master, baseline).sites_to_add(first, 1)[0]


def may_pause(search: Search, earlier: Sizing | None) -> bool:
    """Whether hedging has yet to pause. A site costs far less to add then than at the end."""
    if earlier is None or earlier.position is None:
        return True
    barrier = earlier.position.schedule.barrier / TUNING.barrier_step
    return Scales(search.engine, earlier.master).bias(earlier.values, barrier) > TUNING.rough_bias


def missing_sites(
    search: Search, master: Master, sites: Mask, sizing: Sizing, doubt: float = 0.0
) -> Mask:
    """Those left out that would pay, by so much that moving the whole plan there would show.

    Their returns may be higher by `doubt` than they seem.
    """
    engine = search.engine
    is_ready = sizing.is_paused or sizing.status == "converged"
    if not (is_ready and (priced_sites(master) & ~sites).any()):
        return np.zeros(len(sites), bool)
    found = sizing if sizing.states else search.baseline.find(engine, search.monitor.say)
    if found is None:
        return priced_sites(master) & ~sites
    investment = Scales(engine, master).size(sizing.values) * engine.compiled.cost_unit
    baseline = search.baseline.evaluated
    cost = engine.cost_scale(sizing.estimate or (baseline.objective if baseline else 0))
    margin = TUNING.rounds * TUNING.noticeable * cost / investment
    least_return = 1 + min(margin, TUNING.tolerance) * bool(sizing.states) - doubt
    if sizing.is_paused:  # the barrier builds too much, and lowers returns by twice its bias
        least_return -= 2 * Scales(engine, sizing.master).bias(sizing.values, sizing.barrier)
    return Prices.at(engine, master, found).sites_to_add(sites, least_return)[0]


def far_from_paying(engine: Engine, sizing: Sizing) -> Mask:
    """The sites that only the barrier keeps in a rough sizing. The best is never among them."""
    scales, master = Scales(engine, sizing.master), sizing.master
    shortfalls = scales.shortfalls(sizing.values, sizing.barrier)
    may_go = priced_sites(master) & ~master.sites_of(master.lower)
    least = max(scales.bias(sizing.values, sizing.barrier), shortfalls[may_go].min(initial=1))
    return may_go & (shortfalls > least + TUNING.return_accuracy)


def mean_plan(search: Search, master: Master, guesses: Mapping[int, Floats]) -> Floats:
    links, scales = search.engine.compiled.links, Scales(search.engine, master)
    mean = search.engine.expected({s: x[links] @ master.link(s) for s, x in guesses.items()})
    return (mean / scales.reach).clip(master.lower, master.upper) * ~master.is_threshold
