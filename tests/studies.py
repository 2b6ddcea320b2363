"""Small studies and process launching, shared by the tests."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from phess.inputs.load import load_study
from phess.solvers.task import Task

MPIEXEC = os.environ.get("PHESS_TEST_MPIEXEC", str(Path(sys.executable).with_name("mpiexec")))
# Taken before any test starts MPI in this process, which would add its own variables.
ENVIRONMENT = dict(os.environ)

FIVE_BUS = """
[network]
case = "pglib_opf_case5_pjm"
[[plant]]
kind = "wind"
bus = 2
mw = 200
power_factor = 0.95
[[plant]]
kind = "solar"
bus = 3
mw = 100
[storage]
power_cost_per_mw_day = 10
energy_cost_per_mwh_day = 8
[scenarios]
file = "days.csv"
"""


def write_days(path, probabilities=(0.5, 0.3, 0.2), hours=8, seed=0, peaks=None, names=None):
    random = np.random.default_rng(seed)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["scenario", "hour", "load", "wind", "solar", "probability"])
        for k, probability in enumerate(probabilities):
            wave = np.sin(np.pi * (np.arange(hours) + 0.5) / hours)
            load = (0.55 + 0.42 * wave**2) * (peaks[k] if peaks else random.uniform(0.9, 1.05))
            wind, solar = random.uniform(0, 1, hours), np.maximum(2 * wave - 1, 0) * random.random()
            for t in range(hours):
                name = names[k] if names else f"day{k}"
                writer.writerow([name, t + 1, load[t], wind[t], solar[t], probability])


def five_bus_file(folder, **days):
    folder.mkdir(parents=True, exist_ok=True)
    write_days(folder / "days.csv", **days)
    (folder / "study.toml").write_text(FIVE_BUS)
    return folder / "study.toml"


def five_bus(folder, *overrides, **days):
    return load_study(five_bus_file(folder, **days), overrides)


def case_file(folder, case, loads=(1.0,), extra="[storage]\nbuses = []\n"):
    """A study of one scenario with these load factors. `case` is a name, a path or the text."""
    if "mpc.bus" in str(case):
        (folder / "grid.m").write_text(case)
        case = "grid.m"
    rows = "".join(f"only,{t},{load}\n" for t, load in enumerate(loads))
    (folder / "hours.csv").write_text("scenario,hour,load\n" + rows)
    text = f'[network]\ncase = {json.dumps(str(case))}\n[scenarios]\nfile = "hours.csv"\n{extra}'
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def nothing_new(engine):
    """The master with every rating at 0, and a task for each of this rank's scenarios."""
    master = engine.master.without(engine.master.is_rating)
    return master, [Task(s, master.link_range(s)) for s in engine.local]


def command(*arguments, ranks=None, python=("-m", "phess")):
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, *python, *map(str, arguments)]


def phess(*arguments, ranks=None, python=("-m", "phess"), code=0, env=None, cwd=None):
    done = subprocess.run(
        command(*arguments, ranks=ranks, python=python),
        capture_output=True,
        text=True,
        timeout=400,
        stdin=subprocess.DEVNULL,
        env={**ENVIRONMENT, **(env or {})},
        cwd=cwd,
    )
    assert code is None or done.returncode == code, done.stdout + done.stderr
    return done


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
