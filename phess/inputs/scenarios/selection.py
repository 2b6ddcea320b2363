"""Choose a study's scenarios from the days of its history."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Floats
from phess.data.grid_settings import DemandChargeSettings
from phess.data.scenario_set import ScenarioSet
from phess.data.scenario_settings import ScenarioSettings
from phess.inputs.profile_uses import Uses
from phess.inputs.scenarios.medoids import find_medoids
from phess.inputs.scenarios.sampling import seeded_generator

Days = NDArray[np.intp]  # rows of the history

# Storage earns by a day's swing, which the hour-by-hour distance alone loses among larger
# differences of level. At 1 the swing would count no more than any one profile.
_SWING_WEIGHT = 2


@dataclass(frozen=True, eq=False)
class Selection:
    scenarios: ScenarioSet
    reading: str
    notices: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Group:
    """Days that may stand for one another."""

    season: str
    days: Days
    peaks: list[int]  # those of them that stand for themselves alone


def select_days(
    history: ScenarioSet,
    seasons: dict[str, Days],
    options: ScenarioSettings,
    uses: Uses,
    charges: Sequence[DemandChargeSettings] = (),
    *,
    peak_as_medoid: bool = False,
) -> Selection:
    """Each season, none of them empty, gets an even share of the count and of the probability.

    With demand `charges`, each month's days are chosen among themselves, with its peaks.
    `peak_as_medoid` clusters as earlier checkpoints did: the peak day takes the weight of its
    neighbours, and the swing is not compared.
    """
    notices: list[str] = []
    net_load_mw, points = _features(history, uses)
    if not peak_as_medoid:
        points = np.hstack([points, _SWING_WEIGHT * _swing(net_load_mw)])
    eligible = np.unique(np.concatenate(list(seasons.values())))
    peak = int(eligible[net_load_mw[eligible].max(axis=1).argmax()])

    is_monthly = bool(charges) and options.select != "all"
    groups = [
        _Group(season, days, [peak] * (options.select == "cluster" and peak in days))
        for season, days in seasons.items()
    ]
    wanted = sum(map(len, seasons.values())) if options.select == "all" else options.count
    least: dict[_Group, int] = {}
    if is_monthly:
        groups = [one for group in groups for one in _months(group, history, net_load_mw, charges)]
        least = {group: min(len(group.peaks) + 1, len(group.days)) for group in groups}
        if wanted < sum(least.values()):
            wanted = sum(least.values())
            notices.append(
                "With demand charges, each month needs its peak days and one more, so "
                f"{wanted:,} days are chosen, not scenarios.count = {options.count}."
            )
    # The peak's season is the first to get a spare day.
    counts = _share_out(wanted, sorted(groups, key=lambda group: not group.peaks), least)
    if sum(counts.values()) < wanted:
        notices.append(
            f"scenarios.count is {wanted:,}, but the history has only "
            f"{sum(counts.values()):,} such day(s). All of them are used."
        )
    if passed_over := [group.season for group in groups if not counts[group]]:
        notices.append(
            f"With scenarios.count = {wanted}, no day is taken from "
            f"{', '.join(map(repr, passed_over))}."
        )

    picks: list[tuple[str, int, float]] = []
    stand_ins = np.full(len(history), -1)
    for group in (group for group in groups if counts[group]):
        days, count = group.days, counts[group]
        kept = np.flatnonzero(np.isin(days, group.peaks)).tolist()
        if options.select == "cluster":
            cluster = find_medoids if peak_as_medoid else _medoids_beside
            chosen, owners = cluster(points[days], count, kept)
            stand_ins[days], weights = days[chosen[owners]], np.bincount(owners).astype(float)
        else:
            month = f" {history.months[days[0]]}" if is_monthly else ""
            draws = seeded_generator(options.seed, f"history {group.season}{month}")
            chosen, weights = _drawn_beside(draws.random(len(days)), count, kept)
            stand_ins[days[chosen]] = days[chosen]
        total = len(seasons[group.season]) if is_monthly else weights.sum()
        shares = weights / (total * (len(seasons) - len(passed_over)))
        picks += zip([group.season] * count, days[chosen].tolist(), shares.tolist(), strict=True)
    picks.sort(key=lambda pick: (list(seasons).index(pick[0]), pick[1]))
    scenarios = _scenarios(history, picks)
    # Only then are the calendar's counts the probabilities.
    if options.select != "random" and not options.seasons:
        calendar = np.searchsorted([day for _, day, _ in picks], stand_ins)
        scenarios = replace(scenarios, calendar=tuple(calendar.tolist()))

    kept_peak = f", keeping {history.names[peak]} for its highest net load"
    if options.select == "cluster" and all(day != peak for _, day, _ in picks):
        kept_peak = ""
        notices.append(
            f"With scenarios.count = {wanted}, there is no room for {history.names[peak]}, the day "
            "of highest net load. Raise scenarios.count to plan for that day too."
        )
    how = {
        "cluster": f"clustered{kept_peak}",
        "random": f"drawn with seed {options.seed}",
        "all": "all taken",
    }[options.select]
    how += ", month by month with each one's peaks" * is_monthly
    where = f" in {', '.join(seasons)}" if options.seasons else ""
    reading = f"Scenarios: from {len(eligible):,} day(s) of history{where}, {how}"
    return Selection(scenarios, reading, tuple(notices))


def days_in(history: ScenarioSet, seasons: dict[str, tuple[int, ...]]) -> dict[str, Days]:
    """With no seasons, the whole history is one."""
    return {
        season: np.flatnonzero(np.isin(history.months, own))
        for season, own in (seasons or {"": tuple(range(1, 13))}).items()
    }


def _months(
    group: _Group,
    history: ScenarioSet,
    net_load_mw: Floats,
    charges: Sequence[DemandChargeSettings],
) -> Iterator[_Group]:
    """A month has a peak over the whole day, and one in the hours of each of its charges."""
    months = np.array(history.months)[group.days]
    for month in np.unique(months):
        days = group.days[months == month]
        windows = [charge.steps(history.time) for charge in charges if month in charge.months]
        peaks = {
            int(days[net_load_mw[np.ix_(days, steps)].max(axis=1).argmax()])
            for steps in filter(None, [list(range(history.steps)), *windows])
        }
        yield _Group(group.season, days, sorted(peaks))


def _drawn_beside(draws: Floats, count: int, extremes: list[int]) -> tuple[Days, Floats]:
    """The extreme days weigh one day each, and the days that are drawn share the rest."""
    draws[extremes] = -1
    weights = np.ones(count)
    if 0 < len(extremes) < count:
        weights[len(extremes) :] = (len(draws) - len(extremes)) / (count - len(extremes))
    return np.argsort(draws)[:count], weights


def _medoids_beside(points: Floats, count: int, extremes: list[int]) -> tuple[Days, Days]:
    """Each extreme day stands for itself alone, and the medoids for all the other days.

    An extreme's neighbours are milder than it, so their weight would overstate what storage saves.
    """
    if count <= len(extremes):
        return find_medoids(points, count)
    alone = np.array(extremes, dtype=np.intp)
    others = np.setdiff1d(np.arange(len(points)), alone)
    medoids, nearest = find_medoids(points[others], count - len(alone))
    owners = np.empty(len(points), dtype=np.intp)
    owners[alone], owners[others] = np.arange(len(alone)), len(alone) + nearest
    return np.concatenate([alone, others[medoids]]), owners


def _features(history: ScenarioSet, uses: Uses) -> tuple[Floats, Floats]:
    """The net load, and what days are compared by: every profile and the net load, in MW."""
    loads, outputs = (
        [use.mw * history.series(name) for name, use in uses.items() if use.kind == kind]
        for kind in ("load", "share")
    )
    net_load_mw = np.sum(loads, axis=0) - sum(outputs)
    # A price has no MW, and a new plant has none yet, so each gets the net load's spread.
    rest = [
        history.series(n) for n, use in uses.items() if use.kind == "price" or use.has_new_plant
    ]
    scaled = [values * (net_load_mw.std() or 1) / (values.std() or 1) for values in rest]
    return net_load_mw, np.hstack([*loads, *outputs, *scaled, net_load_mw])


def _swing(net_load_mw: Floats) -> Floats:
    """Each day's duration curve, about its own mean."""
    return np.sort(net_load_mw, axis=1) - net_load_mw.mean(axis=1, keepdims=True)


def _share_out(count: int, groups: list[_Group], least: dict[_Group, int]) -> dict[_Group, int]:
    """Beyond their `least`, the groups take turns, until each has run out of days."""
    counts = {group: least.get(group, 0) for group in groups}
    spare = {group: len(group.days) - counts[group] for group in groups}
    turns = [
        group for turn in range(max(spare.values())) for group in groups if turn < spare[group]
    ]
    for group in turns[: count - sum(counts.values())]:
        counts[group] += 1
    return counts


def _scenarios(history: ScenarioSet, picks: list[tuple[str, int, float]]) -> ScenarioSet:
    return replace(
        history.take([day for _, day, _ in picks]),
        names=tuple(
            f"{s}-{history.names[day]}" if s else history.names[day] for s, day, _ in picks
        ),
        probabilities=np.array([share for _, _, share in picks]),
        seasons=tuple(season for season, _, _ in picks),
    )
