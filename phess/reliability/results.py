"""The outcome of a simulation, as reliability.json gives it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations

from phess.data.plan import Plan
from phess.data.study import Study
from phess.reliability.build_year import simulated_year
from phess.reliability.estimates import Estimates, precision_reached
from phess.reliability.indices import Tally
from phess.reliability.inputs import Inputs
from phess.results.file import Interval, versions
from phess.results.identity import study_record
from phess.results.reliability import (
    FEWEST_YEARS_SHEDDING,
    BusIndices,
    Difference,
    PlanIndices,
    Reliability,
    SystemIndices,
)


def summarise(
    study: Study,
    inputs: Inputs,
    plans: Mapping[str, Plan],
    tally: Tally,
    scheduled: Mapping[int, int],
    elccs: Mapping[int, Interval],
) -> Reliability:
    """`scheduled` gives a plan's second place in the tally, and `elccs` go by those places."""
    system, years, hours, names = inputs.system, tally.years, inputs.weather.hours, list(plans)
    whole = Estimates(*tally.whole.estimate(years), years, hours)

    def buses(plan: int) -> Iterator[BusIndices]:
        for bus, *moments in zip(
            system.load_buses, *tally.by_bus[plan].estimate(years), strict=True
        ):
            own = Estimates(moments[0], moments[1], years, hours)
            yield BusIndices(bus=system.network.buses[bus].number, **own.intervals())

    def difference(plan: int, against: int) -> Difference:
        changes = whole.differences(plan, against)
        if max(tally.years_shedding[[plan, against]]) < FEWEST_YEARS_SHEDDING:
            changes = {key: replace(one, significant=False) for key, one in changes.items()}
        return Difference(plan=names[plan], against=names[against], **changes)

    def indices(place: int) -> SystemIndices:
        shedding = int(tally.years_shedding[place])
        return SystemIndices(
            years_shedding=shedding, elcc_mw=elccs.get(place), **whole.intervals(place)
        )

    def of_plan(k: int) -> PlanIndices:
        plan = plans[names[k]]
        standing = plan.standing_in(study, year)
        return PlanIndices(
            name=names[k],
            storage=plan.sites,
            new_plants=plan.new_plants,
            upgrades=plan.upgrades,
            total_power_mw=standing.total_power_mw,
            total_energy_mwh=standing.total_energy_mwh,
            from_schedule=indices(scheduled[k]) if k in scheduled else None,
            buses=tuple(buses(k)),
            **vars(indices(k)),
        )

    record, year = study_record(study), simulated_year(study).year
    record["input_hashes"] = record["input_hashes"] | inputs.findings.hashes
    return Reliability(
        years=years,
        hours_per_year=hours,
        network=system.has_network,
        build_year=year,
        plans=tuple(map(of_plan, range(len(names)))),
        differences=tuple(difference(k, j) for j, k in combinations(range(len(names)), 2)),
        notices=(*inputs.findings.notices, *sampling_warnings(study, names, tally)),
        study=record,
        versions=versions("highspy"),
    )


def sampling_warnings(study: Study, names: list[str], tally: Tally) -> Iterator[str]:
    for name, count in zip(names, tally.years_shedding[: len(names)], strict=True):
        if count < FEWEST_YEARS_SHEDDING:
            yield (
                f"With {name}, load was shed in {count} of {tally.years:,} years: too few to trust "
                "its intervals. Raise reliability.years."
            )
    wanted, reached = study.settings.reliability.precision, precision_reached(tally)
    if wanted is not None and (reached is None or reached > wanted):
        yield (
            f"A precision of {100 * wanted:g}% was not reached in {tally.years:,} years"
            f"{'' if reached is None else f', only {reached:.1%}'}. Raise reliability.years."
        )
