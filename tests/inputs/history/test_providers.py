"""One made-up site at UTC+2, written in each provider's forms, must give the same day."""

import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phess.core.errors import InputError

HOUR = timedelta(hours=1)
LOCAL = [datetime(2021, 7, 13) + n * HOUR for n in range(72)]
UTC = [moment - 2 * HOUR for moment in LOCAL]
SPEED = [2 + (n % 24) / 8 for n in range(72)]
SUN = [{10: 400, 11: 800, 12: 600, 13: 200}.get(n % 24, 0) for n in range(72)]
EXPECTED = {"wind": np.arange(24) / 24, "solar": np.array(SUN[:24]) / 800}
EPW_HEAD = ["DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"]
EPW_HEAD += ["HOLIDAYS/DAYLIGHT SAVING,No", "COMMENTS 1", "COMMENTS 2", "DATA PERIODS,1,1,Data"]
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
PVGIS = ["Latitude (decimal degrees):\t38.000", "Longitude (decimal degrees):\t27.500", ""]
LEGEND = ["", "Gb(i): Beam (direct) irradiance (W/m2)", "", "PVGIS (c) European Union, 2001-2025"]


def rows(write, times=LOCAL):
    return [write(*row) for row in zip(times, SPEED, SUN, strict=True)]


def epw(location, times):
    def record(t, v, g):
        return f"{t:%Y,%m,%d},{t.hour + 1},0,?{',0' * 7},{g}{',0' * 7},{v}{',0' * 13}"

    return [location, *EPW_HEAD, *rows(record, times)]


def nasa(zone, unit, scale, times):
    return [
        "-BEGIN HEADER-",
        f"Dates (month/day/year): 07/13/2021 through 07/15/2021 in {zone}",
        "Location: Latitude  38.0   Longitude 27.5 ",
        f"ALLSKY_SFC_SW_DWN     CERES All Sky Surface Shortwave Downward Irradiance ({unit}) ",
        "WS50M     MERRA-2 Wind Speed at 50 Meters (m/s) ",
        "WS10M     MERRA-2 Wind Speed at 10 Meters (m/s) ",
        "-END HEADER-",
        "YEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,WS50M,WS10M",
        *rows(lambda t, v, g: f"{t:%Y,%m,%d,%H},{g * scale},{2 * v},{v}", times),
    ]


def open_meteo(site, unit, scale, hours_ahead, stamp=lambda t: f"{t:%Y-%m-%dT%H:%M}"):
    before = [0, *SUN]  # radiation is stamped at the end of its hour
    return [
        *(METEO, site, ""),
        f"time,wind_gusts_10m ({unit}),wind_speed_10m ({unit}),shortwave_radiation (W/m²)",
        *(
            f"{stamp(t + hours_ahead * HOUR)},9,{SPEED[n] * scale},{before[n]}"
            for n, t in enumerate(UTC)
        ),
        *("", "time,sunrise (iso8601)", "2021-07-13,2021-07-13T05:00"),
    ]


def unix(moment):
    return int((moment - datetime(1970, 1, 1)).total_seconds())


def plain(stamp, header="time", times=LOCAL):
    return [
        f"{header},wind_speed_kmh,GHI",
        *rows(lambda t, v, g: f"{stamp(t)},{3.6 * v},{g}", times),
    ]


