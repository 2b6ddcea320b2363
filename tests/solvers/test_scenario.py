from dataclasses import replace

import numpy as np
import pytest

import phess
from phess.core.errors import SolveError
from phess.core.ranks import Team
from phess.model.assets.storage import Storage
from phess.model.links import build_master
from phess.nlp import ipopt
from phess.nlp.newton import method
from phess.nlp.options import FINAL, LOOSE
from phess.nlp.problem import Penalty
from phess.solvers.engine import Engine
from phess.solvers.task import Task
from tests.studies import five_bus


def any_ratings(solver):
    study = solver.study
    return build_master(study, [Storage(study)], solver.compiled.cost_unit).link_range(0)


def task_of(solver, scenario):
    """Each rating has a price, since a free one has no best size."""
    links = solver.compiled.links
    return Task(scenario, any_ratings(solver), Penalty(links, np.full(len(links), 0.1)))


@pytest.fixture
def solver(tmp_path):
    return Engine.start(Team(), five_bus(tmp_path), ipopt_only=True).solver


def test_a_limit_that_was_left_out_is_found_and_met(solver):
    task = task_of(solver, 0)
    full = solver.solve(task, FINAL)
    assert full.watched.any()
    lazy = solver.solve(task, FINAL, replace(full, watched=np.zeros_like(full.watched)))
    assert solver.lagrangian(lazy) == pytest.approx(solver.lagrangian(full), rel=1e-6)


def test_a_failed_warm_start_is_retried_cold(solver):
    task = task_of(solver, 0)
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
        solver.solve(task_of(solver, 1), FINAL)


def test_an_exception_in_a_callback_comes_back_through_ipopt(solver):
    problem = solver.problem(task_of(solver, 0), np.ones(solver.limits.count, bool))
    with pytest.raises(ZeroDivisionError):
        ipopt.solve(
            problem, problem.narrow(solver.cold_point), {"print_level": 0}, lambda *_: 1 / 0
        )


def test_ipopt_finishes_what_the_newton_method_does_not(tmp_path, monkeypatch):
    study = five_bus(tmp_path, "solver.bound=false")
    quick = phess.solve(study)
    monkeypatch.setattr(method, "_MOST_STEPS", 4)
    mixed, slow = phess.solve(study), phess.solve(five_bus(tmp_path, "solver.engine=ipopt"))
    assert (quick.solves["ipopt"], slow.solves["newton"]) == (0, 0)
    assert min(mixed.solves.values()) > 0
    assert phess.solve(study, method="ef").solves["newton"] == 0
    for other in (mixed, slow):
        assert other.expected_cost == pytest.approx(quick.expected_cost, rel=5e-5)


def test_a_scenario_ends_the_same_whatever_shares_its_batch(tmp_path):
    solver = Engine.start(Team(), five_bus(tmp_path, probabilities=(0.1,) * 10)).solver
    tasks = [task_of(solver, scenario) for scenario in range(10)]
    start = solver.solve(replace(tasks[0], scenario=None), LOOSE)
    starts = [replace(start, watched=start.watched | bool(k % 2)) for k in range(10)]
    together = solver.solve_all(tasks, FINAL, starts)
    for task, own_start, state in zip(tasks, starts, together, strict=True):
        assert np.array_equal(solver.solve(task, FINAL, own_start).point.x, state.point.x)
    assert solver.counts["ipopt"] == 0
