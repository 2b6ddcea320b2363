"""The Newton method beside a very short line, whose balances are steep in the voltages."""

import numpy as np
import pytest

import phess
from phess.core.ranks import Team
from phess.nlp.newton import method
from phess.nlp.newton.pivot_pairs import PivotPairs
from phess.nlp.options import FINAL, LOOSE
from phess.nlp.sparsity import STEEP, Sparsity
from phess.solvers.engine import Engine
from tests.studies import case_file, nothing_new

# Losses hold bus 1 at its highest voltage. Bus 2, at the other end of the short line, has room.
CASE = """function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.05 0.95; 2 1 0 0 0 0 1 1 0 138 1 1.1 0.9;
    3 1 100 20 0 0 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 0 0 50 -50 1 100 1 200 0];
mpc.branch = [1 2 0 {reactance} 0 150 0 0 0 0 1 -360 360; 2 3 0.02 0.08 0 150 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 30 0];
"""


def test_centring_breaks_a_balance_by_no_more_however_short_the_line(tmp_path, monkeypatch):
    violations, ended = [], method._Lanes.ended

    def noting(lanes, errors):
        violations.append(errors[1, 0])
        return ended(lanes, errors)

    def first_violation(reactance):
        study = phess.load_study(case_file(tmp_path, CASE.format(reactance=reactance)))
        engine = Engine.start(Team(), study)
        solver, (_, (task,)) = engine.solver, nothing_new(engine)
        start = solver.solve(task, FINAL)
        violations.clear()
        loose = solver.solve(task, LOOSE, start)
        first, again = violations[0], solver.solve(task, FINAL, loose)
        right = solver.operating_cost(solver.by_ipopt(task, FINAL))
        assert solver.operating_cost(again) == pytest.approx(right, rel=1e-6)
        return first

    monkeypatch.setattr(method._Lanes, "ended", noting)
    short, shorter = first_violation(1e-4), first_violation(1e-5)
    most = 0.1 * STEEP  # a column moves by a tenth of its range at most
    assert max(short, shorter) <= 1.1 * most
    assert shorter == pytest.approx(short, rel=0.1)
    monkeypatch.setattr(Sparsity, "steepness", property(lambda s: np.ones(s.program.n_columns)))
    assert first_violation(1e-4) > 10 * most
    assert first_violation(1e-5) > 10 * max(most, shorter)


def test_both_angles_of_a_short_line_to_a_leaf_have_a_row_to_pivot_with(tmp_path):
    """The balance at bus 3 is as steep in the angle of bus 2 as in its own."""
    case = CASE.format(reactance=1e-3).replace("0.02 0.08 0 150", "0 1e-3 0 150")
    engine = Engine.start(Team(), phess.load_study(case_file(tmp_path, case)))
    solver, (_, (task,)) = engine.solver, nothing_new(engine)
    layout = solver.problem(task, np.ones(solver.limits.count, bool)).layout
    paired = layout.columns[PivotPairs.of(layout).columns]
    assert set(engine.compiled.columns["va"].places[1:].ravel()) <= set(paired)
