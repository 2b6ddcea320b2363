from dataclasses import replace
from math import exp, inf

import numpy as np
import pytest

from phess.core.ranks import Team
from phess.data.plan import Plan, Site
from phess.data.scenario_set import ScenarioSet
from phess.inputs.load import load_study
from phess.reliability.estimates import Estimates, precision_reached
from phess.reliability.indices import EENS, LOLE, Moments
from phess.reliability.inputs import read_inputs
from phess.reliability.outages import OutageSampler
from phess.reliability.schedule import Schedule
from phess.reliability.simulation import Simulation
from phess.reliability.system import FailureRates
from phess.reliability.weather import Weather
from tests.reliability.systems import NEVER, two_bus_file

PLANS = [Plan(), Plan((Site(8, 100, 400),))]


def rts(folder, *overrides):
    (folder / "rts.toml").write_text('[network]\ncase = "rts24_lumped"\n[storage]\nbuses = []\n')
    return read_inputs(load_study(folder / "rts.toml", overrides))


def test_generation_adequacy_meets_the_references(tmp_path):
    inputs = rts(tmp_path, "reliability.network=false", "reliability.years=20000")
    tally = Simulation(inputs.system, inputs.weather, PLANS).run(Team())
    estimates = Estimates(*tally.whole.estimate(tally.years), tally.years, inputs.weather.hours)
    for plan, references in enumerate([(9.394, 1.91, 1176.3), (5.38, 0.894, 797)]):
        for index, reference in zip(("lole_hours", "lolf", "eens_mwh"), references, strict=True):
            found = estimates.intervals(plan)[index]
            assert abs(found.mean - reference) < found.high - found.low < 0.1 * reference


def yearly(system, weather, plans, years):
    simulation = Simulation(system, weather, plans)
    return np.array([simulation.simulate(range(k, k + 1)).whole.sums for k in range(years)])


def test_the_network_only_adds_to_the_shedding(tmp_path):
    inputs = rts(tmp_path)
    system, weather = inputs.system, inputs.weather
    alone = yearly(replace(system, has_network=False), weather, PLANS, 40)
    added = (yearly(system, weather, PLANS[:1], 40) - alone[:, :5])[:, [LOLE, EENS]]
    assert added.min() > -1e-6 and added.max() > 0

    unlimited = tuple(replace(branch, rate_mva=inf) for branch in system.network.branches)
    ideal = replace(system, network=replace(system.network, branches=unlimited), branch_rates=NEVER)
    assert yearly(ideal, weather, PLANS, 40) == pytest.approx(alone)


@pytest.mark.parametrize(("flat_mw", "years"), [(0, 6), (400, 2)], ids=["full", "scheduled"])
def test_screening_changes_nothing_on_the_bundled_system(flat_mw, years):
    inputs = read_inputs(load_study())
    weather = replace(
        inputs.weather, loads={"load": 1.15 * inputs.weather.loads["load"][8400:8568]}
    )
    plans = [Plan(), Plan((Site(3, 50, 100), Site(7, 40, 200), Site(19, 80, 240)))]
    sawtooth = np.outer(np.arange(24) / 24, [100, 200, 240])[None]
    schedules = {1: Schedule({"load": 1}, np.zeros((1, 24)), sawtooth)} if flat_mw else {}
    system = replace(inputs.system, flat_load_mw=flat_mw)
    screened, plain = (
        Simulation(system, weather, plans, screen, schedules).simulate(range(years))
        for screen in (True, False)
    )
    assert screened.whole.sums.min() > 0
    for plan in range(2):
        assert screened.by_bus[plan].sums == pytest.approx(plain.by_bus[plan].sums, abs=1e-6)


