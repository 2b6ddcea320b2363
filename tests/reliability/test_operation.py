from dataclasses import replace
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from phess.reliability.estimates import Estimates
from phess.reliability.grid import Grid
from phess.reliability.indices import Tally
from phess.reliability.network_operation import EveryHourOperator, ScreeningOperator
from phess.results.reliability import INDICES
from tests.reliability.systems import fleet, hourly, system_of, year_of

both_ways = pytest.mark.parametrize("operator", [ScreeningOperator, EveryHourOperator])


def shed(operator, year, storage):
    return hourly(operator(Grid(year.system), [storage]).operate(year)[0], year)


@both_ways
def test_two_buses_worked_by_hand(operator):
    """Loads of 40 and 60 MW with 100 and 300 customers; units of 50 and 70 MW at the first bus.

    The line is out in hours 1 to 3, and the 70 MW unit in hours 6 and 7. Storage at the second
    bus has 60 MW and 100 MWh, and is 80% efficient in and 90% out.

    hour   no storage sheds   storage gives   it then holds   and the buses shed
    1      0, 60              60              33.3            0, 0
    2      0, 60              30              0               0, 30
    3      0, 60              0               0               0, 60
    4, 5   0, 0               -20, -20        16, 32          0, 0
    6      20, 30             28.8            0               8.48, 12.72
    7      20, 30             0               0               20, 30
    """
    system = system_of([40, 60], [(0, 50), (0, 70)], [(0, 1, 0.1, 100)], customers=[100, 300])
    year = year_of(system, [1] * 10, units=[(1, 6, 8)], branches=[(0, 1, 4)])
    fleets = [fleet(), fleet((1, 60, 100), efficiencies=(0.8, 0.9))]
    tally = Tally(system, 2)
    tally.add(year, operator(Grid(system), fleets).operate(year))

    def means(moments, covariance, plan=0):
        intervals = Estimates(moments, covariance, 1, 10).intervals(plan)
        return [intervals[index].mean for index in INDICES]

    whole = tally.whole.estimate(1)
    assert means(*whole) == pytest.approx([5, 2, 280, 1.25, 3.25, 2.6, 0.675, 0.325])
    assert means(*whole, 1) == pytest.approx([4, 2, 161.2, 1.25, 1.837, 1.4696, 0.8163, 0.1837])
    first, second = (means(*bus) for bus in zip(*tally.by_bus[1].estimate(1), strict=True))
    assert first == pytest.approx([2, 1, 28.48, 0.5, 0.712, 1.424, 0.9288, 0.0712])
    assert second == pytest.approx([4, 2, 132.72, 1.5, 2.212, 2.212 / 1.5, 0.7788, 0.2212])


@both_ways
def test_a_shortfall_is_shared_as_evenly_as_the_network_allows(operator):
    lines = [(0, 1, 0.1, 10), (0, 2, 0.1, inf), (0, 3, 0.1, inf)]
    year = year_of(system_of([0, 100, 100, 300], [(0, 310)], lines), [1])
    assert shed(operator, year, fleet())[0] == pytest.approx([0, 90, 25, 75])


@both_ways
def test_loop_flows_and_a_shifter_limit_delivery(operator):
    """The 60 MW line takes half of the flow, less 500 MW for each radian of its shift."""
    for degrees, delivered in ((0, 120), (np.degrees(0.02), 140), (60, 120)):
        lines = [(0, 1, 0.1, 60, degrees), (0, 1, 0.1, 200)]
        year = year_of(system_of([0, 200], [(0, 500)], lines), [1])
        assert shed(operator, year, fleet()).sum() == pytest.approx(200 - delivered)


@both_ways
def test_the_longest_lasting_site_goes_first(operator):
    """Sharing hour 0 equally would leave the small site unable to give its 10 MW in hour 1."""
    system = system_of([100, 0], [(0, 100)], [(0, 1, 0.1, inf)])
    year = year_of(system, [1.1, 1.2])
    assert not shed(operator, year, fleet((0, 10, 10), (1, 10, 40))).any()


@both_ways
def test_a_dc_line_and_a_negative_load_supply_an_island(operator):
    system = system_of([0, 100, -15], [(0, inf)], [(1, 2, 0.1, inf)], links=[(0, 1, 30)])
    assert shed(operator, year_of(system, [1, 0.2, 0]), fleet())[:, 1] == pytest.approx([55, 0, 0])


