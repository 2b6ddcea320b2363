"""The public functions, and the plain Pyomo model in stock mpi-sppy."""

import pyomo.environ as pyo
import pytest

import phess
from phess.errors import InputError
from tests.studies import five_bus, five_bus_file
from tests.studies import phess as run


def test_the_public_surface():
    assert phess.__all__ == [
        *("InputError", "SolveError", "compare", "evaluate", "load_result", "load_study"),
        *("scenario_creator", "simulate_reliability", "solve", "sweep"),
    ]
    assert all(getattr(phess, name).__name__ == name for name in phess.__all__)


def test_stock_extensive_form_on_the_plain_model_agrees_with_the_fast_path(tmp_path):
    from mpisppy.opt.ef import ExtensiveForm

    study = five_bus(tmp_path)
    whole = ExtensiveForm(
        {"solver": "phess_ipopt"},
        list(study.scenarios.names),
        phess.scenario_creator,
        scenario_creator_kwargs={"study": study},
    )
    assert pyo.check_optimal_termination(whole.solve_extensive_form())
    fast = phess.solve(study)
    assert whole.get_objective_value() == pytest.approx(fast.expected_cost, rel=5e-5)
    ratings = whole.get_root_solution()
    power = sum(value for name, value in ratings.items() if name.startswith("power_mw"))
    assert power == pytest.approx(fast.total_power_mw, rel=0.05)


STOCK_HEDGING = """
import sys, phess
from mpisppy.opt.ph import PH
study = phess.load_study(sys.argv[1])
options = dict(solver_name="ipopt", PHIterLimit=25, defaultPHrho=0.05, convthresh=0.01,
               verbose=False, display_progress=False)
hedging = PH(options, ["scen0", "scen1", "scen2"], phess.scenario_creator,
             scenario_creator_kwargs={"study": study})
_, cost, _ = hedging.ph_main()
fast = phess.solve(study)
assert abs(cost / fast.expected_cost - 1) < 1e-3, (cost, fast.expected_cost)
print("agreed")
"""


def test_stock_hedging_runs_with_no_ipopt_executable(tmp_path):
    study = five_bus_file(tmp_path, hours=4)
    assert run(study, ranks=2, python=("-c", STOCK_HEDGING)).stdout.count("agreed") == 2


def test_the_pyomo_solver_gives_no_solution_for_an_infeasible_model():
    assert phess.load_study
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 1), initialize=0.25)
    model.row = pyo.Constraint(expr=model.x**2 >= 4)
    model.goal = pyo.Objective(expr=model.x, sense=pyo.maximize)
    solver = pyo.SolverFactory("phess_ipopt")
    assert solver.solve(model).solver.termination_condition == "infeasible"
    assert model.x.value == 0.25
    model.row.deactivate()
    assert pyo.check_optimal_termination(solver.solve(model))
    assert model.x.value == pytest.approx(1)


def test_an_unknown_scenario_or_method_is_refused(tmp_path):
    study = five_bus(tmp_path)
    with pytest.raises(InputError, match="no scenario 'scen3'"):
        phess.scenario_creator("scen3", study=study)
    with pytest.raises(InputError, match="method"):
        phess.solve(study, method="benders")
