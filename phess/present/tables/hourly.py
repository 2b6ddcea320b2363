"""dispatch.csv and buses.csv, sent to the root one scenario a rank at a time."""

from contextlib import ExitStack
from dataclasses import fields
from itertools import product
from pathlib import Path

import numpy as np

from phess.core.files import replacing, writing
from phess.planning.dispatch import BusHours, Dispatch, SystemHours
from phess.planning.evaluate import EvaluatedPlan
from phess.present.tables.csv_file import csv_field
from phess.solvers.engine import Engine

HOURLY_FILES = {
    "dispatch.csv": ["scenario", "hour", *(field.name for field in fields(SystemHours))],
    "buses.csv": ["scenario", "hour", "bus", *(field.name for field in fields(BusHours))],
}
# Voltages need the most digits: a short line turns 1e-8 p.u. into a visible flow.
_BUS_DECIMALS = (10, 9, 6, 6, 4, 6, 6, 6)


def write_hourly(engine: Engine, evaluated: EvaluatedPlan, folder: Path) -> None:
    team, count = engine.team, len(engine.study.scenarios)
    with ExitStack() as stack:
        files = []
        with team.together():
            if team.is_root:
                files = [stack.enter_context(replacing(folder / name)) for name in HOURLY_FILES]
                for file, header in zip(files, HOURLY_FILES.values(), strict=True):
                    file.write(",".join(header) + "\n")
        for first in range(0, count, team.size):
            own = [
                s for s in range(first, min(first + team.size, count)) if s in evaluated.operations
            ]
            arrived = team.gather([(s, _rows(engine, evaluated, s)) for s in own])
            with team.together(), writing(folder):
                for _, texts in sorted(entry for entries in arrived for entry in entries):
                    for file, text in zip(files, texts, strict=True):
                        file.write(text)
        team.each(stack.close)


def _rows(engine: Engine, evaluated: EvaluatedPlan, scenario: int) -> tuple[str, str]:
    scenarios = engine.study.scenarios
    dispatch = Dispatch(engine.solver, scenario, evaluated.state(scenario))
    name = csv_field(scenarios.names[scenario])
    hours = range(scenarios.first_hour, scenarios.first_hour + scenarios.hours)
    system = [column.round(6) for column in vars(dispatch.system()).values()]
    buses = [
        column.T.ravel().round(decimals)
        for column, decimals in zip(vars(dispatch.buses()).values(), _BUS_DECIMALS, strict=True)
    ]
    places = product(hours, (bus.number for bus in engine.study.network.buses))
    return (
        _lines([f"{name},{hour}" for hour in hours], system),
        _lines([f"{name},{hour},{bus}" for hour, bus in places], buses),
    )


def _lines(keys: list[str], columns: list[np.ndarray]) -> str:
    template = "%s" + ",%.12g" * len(columns) + "\n"
    rows = (np.column_stack(columns) + 0.0).tolist()  # adding zero turns -0 into 0
    return "".join(template % (key, *row) for key, row in zip(keys, rows, strict=True))
