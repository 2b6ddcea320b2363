"""`simulate_reliability`, and the work that it shares with `phess reliability`."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from phess.api.call import Call, StudyOrPath, open_call
from phess.api.given_plan import PlanLike, read_given_plan
from phess.api.outcomes import Reliability
from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.inputs.plan_file import PLAN_KEYS
from phess.reliability.build_year import simulated_year
from phess.reliability.estimates import precision_reached
from phess.reliability.indices import Tally
from phess.reliability.inputs import read_inputs
from phess.reliability.results import sampling_warnings, summarise
from phess.reliability.simulation import Simulation

_SECONDS_BETWEEN_LINES = 3


def simulate_reliability(
    study: StudyOrPath,
    plans: "PlanLike | Sequence[PlanLike] | Mapping[str, PlanLike] | None" = None,
    *,
    progress: bool | None = None,
) -> Reliability:
    """Simulate years of outages, with nothing new and with each plan.

    `plans` is one plan as `evaluate` takes it, a list of them, or a dictionary by name. By default
    they are the mean day's plan and the stochastic plan, which are solved first.
    """
    with open_call(study, progress) as call:
        return simulate(call, plans, None)[0]


def simulate(call: Call, given: Any, folder: Path | None) -> tuple[Reliability, list[str]]:
    """Also returns the notices that call for more years. A `folder` may hold the plan already."""
    study, world = call.study, call.world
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

    settings = study.settings.reliability
    limit = "up to " if settings.precision else ""
    call.say([f"\nSimulating {limit}{settings.years:,} years for: {', '.join(plans)}"])
    call.console.enter("Simulating")
    standing = [plan.standing_in(study, simulated_year(study).year) for plan in plans.values()]
    simulation = Simulation(inputs.system, inputs.weather, standing)
    tally = simulation.run(world, _Progress(call).show)
    result = world.on_root(lambda: summarise(study, inputs, plans, tally))
    result = replace(result, warnings=(*doubts, *result.warnings))
    return Reliability.of(result), list(sampling_warnings(study, list(plans), tally))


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
