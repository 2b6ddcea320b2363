"""Reading steps other than an hour: tables, history and sampled days."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from phess.cli.inspect import check_study, export_scenarios
from phess.core.errors import InputError
from phess.inputs.load import load_study
from phess.reliability.inputs import read_inputs
from tests.reliability.systems import two_bus_file

STUDY = '[network]\ncase = "pglib_opf_case5_pjm"\n[storage]\nbuses = []\n'
LOADS = [0.5 + k / 200 for k in range(96)]


def study(folder, minutes, *overrides):
    (folder / "study.toml").write_text(STUDY)
    step = [f"scenarios.step_minutes={minutes}"] if minutes else []
    return load_study(folder / "study.toml", [*step, *overrides])


def from_table(folder, minutes, header, times):
    rows = "".join(f"a,{time},{load}\n" for time, load in zip(times, LOADS, strict=False))
    (folder / "days.csv").write_text(f"scenario,{header},load\n{rows}")
    return study(folder, minutes, "scenarios.file=days.csv")


def clock(minutes):
    return [f"{m // 60:02d}:{m % 60:02d}" for m in minutes]


@pytest.mark.parametrize(
    ("minutes", "header", "times", "first"),
    [
        (15, "step", range(96), 0),
        (15, "Step", range(1, 97), 1),
        (15, "hour", clock(range(0, 1440, 15)), 0),
        (15, "hour", clock(range(15, 1441, 15)), 1),
        (15, "hour", pd.date_range("2020", periods=96, freq="15min").strftime("%I:%M %p"), 0),
        (15, "hour", [k / 4 for k in range(96)], 0),
        (20, "hour", [round(k / 3, 2) for k in range(72)], 0),
        (15, "hour,step", [f"{k // 4 + 1},{k + 1}" for k in range(96)], 1),
        (120, "hour", range(0, 24, 2), 0),
        (120, "step", range(1, 13), 1),
        (None, "hour,step", [f"{k},x" for k in range(24)], 0),
    ],
)
def test_the_ways_to_give_a_days_steps(tmp_path, minutes, header, times, first):
    found = from_table(tmp_path, minutes, header, times)
    days = found.scenarios
    assert days.load.tolist() == [LOADS[: len(times)]]
    assert (days.hours, days.first_hour, days.step_hours) == (24, first, (minutes or 60) / 60)
    assert not any("was not meant" in notice for notice in found.notices)


def test_a_workbooks_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["scenario", "hour", "load"])
    for k, load in enumerate(LOADS):
        book.active.append(["a", datetime.time(k // 4, k % 4 * 15), load])
    book.save(tmp_path / "days.xlsx")
    assert study(tmp_path, 15, "scenarios.file=days.xlsx").scenarios.load.tolist() == [LOADS]


@pytest.mark.parametrize(
    ("minutes", "header", "times", "message"),
    [
        (None, "step", range(96), "doesn't say how long a step is. Set scenarios.step_minutes"),
        (None, "hour", clock(range(0, 60, 15)), "row 3, .*'00:15' is not .* set scenarios.step_m"),
        (None, "hour,step", ["1,1", "1,2"], "hour 1 is repeated .* set scenarios.step_minutes"),
        (30, "hour", clock(range(0, 60, 15)), "row 3, .*'00:15' is not on a step of 30 minutes"),
        (15, "hour", clock(range(0, 120, 30)), "00:15 is missing. With scenarios.step_minutes"),
        (15, "hour", range(1, 97), "00:15 is missing. .* or a column 'step'"),
        (120, "hour", range(24), "row 3, .*'1' is not on a step of 120 minutes"),
        (30, "hour,step", [f"{k // 4},{k}" for k in range(96)], "doesn't fit column 'step'"),
        (15, "step", [1, 2, 4], "column 'step': step 3 is missing"),
        (15, "step", [1, 2, 2], "row 4, column 'step': step 2 is repeated from row 3"),
        (15, "step", [1, 1.5], "'1.5' is not a whole step"),
        (120, "step", range(1, 86), "row 86, .*limit of 168 hours"),
    ],
)
def test_a_table_that_does_not_fit_the_step(tmp_path, minutes, header, times, message):
    with pytest.raises(InputError, match=rf"days\.csv: .*{message}"):
        from_table(tmp_path, minutes, header, times)


@pytest.mark.parametrize(
    ("minutes", "header", "times", "notice"),
    [
        (30, "step", range(96), "48 hours in 96 steps .* with scenarios.step_minutes = 15"),
        (15, "step", range(24), "6 hours in 24 steps .* with scenarios.step_minutes = 60"),
        (15, "step", range(95), "23.75 hours in 95 steps"),
        (15, "hour", clock([*range(15, 1440, 15), 0]), "write that one as 24:00"),
    ],
)
def test_a_table_that_may_be_meant_otherwise(tmp_path, minutes, header, times, notice):
    assert (
        pd.Series(from_table(tmp_path, minutes, header, times).notices).str.contains(notice).any()
    )


@pytest.mark.parametrize("minutes", [0, -15, 7, 45, 90, 300, 0.25])
def test_a_step_that_does_not_fit_the_clock(minutes):
    with pytest.raises(InputError, match=r"scenarios\.step_minutes: .* is not allowed"):
        load_study(None, [f"scenarios.step_minutes={minutes}"])


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
@pytest.mark.parametrize("minutes", [10, 120])
def test_exported_steps_read_back(tmp_path, minutes, name):
    keys = [f"scenarios.step_minutes={minutes}", "scenarios.count=2"]
    for _ in range(2):  # the second replaces the first
        export_scenarios(None, keys, tmp_path / name)
    back = load_study(None, [*keys[:1], f"scenarios.file={tmp_path / name}"])
    np.testing.assert_equal(vars(back.scenarios), vars(load_study(None, keys).scenarios))
    assert not any("step_minutes" in notice for notice in back.notices)


def test_sampled_days_are_the_hourly_ones():
    hours, quarters, pairs = (
        load_study(None, [f"scenarios.step_minutes={minutes}"]) for minutes in (60, 15, 120)
    )
    wind = hours.scenarios.profiles["wind"]
    assert (quarters.scenarios.profiles["wind"][:, 3::4] == wind).all()
    assert pairs.scenarios.profiles["wind"] == pytest.approx((wind[:, ::2] + wind[:, 1::2]) / 2)
    assert ["is repeated" in " ".join(s.notices) for s in (quarters, pairs)] == [True, False]


def write_meter(folder, minutes):
    times = pd.date_range("2024-03-01", "2024-03-04", freq=f"{minutes}min", inclusive="left")
    kw = pd.Series(np.random.default_rng(0).integers(300, 900, len(times)), times, name="load (kW)")
    kw.to_csv(folder / "meter.csv", index_label="time")
    return kw


@pytest.mark.parametrize(
    ("period", "minutes"), [(15, 15), (5, 15), (10, 15), (15, 120), (15, 1440), (60, 15), (20, 15)]
)
def test_history_is_averaged_to_the_step(tmp_path, period, minutes):
    kw = write_meter(tmp_path, period)
    found = study(tmp_path, minutes, "history.load=meter.csv", "scenarios.select=all")
    by_minute = kw.reindex(pd.date_range("2024-03-01", periods=3 * 1440, freq="min")).ffill()
    right = by_minute.resample(f"{minutes}min").mean() / kw.resample("h").mean().max()
    assert found.scenarios.load.ravel() == pytest.approx(right.to_numpy())
    assert (len(found.scenarios), found.scenarios.hours) == (3, 24)
    assert any("is repeated in its steps" in n for n in found.notices) == (period > minutes)


def test_history_is_completed_at_its_step(tmp_path):
    write_meter(tmp_path, 15)
    plant = 'plant=[{kind="solar", bus=2, mw=9}]'
    found = study(tmp_path, 15, "history.load=meter.csv", "scenarios.count=2", plant)
    assert found.scenarios.profiles["solar"].shape == (2, 96)
    assert any("sampled weather is repeated" in notice for notice in found.notices)


def test_up_times_are_rounded_up_to_steps(tmp_path):
    unit = "generator=[{row=1, commit=true, min_up_hours=1.1, min_down_hours=0}]"
    for minutes, right in ((15, (1.25, 0.25)), (60, (2, 1)), (180, (3, 3))):
        found = study(tmp_path, minutes, unit).network.generators[0]
        assert (found.min_up_hours, found.min_down_hours) == right


def test_check_gives_the_size(capsys):
    check_study(None, ["scenarios.step_minutes=15", "outage=[{branch=1, probability=0.1}]"])
    text = capsys.readouterr().out
    assert "10 scenario(s) of 24 hour(s) in 96 steps of 15 minutes" in text
    assert "20 scenario(s) × 96 step(s) = 1,920 power flow(s) of 24 bus(es)" in text


@pytest.mark.parametrize("minutes", [15, 120])
def test_reliability_takes_the_hours_means(tmp_path, minutes):
    kw = write_meter(tmp_path, 15)
    keys = ["history.load=meter.csv", f"scenarios.step_minutes={minutes}"]
    inputs = read_inputs(load_study(two_bus_file(tmp_path), keys))
    hourly = kw.resample("h").mean()
    right = hourly.resample(f"{max(minutes, 60)}min").transform("mean") / hourly.max()
    year = next(inputs.weather.draw(range(1)))["load"]
    assert len(year) == 8760
    assert year[60 * 24 : 63 * 24] == pytest.approx(right.to_numpy())  # from the year's 61st day
    assert any("simulated by the hour" in notice for notice in inputs.findings.notices)
