"""New plants, upgrades and years in the simulation, worked by hand."""

import pytest

import phess
from tests.analysis.test_whole_system import GROWTH, PEAKER, STORAGE
from tests.expansion.three_buses import TEN_YEARS, load, near
from tests.reliability.systems import OUTAGES

UPGRADE = TEN_YEARS | {"cost_per_kw": 300}
SYSTEM = GROWTH | {
    "storage": STORAGE,
    "generator": {"row": 2, "last_year": 2035},
    "grid": {"bus": 3, "price": 50, "max_import_mw": 5, "max_export_mw": 0},
    "new_plant": [PEAKER, PEAKER | {"name": "solar", "profile": "solar"}],
    "upgrade": [UPGRADE | {"branch": 1}, UPGRADE | {"grid": 3}],
}


def without_failures(folder, keys, loads, **reliability):
    """The simulated year is one day with these load factors, and has sun in its second half."""
    (folder / "outages.csv").write_text(OUTAGES + "generator,1,,,1e15,1\n")
    rows = (f"{hour},{factor}\n" for hour, factor in enumerate(loads))
    (folder / "load.csv").write_text("".join(["hour,load\n", *rows]))
    reliability = {"outages": "outages.csv", "load": "load.csv", "years": 2} | reliability
    days = {"a": {"load": [0.5, 1], "solar": [0, 0.5]}}
    return load(folder, keys | {"reliability": reliability}, days, rating=80)


def test_each_asset_serves_while_it_stands(tmp_path):
    # In 2040 the load is 120 MW, of which branch 1 brings 80 and the connection 5.
    plans = {
        "peaker": [{"name": "peaker", "bus": 2, "mw": 10, "year": 2040}],
        "solar": [{"name": "solar", "bus": 2, "mw": 10, "year": 2040}],
        "worn out": [{"name": "peaker", "bus": 2, "mw": 10, "year": 2030}],
        "line": [{"branch": 1, "mw": 30, "year": 2040}],  # the unit behind it has only 20 more
        "connection": [{"grid": 3, "mw": 7, "year": 2040}],
        "store": [{"bus": 2, "power_mw": 10, "energy_mwh": 33, "year": 2040}],
    }
    found = phess.simulate_reliability(without_failures(tmp_path, SYSTEM, [1] * 24), plans)
    saved = [24 * 35 - plan.eens_mwh.mean for plan in found.plans]
    assert saved == near([0, 24 * 10, 12 * 5, 0, 24 * 20, 24 * 7, 33])
    assert (found.build_year, found.plans[0].name) == (2040, "nothing new")


@pytest.mark.parametrize(("year", "short_mw"), [(2030, 0), (2040, 15)])
def test_the_build_year_has_its_own_units_and_load(tmp_path, year, short_mw):
    study = without_failures(tmp_path, SYSTEM, [1] * 24, build_year=year, network=False)
    (nothing,) = phess.simulate_reliability(study, {}).plans
    assert nothing.eens_mwh.mean == near(24 * short_mw)
