"""How much a plan's stores hold through each of the study's days, in their cheapest dispatch."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from phess.analysis.out_of_sample import open_to
from phess.core.arrays import Floats
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.data.study import Study
from phess.data.years import BuildYear
from phess.inputs.build_years import on_days
from phess.model.stores import Stores
from phess.planning.planner import Planner
from phess.planning.system_figures import system_figures
from phess.solvers.engine import Engine


def in_one_year(study: Study, year: BuildYear) -> Study:
    """Its days in that build year alone, and with no outages."""
    settings = study.settings.model_copy(update={"outage": ()})
    alone = replace(study, settings=settings, build_years=(year,) if study.build_years else ())
    return on_days(alone, study.days)


def daily_levels(team: Team, study: Study, standing: Plan, say: Callable[[str], None]) -> Floats:
    """In MWh at the start of each hour, as [scenario, hour, site]. The study has one year."""
    year, time = study.years[0].year, study.scenarios.time
    plan = Plan(
        tuple(replace(site, year=year) for site in standing.sites),
        tuple(replace(plant, year=year) for plant in standing.new_plants),
        tuple(replace(upgrade, year=year) for upgrade in standing.upgrades),
    )
    engine = Engine.start(team, open_to(plan, study), say)
    evaluated = Planner(engine).evaluate(plan)
    columns = Stores.of(engine.study, engine.compiled.columns).stored[: len(plan.sites)]
    stored = np.zeros((len(study.scenarios), *columns.shape))
    for scenario in engine.local:
        stored[scenario] = evaluated.state(scenario).point.x[columns] * study.network.base_mva
    carried = {
        (one.bus, one.technology): one.level_mwh
        for one in system_figures(engine, evaluated, None)["carried_energy"]
    }
    instants, by_site = np.arange(time.steps + 1) * time.step_hours, []
    for site, ends in zip(plan.sites, team.sum(stored).swapaxes(0, 1), strict=True):
        kind, most = site.settings(study), site.energy_mwh
        if starts := carried.get((site.bus, kind.name)):
            left = (1 - kind.self_discharge_per_hour) ** instants
            levels, peaks = _along_the_calendar(study, np.outer(starts, left), ends)
        else:
            levels, peaks = np.hstack([ends[:, -1:], ends]), ends.max(axis=1, keepdims=True)
        if not kind.self_discharge_per_hour:
            # Any room that the store never uses may as well be full: that costs the same.
            levels = levels + (most - peaks)
        by_site.append(
            [np.interp(np.arange(time.hours), instants, own).clip(0, most) for own in levels]
        )
    return np.moveaxis(np.array(by_site), 0, -1)


def _along_the_calendar(study: Study, kept: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """Each scenario's mean level over the days that it stands for, and the highest of any day."""
    calendar = np.array(study.scenarios.calendar or range(len(changes)))
    levels = kept + np.pad(changes, ((0, 0), (1, 0)))[calendar]
    means = [levels[calendar == scenario].mean(axis=0) for scenario in range(len(changes))]
    return np.array(means), levels.max(keepdims=True)
