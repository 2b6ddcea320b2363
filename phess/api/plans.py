"""The plans that an analysis starts from: taken from a folder if it has them, else solved."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from phess.analysis.single_days import mean_day_plan
from phess.api.call import Call
from phess.core.errors import InputError
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.planning.planner import EvaluatedPlan, Planner
from phess.present.terminal.progress import Progress
from phess.results.identity import differences
from phess.results.run import Result
from phess.solvers.engine import Engine
from phess.solvers.tuning import TUNING


def open_planner(
    call: Call, team: Team, progress: Progress | None = None, **options: Any
) -> Planner:
    """The `options` are the engine's."""
    progress = progress or Progress(call.console, call.started)
    engine = Engine.start(team, call.study, progress.say, **options)
    call.console.count_solves = lambda: sum(engine.solver.counts.values())
    is_hedged = not options.get("ipopt_only") and len(call.study.scenarios) > 1
    tolerance = call.study.settings.solver.tolerance or TUNING.tolerance
    progress.watch(engine.phases, tolerance * is_hedged)
    call.console.enter("Solving")
    return Planner(engine, progress)


def stochastic_plan(call: Call, planner: Planner, folder: Path | None) -> tuple[EvaluatedPlan, str]:
    """The plan and its status."""
    # Where days are tied, evaluating a plan is as much work as finding it, and gives other digits.
    folder = None if call.study.settings.ties_days else folder
    plan = planner.engine.team.on_root(lambda: _stored_plan(call, folder))
    if plan is not None:
        return planner.evaluate(plan, keep_states=False), "converged"
    call.console.announce("Finding the stochastic plan")
    checked = planner.find_plan()
    return checked.evaluated, checked.status


def default_plans(call: Call, folder: Path | None) -> tuple[dict[str, Plan], list[str]]:
    """The plan for the mean day and the stochastic plan, and warnings about them."""

    def solve(team: Team) -> tuple[dict[str, Plan], list[str]]:
        planner, doubts = open_planner(call, team), []
        plan = team.on_root(lambda: _stored_plan(call, folder))
        if plan is None:
            call.console.announce("Finding the stochastic plan")
            checked = planner.find_plan()
            plan = checked.evaluated.plan
            doubts += [f"The stochastic plan: {checked.doubt}"] * bool(checked.doubt)
        if ties := call.study.settings.budgets_across_days:
            doubts.append(f"With {' and '.join(ties)}, there is no plan for the mean day.")
            return {"stochastic": plan}, doubts
        call.console.enter("Planning for the mean day")
        mean_day, status = mean_day_plan(planner)
        if status != "converged":
            doubts.append(f"The plan for the mean day is not converged: its status is {status}.")
        return {"mean day": mean_day, "stochastic": plan}, doubts

    call.check_memory()
    return call.on_working_ranks(solve)


def _stored_plan(call: Call, folder: Path | None) -> Plan | None:
    """Only a converged plan of this very study."""
    with suppress(InputError):
        result = None if folder is None else Result.read(folder)
        # A result with no costs by cause is from a release that didn't check its plans.
        if folder is None or result is None or result.costs is None or result.study is None:
            return None
        if result.status == "converged" and not any(differences(result.study, call.study)):
            call.console.announce(f"Taking the stochastic plan from {folder / Result.NAME}")
            return result.plan
    return None
