"""Plans against an extensive form that shares no code with phess, and against their properties."""

import pytest

import phess
from benchmarks.awkward.corners import with_corners
from benchmarks.awkward.generator import generate
from benchmarks.awkward.properties import faults
from benchmarks.awkward.studies import split
from benchmarks.awkward.whole_system import with_whole_system
from tests.planning.independent import optimum
from tests.studies import five_bus_file, read_json
from tests.studies import phess as run

PLAIN = {"storage.reactive": False} | dict.fromkeys(
    [
        "storage.min_hours",
        "storage.max_hours",
        "storage.max_power_mw",
        "risk.cvar_weight",
        "storage.max_sites",
        "storage.min_power_mw",
    ]
)


def test_five_buses_on_two_ranks(tmp_path):
    path, keys = five_bus_file(tmp_path), "storage.reactive=false"
    path.write_text(path.read_text().replace("power_factor = 0.95", ""))
    run("run", path, "--out", tmp_path, "--set", keys, ranks=2)
    result, (cost, power, energy) = (
        read_json(tmp_path / "result.json"),
        optimum(phess.load_study(path, keys)),
    )
    assert power > 10
    assert result["lower_bound"] <= cost == pytest.approx(result["expected_cost"], rel=2e-4)
    assert result["total_power_mw"] == pytest.approx(power, rel=0.05)
    assert result["total_energy_mwh"] == pytest.approx(energy, rel=0.05)


@pytest.mark.parametrize("seed", [1, 5, 8, 11, 14, 21])
def test_generated_studies_without_vector_groups_or_ramps(seed, tmp_path):
    study = phess.load_study(generate(seed).with_keys(PLAIN).write(tmp_path))
    cost, result = optimum(study)[0], phess.solve(study)
    assert result.storage and result.status == "converged"
    assert result.lower_bound <= cost * (1 + 1e-6)
    assert result.expected_cost == pytest.approx(cost, rel=2e-4)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 9, 10, 17, 19, 90, 176, 202, 240, 253, 326, 377])
def test_the_properties_of_a_right_plan(seed, tmp_path):
    assert faults(generate(seed), tmp_path) == []


@pytest.mark.parametrize("seed", [117, 236])
def test_the_threshold_of_risk_settles_where_the_cost_is_steep(seed, tmp_path):
    study = phess.load_study(split(generate(seed)).write(tmp_path), "solver.bound=false")
    hedged, whole = phess.solve(study), phess.solve(study, method="ef")
    assert hedged.status == "converged"
    assert hedged.objective == pytest.approx(whole.objective, rel=2e-4)


@pytest.mark.parametrize("seed", [3, 7, 18, 19, 31])
def test_the_properties_hold_on_real_grids(seed, tmp_path):
    assert faults(generate(seed, real_grid=True), tmp_path) == []


def test_there_is_a_bound_where_the_builds_of_several_years_share_a_link(tmp_path):
    """An upgrade that lasts eight years, and can be built every five."""
    study = with_whole_system(with_corners(generate(11068), 11068), 11068)
    assert {"upgrades", "years", "lifetime"} <= set(study.traits)
    assert faults(study, tmp_path, bounds_only=True) == []
