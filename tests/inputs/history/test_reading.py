import io
import pickle
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.inputs.history.stamps import StampError, parse_stamps

HOUR = timedelta(hours=1)


def table(header, values, start=datetime(2021, 1, 13), step=HOUR, form="%F %R"):
    stamps = (format(start + n * step, form) for n in range(len(values)))
    return [f"time,{header}", *(f"{t},{v}" for t, v in zip(stamps, values, strict=True))]


def notes(study):
    return "\n".join(study.notices)


def test_two_hours_are_filled_and_a_day_with_three_is_dropped(study_of):
    values = [n / 100 for n in range(72)]
    values[5:7], values[30:33] = ["", -999], ["NaN", "#N/A", ""]
    lines = table("wind", values)
    del lines[60]
    study = study_of(lines, "wind")
    assert study.history_days.names == ("2021-01-13", "2021-01-15")
    expected = np.arange(72).reshape(3, 24)[[0, 2]] / 100
    assert study.history_days.profiles["wind"] == pytest.approx(expected)
    assert "filled 2 gap(s)" in notes(study) and "dropped 1 day(s)" in notes(study)


@pytest.mark.parametrize(("missing", "days"), [(8, 2), (9, 1)])
def test_a_gap_is_measured_in_minutes(study_of, missing, days):
    lines = table("wind", [0.5] * 192, step=HOUR / 4)
    del lines[11 : 11 + missing]
    assert len(study_of(lines, "wind").history_days) == days


def test_the_curve_comes_before_the_hourly_mean(study_of):
    study = study_of(table("wind (m/s)", [0, 8] * 24, step=HOUR / 2), "wind")
    assert study.scenarios.profiles["wind"] == pytest.approx(0.5)


def test_energy_in_a_quarter_of_an_hour(study_of):
    study = study_of(table("wind (kWh)", [10] * 96, step=HOUR / 4), "wind", capacity=100)
    assert study.scenarios.profiles["wind"] == pytest.approx(0.4)


def test_a_step_that_changes(study_of):
    lines = table("load", [0.5] * 24)
    lines += table("load", [0.6, 0.8] * 48, datetime(2021, 1, 14), HOUR / 4)[1:]
    assert study_of(lines, "load").scenarios.load == pytest.approx(np.repeat([[0.5], [0.7]], 24, 1))


def test_half_an_hour_of_offset_shares_each_row_between_two_hours(study_of):
    lines = table("wind", [n / 100 for n in range(72)], form="%FT%RZ")
    day = study_of(lines, "wind", utc_offset=5.5).scenarios.profiles["wind"][0]
    assert day == pytest.approx((np.arange(24) + 18.5) / 100)


def test_hub_height(study_of):
    study = study_of(table("ws10m", [2] * 24), "wind", hub_height_m=40, shear_exponent=0.5)
    assert study.scenarios.profiles["wind"] == pytest.approx(2 / 3)


@pytest.mark.parametrize("keys", [{"utc_offset": 10}, {"utc_offset": 10, "time_zone": "UTC"}])
def test_sun_at_midnight_names_the_keys_that_fix_it(study_of, keys):
    lines = table("ghi", [400 * (n % 24 in (23, 0, 1, 2, 3, 4)) for n in range(72)])
    with pytest.raises(InputError, match=r"(?s)midnight.*time_zone.*utc_offset.*about 10"):
        study_of(lines, "solar")
    day = study_of(lines, "solar", **keys).scenarios.profiles["solar"][0]
    assert np.flatnonzero(day).tolist() == [9, 10, 11, 12, 13, 14]


