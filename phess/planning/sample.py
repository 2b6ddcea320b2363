"""Among many scenarios, a few go first: to find the sites, or to see if a second look may pay."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from phess.core.arrays import Floats, Indices, Mask
from phess.core.errors import SolveError
from phess.core.ranks import Team
from phess.data.scenario_set import ScenarioSet
from phess.model.master import Master
from phess.planning.baseline import Baseline
from phess.planning.evaluate import Proposal, gathered, operations
from phess.planning.incumbent import Incumbent
from phess.planning.operation import Operation
from phess.planning.pricing import Prices, priced_sites
from phess.planning.relaxed_start import as_ac_point
from phess.planning.search import Search
from phess.planning.sites_on_demand import far_from_paying, first_sites, missing_sites
from phess.solvers.compiled import Compiled
from phess.solvers.hedging.start import from_sample
from phess.solvers.sizing import SilentMonitor, Sizing, SizingProblem
from phess.solvers.tuning import TUNING


def sized_on_a_sample(search: Search, problem: SizingProblem) -> Sizing | None:
    """A sizing of all the scenarios that has yet to begin, or None where a sample can't help."""
    engine, master = search.engine, problem.master
    days, priced = engine.study.scenarios, priced_sites(master)
    if not (
        search.method == "ph"
        and engine.workload.repays_preparing
        and priced.sum() > TUNING.few_sites
        and master.is_plain
        and not (master.is_tie | master.is_threshold).any()
        and not (search.incumbent.evaluations or search.baseline.is_known)
        and (baseline := search.baseline.find(engine, search.monitor.say, problem.starts))
    ):
        return None
    every = math.ceil(priced.sum() / TUNING.sites_at_a_time)  # a few tell the days apart
    usual = master.usual * master.at_sites(priced & (np.cumsum(priced) % every == 0))
    worth = Prices.at(engine, master, baseline).link_worth(usual, TUNING.return_accuracy)
    earned = engine.by_scenario({s: own @ (master.link(s) @ usual) for s, own in worth.items()})
    chosen, weights = strata(earned, days.probabilities, TUNING.sample)
    sample = replace(days.take(chosen.tolist()), probabilities=weights)
    search.monitor.say(f"Finding the sites on {len(sample)} of the scenarios")
    with engine.phases.timing("sample"):
        own = {
            k: replace(baseline.operations[s], state=problem.starts[s])
            for k, s in enumerate(chosen.tolist())
            if s in problem.starts
        }
        rough = partial(_rough, search, problem.master, sample, engine.team.collect(own))
        found = engine.team.run_on_first(len(sample), rough)
    if found is None:
        return None
    sites, values, barrier = found
    sized = Sizing("iteration_limit", 0, master.only_at(sites), values, barrier)
    position = from_sample(engine, sized, dict(problem.starts))
    problem.starts.clear()
    return replace(sized, position=position)


def may_gain_from_relaxation(search: Search, relaxed: Compiled) -> bool:
    """Whether a start from it finds cheaper dispatches on the days with the largest gaps."""
    engine, incumbent = search.engine, search.incumbent
    days, bound, best = engine.study.scenarios, incumbent.bound, incumbent.unrestricted
    if not engine.workload.are_many or best is None or bound.gaps is None:
        return True
    worst = np.argsort(-days.probabilities * bound.gaps, kind="stable")[: TUNING.sample]
    own = [s for s in engine.local if s in worst]
    guesses = {s: as_ac_point(engine, relaxed, bound.solutions[0][s]) for s in own}
    with engine.phases.timing("evaluation"):
        found = operations(
            replace(engine, local=own), Proposal(best.values, {}, guesses), False, {}
        )
    gains = engine.by_scenario({s: best.dispatch_costs[s] - one.cost for s, one in found.items()})
    # As if every day gained the same share of its gap.
    share = best.expect(gains.clip(0)) / (days.probabilities * bound.gaps)[worst].sum()
    return bool(share * best.expect(bound.gaps) > incumbent.share(TUNING.noticeable))


def strata(figures: Floats, probabilities: Floats, count: int) -> tuple[Indices, Floats]:
    """Runs of about equal probability in the order of `figures`: of each, the scenario that is
    nearest to its mean, and its probability.
    """
    order = np.argsort(figures, kind="stable")
    run_of = ((np.cumsum(probabilities[order]) - probabilities[order] / 2) * count).astype(int)
    runs = [order[run_of == k] for k in np.unique(run_of)]
    means = [np.average(figures[run], weights=probabilities[run]) for run in runs]
    chosen = [run[abs(figures[run] - mean).argmin()] for run, mean in zip(runs, means, strict=True)]
    return np.array(chosen), np.array([probabilities[run].sum() for run in runs])


def _rough(
    whole: Search, master: Master, sample: ScenarioSet, done: dict[int, Operation], team: Team
) -> tuple[Mask, Floats, float] | None:
    """The sites, the plan and the barrier. None if it was stopped, or came to no such plan.

    On the root, `done` has the sample with nothing new.
    """
    engine = replace(whole.engine.with_scenarios(sample, team), empty_days=whole.engine.empty_days)
    master = replace(master, link_of=np.zeros(len(sample), np.intp))
    baseline, monitor = Baseline(whole.baseline.evaluate), SilentMonitor(whole.monitor)
    evaluated = gathered(engine, master, np.zeros(len(master.lower)), team.scatter(done))
    baseline.offer(evaluated)
    search = Search(engine, master, "ph", monitor, baseline, Incumbent(engine, master))
    own = SizingProblem(master, starts=evaluated.states, pauses=True)
    # A sample misjudges returns, and a site costs far less to try here than in all the scenarios.
    sites, sizing, doubt = first_sites(search, own), None, TUNING.return_accuracy
    try:
        while True:
            sizing = search.size(replace(own, master=master.only_at(sites)), sizing)
            if not (added := missing_sites(search, master, sites, sizing, doubt)).any():
                break
            sites, doubt = sites | added, 0.0
    except SolveError:
        return None  # the whole study will name the scenario
    if not (sizing.position and (sizing.is_paused or sizing.status == "converged")):
        return None
    sites &= ~far_from_paying(engine, sizing)
    return sites, sizing.values * (master.at_sites(sites) | ~master.is_rating), sizing.barrier
