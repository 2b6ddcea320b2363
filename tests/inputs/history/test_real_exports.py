"""Providers' own files, against figures worked out independently and against pvlib's readers."""

import re
from pathlib import Path

import numpy as np
import pvlib
import pytest

from phess.core.errors import InputError
from phess.inputs.load import load_study

TMY3 = Path(pvlib.__file__).with_name("data") / "723170TYA.CSV"


@pytest.mark.parametrize(
    ("name", "keys", "layout", "days", "wind", "solar"),
    [
        ("riyadh_tmyx.epw", {}, "EPW", 365, 0.342, 0.307),
        ("nsrdb_psm4.csv", {}, "NSRDB", 365, 0.245, 0.250),
        ("pvgis_tmy.csv", {}, "PVGIS", 365, 0.027, 0.199),
        ("solcast_old.csv", {"utc_offset": 10}, "Solcast", 212, 0.313, 0.237),
        ("solcast_new.csv", {"utc_offset": 6}, "Solcast", 5, 0.340, 0.162),
        ("nasa_power.csv", {}, "NASA POWER", 364, 0.586, 0.260),
        ("open_meteo.csv", {}, "Open-Meteo", 365, 0.203, 0.213),
    ],
)
def test_weather(shared, study_of, name, keys, layout, days, wind, solar):
    study = study_of(shared / "real" / name, "wind solar", **keys)
    profiles = study.history_days.profiles
    assert f"({layout};" in "\n".join(study.readings)
    assert len(study.history_days) == days
    assert profiles["wind"].mean() == pytest.approx(wind, abs=0.001)
    assert profiles["solar"].mean() == pytest.approx(solar, abs=0.001)
    assert 11 < np.average(np.arange(24) + 0.5, weights=profiles["solar"].sum(axis=0)) < 13


def test_output_takes_no_curve(shared, study_of):
    days = study_of(shared / "real" / "ninja_wind.csv", "wind").history_days
    assert days.profiles["wind"].mean() == pytest.approx(0.167, abs=0.001)


def test_load_through_both_clock_changes(shared, study_of):
    study = study_of(shared / "real" / "entsoe_load.csv", "load", capacity=10_000)
    assert len(study.history_days) == 365
    assert study.history_days.load.mean() == pytest.approx(0.42806, abs=1e-5)
    assert "no gaps" in "\n".join(study.readings)


def test_a_missing_site_is_found_by_the_sun(shared, study_of):
    with pytest.raises(InputError, match=r"(?s)midnight.*history\.wind\.utc_offset.*about 10"):
        study_of(shared / "real" / "solcast_old.csv", "wind")


def sun_curve(ghi):
    ghi = np.asarray(ghi, dtype=float)
    return np.where(ghi < 120, ghi**2 / (800 * 120), np.minimum(ghi / 800, 1))


def test_tmy3_agrees_with_pvlib(study_of):
    frame, _ = pvlib.iotools.read_tmy3(TMY3)
    days = study_of(TMY3, "solar").history_days
    assert days.profiles["solar"].ravel() == pytest.approx(sun_curve(frame["ghi"]))
    assert days.days_of_year == tuple(range(1, 366))


def test_nsrdb_and_pvgis_agree_with_pvlib(shared, study_of):
    path = shared / "real" / "nsrdb_psm4.csv"
    on_the_half = sun_curve(pvlib.iotools.read_nsrdb_psm4(path)[0]["ghi"])
    trapezoids = ((on_the_half + np.roll(on_the_half, -1)) / 2).reshape(-1, 2)
    ours = study_of(path, "solar").history_days.profiles["solar"]
    assert ours.ravel() == pytest.approx(trapezoids.mean(axis=1))
    path = shared / "real" / "pvgis_tmy.csv"
    frame, about = pvlib.iotools.read_pvgis_tmy(path)
    hours = np.arange(len(frame))
    read_at = hours + about["inputs"]["irradiance time offset"]
    in_utc = np.interp(hours + 0.5, read_at, sun_curve(frame["ghi"]))
    ours = study_of(path, "solar").history_days.profiles["solar"]
    assert ours.ravel() == pytest.approx(np.roll(in_utc, 1))


def test_the_example_needs_no_download():
    study = load_study(Path(__file__).parents[3] / "scenarios" / "real_weather.toml")
    assert (len(study.scenarios), len(study.history_days)) == (10, 365)
    said = "\n".join(study.readings)
    assert re.search(r"TMY3.*Wspd.*10 m, scaled to 100 m.*UTC-05:00.*no gaps.*mean", said, re.S)
