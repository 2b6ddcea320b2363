from dataclasses import replace

import numpy as np
import pytest

from phess.core.errors import SolveError
from phess.core.ranks import Team
from phess.inputs.load import load_study
from phess.nlp import ipopt
from phess.nlp.options import FINAL
from phess.solvers.engine import Engine
from phess.solvers.memory import estimated_bytes, memory_warnings
from phess.solvers.scenario import Task
from tests.studies import five_bus


@pytest.fixture
def solver(tmp_path):
    return Engine(Team(), five_bus(tmp_path)).solver


def test_a_limit_that_was_left_out_is_found_and_met(solver):
    task = Task(0, solver.compiled.first_stage.allowed)
    full = solver.solve(task, FINAL)
    assert full.watched.any()
    lazy = solver.solve(task, FINAL, replace(full, watched=np.zeros_like(full.watched)))
    assert solver.lagrangian(lazy) == pytest.approx(solver.lagrangian(full), rel=1e-6)


def test_a_failed_warm_start_is_retried_cold(solver):
    task = Task(0, solver.compiled.first_stage.allowed)
    good = solver.solve(task, FINAL)
    x = good.point.x.copy()
    x[solver.compiled.columns["va"].places] = np.nan
    again = solver.solve(task, FINAL, replace(good, point=replace(good.point, x=x)))
    assert solver.cold_retries == 1
    assert solver.lagrangian(again) == pytest.approx(solver.lagrangian(good), rel=1e-6)


def test_an_iteration_limit_is_never_taken_for_a_solution(solver, monkeypatch):
    real = ipopt.solve
    monkeypatch.setattr(
        ipopt, "solve", lambda p, x, options: real(p, x, {**options, "max_iter": 3})
    )
    with pytest.raises(SolveError, match=r"Scenario day1 .*iteration limit"):
        solver.solve(Task(1, solver.compiled.first_stage.allowed), FINAL)


def test_an_exception_in_a_callback_comes_back_through_ipopt(solver):
    problem = solver.problem(
        Task(0, solver.compiled.first_stage.allowed), np.ones(solver.limits.count, bool)
    )
    with pytest.raises(ZeroDivisionError):
        ipopt.solve(
            problem, problem.narrow(solver.cold_point), {"print_level": 0}, lambda *_: 1 / 0
        )


def test_a_solve_too_large_for_the_machine_is_warned_of():
    study = load_study(None, ["scenarios.count=100000"])
    assert estimated_bytes(study, "ef", 1) > 1e12
    assert "--method ph" in next(memory_warnings(study, "ef", 1))
    assert not list(memory_warnings(load_study(), "ph", 2))