WEATHER = {
    "epw": epw("LOCATION,Town,-,TUR,made up,0,38,27.5,2.0,10", LOCAL),
    "pvgis epw, whose rows are in UTC": epw(
        "LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,38,27.5,2,10", UTC
    ),
    "epw with a title": ["My site", "", *epw("LOCATION,Town,-,TUR,x,0,38,27.5,2,10", LOCAL)],
    "a row of units": ["time,v,ws,ghi", ",lx,m/s,W/m²", *rows(lambda t, v, g: f"{t},1,{v},{g}")],
    "tmy3": [
        '1,"TOWN, AIRPORT",XX,2.0,38,27.5,10',
        "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),GHI source,Wspd (m/s),Wspd source",
        *rows(lambda t, v, g: f"{t:%m/%d/%Y},{t.hour + 1:02d}:00,{g},1,{v},A"),
    ],
    "nsrdb in UTC": [
        "Source,Latitude,Longitude,Time Zone,Local Time Zone,GHI Units,Wind Speed Units",
        "NSRDB,38,27.5,0,2,w/m2,m/s",
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,Wind Speed",
        *rows(lambda t, v, g: f"{t:%Y,%m,%d,%H},30,900,{g},{v}", UTC),
    ],
    "pvgis components": [
        *(*PVGIS, "time,Gb(i),Gd(i),Gr(i),H_sun,WS10m,Int"),
        *rows(lambda t, v, g: f"{t:%Y%m%d:%H}10,{g / 2},{g / 4},{g / 4},5,{v},0.0", UTC),
        *LEGEND,
    ],
    "pvgis power": [
        *(*PVGIS, "Nominal power of the PV system (c-Si) (kWp):\t4.0", "time,P,G(i),WS10m"),
        *rows(lambda t, v, g: f"{t:%Y%m%d:%H}10,{5 * g},{g / 2},{v}", UTC),
        *LEGEND,
    ],
    "pvgis json": [
        json.dumps(
            {
                "inputs": {"location": {"longitude": 27.5}, "pv_module": {"peak_power": 4.0}},
                "outputs": {
                    "hourly": rows(
                        lambda t, v, g: {
                            "time": f"{t:%Y%m%d:%H}10",
                            "P": 5 * g,
                            "G(i)": 1,
                            "WS10m": v,
                        },
                        UTC,
                    )
                },
            }
        )
    ],
    "solcast in local time": [
        "ghi,gti,wind_speed_100m,wind_speed_10m,period_end,period",
        *rows(lambda t, v, g: f"{g},1,9,{v},{t + HOUR:%Y-%m-%dT%H:%M:%S}+02:00,PT60M"),
    ],
    "nasa in solar time": nasa("LST", "Wh/m^2", 1, LOCAL),
    "nasa in UTC and MJ": nasa("UTC", "MJ/hr", 0.0036, UTC),
    "nasa json": [
        json.dumps(
            {
                "geometry": {"coordinates": [27.5, 38]},
                "header": {"time_standard": "UTC"},
                "parameters": {"WS10M": {"units": "m/s"}, "ALLSKY_SFC_SW_DWN": {"units": "Wh/m^2"}},
                "properties": {
                    "parameter": {
                        "WS10M": dict(rows(lambda t, v, g: (f"{t:%Y%m%d%H}", v), UTC)),
                        "ALLSKY_SFC_SW_DWN": dict(rows(lambda t, v, g: (f"{t:%Y%m%d%H}", g), UTC)),
                    }
                },
            }
        )
    ],
    "open-meteo in summer time": open_meteo(
        "38,23,5,10800,Europe/Athens,EEST", "kn", 3600 / 1852, 3
    ),
    "open-meteo in capitals": [
        s.upper() for s in open_meteo("38,27.5,5,0,GMT,GMT", "m/s", 1, 0)[:-2]
    ],
    "open-meteo in mph": open_meteo("38,27.5,5,0,GMT,GMT", "mp/h", 1 / 0.44704, 0),
    "open-meteo in Unix time": open_meteo("38,23,5,10800,Europe/Athens,EEST", "m/s", 1, 0, unix),
    "open-meteo json": [
        json.dumps(
            {
                "latitude": 38,
                "longitude": 27.5,
                "utc_offset_seconds": 0,
                "timezone": "GMT",
                "hourly_units": {
                    "time": "iso8601",
                    "wind_speed_10m": "m/s",
                    "shortwave_radiation": "W/m²",
                },
                "hourly": {
                    "time": [f"{t:%Y-%m-%dT%H:%M}" for t in UTC],
                    "wind_speed_10m": SPEED,
                    "shortwave_radiation": [0, *SUN[:-1]],
                },
            }
        )
    ],
    "wind toolkit": [
        "SiteID,1,Site Timezone,2,Data Timezone,0,Longitude,27.5,Latitude,38",
        "Year,Month,Day,Hour,Minute,wind speed at 100m (m/s),wind speed at 10m (m/s),GHI",
        *rows(lambda t, v, g: f"{t:%Y,%m,%d,%H},30,9,{v},{g}", UTC),
    ],
    "solaranywhere": [
        '0,Town,NA,2,38,27.5,10,"Type: Timeseries / Averaging Method: End of Period / TD: No"',
        "ObservationTime(LST),Global Horizontal Irradiance (GHI) W/m2,WindSpeed (m/s),"
        "IrradianceObservationType,ObservationTime(GMT),WindSpeedObservationType",
        *rows(lambda t, v, g: f"{t + HOUR:%m/%d/%Y %R},{g},{v},AD,{t - HOUR:%m/%d/%Y %R},O"),
    ],
    "cams": [
        "# Title: made up, for a test",
        "# Longitude (positive East, ISO 19115): 27.5000",
        "# Time reference: Universal time (UT)",
        "#",
        "# Observation period;Clear sky GHI;GHI;GHI no corr;ws (m/s)",
        *rows(lambda t, v, g: f"{t:%FT%T}.0/{t + HOUR:%FT%T}.0;900.0;{g:.4f};1.0;{v}", UTC),
    ],
    "windpowerlib": [
        "variable_name,wind_speed,wind_speed,ghi",
        "height,80,10,0",
        *rows(lambda t, v, g: f"{t}+02:00,9,{v},{g}"),
    ],
    "names, units and statistics": [
        *("Logger,7,Site", "TIMESTAMP,ws,ghi", "TS,km/h,W/m^2", ",Avg,Avg"),
        *plain(str)[1:],
    ],
    "groups above the names": [
        *(",wind speed,,ghi,", "Zeit,10m,80m,mean,flag", ",m/s,m/s,W/m2,"),
        *rows(lambda t, v, g: f"{t},{v},9,{g},0"),
    ],
    "a note that stamps are ends": ["Hour ending", *plain(lambda t: t + HOUR)],
    "a report's span is no such note": ["For the period ending July 15", *plain(str)],
    "midnight closes its own date": plain(lambda t: f"{t:%F},{t + HOUR:%R}", "Tag,Uhrzeit"),
    "serial days under any name": plain(lambda t: f"{unix(t) / 86400 + 25569:.5f}", "Zeit"),
    "day first": plain(lambda t: f"{t:%d/%m/%Y %H:%M}"),
    "month first, with am and pm": plain(lambda t: f"{t:%m/%d/%y %I:%M:%S %p}"),
    "month names": plain(lambda t: f"{t:%d-%b-%Y %H:%M}"),
    "an unknown header": plain(lambda t: f"{t:%d.%m.%Y %H:%M}", "Zeitpunkt"),
    "no header on the index": plain(str, ""),
    "date and hour ending": plain(lambda t: f"{t:%Y-%m-%d},{t.hour + 1}", "Date,Hour"),
    "date and time": plain(lambda t: f"{t:%Y%m%d},{t:%H:%M}", "Date,Time"),
    "date and range": plain(lambda t: f"{t:%F},{t:%H:%M}-{t + HOUR:%H:%M}", "Date,Time"),
    "serial days": plain(lambda t: f"{unix(t) / 86400 + 25569:.5f}"),
    "newest first": [plain(str)[0], *plain(str)[:0:-1]],
    "overlapping downloads": plain(str)[:40] + plain(str)[:1] + plain(str)[30:],
    "a title and totals": ["Wind", "Date,2021-08-01", "", *plain(str), "Total,1,2"],
}


