"""The main job across several hosts, with MPI over TCP."""

import os

import pytest

from tests.cluster.hosts import local_hosts
from tests.cluster.local_slurm import wait_until
from tests.studies import command, read_json, read_rows

pytestmark = pytest.mark.skipif(
    not os.environ.get("PHESS_TEST_HOSTS"),
    reason="set PHESS_TEST_HOSTS=1, as root, to make hosts in network namespaces",
)

# Holds the run in its fourth iteration, so that the host dies part of the way through.
HELD = """
import socket, sys, time
from phess.cli import main
from phess.present.terminal.progress import Progress

print("on", socket.gethostname(), flush=True)
step = Progress.step

def held_step(self, taken):
    if taken.iteration == 3:
        print("held", flush=True)
        time.sleep(120)
    return step(self, taken)

Progress.step = held_step
main(sys.argv[1:])
"""


def test_a_run_that_loses_one_of_three_hosts_resumes_on_two(solved, tmp_path):
    study, expected = solved
    out, log = tmp_path / "out", tmp_path / "log"
    arguments = ("run", study, "--out", out, "--resume")
    with local_hosts(tmp_path, 3) as hosts:
        job = hosts.start([2, 3, 4], command(*arguments, python=("-c", HELD)), log)
        wait_until(lambda: "held" in log.read_text() or job.poll() is not None, 120, log.read_text)
        assert job.poll() is None, log.read_text()
        assert all(hosts.name(host) in log.read_text() for host in (2, 3, 4))
        # The last rank compiles the model, and this is more than the launcher ever sends.
        assert hosts.bytes_received(3) > 50_000

        hosts.kill(3)
        assert job.wait(60) != 0
        wait_until(lambda: not hosts.processes(2) + hosts.processes(4), 30, log.read_text)
        assert not (out / "result.json").exists()

        assert hosts.start([4, 2], command(*arguments), log).wait(120) == 0, log.read_text()
    assert "Resuming after iteration" in log.read_text()
    result = read_json(out / "result.json")
    assert (result["status"], result["ranks"]) == ("converged", 2)
    assert result["expected_cost"] == pytest.approx(expected["expected_cost"], rel=5e-5)
    iterations = [int(row["iteration"]) for row in read_rows(out / "convergence.csv")]
    assert iterations == list(range(result["iterations"] + 1))
