"""What the environment says of the launch, and what MPI is started with."""

import os
import pty
import subprocess

import pytest

from phess.core.launcher import launched_as
from tests.studies import phess

STEP = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0", "SLURM_STEP_ID": "0"}
IN_SALLOC = {**STEP, "SLURM_PTY_PORT": "1"}


@pytest.fixture
def launch(monkeypatch):
    def read(variables):
        monkeypatch.setattr(os, "environ", variables)
        return launched_as.__wrapped__()[:2]

    return read


@pytest.mark.parametrize(
    ("variables", "size_and_rank"),
    [
        ({}, (1, 0)),
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "4"}, (1, 0)),
        ({**IN_SALLOC, "SLURM_STEP_ID": "4294967290"}, (1, 0)),
        ({**IN_SALLOC, "SLURM_TASK_PID": str(os.getpid())}, (4, 0)),
        ({**IN_SALLOC, "PMI_SIZE": "2", "PMI_RANK": "1"}, (2, 1)),
        ({**STEP, "PMIX_RANK": "0"}, (4, 0)),
        ({"PMIX_RANK": "2"}, (3, 2)),
        ({"PALS_RANKID": "0", "PALS_LOCAL_SIZE": "8", "PMIX_RANK": "0"}, (8, 0)),
        ({"PALS_RANKID": "9", "PALS_LOCAL_SIZE": "8"}, (10, 9)),
    ],
)
def test_the_launchers_variables(launch, variables, size_and_rank):
    assert launch(variables) == size_and_rank


@pytest.mark.parametrize(("flags", "size"), [(["--ctty"], 1), ([], 4)])
def test_a_slurm_task_is_a_shell_only_if_it_has_a_terminal(launch, flags, size):
    ends = pty.openpty()
    script = ["setsid", *flags, "sh", "-c", "echo; exec sleep 30"]
    with subprocess.Popen(script, stdin=ends[1], stdout=subprocess.PIPE) as task:
        task.stdout.readline()
        found = launch({**IN_SALLOC, "SLURM_TASK_PID": str(task.pid)})
        task.kill()
    for end in ends:
        os.close(end)
    assert found == (size, 0)


def test_a_rank_speaks_up_where_the_first_cannot_know_that_it_has_company(tmp_path):
    done = phess("run", env={"PMIX_RANK": "1", "PMIX_NAMESPACE": "job"}, cwd=tmp_path, code=2)
    assert "started several processes" in done.stderr
    assert not list(tmp_path.iterdir())


def test_mpi4pys_own_settings_are_honoured_and_kept():
    script = (
        "import os; from phess.core.ranks import load_mpi; mpi = load_mpi(); "
        "print(mpi.Query_thread() == mpi.THREAD_FUNNELED, os.environ['MPI4PY_RC_FINALIZE'], "
        "'MPI4PY_RC_INITIALIZE' in os.environ); mpi.Finalize()"
    )
    variables = {"MPI4PY_RC_THREAD_LEVEL": "funneled", "MPI4PY_RC_FINALIZE": "false"}
    assert phess(python=("-c", script), env=variables).stdout == "True false False\n"
