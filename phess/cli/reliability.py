"""`phess reliability`."""

import time
from pathlib import Path

from phess.cli.session import Request, Session, open_session
from phess.data.plan import Plan
from phess.inputs.plan_file import read_plan
from phess.present.tables.reliability import write_reliability_table
from phess.present.terminal.reliability import describe_reliability
from phess.reliability.estimates import precision_reached
from phess.reliability.indices import Tally
from phess.reliability.inputs import read_inputs
from phess.reliability.results import sampling_warnings, summarise
from phess.reliability.simulation import Simulation

_NO_STORAGE = "no storage"
_SECONDS_BETWEEN_LINES = 3


def simulate_reliability(request: Request, plan_files: list[Path]) -> int:
    with open_session(request) as session:
        study, world = session.study, session.world
        inputs = world.on_root(lambda: read_inputs(study))
        session.say(inputs.findings.readings)
        session.say(f"Note: {notice}" for notice in inputs.findings.notices)
        plans = _choose_plans(session, plan_files)

        settings = study.settings.reliability
        session.say(
            [
                f"\nSimulating {'up to ' if settings.precision else ''}{settings.years:,} years "
                f"for: {', '.join(plans)}"
            ]
        )
        session.console.enter("Simulating")
        simulation = Simulation(inputs.system, inputs.weather, list(plans.values()))
        tally = simulation.run(world, _Progress(session).show)

        result = world.on_root(lambda: summarise(study, inputs, plans, tally))
        session.say(describe_reliability(result))
        if world.is_root:
            session.say(f"\nWarning: {w}" for w in sampling_warnings(study, list(plans), tally))
        session.publish(result, write_reliability_table)
    return 0


def _choose_plans(session: Session, files: list[Path]) -> dict[str, Plan]:
    study = session.study
    plans = {_NO_STORAGE: Plan()}
    if files:
        buses, kinds = study.network.places, [kind.name for kind in study.technologies]
        read = session.world.on_root(lambda: [read_plan(file, buses, kinds) for file in files])
        for file, plan in zip(files, read, strict=True):
            plans[f"./{file}" if str(file) == _NO_STORAGE else str(file)] = plan
    elif study.candidates:
        from phess.cli.plans import default_plans  # brings in the solvers

        plans |= default_plans(session)
    return plans


class _Progress:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.started = self.shown = time.monotonic()

    def show(self, tally: Tally) -> None:
        now, years = time.monotonic(), self.session.study.settings.reliability.years
        is_due = now - self.shown >= _SECONDS_BETWEEN_LINES or tally.years == years
        if self.session.world.is_root and is_due:
            self.shown, reached = now, precision_reached(tally)
            precision = "" if reached is None else f"; EENS within ±{reached:.1%}"
            self.session.say(
                [f"Year {tally.years:,} of {years:,}, after {now - self.started:,.0f} s{precision}"]
            )