def random_year(seed, hours=50):
    """Meshed, congested and often split. Round figures make the ties that rules must settle."""
    random = np.random.default_rng(seed)
    count = int(random.integers(2, 7))
    loads = random.choice([-10, 0, 20, 40, 60], count).astype(float)
    loads[0] = 40
    units = [(int(random.integers(count)), int(random.choice([20, 50, 80]))) for _ in range(5)]
    lines = [
        (
            *random.choice(count, 2, replace=False).tolist(),
            random.choice([0.05, 0.1, 0.3]),
            random.choice([15, 30, 60, inf]),
            random.choice([0, 0, 0, 0.2]),
        )
        for _ in range(count + 2)
    ]
    system = system_of(loads, units, lines, plants={"wind": random.choice([0.0, 30.0], count)})
    if seed % 2:  # loads that part ways, and a unit that follows the wind
        network = system.network
        following = (
            replace(b, load_profile=random.choice(["load", "mill"])) for b in network.buses
        )
        windy = replace(network.generators[0], profile="wind"), *network.generators[1:]
        system = replace(system, network=replace(network, buses=(*following,), generators=windy))

    def outages(elements):
        return [(k, *np.sort(random.choice(hours + 1, 2, replace=False))) for k in elements]

    load, mill = random.choice([0.3, 0.6, 0.8, 1.0], hours), random.choice([0.0, 0.5, 1.0], hours)
    year = year_of(
        system,
        load,
        outages(range(4)),
        outages(range(3)),
        {"wind": random.random(hours), "mill": mill},
    )
    buses = random.choice(count, min(count, 3), replace=False)
    sites = [(bus, random.choice([5, 20]), random.choice([10, 60])) for bus in buses]
    return year, fleet(*sites, efficiencies=(0.9, 0.95))


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_screening_changes_no_result(seed):
    year, storage = random_year(seed)
    for plan in (fleet(), storage):
        screened, plain = (
            shed(kind, year, plan) for kind in (ScreeningOperator, EveryHourOperator)
        )
        assert screened == pytest.approx(plain, abs=1e-5)
        assert ((screened > 0) == (plain > 0)).all()


def least_shed(year, hour):
    """The textbook program in angles alone, from the year's raw outages."""
    network, count = year.system.network, len(year.system.load_mw)

    def is_up(outages, k):
        return not (
            (outages.elements == k) & (outages.starts <= hour) & (hour < outages.ends)
        ).any()

    demand = np.array([b.load_mw * year.profiles[b.load_profile][hour] for b in network.buses])
    supply = year.system.plant_mw["wind"] * year.profiles["wind"][hour] - demand.clip(max=0)
    for k, unit in enumerate(network.generators):
        share = year.profiles[unit.profile][hour] if unit.profile else 1
        supply[unit.bus] += unit.p_max_mw * share * is_up(year.units, k)
    lines = [line for k, line in enumerate(network.branches) if is_up(year.branches, k)]
    incidence = np.array([np.eye(count)[k.from_bus] - np.eye(count)[k.to_bus] for k in lines])
    flows = incidence * np.array([[100 / line.x_pu] for line in lines])
    shifted = np.array([100 / line.x_pu * np.radians(line.shift_deg) for line in lines])
    rates = np.array([min(line.rate_mva, 1e6) for line in lines])
    limited = np.hstack([np.zeros((len(lines), 2 * count)), flows])
    return linprog(
        np.repeat([0, 1, 0], count),
        np.vstack([limited, -limited]),
        np.concatenate([rates + shifted, rates - shifted]),
        np.hstack([np.eye(count), np.eye(count), -incidence.T @ flows]),
        demand.clip(min=0) - incidence.T @ shifted,
        [(0, top) for top in (*supply, *demand.clip(min=0))] + [(None, None)] * count,
    ).fun


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_the_least_load_is_shed(seed):
    year, _ = random_year(seed, hours=12)
    expected = [least_shed(year, hour) for hour in range(year.hours)]
    assert shed(ScreeningOperator, year, fleet()).sum(axis=1) == pytest.approx(expected, abs=1e-5)
