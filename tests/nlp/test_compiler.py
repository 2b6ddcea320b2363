"""The compiled program against Pyomo's own evaluation, and its derivatives against differences."""

import numpy as np
import pyomo.core as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import coo_array

from phess.core.ranks import Team
from phess.model.scenario_data import scenario_data
from phess.model.subproblem import build_subproblem
from phess.nlp.compiler import Compiler
from phess.nlp.derivatives import value_at
from phess.nlp.layout import Layout
from phess.nlp.problem import Nlp, Penalty
from phess.nlp.sparsity import Sparsity
from phess.nlp.stacked import Stacked
from phess.solvers.engine import Engine
from tests.studies import five_bus

leaves = st.one_of(st.sampled_from(["x0", "x1", "x2", "p", "q"]), st.floats(-2, 2))
trees = st.recursive(
    leaves,
    lambda inner: st.tuples(st.sampled_from("+-*/nsc2"), inner, inner),
    max_leaves=8,
)


def build(tree, model):
    if isinstance(tree, float):
        return tree
    if isinstance(tree, str):
        return model.x[int(tree[1])] if tree[0] == "x" else getattr(model, tree)
    operation, a, b = tree[0], build(tree[1], model), build(tree[2], model)
    return {
        "+": lambda: a + b,
        "-": lambda: a - b,
        "*": lambda: a * b,
        "/": lambda: a / (1 + b * b),
        "n": lambda: -a,
        "s": lambda: pyo.sin(a),
        "c": lambda: pyo.cos(a),
        "2": lambda: a**2,
    }[operation]()


def assert_derivatives_match_differences(problem, x, random):
    n, m = len(x), len(problem.row_lower)
    y, direction = random.normal(size=m), random.normal(size=n)

    def at(point):
        problem.move_to(point)
        jacobian = coo_array((problem.jacobian(), problem.jacobian_entries), shape=(m, n))
        gradient = problem.gradient()
        return problem.objective(), problem.constraints(), 0.7 * gradient + jacobian.T @ y, jacobian

    ahead, behind = at(x + 1e-6 * direction), at(x - 1e-6 * direction)
    slopes = [(a - b) / 2e-6 for a, b in zip(ahead[:3], behind[:3], strict=True)]
    jacobian = at(x)[3]
    half = coo_array((problem.hessian(0.7, y), problem.hessian_entries), shape=(n, n)).toarray()
    hessian = half + half.T - np.diag(half.diagonal())
    exact = problem.gradient() @ direction, jacobian @ direction, hessian @ direction
    for value, slope in zip(exact, slopes, strict=True):
        assert value == pytest.approx(slope, rel=1e-4, abs=1e-4)


@settings(max_examples=150)
@given(trees, trees)
def test_any_expression_compiles_to_its_value_and_derivatives(objective, row):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(3), initialize={0: 0.3, 1: -0.8, 2: 1.1})
    model.p, model.q = (
        pyo.Param(initialize=0.6, mutable=True),
        pyo.Param(initialize=2, mutable=True),
    )
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor[model.x[1]] = 0.5
    model.row = pyo.Constraint(expr=build(row, model) + model.x[0] ** 3 <= 1)
    cost = build(objective, model)
    compiler = Compiler(model, {"cost": [cost]}, [model.p])
    program, x = compiler.program, compiler.program.start
    assert value_at(program, compiler.outputs["cost"], x)[0] == pytest.approx(pyo.value(cost))
    assert value_at(program, program.rows, x)[0] == pytest.approx(pyo.value(model.row.body))

    lower, upper = program.bounds(x[:1])
    layout = Layout(Sparsity(program), compiler.outputs["cost"], lower < upper, np.ones(1, bool))
    assert_derivatives_match_differences(Nlp(layout, lower, upper), x[1:], np.random.default_rng(0))


def test_one_compiled_model_equals_each_scenarios_own_pyomo_model(tmp_path):
    study = five_bus(tmp_path)
    compiled, random = (
        Engine.start(Team(), study, ipopt_only=True).compiled,
        np.random.default_rng(1),
    )
    program = compiled.program
    for scenario in (1, 2):
        model, data = build_subproblem(study, scenario), scenario_data(study, scenario)
        variables = list(model.component_data_objects(pyo.Var))
        values = random.uniform(0, 1.1, len(variables))
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
        x = np.concatenate([data, values]) * program.scaling
        rows = [pyo.value(row.body) for row in model.component_data_objects(pyo.Constraint)]
        assert value_at(program, program.rows, x) == pytest.approx(rows, abs=1e-8)
        cost = value_at(program, compiled.objective, x)[0] * compiled.cost_unit
        assert cost == pytest.approx(pyo.value(model.scenario_cost))
        upper = (program.bounds(data)[1] / program.scaling)[len(data) :]
        assert upper == pytest.approx([np.inf if v.ub is None else v.ub for v in variables])


def test_derivatives_of_stacked_scenarios_with_rows_left_out(tmp_path):
    study = five_bus(tmp_path, hours=3)
    compiled, random = (
        Engine.start(Team(), study, ipopt_only=True).compiled,
        np.random.default_rng(2),
    )
    sparsity, shared = Sparsity(compiled.program), compiled.links
    blocks = []
    for scenario in range(3):
        lower, upper = compiled.program.bounds(scenario_data(study, scenario))
        kept = random.random(compiled.program.n_rows) < 0.7
        root = random.random((len(shared),) * 2)
        penalty = Penalty(shared, root[0], root @ root.T, root[1])
        layout = Layout(sparsity, compiled.objective, lower < upper, kept)
        blocks.append(Nlp(layout, lower, upper, penalty))
    joins = random.random((4, sum(len(block.lower) for block in blocks)))
    problem = Stacked(blocks, np.array([0.5, 1, 1.5]), coo_array(joins * (joins > 0.9)), np.ones(4))
    assert_derivatives_match_differences(problem, random.random(len(problem.lower)), random)
