from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phess
from phess.model.semidefinite import cliques_of
from phess.nlp.newton.blocks import BlockBarrier
from phess.planning.tightening import work_of
from tests.studies import five_bus, read_json
from tests.studies import phess as run

edges = st.sets(st.tuples(st.integers(0, 8), st.integers(0, 8)).filter(lambda e: e[0] < e[1]))


@given(edges)
def test_the_cliques_are_the_largest_of_a_chordal_graph_that_holds_the_network(pairs):
    cliques = [set(clique) for clique in cliques_of(pairs)]
    assert all(any(set(pair) <= clique for clique in cliques) for pair in pairs)
    assert not any(a <= b or b <= a for a, b in combinations(cliques, 2))
    # They are so if, one at a time, a bus that is in only one of them can be taken away.
    for _ in range(9):
        alone = [bus for bus in range(9) if sum(bus in clique for clique in cliques) == 1]
        cliques = list({frozenset(clique - set(alone[:1])) for clique in cliques})
        cliques = [a for a in cliques if not any(a < b for b in cliques)]
    assert not any(cliques)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return five_bus(tmp_path_factory.mktemp("five"), hours=4)


@pytest.fixture(scope="module")
def bounds(study):
    """By the cone alone, and tightened."""
    cone = phess.solve(phess.load_study(study.source, ["solver.gap=1"]))
    return cone.lower_bound, phess.solve(study).lower_bound, cone.objective


def test_it_closes_half_the_gap_of_a_congested_mesh(bounds):
    cone, tight, cost = bounds
    assert cone + (cost - cone) / 2 < tight <= cost


def test_a_run_that_stops_short_says_what_it_needs(study, bounds, tmp_path):
    command = "run", study.source, "--out", tmp_path, "--set"
    run(*command, f"solver.effort={1.5 * work_of(study)}", ranks=2)
    short = read_json(tmp_path / "result.json")
    assert bounds[0] < short["lower_bound"] < bounds[1]
    assert "in 1 of the" in short["bound_note"] and "solver.effort = 1 " in short["bound_note"]
    run(*command, "solver.effort=1", "--resume", ranks=2)
    whole = read_json(tmp_path / "result.json")
    assert whole["lower_bound"] == pytest.approx(bounds[1], rel=1e-6)
    assert "solver.effort" not in whole["bound_note"]


def test_ipopt_alone_says_that_it_cannot_tighten(study):
    result = phess.solve(phess.load_study(study.source, ["solver.engine=ipopt"]))
    assert 'needs solver.engine = "newton"' in result.bound_note


def test_the_bound_holds_at_any_multipliers_of_the_blocks(study, bounds, monkeypatch):
    true, random = BlockBarrier.multipliers, np.random.default_rng(0)

    def wrong(self, lane):
        z = true(self, lane)
        return z * random.uniform(0.9, 1.1, len(z))

    monkeypatch.setattr(BlockBarrier, "multipliers", wrong)
    result = phess.solve(study)
    assert result.status == "converged" and 0.9 * bounds[0] < result.lower_bound < bounds[1]
