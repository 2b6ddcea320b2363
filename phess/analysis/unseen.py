"""Which scenarios a plan was made for, by their content, and days that it was not."""

import hashlib
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from phess.analysis.days import days_of, interval_over_days
from phess.core.arrays import Floats, Mask
from phess.core.errors import InputError
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Study
from phess.inputs.build_years import on_days
from phess.inputs.scenarios.sampling import seeded_generator
from phess.inputs.scenarios.selection import days_in
from phess.results.run import Evaluation

_DECIMALS = 6  # a table that has been through a spreadsheet still has these
_DIGEST_LETTERS = 16  # 64 bits: no two days of any history collide


def scenario_digests(scenarios: ScenarioSet) -> tuple[str, ...]:
    """Names, order and probabilities don't count."""
    series = [scenarios.load, *(scenarios.profiles[name] for name in sorted(scenarios.profiles))]
    rows = (np.hstack(series).round(_DECIMALS) + 0.0).astype("<f8")  # 0.0 turns -0 into 0
    return tuple(hashlib.sha256(row.tobytes()).hexdigest()[:_DIGEST_LETTERS] for row in rows)


def with_days_seen(
    evaluation: Evaluation, study: Study, seen: Collection[str] | None
) -> Evaluation:
    """Count the scenarios that the plan was made for, and give the saving on the others."""
    if seen is None:
        return evaluation
    left_out = {one.name for one in evaluation.left_out}
    days = days_of(study)[[name not in left_out for name in study.scenarios.names]]
    is_new = ~np.isin(scenario_digests(study.days), list(seen))[days]
    saving = None
    if is_new.any() and evaluation.saving is not None:
        rows = [((s.no_storage_cost or 0) - s.cost, s.probability) for s in evaluation.scenarios]
        savings, probabilities = np.array(rows)[is_new].T
        saving = interval_over_days(savings, probabilities, days[is_new])
    return replace(evaluation, scenarios_seen=int((~is_new).sum()), unseen_saving=saving)


def on_unseen_days(study: Study, seen: Collection[str] | None) -> Study:
    """The study on its history, or else its own scenarios, less the days that were `seen`."""
    if seen is None:
        raise InputError(
            "The plan doesn't record the days that it was made for, at this length of step, so "
            "others can't be picked.\nGive the result of a run by this version of phess with the "
            "same scenarios.step_minutes, or choose the days yourself."
        )
    settings = study.settings
    if settings.carries_over:
        raise InputError(
            f"{study.source}: carry_over needs days that follow one another, and the unseen ones "
            "have gaps.\nLeave out --unseen, and test on another year, or on every day with --set "
            "scenarios.select=all."
        )
    days = study.days if study.history_days is None else study.history_days
    weights = days.probabilities * ~np.isin(scenario_digests(days), list(seen))
    if study.history_days is not None:
        weights = _by_season(study, days, weights > 0)
    if not weights.any():
        raise InputError(
            f"{study.source}: the plan was made for every one of these days.\nGive a longer "
            "history or another scenario table, or for sampled weather another scenarios.seed."
        )
    rows = np.flatnonzero(weights)
    notice = f"The test is on {len(rows):,} day(s) that the plan was not made for."
    if settings.demand_charge and study.history_days is not None:
        notice += (
            " They may lack the months' peak days, which set the demand charges. For the whole "
            'bill, test on every day with scenarios.select = "all".'
        )
    days = replace(days.take(rows.tolist()), probabilities=weights[rows] / weights.sum())
    return replace(on_days(study, days), notices=(*study.notices, notice))


def _by_season(study: Study, days: ScenarioSet, is_new: Mask) -> Floats:
    """Each season weighs the same, as in a run. A count given as an override limits the days."""
    options, weights = study.settings.scenarios, np.zeros(len(days))
    seasons = days_in(days, options.seasons)
    for k, season in enumerate(seasons.values()):
        rows = season[is_new[season]]
        if "scenarios.count" in study.overridden:
            share = len(range(k, options.count, len(seasons)))
            rows = seeded_generator(options.seed, f"unseen {k}").permutation(rows)[:share]
        weights[rows] += 1 / max(len(rows), 1)
    return weights