def the_day(study, kind):
    days = study.history_days
    return days.profiles[kind][days.names.index("2021-07-14")]


def expected_day(form, kind):
    """A reading at 10 past, or on the hour, is interpolated to half past."""
    share = 0
    if form.startswith("pvgis") and "epw" not in form:
        share = 1 / 3
    elif form.startswith("open-meteo") and kind == "wind":
        share = 1 / 2
    return (1 - share) * EXPECTED[kind] + share * np.roll(EXPECTED[kind], -1)


@pytest.mark.parametrize("form", WEATHER)
def test_every_form_gives_the_same_day(study_of, form):
    study = study_of(WEATHER[form], "wind solar")
    for kind in EXPECTED:
        assert the_day(study, kind) == pytest.approx(expected_day(form, kind), abs=1e-9)


@pytest.mark.parametrize("form", ["epw", "tmy3", "nsrdb in UTC", "pvgis components", "day first"])
def test_as_a_european_spreadsheet_saves_it(study_of, form):
    text = "\r\n".join(WEATHER[form]).replace(",", ";").replace(".", ",")
    study = study_of(text.encode("utf-16"), "wind solar")
    for kind in EXPECTED:
        assert the_day(study, kind) == pytest.approx(expected_day(form, kind), abs=1e-9)


@pytest.mark.parametrize("form", ["csv", "epw"])
def test_pvgis_noon_is_where_the_sun_was_read(study_of, form):
    """The readings are at 10½ minutes past, and the sun is symmetric about noon."""
    sun = [max(0, 800 * np.cos((n % 24 + 0.175 - 12) * np.pi / 12)) for n in range(72)]
    if form == "csv":
        lines = [*PVGIS, "Irradiance Time Offset (h): 0.175", "time(UTC),G(h)"]
        lines += [f"{t:%Y%m%d:%H}00,{g:.2f}" for t, g in zip(UTC, sun, strict=True)]
    else:
        lines = WEATHER["pvgis epw, whose rows are in UTC"][:8]
        lines[6] = "COMMENTS 2,Irradiance Time Offset (h):-0.825"
        lines += [
            f"{t:%Y,%m,%d},{t.hour + 1},0,?{',0' * 7},{g:.2f}{',0' * 21}"
            for t, g in zip(UTC, sun, strict=True)
        ]
    study = study_of(lines, "solar", "solar_curve.knee_w_per_m2=0")
    assert "solar noon at 12:00" in "\n".join(study.readings)
    day = the_day(study, "solar")
    assert np.average(np.arange(24) + 0.5, weights=day) == pytest.approx(12, abs=1 / 60)


