"""Whole units cost what an exact MILP says, on small lossless studies."""

from dataclasses import replace

import pytest

import phess
from phess.analysis.whole_units.effort import EFFORT
from tests.analysis.exact_commitment import Unit, drawn, exact_cost

TWIN = Unit(1, 30, 70, 18, 200, 300, up=3, down=2, ramp=25, square=0.08)


def with_twins(seed):
    """The linearised model merges the first three."""
    system = drawn(seed)
    return replace(system, units=(TWIN, TWIN, TWIN, system.units[2]))


def with_surplus(seed):
    """At night the base unit's least output is more than the load, and it is dear to stop."""
    system = drawn(seed, store=(40, 25))
    base = replace(system.units[0], p_min=round(system.load.min()) + 12, start=6000)
    return replace(system, units=(base, *system.units[1:]), wind=0 * system.wind)


STUDIES = {
    "reserve": lambda seed: drawn(seed, reserve=0.15),
    "twins": with_twins,
    "surplus": with_surplus,
    "congestion": lambda seed: drawn(seed, rating=140),
    "half_hours": lambda seed: drawn(seed, steps=12, minutes=30),
    "outage": lambda seed: drawn(seed, steps=6, minutes=120, outage=1),
    "cap": lambda seed: drawn(seed, days=2, steps=6, cap=430),
    "peak": lambda seed: drawn(seed, days=2, steps=6, peak_price=2),
    "carry_over": lambda seed: drawn(
        seed, days=2, steps=6, minutes=240, carry_over=True, store=(30, 900)
    ),
}


def both_sides(system, folder):
    """Each side's cost, its linearised cost, its units' states, and whether it has the store."""
    found = phess.evaluate(system.study(folder), system.plan, whole_units=True).whole_units
    assert not found.left_out
    yield found.with_plan, [one.on for one in found.scenarios], True
    yield found.nothing_new, [one.no_storage_on for one in found.scenarios], False


def check(system, folder):
    for side, on, with_store in both_sides(system, folder):
        exact = exact_cost(system, with_store)
        assert exact * (1 - 5e-5) <= side.cost <= exact * 1.001
        assert side.cost >= exact_cost(system, with_store, on) * (1 - 5e-5)  # they can be run
        assert side.distance == pytest.approx(side.cost / side.linearised_cost - 1)
        assert side.distance > -5e-5


@pytest.mark.parametrize("kind", STUDIES)
def test_both_sides_cost_what_the_exact_milp_does(kind, tmp_path):
    check(STUDIES[kind](0), tmp_path)


def test_the_exact_milp_agrees_at_other_seeds(tmp_path):
    for build in STUDIES.values():
        for seed in (1, 2, 3):
            check(build(seed), tmp_path)


@pytest.mark.parametrize("kind", ["congestion", "cap"])
def test_the_search_for_large_studies_gives_dispatches_that_can_be_run(kind, tmp_path, monkeypatch):
    for name, value in {"few_choices": 0, "few_voltages": 0, "spare_choices": 6}.items():
        monkeypatch.setattr(EFFORT, name, value)
    system = STUDIES[kind](0)
    for side, on, with_store in both_sides(system, tmp_path):
        assert side.cost == pytest.approx(exact_cost(system, with_store, on), rel=1e-3)
        assert side.cost < 1.015 * exact_cost(system, with_store)
