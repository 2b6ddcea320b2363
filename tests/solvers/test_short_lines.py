"""A warm start beside a very short line, where centring a voltage again breaks the balances."""

import numpy as np
import pytest

import phess
from phess.core.ranks import Team
from phess.nlp.newton import method
from phess.nlp.options import FINAL, LOOSE
from phess.solvers.engine import Engine
from phess.solvers.task import Task
from tests.studies import case_file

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


@pytest.mark.parametrize("reactance", [1e-4, 1e-5])
def test_centring_breaks_a_balance_by_no_more_however_short_the_line(
    reactance, tmp_path, monkeypatch
):
    study = phess.load_study(case_file(tmp_path, CASE.format(reactance=reactance)))
    violations, ended = [], method._Lanes.ended

    def noting(lanes, errors):
        violations.append(errors[1, 0])
        return ended(lanes, errors)

    def first_violation():
        engine = Engine.start(Team(), study)
        task = Task(0, engine.master.link_range(0))
        start = engine.solver.solve(task, FINAL)
        violations.clear()
        engine.solver.solve(task, LOOSE, start)
        return violations[0]

    monkeypatch.setattr(method._Lanes, "ended", noting)
    most = 0.1 * method._STEEP  # a column moves by a tenth of its range at most
    assert first_violation() <= 1.1 * most
    monkeypatch.setattr(method, "_STEEP", np.inf)
    assert first_violation() > 10 * most
