import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.ranks import Team
from phess.data.plan import Plan, Site
from phess.data.scenario_set import ScenarioSet
from phess.inputs.load import load_study
from phess.planning.dispatch import Dispatch
from phess.planning.planner import Planner
from phess.present.overview import collect_overview, graph, seasons_of, spread
from phess.solvers.engine import Engine
from tests.present.folders import NAME, Page, files, write
from tests.studies import case_file, five_bus, five_bus_file, phess, read_json, read_rows

DAYS = ["2021-01-05", "2021-07-09", "2021-12-24"]
PLAN = Plan((Site(2, 10.0, 50.0), Site(4, 40.0, 150.0)))


def days(names, seasons=None, days_of_year=()):
    n = len(names)
    return ScenarioSet(
        names, np.ones(n) / n, np.ones((n, 1)), {}, seasons or ("",) * n, 1, days_of_year
    )


def leaves(content):
    if isinstance(content, dict | list):
        for part in content.values() if isinstance(content, dict) else content:
            yield from leaves(part)
    elif content is not None:
        yield content


def test_a_run_on_two_ranks_agrees_with_its_hourly_tables(tmp_path):
    out = tmp_path / "out"
    phess("run", five_bus_file(tmp_path, names=DAYS), "--out", out, ranks=2)
    overview = read_json(out / "overview.json")

    def column(file, name, shape):
        rows = read_rows(out / file)
        rows.sort(key=lambda row: (row["scenario"], int(row["hour"]), int(row.get("bus", 0))))
        return np.reshape([float(row[name]) for row in rows], shape)

    def close(values):
        return pytest.approx(np.array(values), rel=1e-4, abs=1e-3)

    weights, thermal = np.array([0.5, 0.3, 0.2]), column("dispatch.csv", "thermal_mw", (3, 8))
    whole, winter, summer = overview["dispatch"]
    assert whole["with_storage"]["thermal_mw"] == close(weights @ thermal)
    assert (winter["season"], winter["probability"]) == ("December to February", 0.7)
    assert winter["with_storage"]["thermal_mw"] == close((5 * thermal[0] + 2 * thermal[2]) / 7)
    assert summer["with_storage"]["thermal_mw"] == close(thermal[1])
    assert whole["no_storage"]["storage_mw"] == close([0] * 8)
    stored = column("buses.csv", "stored_mwh", (3, 8, 5)).sum(axis=2)
    assert np.array(overview["hourly"]["stored_mwh"]["scenarios"]) == close(stored)
    for key, name in (("voltages", "vm_pu"), ("prices", "price_per_mwh")):
        values = column("buses.csv", name, (3, 8, 5))
        assert [bus["low"] for bus in overview[key]] == close(values.min(axis=(0, 1)))
        assert [bus["mean"] for bus in overview[key]] == close(weights @ values.mean(axis=1))
        assert [bus["high"] for bus in overview[key]] == close(values.max(axis=(0, 1)))
    assert DAYS[1] in Page(out / "report.html").text["costs"]


def test_one_hour_of_300_buses_with_no_plants_and_no_storage(tmp_path):
    """The case has taps and a phase shifter, and PYPOWER's admittances give the flows."""
    from pypower.makeYbus import makeYbus

    engine = Engine.start(Team(), load_study(case_file(tmp_path, "pglib_opf_case300_ieee")))
    network, evaluated = engine.study.network, Planner(engine).evaluate(Plan())
    state = Dispatch(engine.solver, 0, evaluated.states[0]).buses()
    place = {bus.number: k for k, bus in enumerate(network.buses)}
    buses, lines = np.zeros((300, 13)), np.zeros((len(network.branches), 13))
    buses[:, 0] = range(300)
    lines[:, [0, 1, 2, 3, 4, 5, 8, 9, 10]] = [
        (
            place[b.from_bus],
            place[b.to_bus],
            b.r_pu,
            b.x_pu,
            b.b_pu,
            b.rate_mva,
            b.tap,
            b.shift_deg,
            1,
        )
        for b in network.branches
    ]
    voltage = (state.vm_pu * np.exp(1j * np.radians(state.va_deg)))[:, 0]
    ends = zip(makeYbus(100, buses, lines)[1:], lines[:, :2].T.astype(int), strict=True)
    mva = 100 * np.max([abs(voltage[at] * (y @ voltage)) for y, at in ends], axis=0)
    assert lines[:, 9].any()
    assert Dispatch(engine.solver, 0, evaluated.state(0)).branches().loading[:, 0] == pytest.approx(
        mva / lines[:, 5], abs=1e-9
    )

    overview = asdict(collect_overview(engine, evaluated, None))
    assert overview["branches"][0]["share_at_limit"] == 1
    page = Page(write(tmp_path / "out", {"overview": overview}))
    assert page.tags.count("circle") == 300 + 40 + 40
    assert "The 40 of 300 buses" in page.text["state"]
    assert "no wind or solar" in page.text["scenarios"]
    assert "State of charge" not in page.text["dispatch"]


