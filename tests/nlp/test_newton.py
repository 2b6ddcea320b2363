"""The factorisation against SciPy, and the Newton method against Ipopt, on seeded problems."""

import os

import numpy as np
import pyomo.core as pyo
import pytest
from scipy import linalg, sparse

from phess.nlp import ipopt, options
from phess.nlp.compiler import Compiler
from phess.nlp.layout import Layout
from phess.nlp.newton import symbolic
from phess.nlp.newton.batches import Batches
from phess.nlp.newton.job import LANES, Job
from phess.nlp.newton.lanes import inlined, view
from phess.nlp.newton.ldl import Ldl
from phess.nlp.newton.symbolic import elimination_order
from phess.nlp.newton.trigonometry import cos, sin
from phess.nlp.problem import Nlp, Penalty, Point
from phess.nlp.sparsity import Sparsity
from tests.studies import five_bus_file, phess, read_json

WANTED = options.Tolerances(1e-8, 1e-7, 1e-8)


def factorise(matrices):
    """In the order of elimination, as the solver does."""
    size = len(matrices[0])
    order = elimination_order(*np.nonzero(np.any(matrices, axis=0)), size, np.empty(0, int))
    matrices = np.array(matrices)[:, order][:, :, order]
    rows, columns = np.nonzero(np.tril(matrices.any(axis=0) | np.eye(size, dtype=bool)))
    nodes = symbolic.find_supernodes(rows, columns, size)
    ldl = Ldl(nodes, symbolic.plan_loading(nodes, rows, columns))
    return matrices, ldl, ldl.factor(np.ascontiguousarray(matrices[:, rows, columns].T))


@pytest.mark.parametrize(
    ("size", "density"), [(1, 1), (7, 0), (9, 1), (60, 0.03), (150, 0.3), (400, 0.01)]
)
def test_the_factor_solves_indefinite_systems_and_counts_their_negative_eigenvalues(size, density):
    random = np.random.default_rng(size)
    pattern, matrices = (
        sparse.random_array((size, size), density=density, rng=random).toarray() > 0,
        [],
    )
    for _ in range(LANES):
        half = np.tril(pattern * random.normal(size=pattern.shape), -1)
        diagonal = random.choice([-1, 1], size) * (1 + np.abs(half + half.T).sum(axis=0) / 2)
        matrices.append(half + half.T + np.diag(diagonal))
    matrices, ldl, negatives = factorise(matrices)
    given = random.normal(size=(size, LANES))
    solved = given.copy()
    ldl.solve(solved)
    for lane, matrix in enumerate(matrices):
        assert negatives[lane] == (linalg.eigvalsh(matrix) < 0).sum()
        assert solved[:, lane] == pytest.approx(linalg.solve(matrix, given[:, lane]), abs=1e-9)


@pytest.mark.parametrize(("size", "density"), [(40, 1), (300, 0.01), (300, 0.03)])
def test_tall_panels_give_the_same_on_any_lanes(size, density, monkeypatch):
    for name, value in {"_TALLEST": 12, "_TALL": 6, "_WIDEST_TALL": 45}.items():
        monkeypatch.setattr(symbolic, name, value)
    random = np.random.default_rng(size)
    half = np.tril((random.random((size, size)) < density) * random.normal(size=(size, size)), -1)
    margins = 1 + np.abs(half + half.T).sum(axis=0)
    signs = random.choice([-1, 1], (LANES, size))
    matrices, ldl, negatives = factorise([half + half.T + np.diag(s * margins) for s in signs])
    assert len(ldl.nodes.first) - 1 > ldl.nodes.first_tall[0]
    assert negatives.tolist() == (signs < 0).sum(axis=1).tolist()
    given = random.normal(size=(size, LANES))
    together, alone, last = given.copy(), given.copy(), np.arange(LANES) == LANES - 1
    ldl.solve(together)
    assert np.einsum("lij,jl->il", matrices, together) == pytest.approx(given, abs=1e-9)
    rows, columns = np.nonzero(np.tril(matrices[0]))
    ldl.factor(np.ascontiguousarray(matrices[:, rows, columns].T), last)
    ldl.solve(alone, last)
    assert np.array_equal(alone[:, -1], together[:, -1])
    if density == 1:
        loading = symbolic.plan_loading(ldl.nodes, rows, columns)
        places = loading.places_of(np.flatnonzero(columns >= 30))
        block = ldl.trailing_block(places, np.arange(30, size), LANES - 1)
        assert block == pytest.approx(linalg.inv(linalg.inv(matrices[-1])[30:, 30:]))