def test_ninja_output_is_in_standard_time_and_of_its_own_kind(study_of):
    lines = [
        "# Renewables.ninja Solar PV (Point API) - 38, 23 - Version: 1.1",
        "# Units: time in UTC, local_time in Europe/Athens, electricity in kW",
        '# {"params": {"lat": "38", "lon": "23", "capacity": "8", "tilt": "35"}}',
        "time,local_time,electricity",
        *rows(lambda t, v, g: f"{t:%F %R},{t + 3 * HOUR:%F %R},{g / 100}", UTC),
    ]
    assert the_day(study_of(lines, "solar"), "solar") == pytest.approx(EXPECTED["solar"])
    with pytest.raises(InputError, match="could be the wind"):
        study_of(lines, "wind")


def wall_clock(zone, first_day, minutes):
    """Three days of (start, end, MW), where the load rises with the hour of standard time."""
    zone = ZoneInfo(zone)
    midnight = first_day - datetime(2021, 1, 1, tzinfo=zone).utcoffset()
    starts = [midnight + timedelta(minutes=m) for m in range(0, 3 * 1440 + 1, minutes)]
    local = [start.replace(tzinfo=ZoneInfo("UTC")).astimezone(zone) for start in starts]
    return [(local[n], local[n + 1], 101 + n * minutes // 60 % 24) for n in range(len(local) - 1)]


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("first_day", [datetime(2021, 3, 27), datetime(2021, 10, 30)])
@pytest.mark.parametrize("form", ["old", "new", "offsets", "bare", "bare ends", "named"])
def test_daylight_saving(study_of, form, first_day, minutes):
    periods, keys = wall_clock("Europe/Berlin", first_day, minutes), {}
    if form == "old":
        lines = [
            '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|AT",'
            '"Actual Total Load [MW] - BZN|AT"'
        ]
        lines += [f'"{a:%d.%m.%Y %R} - {b:%d.%m.%Y %R}","1","{mw}"' for a, b, mw in periods]
        if first_day.month == 3:
            lines.insert(30, '"28.03.2021 02:00 - 28.03.2021 03:00","",""')
    elif form == "new":

        def stamp(t):
            return f"{t:%d/%m/%Y %T}" + (
                f" ({t:%Z})" if t.day in (28, 31) and 0 < t.hour < 4 else ""
            )

        lines = ["MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)"]
        lines += [f"{stamp(a)} - {stamp(b)},BZN|AT,{mw},n/e" for a, b, mw in periods]
    elif form == "offsets":
        lines = ["time,load", *(f"{a},{mw}" for a, _, mw in periods)]
        keys = {"utc_offset": 1}
    elif form == "bare ends":
        lines = ["end_time,load", *(f"{b:%F %R},{mw}" for _, b, mw in periods)]
    else:
        lines = ["time,load", *(f"{a:%F %R},{mw}" for a, _, mw in periods)]
        keys = {"time_zone": "Europe/Berlin"} if form == "named" else {}
    study = study_of(lines, "load", **keys)
    assert study.history_days.load == pytest.approx(np.tile(np.arange(101, 125) / 124, (3, 1)))
    assert "no gaps" in "\n".join(study.readings)


PIECES = ["", ",", ";", "\n", '"', "-", ":", ".", " ", "0", "9", "24", "99999", "1e999", "-999"]
PIECES += ["T", "Z", "x", "é", "%", "#N/A", "{", "]", "null", "+99", "/", "٣", "²", "1e300"]


@settings(max_examples=250)
@given(st.sampled_from(sorted(WEATHER)), st.data())
def test_a_damaged_file_gives_factors_or_a_clean_refusal(study_of, form, data):
    text = "\n".join(WEATHER[form])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, min(len(text), data.draw(st.sampled_from([500, 9000])))))
        end = start + data.draw(st.sampled_from([0, 1, 2, 5, 40, 9000]))
        text = text[:start] + data.draw(st.sampled_from(PIECES)) + text[end:]
    try:
        days = study_of(text.encode(), "wind solar").history_days
    except InputError as error:
        assert "site.csv" in str(error)
    else:
        assert all(((shares >= 0) & (shares <= 1)).all() for shares in days.profiles.values())
