"""The plan against nothing new, both with whole units and on the same scenarios."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from operator import attrgetter

import numpy as np

from phess.analysis.days import interval_over_days, taken_by_year
from phess.analysis.whole_units.side import Side, with_whole_units
from phess.analysis.whole_units.units import Units
from phess.core.arrays import Floats, Indices
from phess.core.errors import InputError, SolveError
from phess.core.figures import beyond_residue
from phess.core.ranks import Team
from phess.core.wording import listing
from phess.data.plan import Plan
from phess.data.study import Study
from phess.model.network import energised
from phess.planning.evaluate import EvaluatedPlan, by_scenario
from phess.planning.planner import Planner
from phess.planning.warnings import hourly_total
from phess.results.whole_units import LeftOut, WholeCosts, WholeScenario, WholeUnits
from phess.solvers.engine import Engine

_SIDES = ("With the plan", "With nothing new")


@dataclass(frozen=True, eq=False)
class Linearised:
    """An evaluation with units partly on."""

    engine: Engine
    days: Indices  # each scenario's
    with_plan: EvaluatedPlan
    nothing_new: EvaluatedPlan | None  # None where days are tied, and one of them can't be run
    failures: Mapping[int, SolveError]  # with nothing new


def require_commitment(study: Study) -> None:
    if not any(unit.commit for unit in energised(study.network).generators):
        raise InputError(
            f"{study.source}: --whole-units (whole_units) needs committed units, and no unit of "
            "this study may start and stop, so none is partly on.\nLeave it out, or set "
            "operation.commit = true, or commit = true for a [[generator]]."
        )


def compare_whole(linearised: Linearised, say: Callable[[str], None]) -> WholeUnits:
    """Call on every rank."""
    engine, scenarios = linearised.engine, linearised.engine.study.scenarios
    causes = {s: f"{_SIDES[1]}: {error}" for s, error in linearised.failures.items()}
    plans, sides = [linearised.with_plan, linearised.nothing_new], list[Side]()
    if linearised.nothing_new and _rest(engine, causes):
        units = Units(engine, say)
        for name, plan in zip(_SIDES, filter(None, plans), strict=True):
            if sides and not linearised.with_plan.plan.builds:
                sides.append(sides[0])
                continue
            say(f"Choosing whole units {name.lower()}")
            sides.append(with_whole_units(units, plan, linearised.failures))
            for s, cause in sides[-1].failures.items():
                causes[s] = f"{causes.get(s, '')} {name}: {cause}".strip()
    left_out = tuple(
        LeftOut(scenarios.names[s], float(scenarios.probabilities[s]), causes[s])
        for s in sorted(causes)
    )
    if not (rest := _rest(engine, causes)):
        return WholeUnits(left_out=left_out)
    if not causes or not engine.master.ties_scenarios:
        return replace(_figures(linearised, units, sides, rest), left_out=left_out)
    found = engine.team.run_on_first(len(rest), lambda team: _again(linearised, rest, team, say))
    share = dict(zip(scenarios.names, scenarios.probabilities.tolist(), strict=True))
    more = (replace(one, probability=share[one.name]) for one in found.left_out)
    return replace(found, left_out=(*left_out, *more))


def whole_unit_warnings(found: WholeUnits) -> Iterator[str]:
    if found.left_out:
        outcome = (
            "They are left out on both sides, and the figures for whole units are for the rest"
            if found.saving
            else "So there are no figures for whole units, since neither a whole build year nor a "
            "day of a calendar with carry_over can be left out"
        )
        yield (
            f"No dispatch with whole units was found for {len(found.left_out):,} scenario(s): "
            f"{listing([one.name for one in found.left_out])}. {outcome}. whole_units.left_out in "
            "evaluation.json gives each one's cause."
        )
    for name, side in zip(_SIDES, (found.with_plan, found.nothing_new), strict=True):
        if side and beyond_residue(
            max(side.lost_load_mwh - side.linearised_lost_load_mwh, 0), side.lost_load_mwh
        ):
            yield (
                f"{name}, whole units lose {side.lost_load_mwh:,.4g} MWh of load on average, "
                f"against {side.linearised_lost_load_mwh:,.4g} MWh with units partly on. Its "
                "price is in the cost, and so in the saving."
            )


def _rest(engine: Engine, left_out: Mapping[int, str]) -> list[int]:
    """The other scenarios, or none if they can't stand for the study."""
    years = engine.study.scenarios.year_of
    rest = [s for s in range(len(years)) if s not in left_out]
    breaks_calendar = left_out and engine.study.settings.carries_over
    return [] if breaks_calendar or not np.isin(years, years[rest]).all() else rest


def _again(
    linearised: Linearised, rest: list[int], team: Team, say: Callable[[str], None]
) -> WholeUnits:
    """Tied days cost something else once one of them is gone, with units partly on too."""
    engine = linearised.engine
    engine = engine.with_scenarios(taken_by_year(engine.study.scenarios, rest), team)
    plan, nothing = (
        Planner(engine).evaluate(p, False) for p in (linearised.with_plan.plan, Plan())
    )
    return compare_whole(Linearised(engine, linearised.days[rest], plan, nothing, {}), say)


def _figures(
    linearised: Linearised, units: Units, sides: list[Side], rest: list[int]
) -> WholeUnits:
    assert linearised.nothing_new is not None
    engine, plans = linearised.engine, (linearised.with_plan, linearised.nothing_new)
    scenarios, days = taken_by_year(engine.study.scenarios, rest), linearised.days[rest]
    shares = scenarios.probabilities

    def mean(values: Floats) -> float:
        return float(shares @ values[rest])

    def costs(whole: EvaluatedPlan, partly: EvaluatedPlan) -> WholeCosts:
        cost, before = mean(whole.costs), mean(partly.costs)
        return WholeCosts(
            cost=cost,
            linearised_cost=before,
            distance=(cost - before) / abs(before) if before else None,
            lost_load_mwh=mean(hourly_total(engine, whole, "lost_load_mw")),
            linearised_lost_load_mwh=mean(hourly_total(engine, partly, "lost_load_mw")),
            emissions_t=mean(by_scenario(engine, whole.operations, attrgetter("emissions_t"))),
        )

    def steps(side: Side, scenario: int) -> tuple[str, ...]:
        on = side.commitments[scenario] if engine.study.settings.output.hourly else ()
        return tuple("".join(np.where(unit, "1", "0")) for unit in on)

    whole = [side.evaluated.costs for side in sides]
    partly = [plan.costs for plan in plans]
    saving, before = whole[1] - whole[0], partly[1] - partly[0]
    return WholeUnits(
        with_plan=costs(sides[0].evaluated, plans[0]),
        nothing_new=costs(sides[1].evaluated, plans[1]),
        saving=interval_over_days(saving[rest], shares, days),
        linearised_saving=mean(before),
        saving_change=interval_over_days((saving - before)[rest], shares, days),
        generators=tuple(units.rows),
        scenarios=tuple(
            WholeScenario(
                name=name,
                probability=float(share),
                cost=float(whole[0][s]),
                no_storage_cost=float(whole[1][s]),
                linearised_cost=float(partly[0][s]),
                linearised_no_storage_cost=float(partly[1][s]),
                on=steps(sides[0], s),
                no_storage_on=steps(sides[1], s),
            )
            for s, name, share in zip(rest, scenarios.names, shares, strict=True)
        ),
    )
