"""Sites on demand against carrying them all, and the quick proofs against the slow ones."""

from dataclasses import replace

import numpy as np
import pytest

import phess
from benchmarks.awkward.generator import generate
from phess.core.ranks import Team
from phess.planning.bound import lower_bound
from phess.planning.neighbours import spread_out
from phess.planning.planner import Planner
from phess.planning.pricing import Prices
from phess.planning.sample import strata
from phess.planning.sites_on_demand import far_from_paying
from phess.solvers.engine import Engine
from phess.solvers.tuning import TUNING
from phess.solvers.workload import Workload
from tests.studies import case_file, five_bus, read_json
from tests.studies import phess as run


@pytest.mark.parametrize("seed", [0, 1, 3, 5, 8, 9, 15, 16, 17, 21, 253])
def test_one_site_at_a_time_gives_the_same_plan_and_a_valid_bound(seed, tmp_path, monkeypatch):
    study = phess.load_study(generate(seed).write(tmp_path))
    whole = phess.solve(study, method="ef")
    monkeypatch.setattr(TUNING, "few_sites", 0)
    monkeypatch.setattr(TUNING, "sites_at_a_time", 1)
    result = phess.solve(study)
    assert result.status == "converged"
    assert result.objective == pytest.approx(whole.objective, rel=5e-4)
    assert result.lower_bound <= whole.objective
    assert result.gap <= 1.2 * whole.gap + 1e-3


def test_a_resumed_run_keeps_its_sites_at_any_rank_count(tmp_path):
    storage = "[storage]\npower_cost_per_mw_day = 3\nenergy_cost_per_mwh_day = 3\n"
    study = case_file(tmp_path, "pglib_opf_case39_epri", extra=storage)
    rows = (f"{s},{t},{load * s}\n" for s in (0.8, 0.9, 1) for t, load in enumerate((0.6, 0.8, 1)))
    (tmp_path / "hours.csv").write_text("scenario,hour,load\n" + "".join(rows))
    run("run", study, "--out", tmp_path / "whole", ranks=2)
    run("run", study, "--out", tmp_path, "--set", "solver.max_iterations=3", code=4)
    run("run", study, "--out", tmp_path, "--resume", ranks=3)
    resumed, whole = (
        read_json(tmp_path / "result.json"),
        read_json(tmp_path / "whole" / "result.json"),
    )
    assert resumed["expected_cost"] == pytest.approx(whole["expected_cost"], rel=5e-5)
    reference = phess.solve(phess.load_study(study, "solver.bound=false"), method="ef")
    assert (
        whole["lower_bound"]
        <= reference.expected_cost
        == pytest.approx(whole["expected_cost"], rel=5e-4)
    )


