"""mpi-sppy's own driver on phess, and its extensions in `solve`."""

import re

import pytest
from mpisppy.extensions.extension import Extension

import phess
from phess.core.errors import InputError
from tests.studies import five_bus_file
from tests.studies import phess as run

DRIVER = ("-m", "mpisppy.generic_cylinders", "--module-name", "phess")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    # These names are mpi-sppy's own, but for counting from 1.
    names = ["scen1", "scen2", "scen3"]
    path = five_bus_file(tmp_path_factory.mktemp("study"), hours=4, names=names)
    study = phess.load_study(path)
    return path, study, phess.solve(study)


def test_the_generic_driver_solves_the_extensive_form(solved, tmp_path):
    path, _, fast = solved
    flags = ("--EF", "--EF-solver-name", "phess_ipopt", "--EF-solver-options", "max_iter=500")
    done = run("--study", path, *flags, "--solution-base-name", "plan", python=DRIVER, cwd=tmp_path)
    cost = float(re.search(r"EF objective: (\S+)", done.stdout)[1])
    assert cost == pytest.approx(fast.expected_cost, rel=5e-5)
    assert "power_mw" in (tmp_path / "plan.csv").read_text()


def test_the_generic_driver_runs_a_hub_with_a_spoke(solved, tmp_path):
    path, _, fast = solved
    flags = ("--solver-name", "phess_ipopt", "--default-rho", 0.05, "--max-iterations", 12)
    done = run("--study", path, *flags, "--xhatshuffle", ranks=2, python=DRIVER, cwd=tmp_path)
    last = done.stdout.split("Statistics at termination")[1]
    incumbent = float(re.search(r"-inf\s+([\d.]+)", last)[1])
    assert incumbent == pytest.approx(fast.expected_cost, rel=1e-3)


def test_the_generic_driver_reports_bad_input_once(solved):
    done = run("--study", solved[0], "--num-scens", 2, ranks=2, python=DRIVER, code=2)
    assert done.stderr.count("has 3 scenarios") == 1 and "Traceback" not in done.stderr


class Recorder(Extension):
    def __init__(self, opt, calls):
        super().__init__(opt)
        self.calls = calls

    def pre_iter0(self):
        self.calls.append("start")

    def post_solve(self, subproblem, results):
        self.calls.append("solve")

    def miditer(self):
        self.calls.append("iteration")

    def post_everything(self):
        models = self.opt.local_scenarios.values()
        self.calls.append([sum(site.power_mw for site in model.storage) for model in models])


def test_an_extension_follows_the_search_and_leaves_the_plan_alone(solved):
    _, study, plain = solved
    calls = []
    result = phess.solve(study, extensions=Recorder, extension_kwargs={"calls": calls})
    assert (result.storage, result.expected_cost) == (plain.storage, plain.expected_cost)
    assert calls[0] == "start"
    assert calls.count("iteration") == calls.count("solve") / 3 == result.iterations + 1
    assert calls[-1] == pytest.approx([result.total_power_mw] * 3, rel=0.05)


class Steering(Extension):
    def enditer(self):
        for model in self.opt.local_scenarios.values():
            model._mpisppy_model.rho["ROOT", 0] = 7.0


def test_an_extension_that_would_be_ignored_is_refused(solved):
    with pytest.raises(InputError, match="changed rho"):
        phess.solve(solved[1], extensions=Steering)
    with pytest.raises(InputError, match="follows hedging"):
        phess.solve(solved[1], method="ef", extensions=Steering)
