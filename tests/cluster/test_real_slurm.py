"""Jobs through real Slurm daemons."""

import os
import pty
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cluster.local_slurm import local_slurm, wait_until
from tests.studies import ENVIRONMENT, command, phess, read_json, read_rows

pytestmark = pytest.mark.skipif(
    not os.environ.get("PHESS_TEST_SLURM"),
    reason="set PHESS_TEST_SLURM=1, as root, to start a Slurm on loopback",
)
CLUSTER = Path(__file__).resolve().parents[2] / "cluster"

# Stands in for a long study at no cost in CPU. The first turn lasts until a signal comes, and the
# second has an iteration so slow that the run foresees its --time-limit.
SLOW_ITERATIONS = """
import os, time
from phess.present.terminal.progress import Progress

step, turn = Progress.step, os.environ.get("SLURM_RESTART_COUNT", "0")

def slow_step(self, taken):
    while (turn, taken.iteration) == ("0", 2) and self.must_stop(0) != "interrupted":
        time.sleep(0.1)
    if (turn, taken.iteration) == ("1", 4):
        time.sleep(12)
    return step(self, taken)

Progress.step = slow_step
"""


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with local_slurm(tmp_path_factory.mktemp("slurm")) as running:
        yield running


def submit_slow(slurm, folder, study, *flags):
    (folder / "sitecustomize.py").write_text(SLOW_ITERATIONS)
    flags += ("--scheduler=slurm", "--ranks=2", "--setup", 'export PYTHONPATH="$PWD"')
    job = phess("submit", study, *flags, env=slurm.env, cwd=folder).stdout.split()[3]
    return job, folder / f"phess-{job}.log"


def wait_for_iterations(log):
    wait_until(lambda: log.exists() and "\n        1 " in log.read_text(), 90, log.read_text)


def test_a_job_outlasts_its_wall_time_twice(slurm, solved, tmp_path):
    study, expected = solved
    out = tmp_path / "it's $HOME; 100% `out`"
    flags = ("--walltime=0:02:00", "--nodes=1", "--partition=p", "--account=grid", "--out", out)
    job, log = submit_slow(slurm, tmp_path, study, *flags)
    record, text = slurm.finished(job, 240), log.read_text()
    assert (record["JobState"], record["Restarts"]) == ("COMPLETED", "2"), text
    assert text.count("Stopping: saving") == 1
    assert "Resuming after iteration 2" in text
    assert "Resuming after iteration 4" in text
    result = read_json(out / "result.json")
    assert (result["status"], result["ranks"]) == ("converged", 2)
    assert result["expected_cost"] == pytest.approx(expected["expected_cost"], rel=5e-5)
    iterations = [int(row["iteration"]) for row in read_rows(out / "convergence.csv")]
    assert iterations == list(range(iterations[0], result["iterations"] + 1))


@pytest.mark.parametrize("launcher", ["srun", "open_mpi"])
def test_other_launchers_pass_on_the_warning(slurm, solved, tmp_path, launcher, request):
    flags = ["--launcher=srun"]
    if launcher == "open_mpi":
        mpiexec, variables = request.getfixturevalue("open_mpi")
        flags = [
            f"--launcher={mpiexec}",
            *(f"--setup=export {k}={v}" for k, v in variables.items()),
        ]
    job, log = submit_slow(slurm, tmp_path, solved[0], "--max-requeues=0", *flags)
    wait_for_iterations(log)
    slurm.call("scancel", "--batch", "--signal=USR1", job)
    assert slurm.finished(job)["ExitCode"] == "4:0", log.read_text()
    assert "used all its requeues" in log.read_text()
    result = read_json(tmp_path / "results/result.json")
    assert (result["status"], result["ranks"]) == ("interrupted", 2)


def test_a_cancelled_job_stays_cancelled(slurm, solved, tmp_path):
    job, log = submit_slow(slurm, tmp_path, solved[0])
    wait_for_iterations(log)
    slurm.call("scancel", job)
    record = slurm.finished(job)
    assert (record["JobState"], record["Restarts"]) == ("CANCELLED", "0"), log.read_text()
    assert any(tmp_path.glob("results/checkpoints/*/manifest.json"))
    assert "Not requeued: the scheduler ended the job" in log.read_text()


@pytest.mark.parametrize("partition", ["p", "grace"])
def test_a_preempted_job_goes_on_by_itself_and_says_so(slurm, solved, tmp_path, partition):
    job, log = submit_slow(slurm, tmp_path, solved[0], f"--partition={partition}")
    wait_for_iterations(log)
    slurm.call("sbatch", "--partition=urgent", "--ntasks=4", "--wrap=true", cwd=tmp_path)
    record, text = slurm.finished(job, 240), log.read_text()
    assert (record["JobState"], record["Restarts"]) == ("COMPLETED", "1"), text
    assert "Slurm has requeued the job" in text or "Requeueing" in text
    assert "Submit it again" not in text


def test_the_ready_script_is_not_requeued_at_the_iteration_limit(slurm, solved, tmp_path):
    path = f"PATH={Path(sys.executable).parent}:{os.environ['PATH']}"
    script = (CLUSTER / "run.slurm", solved[0], "out", "--set", "solver.max_iterations=2")
    job = slurm.call("env", path, "sbatch", "--parsable", "-n2", *script, cwd=tmp_path).stdout
    record = slurm.finished(job.strip())
    assert (record["ExitCode"], record["Restarts"]) == ("4:0", "0")
    assert read_json(tmp_path / "out/result.json")["status"] == "iteration_limit"


def test_plain_srun_is_refused_once(slurm, solved, tmp_path):
    done = slurm.call("srun", "-n2", "--mpi=none", *command("run", solved[0]), cwd=tmp_path)
    assert done.returncode == 2, done.stderr
    assert done.stderr.count("can't reach each other") == 1
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("shell", [("salloc", "-n2"), ("srun", "-n2", "--pty", "bash")])
def test_in_a_shell_srun_is_checked_and_a_lone_process_is_not(slurm, solved, tmp_path, shell):
    run = shlex.join(command("run", solved[0]))
    typed = f"{run}; echo alone=$?\nsrun --overlap -n2 --mpi=none {run}; echo two=$?; exit\n"
    ours, theirs = pty.openpty()
    (tmp_path / "typed").write_text(typed)
    process = subprocess.Popen(
        ["setsid", "--ctty", "--wait", *shell],
        env={**ENVIRONMENT, **slurm.env, "SHELL": "/bin/bash"},
        cwd=tmp_path,
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
    )
    os.close(theirs)
    wait_until(lambda: slurm.queued("--steps"), 60)
    os.write(ours, b"source typed >log 2>&1\n")
    process.wait(120)
    os.close(ours)
    log = (tmp_path / "log").read_text()
    assert "alone=0" in log and "two=2" in log, log
    assert log.count("can't reach each other") == 1