def test_earnings_agree_with_the_simplex_method(tmp_path):
    study, returns = five_bus(tmp_path), []
    no_storage = Planner(Engine.start(Team(), study)).nothing_new
    for ipopt_only in (False, True):
        engine = Engine.start(Team(), study, ipopt_only=ipopt_only)
        returns.append(
            Prices.at(engine, engine.master, no_storage).returns(
                np.ones(5, bool), 1e-4, threshold=0
            )
        )
    assert returns[0] == pytest.approx(returns[1], rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_a_return_is_the_same_from_any_first_shape(seed, tmp_path):
    engine = Engine.start(Team(), five_bus(tmp_path, *["storage.min_hours=2"] * (seed % 2)))
    prices = Prices.at(engine, engine.master, Planner(engine).nothing_new)
    random = np.random.default_rng(seed)
    built = random.lognormal(size=len(prices.built)) * (random.random(len(prices.built)) < 0.5)
    right, found = (
        one.returns(np.ones(5, bool), 1e-4, threshold=0)
        for one in (prices, replace(prices, built=built))
    )
    assert found == pytest.approx(right, rel=1e-3, abs=1e-3)


def test_the_sites_that_only_the_barrier_keeps_are_those_with_low_returns(tmp_path):
    engine = Engine.start(Team(), five_bus(tmp_path, "solver.bound=false"))
    checked = Planner(engine).find_plan()
    sizing, is_built = checked.sizing, engine.master.sites_of(checked.evaluated.values)
    returns = Prices.at(engine, engine.master, sizing).returns(np.ones(5, bool), 1e-4, 0)
    is_far = far_from_paying(engine, sizing)
    assert is_far[returns < 0.9].all() and is_far.any()
    assert not is_far[is_built].any() and is_built.any()


def test_a_site_goes_after_others_if_a_better_one_is_nearby(tmp_path):
    """Buses 1, 2 and 5 are neighbours, and 14 and 8 are three branches or more from them."""
    storage = "[storage]\npower_cost_per_mw_day = 3\nenergy_cost_per_mwh_day = 3\n"
    study = phess.load_study(case_file(tmp_path, "pglib_opf_case14_ieee", (0.5, 1), storage))
    engine = Engine.start(Team(), study)
    buses = spread_out(engine, engine.master, np.array([1, 2, 5, 14, 8]) - 1) + 1
    assert buses.tolist() == [1, 14, 8, 2, 5]


@pytest.mark.parametrize("keys", [[], ["risk.cvar_weight=1"], ["storage.min_hours=2"]])
def test_the_newton_methods_bound_is_as_tight_as_clarabels(keys, tmp_path):
    planner = Planner(Engine.start(Team(), five_bus(tmp_path, *keys, "solver.effort=0")))
    quick, engine, relaxation = planner.find_plan(), planner.engine, planner.relaxation
    relaxation.solver.uses_newton = False
    slow = lower_bound(engine, relaxation, engine.master, quick.sizing, quick.evaluated, None)
    assert quick.lower_bound == pytest.approx(slow.value, rel=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_strata_keep_the_mean_and_all_the_probability(seed):
    random = np.random.default_rng(seed)
    figures, probabilities = random.lognormal(size=200), random.dirichlet(np.ones(200) / 2)
    chosen, weights = strata(figures, probabilities, 12)
    assert len(set(chosen)) == len(chosen) <= 12
    assert weights.sum() == pytest.approx(1)
    assert weights @ figures[chosen] == pytest.approx(probabilities @ figures, rel=0.1)


def test_a_sample_goes_first_only_where_each_rank_has_many_scenarios():
    def most_ranks(scenarios):
        return sum(Workload(scenarios, ranks).repays_preparing for ranks in range(1, 400))

    assert [most_ranks(count) for count in (59, 60, 366)] == [0, 4, 24]


def test_the_ranks_have_no_say_in_how_a_small_study_is_solved():
    assert not any(Workload(8, ranks).fits_the_lanes for ranks in range(1, 9))
    assert [Workload(366, ranks).fits_the_lanes for ranks in (91, 92)] == [False, True]


def test_ranks_that_need_no_sample_find_the_same_plan_and_bound(tmp_path):
    storage = "[storage]\npower_cost_per_mw_day = 3\nenergy_cost_per_mwh_day = 3\n"
    study = case_file(tmp_path, "pglib_opf_case39_epri", extra=storage)
    write_loads(tmp_path, 8)
    program = (
        "from phess.solvers.tuning import TUNING; from phess.cli import main;"
        "TUNING.sample, TUNING.many_scenarios = 4, 8; main()"
    )
    results = []
    for ranks in (1, 2):
        out = tmp_path / str(ranks)
        run("run", study, "--out", out, ranks=ranks, python=("-c", program))
        results.append(read_json(out / "result.json"))
    assert ["sample" in result["phases"] for result in results] == [True, False]
    for key in ("expected_cost", "lower_bound"):
        assert results[1][key] == pytest.approx(results[0][key], rel=1e-4)


def write_loads(folder, days):
    loads = np.random.default_rng(0).uniform(0.85, 1, (days, 3)) * [0.6, 0.8, 1]
    rows = (f"d{s},{t},{load}\n" for (s, t), load in np.ndenumerate(loads))
    (folder / "hours.csv").write_text("scenario,hour,load\n" + "".join(rows))


def test_a_sample_changes_only_where_hedging_starts(tmp_path):
    storage = "[storage]\npower_cost_per_mw_day = 3\nenergy_cost_per_mwh_day = 3\n"
    study = case_file(tmp_path, "pglib_opf_case39_epri", extra=storage)
    write_loads(tmp_path, 60)
    run("run", study, "--out", tmp_path, "--set", "solver.bound=false", ranks=3)
    shared, loaded = read_json(tmp_path / "result.json"), phess.load_study(study)
    alone = phess.solve(loaded)
    assert "sample" in shared["phases"] and alone.status == "converged"
    assert shared["expected_cost"] == pytest.approx(alone.expected_cost, rel=1e-6)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(TUNING, "few_sites", 39)
        every_site = phess.solve(phess.load_study(study, "solver.bound=false"))
    assert "sample" not in every_site.phases
    assert alone.lower_bound <= every_site.objective == pytest.approx(alone.objective, rel=5e-5)
