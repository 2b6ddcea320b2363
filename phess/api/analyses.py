"""`evaluate`, `compare` and `sweep`, and the work that they share with their commands."""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from pathlib import Path

from phess.analysis import comparison, out_of_sample
from phess.analysis import sweep as price_sweep
from phess.analysis.planned_saving import planned_saving_warnings
from phess.analysis.unseen import on_unseen_days, with_days_seen
from phess.analysis.whole_units.comparison import require_commitment
from phess.api.call import Call, StudyOrPath, open_call
from phess.api.given_plan import PlanLike, read_given_plan
from phess.api.outcomes import Comparison, Evaluation, Sweep
from phess.api.plans import open_planner, stochastic_plan
from phess.core.errors import InputError
from phess.core.ranks import Team

_OTHER_NETWORK = "The plan was made for another network than this study's. Check the study."


def evaluate(
    study: StudyOrPath,
    result_or_plan: PlanLike,
    *,
    unseen: bool = False,
    whole_units: bool = False,
    progress: bool | None = None,
) -> Evaluation:
    """The cost of a plan's fixed ratings on the study's scenarios, against nothing new.

    The plan is a result, its file or folder, or a list or DataFrame of what to build. With
    `unseen`, the days are those of the study's history that the plan was not made for. With
    `whole_units`, both sides are also run with each committed unit fully on or off.
    """
    with open_call(study, progress) as call:
        return evaluate_plan(call, result_or_plan, unseen, whole_units)


def compare(study: StudyOrPath, *, progress: bool | None = None) -> Comparison:
    """The stochastic plan against each scenario's own, the mean day's, and the best alternative."""
    with open_call(study, progress) as call:
        return compare_plans(call, None)


def sweep(
    study: StudyOrPath,
    price_factors: Iterable[float] = (0.5, 1, 2, 4, 8),
    *,
    progress: bool | None = None,
) -> Sweep:
    """The plan at these factors on the storage prices, and the factor at which none is built."""
    factors = list(price_factors) if isinstance(price_factors, Iterable) else []
    if not factors or not all(isinstance(f, Real) and 0 < float(f) < math.inf for f in factors):
        raise InputError(
            f"price_factors is {price_factors!r}.\nGive numbers above 0, such as [0.5, 1, 2]."
        )
    with open_call(study, progress) as call:
        return sweep_prices(call, list(map(float, factors)))


def evaluate_plan(call: Call, plan: PlanLike, unseen: bool, whole_units: bool) -> Evaluation:
    if whole_units:
        require_commitment(call.study)
    given = call.world.on_root(lambda: read_given_plan(plan, call.study))
    if any(site.settings(call.study).buses == () for site in given.plan.sites):
        call.say(["Note: storage.buses = [] gives storage no price, so investment reads 0."])
    if unseen:
        call = replace(call, study=on_unseen_days(call.study, given.days_seen))
        call.say([f"Note: {call.study.notices[-1]}"])
    study = call.study
    call.check_memory("evaluate")
    call.console.announce(f"Evaluating the plan, and {call.baseline}, on every scenario")
    found = call.on_working_ranks(
        lambda team: out_of_sample.evaluate(team, study, given.plan, call.console.say, whole_units)
    )
    if given.network_hash not in (None, study.input_hashes["network.case"]):
        found = replace(found, warnings=(_OTHER_NETWORK, *found.warnings))
    found = with_days_seen(found, study, given.days_seen)
    doubts = planned_saving_warnings(given.result, found) if given.result else ()
    return Evaluation.of(replace(found, warnings=(*found.warnings, *doubts)))


def compare_plans(call: Call, folder: Path | None) -> Comparison:
    """A `folder` may hold the stochastic plan already."""

    def work(team: Team) -> Comparison:
        planner = open_planner(call, team)
        return Comparison.of(comparison.compare(planner, *stochastic_plan(call, planner, folder)))

    call.check_memory()
    return call.on_working_ranks(work)


def sweep_prices(call: Call, factors: list[float]) -> Sweep:
    call.check_memory()
    return Sweep.of(
        call.on_working_ranks(lambda team: price_sweep.sweep(open_planner(call, team), factors))
    )
