"""The best plan without new storage, and what storage displaces or defers of it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from phess.core.errors import SolveError
from phess.data.plan import Plan
from phess.data.study import Study
from phess.model.assets.storage import Storage
from phess.planning.planner import CheckedPlan, Planner
from phess.results.comparison import Alternative, Builds, Standing


def plan_without_storage(planner: Planner) -> CheckedPlan | None:
    """None unless both may be built, or where only storage will do. Call on every rank."""
    engine, master = planner.engine, planner.engine.master
    if not (engine.study.settings.has_alternatives and engine.study.candidates):
        return None
    planner.monitor.say("Planning without new storage")
    master = master.only_at(~master.sites_of(master.of_asset(Storage.name)))
    rival = Planner(replace(engine, master=master), parent=planner)
    rival.baseline.offer(planner.nothing_new)
    try:
        return rival.find_plan()
    except SolveError:
        if planner.nothing_new:  # then there is such a plan, and the search has failed
            raise
        return None


def alternative_record(checked: CheckedPlan | None) -> Alternative | None:
    if checked is None:
        return None
    return Alternative(
        **vars(Builds.from_plan(checked.evaluated.plan)),
        status=checked.status,
        expected_cost=checked.evaluated.expected_cost,
    )


def standing_beside(study: Study, plan: Plan, alternative: Plan) -> Iterator[Standing]:
    """Each kind of plant and each upgrade that either builds, in every build year."""
    sizes: dict[str, dict[int | None, list[float]]] = defaultdict(
        lambda: {one.year: [0.0, 0.0] for one in study.years}
    )
    elements = {(one.branch, one.grid): one.element for one in study.settings.upgrade}
    for year in (one.year for one in study.years):
        for side, own in enumerate((plan, alternative)):
            standing = own.standing_in(study, year)
            for plant in standing.new_plants:
                sizes[plant.name][year][side] += plant.mw
            for one in standing.upgrades:
                sizes[f"upgrade of {elements[one.branch, one.grid]}"][year][side] += one.mw
    for name, by_year in sizes.items():
        yield from (Standing(name, year, *mw) for year, mw in by_year.items())
