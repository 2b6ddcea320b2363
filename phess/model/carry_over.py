"""Energy that a store carries from day to day (Kotzur et al., 2018, with the simplified bounds).

A scenario measures the store's energy from its own start. It tells the master how far that rises,
falls and ends up, and the master keeps the level along the calendar.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count, takewhile

import numpy as np

from phess.data.storage_settings import StoreSettings
from phess.model.master import NONE, Label
from phess.model.master_builder import MasterBuilder
from phess.model.scales import mean_load_mw, typical_price

RISE, FALL, CHANGE, LEVEL = "rise_mwh", "fall_mwh", "change_mwh", "level_mwh"
_USUAL_SHARE = 0.25  # of a scenario's load, that a large store moves: it only sets the scale

Rating = tuple[Mapping[int, float], float]  # the share of each variable, and what exists already


def calendar_in(master: MasterBuilder, year: int) -> list[int]:
    """The scenario that stands for each day of this build year."""
    own = master.scenarios_in(year)
    return own and [own[k] for k in master.study.scenarios.calendar or range(len(own))]


def add_carried_energy(
    master: MasterBuilder,
    key: str,
    store: StoreSettings,
    *,
    site: int = NONE,
    power: Sequence[Rating],
    energy: Sequence[Rating],
) -> None:
    """The ratings are by build year."""
    study = master.study
    kept = (1 - store.self_discharge_per_hour) ** study.scenarios.hours
    usual, price = _USUAL_SHARE * mean_load_mw(study) * study.scenarios.hours, typical_price(study)
    for year in range(len(study.years)):
        calendar, ties = calendar_in(master, year), {}
        for s in dict.fromkeys(calendar):
            for name, lower, worth in (
                (RISE, 0, price),
                (FALL, 0, price),
                (CHANGE, -np.inf, -price),
            ):
                ties[name, s] = master.tie(
                    (name, (key, s)), usual=usual, usual_price=worth, lower=lower, site=site
                )
                master.link(ties[name, s], (name, key), scenarios=[s])
            _keep_within_reach(
                master, store, power[year], *(ties[n, s] for n in (RISE, FALL, CHANGE))
            )
        levels = [
            master.tie((LEVEL, (key, year, n)), usual=usual, site=site)
            for n in range(len(calendar))
        ]
        for n, (s, level) in enumerate(zip(calendar, levels, strict=True)):
            balance: dict[int, float] = defaultdict(float, {ties[CHANGE, s]: 1, level: kept})
            balance[levels[(n + 1) % len(levels)]] -= 1
            master.row(balance, 0, 0)
            _limit(master, {level: 1, ties[RISE, s]: 1}, energy[year])
            master.row({level: kept, ties[FALL, s]: -1}, lower=0)


def _keep_within_reach(
    master: MasterBuilder, store: StoreSettings, power: Rating, rise: int, fall: int, change: int
) -> None:
    """The scenario implies these rows. With them, it can run a plan that is only nearly optimal."""
    time = master.study.scenarios.time
    kept = (1 - store.self_discharge_per_hour) ** time.step_hours
    hours = time.step_hours * sum(kept**t for t in range(time.steps))
    master.row({rise: 1, change: -1}, lower=0)
    master.row({fall: 1, change: 1}, lower=0)
    _limit(master, {change: 1 / (store.charge_efficiency * hours)}, power)
    _limit(master, {change: -store.discharge_efficiency / hours}, power)


def _limit(master: MasterBuilder, terms: dict[int, float], rating: Rating) -> None:
    shares, existing = rating
    master.row(terms | {k: -share for k, share in shares.items()}, upper=existing)


def levels_mwh(values: Mapping[Label, float], key: str, year: int) -> tuple[float, ...]:
    """At the start of each day. Empty for a store that carries nothing over."""
    labels = takewhile(values.__contains__, ((LEVEL, (key, year, n)) for n in count()))
    return tuple(max(values[label], 0.0) for label in labels)