def test_a_singular_matrix_spoils_only_its_own_lane():
    regular = np.array([[2.0, 1], [1, 2]])
    _, ldl, _ = factorise([np.ones((2, 2)), *[regular] * (LANES - 1)])
    solved = np.full((2, LANES), 3.0)
    ldl.solve(solved)
    assert not np.isfinite(solved[:, 0]).all()
    assert solved[:, 1:] == pytest.approx(1)


def random_model(seed):
    """Convex, so that there is one optimum; with a range, a long row and a held column."""
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = pyo.Var(
        range(12), bounds=lambda _, k: [(-2, 2), (0, None), (None, None)][k % 3], initialize=0.5
    )
    x, model.rows = model.x, pyo.ConstraintList()
    x[0].bounds = 0.5, 0.5
    for _ in range(3):
        a, b, c = random.choice(12, 3, replace=False).tolist()
        model.rows.add(x[a] + float(random.normal()) * (x[b] - 0.5) - x[c] == 0)
        model.rows.add(x[a] ** 2 + (x[b] - x[c]) ** 2 <= 1)
        model.rows.add((-0.3, x[b] - x[a], 0.4))
    model.rows.add(sum(x.values()) <= 7)
    cost = sum((v - float(random.normal())) ** 2 + 0.5 * pyo.sin(v) for v in x.values())
    return model, cost + pyo.sqrt(1 + x[1] ** 2) + 1 / (3 + x[3])


def solve_both(model, cost, penalties=(None,)):
    """The Newton method's points, or None where it gives up, and Ipopt's outcomes."""
    compiler = Compiler(model, {"cost": [cost]})
    program, objective = compiler.program, compiler.outputs["cost"]
    (lower, upper), rows = program.bounds(np.empty(0)), np.ones(program.n_rows, bool)
    start = Point(program.start, np.zeros(program.n_rows), *np.zeros((2, program.n_columns)))
    jobs = [Job(lower, upper, rows, penalty, start, 1.0, WANTED) for penalty in penalties]
    sparsity, references = Sparsity(program), []
    for penalty in penalties:
        nlp = Nlp(Layout(sparsity, objective, lower < upper, rows), lower, upper, penalty)
        outcome = ipopt.solve(nlp, nlp.narrow(start), {**options.CAUTIOUS, **WANTED.options()})
        references.append(nlp.widen(outcome.point) if outcome.solved else None)
    batches = Batches(sparsity, penalties[0].columns if penalties[0] else ())
    return [one.point for one in batches.solve(objective, lower < upper, rows, jobs)], references


@pytest.mark.parametrize("seed", range(12))
def test_more_jobs_than_lanes_end_where_ipopt_does(seed):
    random = np.random.default_rng(seed)
    roots = random.random((LANES + 2, 4, 4))
    penalties = [Penalty(np.arange(1, 5), one[0], one @ one.T, one[1]) for one in roots]
    for point, reference in zip(*solve_both(*random_model(seed), penalties), strict=True):
        assert point.x == pytest.approx(reference.x, abs=1e-4)
        assert point.y == pytest.approx(reference.y, abs=1e-3)