@pytest.mark.parametrize(
    ("lines", "message", "keys", "mean"),
    [
        (table("wind", [3.5] * 24), r"row 2.*wind\.unit", {"unit": "m/s"}, 0.5),
        (table("wind", [35] * 24), r"wind\.unit", {"unit": "%"}, 0.35),
        (table("wind (MW)", [35] * 24), r"wind\.capacity", {"capacity": 70}, 0.5),
        (table("wind_a,wind_b", ["0.1,0.2"] * 24), r"wind\.column", {"column": "wind_b"}, 0.2),
        (
            table("wind", [1] * 24, datetime(2021, 2, 1), form="%d/%m/%Y %R"),
            r"wind\.day_first",
            {"day_first": "true"},
            1,
        ),
        (
            [line.replace(",", ";") for line in table("ws", ["3.125"] * 24)],
            r"wind\.decimal",
            {"decimal": "."},
            0.375,
        ),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(study_of, lines, message, keys, mean):
    with pytest.raises(InputError, match=message):
        study_of(lines, "wind")
    assert study_of(lines, "wind", **keys).scenarios.profiles["wind"] == pytest.approx(mean)


@pytest.mark.parametrize(
    ("lines", "keys", "message"),
    [
        (table("wind", [1] * 30, step=24 * HOUR), {}, "24 hours apart"),
        (table("wind", [1] * 20), {}, "no whole day"),
        ([*table("wind", [1] * 24), "2021-01-13 05:00,0"], {}, "row 26.*repeated from row 7"),
        ([*table("wind", [1] * 24), "2021-02-30 05:00,0"], {}, "row 26.*not a date"),
        (table("ws", [3] * 23 + [-4]), {}, "row 25.*negative"),
        (table("ws", [3] * 23 + [200]), {}, "row 25.*too large"),
        (table("ws", [3] * 24), {"hub_height_m": 80}, "measured_height_m"),
        (table("wind", [1] * 24), {"hub_height_m": 80}, "hub_height_m can't apply"),
        (table("ghi", [300] * 24), {}, "could be the wind"),
        (table("wind speed (ft/s)", [9] * 24), {}, "not a known unit"),
        (table("wind", [1] * 24), {"colum": "x"}, "history.wind.colum.*'column'"),
        (table("wind", [1] * 24), {"time_zone": "Mars/Base"}, "history.wind.time_zone"),
    ],
)
def test_refusals(study_of, lines, keys, message):
    with pytest.raises(InputError, match=message):
        study_of(lines, "wind", **keys)


def test_a_workbook_with_two_sheets(study_of):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for sheet, share in ((book.active, 0.2), (book.create_sheet("2021"), 0.3)):
        sheet.append(["Time", "Wind"])
        for n in range(24):
            sheet.append([datetime(2021, 1, 2) + n * HOUR, share])
    book.save(data)
    with pytest.raises(InputError, match=r"history\.wind\.sheet"):
        study_of(data.getvalue(), "wind")
    assert study_of(data.getvalue(), "wind", sheet=2021).scenarios.profiles[
        "wind"
    ] == pytest.approx(0.3)


def test_other_years_are_matched_by_calendar_day(study_of, tmp_path):
    load = tmp_path / "load.csv"
    load.write_text("\n".join(table("load", np.repeat([0.6, 0.7], 24), datetime(2019, 2, 28))))
    wind = table("wind", np.repeat([0.1, 0.2, 0.3], 24), datetime(2020, 2, 28))
    study = study_of(wind, "wind", f"history.load={load}")
    days = study.history_days
    assert (days.names, days.days_of_year) == (("2020-02-28", "2020-03-01"), (59, 61))
    assert (days.load[:, 0].tolist(), days.profiles["wind"][:, 0].tolist()) == (
        [0.6, 0.7],
        [0.1, 0.3],
    )
    assert "matched by calendar day" in notes(study)
    assert {"history.load", "history.wind"} <= study.input_hashes.keys()


def test_shared_dates_are_matched_exactly(study_of, tmp_path):
    load = tmp_path / "load.csv"
    load.write_text("\n".join(table("load", [0.5] * 24, datetime(2021, 1, 13))))
    wind = table("wind", [0.1] * 48, datetime(2020, 1, 13)) + table("wind", [0.2] * 48)[1:]
    study = study_of(wind, "wind", f"history.load={load}")
    assert study.history_days.names == ("2021-01-13",)
    assert "calendar" not in notes(study)


def test_what_history_lacks_is_sampled_or_bundled(study_of):
    plant = 'plant=[{kind="solar",bus=3,mw=50}]'
    study = study_of(table("MW", range(100, 148)), "load", plant)
    assert study.scenarios.load.ravel() == pytest.approx(np.arange(100, 148) / 147)
    assert (study.scenarios.profiles["solar"][:, 12] > 0).all() and "sampled" in notes(study)
    assert study_of(table("wind", [1] * 24), "wind").scenarios.load.argmax() == 17
    assert b"pandas" not in pickle.dumps(study)


def test_a_misspelt_profile(study_of):
    with pytest.raises(InputError, match=r"history\.laod.*Did you mean 'load'"):
        study_of(table("wind", [1] * 24), "wind", "history.laod=x.csv")


def test_no_heavy_import_without_history():
    code = (
        "import sys; from phess.inputs.load import load_study; load_study(); "
        "sys.exit(bool({'pandas', 'pvlib'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2068, 12, 31)),
    st.sampled_from(
        [
            "%F %R",
            "%FT%T",
            "%d.%m.%y %R",
            "%d/%m/%Y %I:%M %p",
            "%Y%m%d:%H%M",
            "%Y%m%d%H%M",
            "%a, %d %B %Y %R",
            "%b %d, %Y %R",
        ]
    ),
)
def test_a_written_time_reads_back(moment, form):
    moment = moment.replace(second=0, microsecond=0)
    wall = parse_stamps([format(moment, form)], day_first=True).wall
    assert wall.astype("datetime64[m]").tolist() == [moment]


@given(st.lists(st.text("0129-/.:T Z+pmJan٣²", max_size=22) | st.text(), min_size=1, max_size=3))
def test_any_text_is_a_time_or_is_refused(cells):
    try:
        assert len(parse_stamps(cells).wall) == len(cells)
    except StampError as error:
        assert 0 <= error.row < len(cells)


def test_a_file_of_several_profiles_gives_each_notice_once(study_of):
    rows = [f"2024-01-15 {hour:02d}:00,0.8,0.3" for hour in range(24)]
    notices = study_of(["time,load,wind", *rows], "load wind").notices
    (about_the_zone,) = [notice for notice in notices if "have no zone" in notice]
    assert "history.load.time_zone" in about_the_zone
    assert about_the_zone.endswith("The same goes for history.wind.")
