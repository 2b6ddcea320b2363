"""Every failure has its exit code and one message, hangs no rank and loses no earlier result."""

import pytest

from tests.studies import five_bus_file, phess, read_json

SABOTAGE = """
import sys
from phess.solvers.scenario import ScenarioSolver
from phess.core.errors import SolveError
real, calls = ScenarioSolver.solve_batch, []
def solve(self, batch, *rest, **options):
    calls.extend(task.scenario for task, _ in batch)
    if calls.count(1) == {call}:
        raise {error}("Scenario day1 was sabotaged")
    return real(self, batch, *rest, **options)
ScenarioSolver.solve_batch = solve
from phess.cli import main
main(sys.argv[1:])
"""


def contents(folder):
    files = (file for file in folder.iterdir() if file.is_file())
    return {file.name: file.read_bytes() for file in files}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    study = five_bus_file(folder)
    phess("run", study, "--out", folder / "out")
    return study, folder / "out", contents(folder / "out")


def test_bad_input_is_reported_once_before_any_solve(finished):
    study, out, before = finished
    done = phess("run", study, "--out", out, "--set", "storage.reactve=true", ranks=3, code=2)
    assert done.stderr.count("Error:") == 1 and "reactive" in done.stderr
    assert "Traceback" not in done.stderr and "iteration" not in done.stdout
    assert contents(out) == before


@pytest.mark.parametrize("call", [1, 2, 4])
def test_a_failed_solve_on_one_rank_ends_them_all(finished, call):
    study, out, before = finished
    script = SABOTAGE.format(call=call, error="SolveError")
    done = phess("run", study, "--out", out, ranks=4, python=("-c", script), code=3)
    assert done.stderr.count("Scenario day1 was sabotaged") == 1
    assert "Traceback" not in done.stderr
    assert contents(out) == before


def test_a_bug_on_one_rank_ends_them_all(finished):
    study, out, before = finished
    script = SABOTAGE.format(call=3, error="KeyError")
    done = phess("run", study, "--out", out, ranks=2, python=("-c", script), code=None)
    assert done.returncode != 0 and "Rank 1 failed" in done.stderr
    assert contents(out) == before


def test_the_iteration_limit_still_gives_a_priced_plan(finished, tmp_path):
    study, out, _ = finished
    done = phess(
        "run", study, "--out", tmp_path, "--set", "solver.max_iterations=2", ranks=2, code=4
    )
    result = read_json(tmp_path / "result.json")
    assert (result["status"], result["iterations"]) == ("iteration_limit", 2)
    assert "Not converged" in done.stdout
    assert result["expected_cost"] > read_json(out / "result.json")["expected_cost"]
    phess("evaluate", study, "--plan", tmp_path / "result.json", "--out", tmp_path)
    priced = read_json(tmp_path / "evaluation.json")["expected_cost"]
    assert priced == pytest.approx(result["expected_cost"], rel=1e-6)


@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_launcher_from_another_mpi_is_detected(variable, tmp_path):
    done = phess("run", "--out", tmp_path / "out", env={variable: "4"}, code=2)
    assert "started 4 processes" in done.stderr and "--mpi=pmi2" in done.stderr
    assert not (tmp_path / "out").exists()


def test_with_no_mpi_library_it_runs_on_one_process_and_says_so(finished, tmp_path):
    study, out, _ = finished
    done = phess("run", study, "--out", tmp_path, env={"MPI4PY_LIBMPI": "no-such-library.so"})
    assert "No MPI library" in done.stdout and "no-such-library.so: cannot open" in done.stdout
    costs = [read_json(folder / "result.json")["expected_cost"] for folder in (tmp_path, out)]
    assert costs[0] == pytest.approx(costs[1])


def test_a_folder_that_cannot_be_made_is_found_before_the_solve(finished):
    study, out, _ = finished
    done = phess("run", study, "--out", out / "result.json", ranks=2, code=2)
    assert "cannot be written" in done.stderr and "iteration" not in done.stdout


def test_a_linear_solver_that_cannot_be_loaded_is_found_before_the_solve(finished):
    study, out, before = finished
    keys = "--set", "solver.linear_solver=ma57", "--set", "solver.hsl_library=no-such-hsl.so"
    done = phess("run", study, "--out", out, *keys, ranks=2, code=2)
    assert done.stderr.count("could not load ma57 from no-such-hsl.so") == 1
    assert contents(out) == before
