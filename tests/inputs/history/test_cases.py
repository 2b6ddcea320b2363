"""Made-up studies, one for each kind of export, against the values they were made from."""

import re
from pathlib import Path

import pytest

from phess.core.errors import InputError
from phess.inputs.load import load_study

CASES = Path(__file__).with_name("cases")


def study(folder, *overrides):
    return load_study(CASES / folder / "study.toml", list(overrides))


def check(study, profile, days, first, mean, peak):
    history = study.history_days
    values = history.load if profile == "load" else history.profiles[profile]
    assert (len(history), history.names[0]) == (days, first)
    assert mean is None or values.mean() == pytest.approx(mean, abs=0.0005)
    assert set(values.argmax(axis=1)) == {peak}
    assert f"the mean day peaks in hour {peak}" in "\n".join(study.readings)


@pytest.mark.parametrize(
    ("folder", "days", "first", "mean"),
    [
        ("eia-hour-ending", 3, "2024-01-15", 0.734),
        ("eia-summer", 3, "2024-07-15", 0.734),
        ("ercot-dst-mark", 3, "2023-11-04", 0.734),
        ("no-time-8760", 365, "typical-01-01", 0.740),
        ("settlement-periods", 3, "2024-01-15", 0.734),
        ("split-at-spaces", 3, "2024-01-15", 0.734),
        ("time-header-unknown", 3, "2024-01-15", 0.734),
        ("time-of-day-column", 3, "2024-01-15", 0.734),
        ("wide-24-columns", 3, "2024-01-15", 0.734),
    ],
)
def test_load(folder, days, first, mean):
    check(study(folder), "load", days, first, mean, 18)


@pytest.mark.parametrize(
    ("folder", "days", "first", "mean", "height_m", "speed"),
    [
        ("wtk-utc", 3, "2013-06-11", 0.292, 100, 5.625),
        ("meteostat-kmh", 3, "2024-01-15", 0.292, 10, 5.625),
        ("srw", 365, "typical-01-01", None, 100, 5.325),
    ],
)
def test_wind(folder, days, first, mean, height_m, speed):
    read = study(folder)
    check(read, "wind", days, first, mean, 14)
    said = re.search(rf"at {height_m} m \(mean ([\d.]+) m/s\)", "\n".join(read.readings))
    assert float(said[1]) in (round(speed - 0.001, 2), round(speed + 0.001, 2))  # a tie


@pytest.mark.parametrize("zones", ["EAST", "WEST", '["EAST", "WEST"]', "*"])
def test_long_zones(zones):
    with pytest.raises(InputError, match=r'history\.load\.where = \{ "Name" = "EAST" \}'):
        study("long-zones")
    chosen = study("long-zones", f"history.load.where.Name={zones}")
    check(chosen, "load", 3, "2024-01-15", 0.734, 18)


def test_a_typical_year_joined_in_utc():
    read = study("nsrdb-tmy-shifted-years")
    assert read.history_days.names == ("typical-01-30", "typical-01-31", "typical-02-01")
    assert read.history_days.profiles["solar"].mean() == pytest.approx(0.318, abs=0.0005)
    said = "\n".join(read.readings)
    assert "no gaps" in said and "solar noon at 12:00" in said


def test_one_name_in_two_unicode_forms():
    scenarios = study("name-accent-two-ways").scenarios
    assert scenarios.load.shape == (2, 24)
    assert scenarios.load.mean() == pytest.approx(0.6125)
    assert scenarios.load.mean(axis=0).argmax() == 18