def test_a_thousand_scenarios_are_bands_in_a_small_file(tmp_path):
    engine = Engine.start(Team(), five_bus(tmp_path))
    evaluated, without = Planner(engine).evaluate(PLAN), Planner(engine).evaluate(Plan())
    few = asdict(collect_overview(engine, evaluated, without))
    three, picks = engine.study.scenarios, np.arange(1000) % 3
    many = ScenarioSet(
        tuple(f"{NAME} {k}" for k in range(1000)),
        three.probabilities[picks] / np.bincount(picks)[picks],
        three.load[picks],
        {name: values[picks] for name, values in three.profiles.items()},
        ("",) * 1000,
    )
    engine = engine.with_scenarios(many, Team())
    operations = {k: evaluated.operations[k % 3] for k in range(1000)}
    overview = asdict(collect_overview(engine, replace(evaluated, operations=operations), None))
    assert len(json.dumps(overview)) < 2 * len(json.dumps(few))
    for key in ("voltages", "prices"):
        assert list(leaves(overview[key])) == pytest.approx(list(leaves(few[key])), rel=1e-5)

    result = files()["result"]
    result["study"] = overview["study"]
    result["scenarios"] = [
        {"name": name, "probability": 0.001, "cost": 9e4 + k, "no_storage_cost": 1e5}
        for k, name in enumerate(many.names)
    ]
    path = write(tmp_path / "out", {"result": result, "overview": overview})
    page = Page(path)
    assert path.stat().st_size < 1e6
    assert all(f"{name} 0.10%" in page.text["costs"] for name in many.names)
    assert "The middle 80%" in page.text["scenarios"]
    assert page.tags.count("polyline") < 40


@given(st.integers(13, 200), st.integers(0, 1000))
def test_percentiles_are_within_half_a_bin_of_the_exact_ones(count, seed):
    random = np.random.default_rng(seed)
    values, weights = random.lognormal(size=(count, 2)), random.dirichlet(np.ones(count))
    found = asdict(spread(Team(), values, list(range(count)), weights))
    for hour, column in enumerate(values.T):
        order = np.argsort(column)
        for percent in (10, 90):
            exact = column[order][np.searchsorted(weights[order].cumsum(), percent / 100)]
            assert found[f"p{percent}"][hour] == pytest.approx(exact, abs=np.ptp(column) / 399)
    assert found["mean"] == pytest.approx(weights @ values, rel=1e-5)


@pytest.mark.parametrize(
    ("scenarios", "expected"),
    [
        (days(("2020-01-01", "b"), ("wet", "")), ["wet", "No season given"]),
        (days(("20200301", "day 2019/11/30")), ["March to May", "September to November"]),
        (days(("a", "b"), None, (366, 200)), ["December to February", "June to August"]),
        (days(("2020-01-01", "peak")), ["", ""]),
        (days(("01-02-2020", "20201345")), ["", ""]),
    ],
)
def test_seasons(scenarios, expected):
    assert seasons_of(scenarios) == expected


def test_a_season_for_every_scenario_makes_twelve():
    names = tuple(map(str, range(50)))
    assert seasons_of(days(names, names)) == [*names[:11], *["Other seasons"] * 39]


def test_a_large_network_is_merged_down_but_keeps_its_sites(tmp_path):
    study = five_bus(tmp_path)
    bus, line = study.network.buses[0], study.network.branches[0]
    ring = replace(
        study.network,
        buses=tuple(replace(bus, number=k + 1) for k in range(5000)),
        branches=tuple(
            replace(line, from_bus=k + 1, to_bus=(k + 1) % 5000 + 1) for k in range(5000)
        ),
    )
    drawn = graph(replace(study, network=ring), Plan((Site(4000, 1, 1),)), np.zeros(5000))
    assert 4000 in drawn.buses
    assert len(drawn.buses) == len(drawn.links) == 300  # still a ring