def test_a_run_stops_at_the_precision(tmp_path):
    overrides = ["reliability.precision=0.15", "reliability.years=100000"]
    inputs = read_inputs(load_study(two_bus_file(tmp_path), overrides))
    tally = Simulation(inputs.system, inputs.weather, [Plan()]).run(Team())
    assert 0.1 < precision_reached(tally) <= 0.15
    # The line is out for 10 hours in 2,000.
    assert tally.whole.sums[LOLE] / tally.years == pytest.approx(8736 / 200, rel=0.3)


@pytest.mark.parametrize(("mttf", "mttr"), [(90, 10), (2, 3), (1e-4, 3e-4), (1e9, 1e9)])
def test_outages_follow_the_two_state_process(mttf, mttr):
    count, hours = 4000, 200
    rates = FailureRates(np.arange(count), np.full(count, float(mttf)), np.full(count, float(mttr)))
    outages = OutageSampler(rates).draw(np.random.default_rng(0), hours)
    share = mttr / (mttf + mttr)
    for hour in (0, hours - 1):
        is_down = (outages.starts <= hour) & (hour < outages.ends)
        assert is_down.sum() / count == pytest.approx(share, abs=0.03)
    failing = (1 - share) * share * (1 - exp(-1 / mttf - 1 / mttr))
    failures = (outages.starts > 0).sum() / count / (hours - 1)
    assert failures == pytest.approx(failing, rel=0.03, abs=1e-6)


def test_intervals_cover_the_truth_19_times_in_20():
    """Including a ratio, and a difference of plans that share most of their noise."""
    random, covered = np.random.default_rng(0), np.zeros(3)
    for _ in range(400):
        years = random.uniform(1, 3, (40, 5)) * [1, 1, 1, 1, 4]
        moments = Moments(10)
        for year in np.hstack([years, years - random.uniform(0, 0.2, (40, 5))]):
            moments.add(year)
        estimates = Estimates(*moments.estimate(40), 40, 8760)
        own, paired = estimates.intervals(), estimates.differences(1, 0)["eens_mwh"]
        checks = (own["lolf"], 2), (own["caidi_hours"], 4), (paired, -0.1)
        covered += [found.low < truth < found.high for found, truth in checks]
        assert paired.significant
    assert covered / 400 == pytest.approx(0.95, abs=0.03)


def days_of(values, probabilities, **more):
    rows = np.repeat(np.array(values, dtype=float)[:, None], 24, axis=1)
    names = ("",) * len(rows)
    return ScenarioSet(names, np.array(probabilities), rows, {"wind": rows}, names, **more)


def test_a_table_is_drawn_by_probability():
    weather = Weather(load_study().settings, {"load": np.ones(8736)}, days_of([0, 1], [0.9, 0.1]))
    wind = [profiles["wind"] for profiles in weather.draw(range(20))]
    assert np.mean(wind) == pytest.approx(0.1, abs=0.015)


def test_history_keeps_its_dates_and_fills_its_gaps_from_nearby():
    dates = [date for date in range(1, 366) if date != 100]
    history = days_of([*dates, *np.add(dates, 1000)], [], days_of_year=(*dates, *dates))
    chosen = set()
    for profiles in Weather(load_study().settings, {}, history).draw(range(20)):
        days = profiles["wind"][::24]
        assert (profiles["load"] == profiles["wind"]).all() and abs(days[99] % 1000 - 100) <= 4
        assert (np.delete(days, 99) - dates == days[0] - 1).all()
        chosen.add(days[0])
    assert chosen == {1, 1001}


@pytest.mark.parametrize("shedding", [1, 2])
def test_one_year_of_shedding_gives_caidi_no_interval(shedding):
    moments = Moments(10)
    for year in range(30):
        moments.add(np.arange(1.0, 11) ** (year + 1) if year < shedding else np.zeros(10))
    estimates = Estimates(*moments.estimate(30), 30, 8760)
    assert (estimates.intervals()["caidi_hours"].low is None) == (shedding == 1)
    assert (estimates.differences(1, 0)["caidi_hours"].low is None) == (shedding == 1)
