"""`simulate_reliability`, and the work that it shares with `phess reliability`."""

import os
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from phess.api.call import Call, StudyOrPath, open_call
from phess.api.given_plan import PlanLike, read_given_plan
from phess.api.outcomes import Reliability
from phess.core.errors import InputError
from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.inputs.plan_file import PLAN_KEYS
from phess.reliability.build_year import simulated_year
from phess.reliability.elcc import ElccSearch
from phess.reliability.estimates import precision_reached
from phess.reliability.indices import Tally
from phess.reliability.inputs import check_whole_hours, read_inputs
from phess.reliability.results import sampling_warnings, summarise
from phess.reliability.simulation import Simulation
from phess.results.file import Interval

_SECONDS_BETWEEN_LINES = 3


def simulate_reliability(
    study: StudyOrPath,
    plans: "PlanLike | Sequence[PlanLike] | Mapping[str, PlanLike] | None" = None,
    *,
    elcc: bool = False,
    from_schedule: bool = False,
    progress: bool | None = None,
) -> Reliability:
    """Simulate years of outages, with nothing new and with each plan.

    `plans` is one plan as `evaluate` takes it, a list of them, or a dictionary by name. By default
    they are the mean day's plan and the stochastic plan, which are solved first.

    `elcc` adds each plan's effective load-carrying capability. `from_schedule` adds each plan's
    figures where its storage is not kept full, and meets each emergency from its daily schedule.
    """
    with open_call(study, progress) as call:
        return simulate(call, plans, None, elcc, from_schedule)[0]


def simulate(
    call: Call, given: Any, folder: Path | None, elcc: bool, from_schedule: bool
) -> tuple[Reliability, list[str]]:
    """Also returns the notices that call for more years. A `folder` may hold the plan already."""
    study, world = call.study, call.world
    if from_schedule:
        check_whole_hours(study.days, study)
    inputs = world.on_root(lambda: read_inputs(study))
    call.say(inputs.findings.readings)
    call.say(f"Note: {notice}" for notice in inputs.findings.notices)
    plans = {call.baseline: Plan()}
    doubts: list[str] = []
    if given is not None:
        plans |= world.on_root(lambda: _read_plans(call, given))
    elif study.candidates or study.settings.has_alternatives:
        from phess.api.plans import default_plans  # brings in the solvers

        solved, doubts = default_plans(call, folder)
        plans |= solved

    if elcc and len(plans) == 1:
        raise InputError(
            f"{study.source}: an ELCC is that of a plan, and there is none.\nGive one with --plan, "
            "or let the study build something."
        )
    names, year = list(plans), simulated_year(study).year
    standing = [plan.standing_in(study, year) for plan in plans.values()]
    # A plan that also follows its schedule is simulated twice, the second time at the list's end.
    scheduled, schedules = {}, {}
    for k in [k for k, plan in enumerate(standing) if from_schedule and plan.sites]:
        from phess.api.schedules import planned_schedule  # brings in the solvers

        call.console.announce(f"Finding the daily schedule of {names[k]}")
        scheduled[k] = len(standing)
        schedules[len(standing)] = planned_schedule(call, inputs.system, standing[k])
        standing.append(standing[k])
        names.append(f"{names[k]}, from its schedule")

    settings = study.settings.reliability
    limit = "up to " if settings.precision else ""
    call.say([f"\nSimulating {limit}{settings.years:,} years for: {', '.join(plans)}"])
    call.console.enter("Simulating")
    simulation = Simulation(inputs.system, inputs.weather, standing, schedules=schedules)
    tally = simulation.run(world, _Progress(call).show)
    elccs = dict(_elccs(call, ElccSearch(simulation, tally, world), names)) if elcc else {}
    result = world.on_root(lambda: summarise(study, inputs, plans, tally, scheduled, elccs))
    if elcc:
        from phess.reliability.credit import with_credits  # brings in Pyomo

        result = with_credits(result, study, plans.values())
    result = replace(result, warnings=(*doubts, *result.warnings))
    return Reliability.of(result), list(sampling_warnings(study, list(plans), tally))


def _elccs(call: Call, search: ElccSearch, names: list[str]) -> Iterator[tuple[int, Interval]]:
    def report(mw: float, ratio: float) -> None:
        side = "more" if ratio > 1 else "less"
        call.say([f"  {mw:,.4g} MW more load: {side} is shed than with nothing new"])

    for k, name in enumerate(names[1:], 1):
        call.console.announce(f"Finding the ELCC of {name}")
        yield k, search.find(k, report)


def _read_plans(call: Call, given: Any) -> dict[str, Plan]:
    return {
        f"./{name}" if name == call.baseline else name: read_given_plan(plan, call.study, name).plan
        for name, plan in _by_name(given).items()
    }


def _by_name(given: Any) -> dict[str, Any]:
    def is_site(item: Any) -> bool:
        if isinstance(item, Mapping):
            return not item.keys().isdisjoint({"bus", "branch", "grid"})
        return isinstance(item, Site | NewPlant | Upgrade)

    def name(plan: Any, otherwise: str) -> str:
        return os.fspath(plan) if isinstance(plan, str | os.PathLike) else otherwise

    def is_part(key: str) -> bool:
        """A plan may be called "storage" too."""
        has_siblings = len(given.keys() & PLAN_KEYS) > 1 and hasattr(given.get(key), "columns")
        return isinstance(given.get(key), list | tuple) or has_siblings

    if isinstance(given, Mapping) and not any(map(is_part, PLAN_KEYS)):
        return {str(key): plan for key, plan in given.items()}
    if isinstance(given, list | tuple) and not any(map(is_site, given)):
        return {name(plan, f"plan {number}"): plan for number, plan in enumerate(given, 1)}
    return {name(given, "plan"): given}


class _Progress:
    def __init__(self, call: Call) -> None:
        self.call = call
        self.started = self.shown = time.monotonic()

    def show(self, tally: Tally) -> None:
        now, years = time.monotonic(), self.call.study.settings.reliability.years
        is_due = now - self.shown >= _SECONDS_BETWEEN_LINES or tally.years == years
        if self.call.console.is_heard and is_due:
            self.shown, reached = now, precision_reached(tally)
            precision = "" if reached is None else f"; EENS within ±{reached:.1%}"
            self.call.console.say(
                f"Year {tally.years:,} of {years:,}, after {now - self.started:,.0f} s{precision}"
            )
