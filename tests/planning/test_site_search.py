from itertools import combinations

import pytest

import phess
from tests.studies import five_bus, five_bus_file, read_json
from tests.studies import phess as run

# Small sites, so that the unrestricted plan needs several.
SPREAD = ["storage.max_power_mw=25", "solver.bound=false"]


@pytest.mark.parametrize("count", [1, 2])
def test_the_search_matches_enumeration(count, tmp_path):
    result = phess.solve(five_bus(tmp_path, *SPREAD, f"storage.max_sites={count}"))
    best = min(
        phess.solve(
            five_bus(tmp_path, *SPREAD, f"storage.buses={list(buses)}"), method="ef"
        ).objective
        for buses in combinations(range(1, 6), count)
    )
    assert len(result.storage) == count
    assert result.objective == pytest.approx(best, rel=1e-4)
    assert result.unrestricted_objective < result.objective


@pytest.mark.parametrize(("least", "most"), [(150, 1000), (30, 30), (5000, 5000)])
def test_a_site_has_its_least_power_or_nothing(least, most, tmp_path):
    limits = f"storage.min_power_mw={least}", f"storage.max_power_mw={most}"
    result = phess.solve(five_bus(tmp_path, *limits))
    assert all(least <= site.power_mw <= most for site in result.storage)
    assert bool(result.storage) == (least < 5000)
    assert result.lower_bound <= result.expected_cost <= result.no_storage_cost + 1e-3


def test_no_sites(tmp_path):
    assert phess.solve(five_bus(tmp_path, "storage.max_sites=0")).storage == ()


def test_a_resumed_search_keeps_its_doubt_about_a_choice(tmp_path):
    limits = [f"--set={key}" for key in (*SPREAD, "storage.max_sites=2")]
    command = ["run", five_bus_file(tmp_path), "--out", tmp_path, "--resume", *limits]
    with_failing_sizings = (
        "from phess.planning import whole_plans; from phess.errors import SolveError\n"
        "def fail(*_): raise SolveError('No sizing.')\n"
        "whole_plans.sized_plans = fail; from phess.cli import main; main()"
    )
    for python in (("-c", with_failing_sizings), ("-m", "phess")):
        run(*command, python=python, code=4)
        assert read_json(tmp_path / "result.json")["status"] == "not_verified"


def test_a_stopped_run_keeps_to_the_limits_and_a_resumed_one_reuses_its_search(tmp_path):
    limits = [f"--set={key}" for key in (*SPREAD, "storage.max_sites=2")]
    command = ["run", five_bus_file(tmp_path), "--out", tmp_path, "--resume", *limits]
    run(*command, "--time-limit", 0, code=4)
    assert len(read_json(tmp_path / "result.json")["storage"]) == 2
    run(*command, ranks=2)
    searched = read_json(tmp_path / "result.json")
    run(*command)
    again = read_json(tmp_path / "result.json")
    assert [site["bus"] for site in again["storage"]] == [s["bus"] for s in searched["storage"]]
    assert again["total_energy_mwh"] == pytest.approx(searched["total_energy_mwh"], rel=1e-12)
