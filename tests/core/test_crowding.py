"""Ranks that crowd the cores sleep."""

import os
import signal
import subprocess

import pytest

from phess.core.crowding import Placement, useful_ranks
from tests.solvers.test_checkpoints import QUICK, read_until
from tests.studies import ENVIRONMENT, command, five_bus_file, read_json

ON_ONE_CORE = """
import atexit, os, sys
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
heavy = {"pyomo.core", "mpisppy", "numba", "scipy.stats"}
atexit.register(lambda: os.write(1, f"loaded {sorted(heavy & set(sys.modules))}\\n".encode()))
from phess.cli import main
main()
"""


@pytest.mark.parametrize(
    ("hosts", "cores", "count"),
    [
        ("a" * 10, [{0, 1}] * 10, 2),
        ("a" * 4, [{0, 1}] * 4, 4),
        ("a" * 8, [{k} for k in range(8)], 8),
        ("a" * 6, [{k % 2} for k in range(6)], 2),
        ("a" * 6, [{k // 3} for k in range(6)], 6),  # the first two would share a core
        ("aaabbb", [{0}] * 6, 6),
    ],
)
def test_which_ranks_work(hosts, cores, count):
    assert useful_ranks(list(map(Placement, hosts, map(frozenset, cores)))) == count


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="can't bind ranks to a core")
def test_sleeping_ranks_load_no_solver_and_let_a_stopped_run_save(tmp_path):
    study = five_bus_file(tmp_path, probabilities=(0.125,) * 8, hours=24)
    run = command("run", study, "--out", tmp_path, *QUICK, ranks=3, python=("-c", ON_ONE_CORE))
    streams = {"stdout": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    with subprocess.Popen(run, text=True, env=ENVIRONMENT, **streams) as process:
        read_until(process, ["Note:", "the", "ranks", "outnumber"])
        read_until(process, ["0"])
        process.send_signal(signal.SIGTERM)
        lines = process.communicate(timeout=120)[0].splitlines()
    result = read_json(tmp_path / "result.json")
    assert (process.returncode, result["status"], result["ranks"]) == (4, "interrupted", 3)
    loaded = sorted(line for line in lines if line.startswith("loaded"))
    assert loaded == ["loaded ['mpisppy', 'numba', 'pyomo.core']", "loaded []", "loaded []"]
