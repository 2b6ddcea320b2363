"""How full a plan's stores are when an emergency begins, if they trade as planned until then."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from phess.core.arrays import Floats
from phess.data.scenario_set import ScenarioSet
from phess.reliability.system import System
from phess.reliability.year import DAY_HOURS, Year


@dataclass(frozen=True, eq=False)
class Schedule:
    """Each simulated day follows the planned day whose net load is most like its own."""

    profile_mw: dict[str, float]  # what each profile adds to the net load, at a value of 1
    net_load_mw: Floats  # as [planned day, hour]
    levels_mwh: Floats  # at the start of each hour, as [planned day, hour, site]

    @staticmethod
    def on(system: System, days: ScenarioSet, levels_mwh: Floats) -> "Schedule":
        """`levels_mwh` is [scenario, hour, site]. Scenarios of several days are cut into days."""
        length = int(days.hours if days.hours % DAY_HOURS else DAY_HOURS)
        hourly, profile_mw = days.in_steps_of(60), system.net_load_by_profile
        net_load = np.sum([mw * hourly.series(name) for name, mw in profile_mw.items()], axis=0)
        return Schedule(
            profile_mw,
            net_load.reshape(-1, length),
            levels_mwh.reshape(-1, length, levels_mwh.shape[-1]),
        )

    def through(self, year: Year) -> Callable[[int], Floats]:
        """The levels at the start of any hour. Only the days that are asked for are matched."""
        length = self.net_load_mw.shape[1]

        @cache
        def stand_in(day: int) -> int:
            hours = slice(day * length, min((day + 1) * length, year.hours))
            parts = [mw * year.profiles[name][hours] for name, mw in self.profile_mw.items()]
            own = np.sum(parts, axis=0)
            return int(np.square(self.net_load_mw[:, : len(own)] - own).sum(axis=1).argmin())

        return lambda hour: self.levels_mwh[stand_in(hour // length), hour % length]