@pytest.mark.parametrize("room", [1e-300, 1e-165, 1e-44, 1e-16, 1e-12, 2e-9, 1e-8, 1e-6])
@pytest.mark.parametrize("slope", [-1, 1])
def test_a_column_with_next_to_no_room_is_solved(room, slope):
    model, cost = random_model(0)
    model.sliver = pyo.Var(bounds=(0, room), initialize=0)
    (point,), _ = solve_both(model, cost + slope * model.sliver * model.x[0])
    (without,), _ = solve_both(*random_model(0))
    assert np.sort(point.x) == pytest.approx(np.sort([0, *without.x]), abs=1e-5)


def test_a_row_that_stands_twice():
    model, cost = random_model(0)
    model.rows.add(model.rows[1].body == 0)
    (point,), (reference,) = solve_both(model, cost)
    assert point.x == pytest.approx(reference.x, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_concave_cost_ends_at_a_minimum_and_not_at_its_peak(seed):
    model, peak = pyo.ConcreteModel(), np.random.default_rng(seed).uniform(-0.5, 0.5, 5).tolist()
    model.x = pyo.Var(range(5), bounds=(-1, 1), initialize=0)
    (point,), _ = solve_both(model, -20 * sum((model.x[k] - peak[k]) ** 2 for k in range(5)))
    assert np.abs(point.x) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("kind", ["infeasible", "unbounded", "not a number", "unknown function"])
def test_what_it_cannot_solve_is_handed_back(kind):
    model, cost = random_model(1)
    model.free = pyo.Var(initialize=0.5)
    if kind == "infeasible":
        model.rows.add(model.x[3] ** 2 >= 9)
    extra = {
        "unbounded": model.free,
        "not a number": pyo.sqrt(model.free - 1),
        "unknown function": pyo.exp(model.free),
    }
    assert solve_both(model, cost + extra.get(kind, 0))[0] == [None]


def test_the_first_run_says_that_it_compiles_and_narrow_vectors_give_the_same_plan(tmp_path):
    study = five_bus_file(tmp_path, hours=4)
    plain = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_CPU_NAME": "generic"}
    first, second = (
        phess("run", study, "--out", tmp_path / "plain", env=plain, ranks=2) for _ in range(2)
    )
    assert first.stdout.splitlines().count("Compiling the solver for this processor") == 1
    assert "Compiling" not in second.stdout
    phess("run", study, "--out", tmp_path / "native")
    narrow, native = (read_json(tmp_path / name / "result.json") for name in ("plain", "native"))
    assert narrow["solves"]["ipopt"] == 0
    assert narrow["expected_cost"] == pytest.approx(native["expected_cost"], rel=1e-6)


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path):
    nowhere = {
        "NUMBA_CACHE_DIR": f"{os.devnull}/cache",
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    done = phess("run", five_bus_file(tmp_path, hours=2), "--out", tmp_path, env=nowhere)
    assert "set NUMBA_CACHE_DIR" in done.stdout


def test_sine_and_cosine_agree_with_numpy_or_are_not_numbers():
    @inlined
    def both(arrays):
        angles, sines, cosines = view(arrays)
        for k in range(len(arrays[0])):
            sines[k], cosines[k] = sin(angles[k]), cos(angles[k])

    random = np.random.default_rng(0)
    angles = random.uniform(-1, 1, (2000, LANES)) * 10 ** random.uniform(-9, 6, (2000, LANES))
    angles[:20] = np.pi / 2 * np.arange(-10 * LANES, 10 * LANES).reshape(20, LANES)
    angles[-1] = 1e17
    sines, cosines = np.zeros((2, *angles.shape))
    both((angles, sines, cosines))
    assert sines[:-1] == pytest.approx(np.sin(angles[:-1]), abs=1e-15)
    assert cosines[:-1] == pytest.approx(np.cos(angles[:-1]), abs=1e-15)
    assert np.isnan([sines[-1], cosines[-1]]).all()
