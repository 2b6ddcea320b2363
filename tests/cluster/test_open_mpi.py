"""The main job under another MPI than the mpich wheel."""

import subprocess

import pytest

from tests.studies import ENVIRONMENT, command, read_json


def run(mpiexec, variables, study, folder):
    return subprocess.run(
        [mpiexec, "-n", "2", *command("run", study)],
        env={**ENVIRONMENT, **variables},
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=200,
    )


def test_two_ranks_find_the_same_plan(open_mpi, solved, tmp_path):
    study, expected = solved
    done = run(*open_mpi, study, tmp_path)
    assert done.returncode == 0, done.stderr
    result = read_json(tmp_path / "results/result.json")
    assert (result["status"], result["ranks"]) == ("converged", 2)
    assert result["expected_cost"] == pytest.approx(expected["expected_cost"], rel=5e-5)


def test_its_launcher_with_the_wheels_library_is_refused_once(open_mpi, solved, tmp_path):
    mpiexec, variables = open_mpi
    without_library = {k: v for k, v in variables.items() if k != "MPI4PY_LIBMPI"}
    done = run(mpiexec, without_library, solved[0], tmp_path)
    assert done.returncode == 2, done.stderr
    assert done.stderr.count("can't reach each other: mpi4py loaded MPICH") == 1
    assert not (tmp_path / "results").exists()
