"""Generated studies that once gave a wrong plan, or none."""

import pytest

import phess
from benchmarks.awkward.corners import with_corners
from benchmarks.awkward.generator import generate
from benchmarks.awkward.studies import rebased
from benchmarks.awkward.whole_system import with_whole_system
from phess.core.errors import SolveError
from phess.planning import search
from phess.solvers.extensive import solve_extensive
from phess.solvers.tuning import TUNING
from tests.studies import five_bus


def plain(seed):
    return with_corners(generate(seed), seed)


def whole_system(seed):
    return with_whole_system(with_corners(generate(seed, seed % 2 == 1), seed), seed)


def with_every_bus(study):
    return study.with_keys({"storage.buses": list(study.loads)})


def solved(study, folder, *keys, method="ef"):
    result = phess.solve(phess.load_study(study.write(folder), keys), method=method)
    assert result.status == "converged"
    return result


def test_an_island_that_can_only_just_not_be_lit_costs_the_same_on_any_base(tmp_path):
    first, second = (
        solved(study, tmp_path, "solver.bound=false")
        for study in (plain(9136), rebased(plain(9136)))
    )
    assert first.objective == pytest.approx(second.objective, rel=5e-5)


def test_hedging_gets_through_an_islands_dark_hours(tmp_path):
    keys = "solver.bound=false"
    hedged, whole = (solved(whole_system(6014), tmp_path, keys, method=m) for m in ("ph", "ef"))
    assert hedged.objective == pytest.approx(whole.objective, rel=5e-4)


@pytest.mark.parametrize("keys", [(), ("solver.bound=false",)])
def test_a_sizing_that_nothing_new_beats_is_made_again(keys, tmp_path):
    """From a cold start, Ipopt ends with 143° across a branch. Hedging's bound is the proof."""
    bound = solved(whole_system(13053), tmp_path, method="ph").lower_bound
    assert solved(whole_system(13053), tmp_path, *keys).objective == pytest.approx(bound, rel=1e-4)


@pytest.mark.parametrize("most_linearised", [TUNING.most_linearised, 0], ids=["rows", "cuts"])
def test_a_dear_site_that_carries_energy_over_is_the_best_of_all(
    most_linearised, tmp_path, monkeypatch
):
    study, keys = whole_system(13036), "solver.bound=false"
    alone = min(
        solved(study.with_keys({"storage.buses": [bus]}), tmp_path, keys).objective
        for bus in study.loads
    )
    monkeypatch.setattr(TUNING, "most_linearised", most_linearised)
    assert solved(with_every_bus(study), tmp_path, keys).objective == pytest.approx(alone, rel=5e-4)


@pytest.mark.parametrize("seed", [13028, 13040], ids=["blocks at a kink", "sites in three years"])
def test_both_methods_choose_whole_numbers_that_are_as_good(seed, tmp_path):
    keys = "solver.bound=false"
    hedged, whole = (solved(whole_system(seed), tmp_path, keys, method=m) for m in ("ph", "ef"))
    assert hedged.objective == pytest.approx(whole.objective, rel=2e-4)


def test_turns_that_highs_has_searched_to_the_end_leave_no_doubt(tmp_path):
    """Rounding the stores' directions gives 10,449.9 $, and letting them overlap 10,240.1."""
    result = solved(with_every_bus(plain(9190)), tmp_path, "solver.bound=false")
    assert 10_240 < result.objective < 10_313


def test_turns_that_highs_has_hardly_searched_leave_the_plan_in_doubt(tmp_path, monkeypatch):
    monkeypatch.setattr(TUNING, "turn_work", 10_000)
    path = with_every_bus(plain(9190)).write(tmp_path)
    result = phess.solve(phess.load_study(path, "solver.bound=false"), method="ef")
    assert result.status == "not_verified"
    assert any("$ by wasting energy" in warning for warning in result.warnings)


def test_the_best_site_is_found_where_tangents_would_rule_it_out(tmp_path):
    """They are made with a store on a weak island, and only one site is allowed."""
    study, keys = plain(15159), "solver.bound=false"
    at_the_pocket = solved(study.with_keys({"storage.buses": [4]}), tmp_path, keys)
    assert solved(study, tmp_path, keys).objective == pytest.approx(
        at_the_pocket.objective, rel=2e-4
    )


def test_a_choice_whose_sizing_fails_is_not_taken_for_infeasible(tmp_path, monkeypatch):
    def only_unrestricted(engine, problem, monitor):
        if problem.master.lower[problem.master.is_whole].any():
            raise SolveError("The extensive form could not be solved.")
        return solve_extensive(engine, problem, monitor)

    monkeypatch.setattr(search, "solve_extensive", only_unrestricted)
    study = five_bus(
        tmp_path, "storage.max_power_mw=25", "storage.max_sites=1", "solver.bound=false"
    )
    result = phess.solve(study, method="ef")
    assert result.status == "not_verified" and len(result.storage) == 1
    assert result.expected_cost < result.no_storage_cost


def test_the_master_is_solved_where_its_equations_repeat_each_other(tmp_path):
    keys = "solver.bound=false"
    hedged, whole = (solved(whole_system(16000), tmp_path, keys, method=m) for m in ("ph", "ef"))
    assert hedged.objective == pytest.approx(whole.objective, rel=2e-4)


def test_a_small_rating_is_exactly_its_blocks(tmp_path):
    study = whole_system(16178)
    built = solved(study, tmp_path, "solver.bound=false").upgrades
    assert [one.mw for one in built] == [study.entries["upgrade"][0]["block_mw"]] * 2


def test_the_saving_has_a_range_where_the_first_plan_tried_builds_nothing(tmp_path):
    result = solved(whole_system(16180), tmp_path, method="ph")
    low, high = result.saving_range
    assert 0 < low <= high


def test_a_site_whose_blocks_are_chosen_is_priced_with_its_firm_capacity(tmp_path):
    result = solved(whole_system(16181), tmp_path)
    assert result.gap < 1e-3
