"""The solver that takes the name "ipopt", against what that name promises."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from phess.nlp.pyomo_plugin import register_ipopt


@pytest.fixture
def solver():
    register_ipopt()
    return pyo.SolverFactory("phess_ipopt")


def hs071(sense=pyo.minimize, product=25, lowest=1, highest=4.5):
    """Hock and Schittkowski's problem 71, with an upper bound that binds too."""
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 4, 4, 1])))
    x[0].setlb(lowest)
    x[1].setub(highest)
    model.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= product)
    model.sphere = pyo.Constraint(expr=sum(v**2 for v in x.values()) == 40)
    cost = x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]
    model.cost = pyo.Objective(expr=int(sense) * cost, sense=sense)
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update([(x[0], 10), (x[1], 0.1)])
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    for name in ("ipopt_zL", "ipopt_zU"):
        model.add_component(f"{name}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
        model.add_component(f"{name}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
    return model


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_each_multiplier_is_the_objectives_slope_along_its_limit(solver, sense):
    def solved(**limits):
        model = hs071(sense, **limits)
        pyo.assert_optimal_termination(solver.solve(model))
        return model

    model, step = solved(), 1e-4
    for multiplier, moved in (
        (model.dual[model.product], solved(product=25 + step)),
        (model.ipopt_zL_out[model.x[0]], solved(lowest=1 + step)),
        (model.ipopt_zU_out[model.x[1]], solved(highest=4.5 + step)),
    ):
        assert abs(multiplier) > 0.01
        assert multiplier == pytest.approx((moved.cost() - model.cost()) / step, rel=2e-3)


def iterations(log):
    return int(log.read_text().split("Number of Iterations....:")[1].split()[0])


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_a_warm_start_from_the_suffixes_is_at_the_answer(solver, sense, tmp_path):
    model, log = hs071(sense), tmp_path / "log"
    solver.solve(model, logfile=log)
    assert iterations(log) > 4
    model.ipopt_zL_in.update(model.ipopt_zL_out)
    model.ipopt_zU_in.update(model.ipopt_zU_out)
    pushes = ("bound_push", "bound_frac", "slack_bound_push", "mult_bound_push")
    warm = {f"warm_start_{name}": 1e-9 for name in pushes}
    solver.solve(
        model, logfile=log, options={"warm_start_init_point": "yes", "mu_init": 1e-9, **warm}
    )
    assert iterations(log) <= 1


def test_the_log_is_shown_only_with_tee(solver, capfd):
    solver.solve(hs071(), options={"print_level": 5, "max_cpu_time": 60})
    assert capfd.readouterr() == ("", "")
    solver.solve(hs071(), tee=True, options={"max_cpu_time": 60})
    shown = capfd.readouterr().out
    assert "Optimal Solution Found" in shown and "Tried to set" not in shown


@pytest.mark.parametrize(
    "keywords",
    [
        *({"options": {"max_iter": one}} for one in (1, "1", 1.0, np.int64(1))),
        {"options": {"OF_max_iter": 1, "tol": "1e-9"}},
        {"options": "max_iter=1 mu_strategy=adaptive"},
        {"options_string": "max_iter=1 tol=1e-9"},
    ],
)
def test_options_in_every_form_reach_ipopt_for_that_solve_only(solver, keywords):
    model = hs071()
    assert solver.solve(model, **keywords).solver.termination_condition == "maxIterations"
    assert model.x[1].value == 4  # the point was not feasible
    assert pyo.check_optimal_termination(solver.solve(model))


def test_the_options_file_and_set_options_are_read(solver, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("max_iter 1")
    assert solver.solve(hs071()).solver.termination_condition == "maxIterations"
    solver.set_options("option_file_name=none.opt")
    assert pyo.check_optimal_termination(solver.solve(hs071()))


@pytest.mark.parametrize("options", [{"max_itre": 3}, {"tol": "small"}, {"mu_strategy": "x"}])
def test_a_wrong_option_is_named(solver, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        solver.solve(hs071(), options=options)


@pytest.mark.parametrize(
    "keywords",
    [
        {"timelimit": 1e-9},
        *({"options": {name: 1e-9}} for name in ("max_cpu_time", "max_wall_time")),
    ],
)
def test_time_limits(solver, keywords):
    """The CPU clock can stand still for all of a short solve, so this one never converges."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.cost = pyo.Objective(expr=(model.x**2) ** 0.75)  # a whole Newton step takes x to -x
    solver.set_options("accept_every_trial_step=yes")
    ending = solver.solve(model, **keywords).solver
    assert (ending.status, ending.termination_condition) == ("warning", "maxTimeLimit")


def test_a_feasible_point_at_a_limit_is_loaded_with_its_warning(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=3)
    model.cost = pyo.Objective(expr=2**model.x - model.x)
    assert not pyo.check_optimal_termination(solver.solve(model, options={"max_iter": 1}))
    assert 1 < model.x.value < 3
    assert pyo.check_optimal_termination(solver.solve(model))
    assert model.x.value == pytest.approx(-math.log2(math.log(2)))


def test_equations_with_no_objective_and_with_nothing_free(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.root = pyo.Constraint(expr=model.x**2 == 2)
    assert pyo.check_optimal_termination(solver.solve(model))
    assert model.x.value == pytest.approx(math.sqrt(2))
    model.x.fix()
    assert pyo.check_optimal_termination(solver.solve(model))
    model.x.fix(1)
    assert solver.solve(model).solver.termination_condition == "infeasible"


def test_an_unbounded_model_and_the_version(solver):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(1, None))
    model.cost = pyo.Objective(expr=-(model.x**2))
    assert solver.solve(model).solver.termination_condition == "unbounded"
    assert solver.available() and solver.version() >= (3, 14)
