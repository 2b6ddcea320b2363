"""Choose a study's scenarios from the days of its history."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Floats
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


def select_days(
    history: ScenarioSet,
    seasons: dict[str, Days],
    options: ScenarioSettings,
    uses: Uses,
    *,
    peak_as_medoid: bool = False,
) -> Selection:
    """Each season, none of them empty, gets an even share of the count and of the probability.

    `peak_as_medoid` clusters as earlier checkpoints did: the peak day takes the weight of its
    neighbours, and the swing is not compared.
    """
    notices: list[str] = []
    net_load_mw, points = _features(history, uses)
    if not peak_as_medoid:
        points = np.hstack([points, _SWING_WEIGHT * _swing(net_load_mw)])
    eligible = np.unique(np.concatenate(list(seasons.values())))
    peak = int(eligible[net_load_mw[eligible].max(axis=1).argmax()])

    order = list(seasons)
    if options.select == "cluster":  # the peak's season is the first to get a spare day
        order.sort(key=lambda season: peak not in seasons[season])
    wanted = sum(map(len, seasons.values())) if options.select == "all" else options.count
    counts = _share_out(wanted, {season: len(seasons[season]) for season in order})
    if sum(counts.values()) < wanted:
        notices.append(
            f"scenarios.count is {wanted:,}, but the history has only "
            f"{sum(counts.values()):,} such day(s). All of them are used."
        )
    if passed_over := [season for season in seasons if not counts[season]]:
        notices.append(
            f"With scenarios.count = {wanted}, no day is taken from "
            f"{', '.join(map(repr, passed_over))}."
        )

    picks: list[tuple[str, int, float]] = []
    for season, days in seasons.items():
        if not (count := counts[season]):
            continue
        if options.select == "cluster":
            kept = np.flatnonzero(days == peak).tolist()
            cluster = find_medoids if peak_as_medoid else _medoids_beside
            chosen, weights = cluster(points[days], count, kept)
        else:
            draws = seeded_generator(options.seed, f"history {season}").random(len(days))
            chosen, weights = np.argsort(draws)[:count], np.ones(count, dtype=np.intp)
        shares = weights / (weights.sum() * (len(seasons) - len(passed_over)))
        picks += sorted(zip([season] * count, days[chosen].tolist(), shares.tolist(), strict=True))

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
    where = f" in {', '.join(seasons)}" if options.seasons else ""
    reading = f"Scenarios: from {len(eligible):,} day(s) of history{where}, {how}"
    return Selection(_scenarios(history, picks), reading, tuple(notices))


def days_in(history: ScenarioSet, seasons: dict[str, tuple[int, ...]]) -> dict[str, Days]:
    """With no seasons, the whole history is one."""
    months = [int(name[-5:-3]) for name in history.names]  # each ends in MM-DD
    return {
        season: np.flatnonzero(np.isin(months, own))
        for season, own in (seasons or {"": tuple(range(1, 13))}).items()
    }


def _medoids_beside(points: Floats, count: int, extremes: list[int]) -> tuple[Days, Days]:
    """Each extreme day stands for itself alone, and the medoids for all the other days.

    An extreme's neighbours are milder than it, so their weight would overstate what storage saves.
    """
    if count <= len(extremes):
        return find_medoids(points, count)
    alone = np.array(extremes, dtype=np.intp)
    others = np.setdiff1d(np.arange(len(points)), alone)
    medoids, sizes = find_medoids(points[others], count - len(alone))
    return np.concatenate([alone, others[medoids]]), np.concatenate([np.ones_like(alone), sizes])


def _features(history: ScenarioSet, uses: Uses) -> tuple[Floats, Floats]:
    """The net load, and what days are compared by: every profile and the net load, in MW."""
    loads, outputs = (
        [use.mw * history.series(name) for name, use in uses.items() if use.kind == kind]
        for kind in ("load", "share")
    )
    net_load_mw = np.sum(loads, axis=0) - sum(outputs)
    prices = [history.series(name) for name, use in uses.items() if use.kind == "price"]
    # A price has no MW, so it is given the spread of the net load.
    scaled = [price * (net_load_mw.std() or 1) / (price.std() or 1) for price in prices]
    return net_load_mw, np.hstack([*loads, *outputs, *scaled, net_load_mw])


def _swing(net_load_mw: Floats) -> Floats:
    """Each day's duration curve, about its own mean."""
    return np.sort(net_load_mw, axis=1) - net_load_mw.mean(axis=1, keepdims=True)


def _share_out(count: int, sizes: dict[str, int]) -> dict[str, int]:
    """The seasons take turns, until each has run out of days."""
    counts = dict.fromkeys(sizes, 0)
    turns = [s for turn in range(max(sizes.values())) for s, size in sizes.items() if turn < size]
    for season in turns[:count]:
        counts[season] += 1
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
