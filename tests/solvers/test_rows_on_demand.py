"""Rows that join a solve only when they are needed, against Ipopt with every row."""

import numpy as np
import pytest

import phess
from phess.core.ranks import Team
from phess.nlp.options import FINAL
from phess.solvers.engine import Engine
from phess.solvers.tuning import TUNING
from tests.studies import case_file, nothing_new, read_json, write_days
from tests.studies import phess as run

# The first unit runs all day, the second covers the peak, and the third is never needed.
THREE_UNITS = """function mpc = grid
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 138 1 1.1 0.9; 2 2 150 10 0 0 1 1 0 138 1 1.1 0.9];
mpc.gen = [1 0 0 99 -99 1 100 1 110 20; 2 0 0 60 -60 1 100 1 80 40; 2 0 0 60 -60 1 100 1 50 20];
mpc.branch = [1 2 0.005 0.05 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 900 0 2 20 0; 2 100 0 2 60 100; 2 800 0 2 200 300];
"""
STORAGE = "[storage]\npower_cost_per_mw_day = {0}\nenergy_cost_per_mwh_day = {0}\n"


def three_units(folder, seed, up_hours=6, days=4):
    times = (f"[[generator]]\nrow = {row}\nmin_up_hours = {up_hours}\n" for row in (1, 2, 3))
    extra = "[operation]\ncommit = true\n" + STORAGE.format(70) + "".join(times)
    path = case_file(folder, THREE_UNITS, extra=extra)
    write_days(folder / "hours.csv", (1 / days,) * days, seed=seed)
    return path


def nothing_new_costs(engine):
    _, tasks = nothing_new(engine)
    states = engine.solver.solve_all(tasks, FINAL, [None] * len(tasks))
    return np.array([engine.solver.operating_cost(state) for state in states])


@pytest.mark.parametrize("seed", range(3))
def test_up_times_join_for_the_unit_that_starts_and_no_other(seed, tmp_path):
    free, study = (phess.load_study(three_units(tmp_path, seed, hours)) for hours in (1, 6))
    unbound, right = (
        nothing_new_costs(Engine.start(Team(), one, ipopt_only=True)) for one in (free, study)
    )
    engine = Engine.start(Team(), study)
    engine.solver.unit_times.choose(np.zeros(3, bool))
    assert nothing_new_costs(engine) == pytest.approx(right, rel=1e-6)
    assert (right > 1.01 * unbound).all()
    assert engine.solver.unit_times.in_use.tolist() == [False, True, False]
    assert engine.solver.counts["ipopt"] == 0


def test_days_that_start_from_similar_ones_give_the_extensive_forms_plan(tmp_path):
    path = three_units(tmp_path, 7, days=TUNING.many_scenarios)
    as_if_large = (
        "from phess.solvers.tuning import TUNING; TUNING.fewest_columns = 0;"
        "from phess.cli import main; main()"
    )
    run("run", path, "--out", tmp_path, ranks=3, python=("-c", as_if_large))
    result = read_json(tmp_path / "result.json")
    whole = phess.solve(phess.load_study(path, "solver.bound=false"), method="ef")
    assert "sample" in result["phases"] and "sample" not in whole.phases
    assert result["lower_bound"] <= whole.expected_cost < whole.no_storage_cost
    assert result["expected_cost"] == pytest.approx(whole.expected_cost, rel=5e-5)
    assert result["no_storage_cost"] == pytest.approx(whole.no_storage_cost, rel=5e-6)


@pytest.mark.parametrize("case", ["case5_pjm", "case30_ieee", "case39_epri"])
def test_a_cold_start_with_few_branch_limits_ends_within_all(case, tmp_path, monkeypatch):
    study = phess.load_study(case_file(tmp_path, f"pglib_opf_{case}", (0.7, 1), STORAGE.format(9)))
    right = nothing_new_costs(Engine.start(Team(), study, ipopt_only=True))
    monkeypatch.setattr(TUNING, "many_limits", 0)
    engine = Engine.start(Team(), study)
    assert nothing_new_costs(engine) == pytest.approx(right, rel=1e-6)
    assert engine.solver.counts["ipopt"] == 0
    assert phess.solve(study).no_storage_cost == pytest.approx(right[0], rel=1e-6)
