from collections import Counter

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy import stats

from phess.data.scenario_settings import SolarCurve, WindCurve
from phess.inputs.load import load_study
from phess.inputs.scenarios.curves import solar_output, wind_output
from phess.inputs.scenarios.sampling import sample_profiles
from phess.inputs.scenarios.sun import clear_sky_w_per_m2

# With this curve, output × 100 is the wind speed.
SPEEDS = ["wind_curve={cut_in_m_per_s=0, rated_m_per_s=100, cut_out_m_per_s=100}"]


def sample(*overrides):
    return load_study(None, overrides).scenarios


def test_the_papers_curves():
    speeds = np.array([0, 2, 3.5, 5, 9.99, 10, 30])
    assert wind_output(speeds, WindCurve()).tolist() == [0, 0, 0.5, 1, 1, 0, 0]
    sun = np.array([-2.0, 60, 120, 400, 1000])
    assert solar_output(sun, SolarCurve()) == pytest.approx([0, 60**2 / 96_000, 0.15, 0.5, 1])


@pytest.mark.parametrize("latitude", [24.7, -35, 70])
def test_clear_sky_agrees_with_pvlib(latitude):
    solar_time = pd.date_range("2021-01-01 00:30", periods=8760, freq="h", tz="UTC")
    ahead = pvlib.solarposition.get_solarposition(solar_time, latitude, 0).equation_of_time
    times = solar_time - pd.to_timedelta(ahead.to_numpy(), unit="min")
    zenith = pvlib.solarposition.get_solarposition(times, latitude, 0).zenith
    expected = pvlib.clearsky.haurwitz(zenith).ghi.to_numpy()
    assert clear_sky_w_per_m2(latitude).ravel() == pytest.approx(expected, abs=4)


@pytest.mark.parametrize(("day", "shape", "scale"), [(31, 1.90, 3.55), (182, 2.05, 4.56)])
def test_wind_has_its_months_distribution_and_correlation(day, shape, scale):
    settings = load_study(None, SPEEDS).settings
    speeds = 100 * sample_profiles(settings, [day] * 5000, seed=1)["wind"]
    weibull = stats.weibull_min(shape, scale=scale)
    for hour in (0, 23):
        assert stats.kstest(speeds[:, hour], weibull.cdf).pvalue > 0.01
    scores = stats.norm.ppf(weibull.cdf(speeds))
    correlation = np.corrcoef(scores[:, 1:].ravel(), scores[:, :-1].ravel())[0, 1]
    assert correlation == pytest.approx(0.82, abs=0.01)


def test_weather_carries_over_midnight_in_whole_years():
    settings = load_study(None, SPEEDS).settings
    years = np.tile(np.arange(1, 366), (4, 1))
    wind = sample_profiles(settings, years, seed=0)["wind"]
    assert wind.shape == (4, 8760)
    assert np.corrcoef(wind[:, 23:-1:24].ravel(), wind[:, 24::24].ravel())[0, 1] > 0.75
    assert not np.array_equal(wind, sample_profiles(settings, years, seed=0, stream=1)["wind"])


def test_cloud_lets_through_the_mean_clearness():
    curve = "solar_curve={knee_w_per_m2=0, rated_w_per_m2=2000, mean_clearness=0.6}"
    sun = 2000 * sample_profiles(load_study(None, [curve]).settings, [100] * 5000, 0)["solar"]
    assert sun.mean(axis=0) == pytest.approx(0.6 * clear_sky_w_per_m2(24.7)[99], rel=0.03)


def test_a_scenario_depends_on_seed_and_number_alone():
    few, many = sample("scenarios.count=3"), sample("scenarios.count=1200", "plant.1.profile=x")
    assert few.names == many.names[:3]
    assert len(set(many.names)) == 1200
    for name, values in few.profiles.items():
        assert np.array_equal(values, many.profiles[name][:3])
    assert not np.array_equal(many.profiles["x"], many.profiles["wind"])
    other = sample("scenarios.count=3", "scenarios.seed=1")
    assert not np.array_equal(few.profiles["wind"], other.profiles["wind"])


def test_seasons_get_an_even_share_of_days_and_weight():
    scenarios = sample("scenarios.count=201")
    assert Counter(scenarios.seasons) == {"winter": 101, "summer": 100}
    assert scenarios.probabilities[::2].sum() == pytest.approx(0.5)
    assert scenarios.probabilities.sum() == pytest.approx(1)
    assert {name[-5:-2] for name in scenarios.names[::2]} == {"dec", "jan", "feb"}
    assert {name[-5:-2] for name in scenarios.names[1::2]} == {"jun", "jul", "aug"}
