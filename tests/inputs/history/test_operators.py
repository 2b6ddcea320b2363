"""A made-up series, written as grid operators write theirs, must come back in standard time."""

import re
import tomllib
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.data.scenario_settings import HistorySource
from phess.inputs.history import profiles
from phess.inputs.history.request import Request
from phess.inputs.load import load_study

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
NEW_YORK, CHICAGO = "America/New_York", "America/Chicago"
LONDON, BERLIN = "Europe/London", "Europe/Berlin"
SETTINGS = load_study().settings


def megawatts(standard_time):
    return 1000 + 10 * standard_time.hour + standard_time.day


@dataclass
class Period:
    start: datetime  # on the wall clock, like `end`
    end: datetime
    number: int  # from 1, through the local day
    mw: int

    @property
    def utc(self):
        return self.start.astimezone(UTC)


def periods(zone, middle=date(2021, 1, 15), minutes=60):
    """Five local days, which hold the three standard ones around `middle`."""
    zone, step = ZoneInfo(zone), timedelta(minutes=minutes)
    moment, last = (
        datetime.combine(middle + n * DAY, time(), zone).astimezone(UTC) for n in (-2, 3)
    )
    found = []
    while moment < last:
        start = moment.astimezone(zone)
        number = found[-1].number + 1 if found and start.date() == found[-1].start.date() else 1
        moment += step
        found.append(Period(start, moment.astimezone(zone), number, megawatts(start - start.dst())))
    return found


def assert_right(profile, middle=date(2021, 1, 15)):
    days = profile.days.astype("datetime64[D]").tolist()
    wanted = [middle + n * DAY for n in (-1, 0, 1)]
    expected = np.array(
        [[megawatts(datetime.combine(d, time(h))) for h in range(24)] for d in wanted]
    )
    values = profile.values[[days.index(day) for day in wanted]]
    assert values / values.max() == pytest.approx(expected / expected.max())


def each(header, row):
    return lambda rows: [header, *map(row, rows)]


def twelve(moment):
    return f"{moment.month}/{moment.day}/{moment.year} {moment:%I:%M:%S %p}"


def by_day(rows):
    days = {}
    for p in rows:
        days.setdefault(p.start.date(), []).append(p)
    return days


def wide_through(rows):
    """Hours in a row, so that autumn fills the 25th column and spring leaves the 24th."""
    return [
        "Date," + ",".join(f"HE{n:02d}" for n in range(1, 26)) + ",Total",
        *(
            ",".join([str(day), *(str(p.mw) for p in ps), *[""] * (25 - len(ps)), "1"])
            for day, ps in by_day(rows).items()
        ),
    ]


def wide_by_clock(rows):
    slots = [(h, fold) for h in range(24) for fold in ((0, 1) if h == 1 else (0,))]
    lines = ["Day," + ",".join(f"{h + 1}{'*' * fold}" for h, fold in slots)]
    for day, ps in by_day(rows).items():
        values = {(p.start.hour, p.start.fold): p.mw for p in ps}
        lines.append(",".join([str(day), *(str(values.get(slot, "")) for slot in slots)]))
    return lines


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


ZONE_KEY = {"time_zone": NEW_YORK}
# The zone, the minutes of a period, the writer, and the keys that the file needs.
FORMS = {
    "eia monitor": (CHICAGO, 60, each(
        "Region Code,Timestamp (Hour Ending),Demand Forecast (MWh),Demand (MWh)",
        lambda p: f"AB,{p.end:%m/%d/%Y %I} {'ap'[p.end.hour // 12]}.m. {p.end:%Z},1,{p.mw}",
    ), {}),
    "eia balance": (CHICAGO, 60, each(
        "Balancing Authority,Data Date,Hour Number,Local Time at End of Hour,"
        "UTC Time at End of Hour,Demand (MW),Demand (MW) (Adjusted)",
        lambda p: f'AB,{p.start:%m/%d/%Y},{p.number},{twelve(p.end)},{twelve(p.utc + HOUR)},'
        f'"{p.mw:,}",1',
    ), {"utc_offset": -6}),
    "eia api": (CHICAGO, 60, each(
        "period,respondent,type,value,value-units",
        lambda p: f"{p.utc + HOUR:%FT%H},AB,D,{p.mw},MWh"
    ), {"utc_offset": -6}),
    "eia api, a subregion": (CHICAGO, 60, each(
        "period,subba,parent,value,value-units", lambda p: f"{p.utc + HOUR:%FT%H},A,AB,{p.mw},MWh"
    ), {"utc_offset": -6}),
    "eia workbook": (CHICAGO, 60, each(
        "BA,UTC time,Local date,Hour,Local time,Time zone,DF,D",
        lambda p: f"AB,{p.utc + HOUR:%F %T},{p.start:%F},{p.number},{p.end:%F %T},Central,1,{p.mw}",
    ), {"utc_offset": -6}),
    "ercot archive": (CHICAGO, 60, each(
        "Hour Ending,COAST,FWEST,ERCOT",
        lambda p: f"{p.start:%m/%d/%Y} {p.start.hour + 1:02d}:00{' DST' * p.start.fold},1,2,{p.mw}",
    ), {}),
    "ercot report": (CHICAGO, 60, each(
        "OperDay,HourEnding,COAST,TOTAL,DSTFlag",
        lambda p: f"{p.start:%m/%d/%Y},{p.start.hour + 1:02d}:00,1,{p.mw},{'NY'[p.start.fold]}",
    ), {}),
    "ercot quarter hours": (CHICAGO, 15, each(
        "DeliveryDate,DeliveryHour,DeliveryInterval,Load,DSTFlag",
        lambda p: f"{p.start:%m/%d/%Y},{p.start.hour + 1},{p.start.minute // 15 + 1},{p.mw},"
        + "NY"[p.start.fold],
    ), {}),
    "pjm": (NEW_YORK, 60, each(
        "datetime_beginning_utc,datetime_beginning_ept,zone,mw,is_verified",
        lambda p: f"{twelve(p.utc)},{twelve(p.start)},AB,{p.mw},True",
    ), {}),
    "nyiso": (NEW_YORK, 30, each(
        "Time Stamp,Time Zone,Name,PTID,Load", lambda p: f"{p.start:%m/%d/%Y %T,%Z},WEST,1,{p.mw}"
    ), {}),
    "aemo": ("Australia/Brisbane", 30, each(
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda p: f"AB1,{p.end:%Y/%m/%d %T},{p.mw},50,TRADE",
    ), {}),
    "neso": (LONDON, 30, each(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD,ENGLAND_WALES_DEMAND",
        lambda p: f"{p.start:%d-%b-%y},{p.number},{p.mw},1,2",
    ), {}),
    "smard": (BERLIN, 15, each(
        "Datum von;Datum bis;Netzlast [MWh] Originalauflösungen;Residuallast [MWh]",
        lambda p: f"{p.start:%d.%m.%Y %R};{p.end:%d.%m.%Y %R};{german(p.mw / 4)};-",
    ), {}),
    "smard in english": (BERLIN, 60, each(
        "Date;Start;End;Total (grid load) [MWh] Calculated resolutions;Residual load [MWh]",
        lambda p: f"{p.start:%b %d, %Y;%I:%M %p};{p.end:%I:%M %p};{p.mw:,};1",
    ), {}),
    "smard, older": (BERLIN, 60, each(
        "Datum;Uhrzeit;Gesamt (Netzlast)[MWh];Residuallast[MWh]",
        lambda p: f"{p.start:%d.%m.%Y;%R};{german(p.mw).removesuffix(',00')};1",
    ), {}),
    "smard, older and in english": (BERLIN, 60, each(
        "Date;Time of day;Total (grid load)[MWh];Residual load[MWh]",
        lambda p: f"{p.start:%b %d, %Y;%I:%M %p};{p.mw:,};1",
    ), {}),
    "abbreviations": ("Australia/Adelaide", 60, each(
        "When,Load", lambda p: f"{p.start:%F %R %Z},{p.mw}"
    ), {}),
    "summer marks": (BERLIN, 60, each(
        "When,Load", lambda p: f"{p.start:%F %R}{' DST' * bool(p.start.dst())},{p.mw}"
    ), {}),
    "a zone in the header": (NEW_YORK, 60, each(
        "Date and time (EPT),Total load", lambda p: f"{p.start:%F %R},{p.mw}"
    ), {}),
    "hours under any name": (NEW_YORK, 60, each(
        "Fecha,Hora,Valor", lambda p: f"{p.start:%F},{p.number},{p.mw}"
    ), ZONE_KEY),
    "hours by the clock": (NEW_YORK, 60, each(
        "Date,Hr_End,Load", lambda p: f"{p.start:%F},{p.start.hour + 1},{p.mw}"
    ), ZONE_KEY),
    "a marked hour": (NEW_YORK, 60, each(
        "Date,Hr_End,Load",
        lambda p: f"{p.start:%F},{p.start.hour + 1:02d}{'X' * p.start.fold},{p.mw}",
    ), ZONE_KEY),
    "no header": (NEW_YORK, 60, lambda rows: [f"{p.start},{p.mw}" for p in rows], ZONE_KEY),
    "wide, numbered through": (NEW_YORK, 60, wide_through, ZONE_KEY),
    "wide, by the clock": (NEW_YORK, 60, wide_by_clock, ZONE_KEY),
}  # fmt: skip


def clock_changes(zone, year):
    noons = [datetime(year, 1, 1, 12, tzinfo=ZoneInfo(zone)) + n * DAY for n in range(365)]
    return [noon.date() for noon in noons if noon.utcoffset() != (noon - DAY).utcoffset()]


@pytest.mark.parametrize("form", FORMS)
def test_winter_summer_and_both_changes(read, form):
    zone, minutes, write, keys = FORMS[form]
    for middle in (date(2021, 1, 15), date(2021, 7, 15), *clock_changes(zone, 2021)):
        profile = read(write(periods(zone, middle, minutes)), **keys)
        assert_right(profile, middle)
        assert "filled" not in " ".join(profile.readings)


@settings(max_examples=60)
@given(st.sampled_from(sorted(FORMS)), st.integers(2008, 2035), st.data())
def test_any_days_under_any_title_in_either_order(read, form, year, data):
    zone, minutes, write, keys = FORMS[form]
    changes = [day + n * DAY for day in clock_changes(zone, year) for n in (-1, 0, 1)]
    anywhen = st.dates(date(year, 1, 1), date(year, 12, 31))
    middle = data.draw(st.sampled_from(changes) | anywhen if changes else anywhen)
    lines = write(periods(zone, middle, minutes))
    if form != "no header":
        if data.draw(st.booleans()):
            lines[1:] = lines[:0:-1]
        lines[:0] = data.draw(st.sampled_from([[], ["System load", ""], ["Made,2036-01-01"]]))
    assert_right(read(lines, **keys), middle)


@pytest.mark.parametrize(
    "form", ["hours under any name", "hours by the clock", "wide, numbered through"]
)
@pytest.mark.parametrize("middle", clock_changes(NEW_YORK, 2021))
def test_a_change_in_the_file_needs_no_zone(read, form, middle):
    assert_right(read(FORMS[form][2](periods(NEW_YORK, middle))), middle)


def test_rte_pads_spring_and_leaves_quarter_hours_empty(read):
    middle = date(2021, 3, 28)
    lines = [
        p.start.strftime("France\tDonnées définitives\t%F\t%R\t")
        + ("\t1\t" if p.start.minute % 30 else f"{p.mw}\t1\t")
        for p in periods(BERLIN, middle, 15)
    ]
    lines.insert(200, "France\tDonnées définitives\t2021-03-28\t02:00\t5\t1\t")
    header = "Périmètre\tNature\tDate\tHeures\tConsommation\tPrévision J-1"
    profile = read([header, *lines, "Une note en bas de page."])
    assert_right(profile, middle)
    assert "filled" not in " ".join(profile.readings)


@pytest.mark.parametrize("middle", [date(2021, 1, 5), *clock_changes(NEW_YORK, 2021)])
@pytest.mark.parametrize(("minutes", "edge"), [(60, "start"), (5, "end")])
def test_nyiso_stamps_hourly_prices_at_their_start_and_others_at_their_end(
    read, minutes, edge, middle
):
    write = each(
        "Time Stamp,Name,PTID,LBMP ($/MWHr)",
        lambda p: f"{getattr(p, edge):%m/%d/%Y %T},WEST,1,{p.mw}",
    )
    profile = read(write(periods(NEW_YORK, middle, minutes)), "price")
    assert_right(profile, middle)
    assert not profile.notices


def test_one_day_of_nyisos_fuel_mix(read):
    day = date(2021, 1, 5)
    write = each(
        "Time Stamp,Time Zone,Fuel Category,Gen MW",
        lambda p: f"{p.end:%m/%d/%Y %T,%Z},Wind,{p.mw}",
    )
    profile = read(write(by_day(periods(NEW_YORK, day, 5))[day]), "wind", capacity=2000)
    assert profile.days.astype("datetime64[D]").tolist() == [day]
    assert 2000 * profile.values[0] == pytest.approx(1005 + 10 * np.arange(24))


@pytest.mark.parametrize("head", ["When,Hub,Price\n,,$", "When,Hub,Price\n,,[EUR]", "When,,EUR"])
def test_a_currency_below_the_header_or_as_a_name(read, head):
    lines = each(head, lambda p: f"{p.start},North,{p.mw}")(periods(BERLIN))
    assert_right(read(lines, "price", column="Price" if "Price" in head else "EUR"))


@pytest.mark.parametrize("form", ["({})", "{}-", "$({})"])
@pytest.mark.parametrize(("size", "usual"), [("1,250.75", "20.5"), ("1.250,75", "20,5")])
def test_negative_prices_as_accounts_write_them(read, form, size, usual):
    cells = [form.format(size) if hour == 13 else usual for hour in range(24)]
    lines = ["time;price", *(f"2021-01-15 {h:02d}:00;{cell}" for h, cell in enumerate(cells))]
    assert read(lines, "price").values[0].tolist() == [20.5] * 13 + [-1250.75] + [20.5] * 10


def advised(error):
    """The first key that a message gives a value for."""
    setting = re.search(r'history\.\w+\.(\w+ = (\{.*?\}|".*?"|-?\d+))', str(error))
    return tomllib.loads(setting[1])


JULY = date(2021, 7, 15)


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        (lambda p: f"{p.start},{p.mw}", "If it is summer time"),
        (lambda p: f"{p.end - HOUR:%F %R},{p.mw}", "If they are ends"),
    ],
)
def test_a_doubt_is_said_and_its_advice_works(read, row, doubt):
    lines = each("time,load", row)(periods(BERLIN, JULY))
    notice = next(notice for notice in read(lines).notices if doubt in notice)
    profile = read(lines, **advised(notice))
    assert not any(doubt in notice for notice in profile.notices)
    assert_right(profile, JULY)


def test_stamps_with_no_zone_are_said_to_be_standard_time(read):
    lines = each("Hour Beginning,Load", lambda p: f"{p.start:%F %R},{p.mw}")(periods(BERLIN, JULY))
    assert re.search(r"local standard time.*load\.time_zone", " ".join(read(lines).notices))
    profile = read(lines, time_zone=BERLIN)
    assert_right(profile, JULY)
    assert not profile.notices


@pytest.mark.parametrize("middle", [JULY, date(2021, 1, 15)])
def test_a_summer_file_with_no_zone_is_said_to_risk_an_hour(read, middle):
    lines = each("Hour Beginning,Load", lambda p: f"{p.start:%F %R},{p.mw}")(
        periods(BERLIN, middle)
    )
    (notice,) = read(lines).notices
    assert ("every hour is read an hour late" in notice) == (middle == JULY)


@given(st.integers(0, 2), st.integers(1, 24), st.sampled_from(["12x", "-5"]))
def test_a_bad_cell_of_a_wide_table_is_named_by_its_row_and_hour(read, day, hour, cell):
    rows = [[f"2021-01-1{d}", *["900"] * 24] for d in range(3)]
    rows[day][hour] = cell
    header = ["Date", *(f"HE{h:02d}" for h in range(1, 25))]
    with pytest.raises(InputError, match=f"row {day + 2}, column 'HE{hour:02d}': '{cell}' is"):
        read([",".join(row) for row in (header, *rows)])


def test_an_abbreviation_that_several_zones_share(read):
    write = each("time,load", lambda p: f"{p.start:%F %R %Z},{p.mw}")
    india, china = write(periods("Asia/Kolkata")), write(periods("Asia/Shanghai"))
    with pytest.raises(InputError, match=r"'IST'.*load\.time_zone"):
        read(india)
    assert_right(read(india, time_zone="Asia/Kolkata"))
    assert "CST was taken as North America's" in " ".join(read(china).notices)
    assert_right(read(china, time_zone="Asia/Shanghai", utc_offset=8))


def test_a_long_day_in_the_wrong_zone(read):
    middle = date(2021, 10, 31)
    lines = FORMS["hours under any name"][2](periods(LONDON, middle))
    with pytest.raises(InputError, match=r"row 74.*25 hours.*load\.time_zone"):
        read(lines, time_zone=NEW_YORK)
    assert_right(read(lines, time_zone=LONDON), middle)


def test_a_wrong_day_first_names_the_other_value(read):
    lines = each("time,load", lambda p: f"{p.start:%m/%d/%Y %R},{p.mw}")(periods(BERLIN))
    with pytest.raises(InputError, match=r"load\.day_first to false"):
        read(lines, day_first=True)
    assert_right(read(lines, day_first=False))


@pytest.mark.parametrize("header", ["time,load", "Zeit,Wert"])
@pytest.mark.parametrize("row", [1, 2, 9, 30])
def test_a_damaged_row_is_not_taken_for_the_header(read, header, row):
    lines = each(header, lambda p: f"{p.start:%F %R},{p.mw}")(periods(BERLIN))
    lines[row] = "soon,1000"
    with pytest.raises(InputError, match=f"row {row + 1}.*'soon'"):
        read(lines)


def test_overlapping_downloads_do_not_close_the_day(read):
    header, *rows = each("time,load", lambda p: f"{p.start:%F %R},{p.mw}")(periods(BERLIN))
    assert_right(read([header, *rows[5:72], *rows[48:]]))


def test_a_damaged_day_is_not_taken_for_notes(read):
    lines = FORMS["neso"][2](periods(LONDON, minutes=30))
    lines[1:49] = [line.replace("13-Jan-21", "Wednesday") for line in lines[1:49]]
    with pytest.raises(InputError, match=r"row 2, column 'SETTLEMENT_DATE'"):
        read(lines)


def test_days_with_too_few_columns_for_their_hours(read):
    lines = [",".join(line.split(",")[:20]) for line in wide_through(periods(NEW_YORK))]
    with pytest.raises(InputError, match="a column for each of a day's 24 hours"):
        read(lines)


def test_points_that_may_group_thousands(read):
    lines = each("time\tload", lambda p: f"{p.start:%F %R}\t{p.mw / 1000:.3f}")(periods(BERLIN))
    notice = next(notice for notice in read(lines).notices if "group thousands" in notice)
    assert read(lines, capacity=1000, **advised(notice)).values[0, 0] == pytest.approx(1.013)


def test_an_implausible_wind_speed(read):
    lines = each("time,wind speed", lambda p: f"{p.start:%F %R},18")(periods(BERLIN))
    with pytest.raises(InputError, match=r'implausible.*wind\.unit to "km/h"'):
        read(lines, "wind")
    assert read(lines, "wind", unit="km/h").values == pytest.approx(1)


@pytest.mark.parametrize(("header", "rows"), [([], 8760), (["kW"], 8784), (["Load"], 35040)])
def test_a_year_with_no_time(read, header, rows):
    per_day = 96 if rows > 8784 else 24
    profile = read([*header, *(f"{10 + n % per_day * 24 // per_day},5" for n in range(rows))])
    assert profile.is_typical and len(profile.days) == rows // per_day
    assert profile.values[-1] == pytest.approx((np.arange(24) + 10.5) / 33.5)
    with pytest.raises(InputError, match="not plainly a year"):
        read([*header, *["5"] * (rows - 1)])


def long_table(rows, shares):
    return [
        "Date,Hour Ending,Region,Area,Load (MW)",
        *(
            f"{p.start:%F},{p.start.hour + 1},{area[0]},{area},{p.mw * share}"
            for p in rows
            for area, share in shares.items()
        ),
    ]


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from(["N1", "N2", "S1", "S2"]), min_size=1, unique=True),
    st.sampled_from([JULY, *clock_changes(NEW_YORK, 2021)]),
    st.booleans(),
)
def test_chosen_zones_are_summed(read, chosen, middle, by_zone):
    shares = {"N1": 2, "N2": 3, "S1": 7, "S2": 17}
    lines = long_table(periods(NEW_YORK, middle), shares)
    if by_zone:
        lines[1:] = sorted(lines[1:], key=lambda line: line.split(",")[3])
    profile = read(lines, where={"Area": chosen}, capacity=1e5, **ZONE_KEY)
    assert_right(profile, middle)
    midnight = profile.values[profile.days.astype("datetime64[D]").tolist().index(middle), 0]
    assert 1e5 * midnight == pytest.approx(sum(map(shares.get, chosen)) * (1000 + middle.day))


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({}, "'Area' tells apart"),
        ({"Region": "N"}, "'Area' tells apart"),
        ({"Region": ["N", "S"]}, "'Area' tells apart"),
        ({"Area": "*"}, "'All' is the total"),
    ],
)
def test_the_advice_on_zones_works(read, where, cause):
    lines = long_table(periods(NEW_YORK), {"N1": 1, "N2": 2, "S1": 4, "All": 7})
    with pytest.raises(InputError, match=cause) as refusal:
        read(lines, where=where)
    assert_right(read(lines, **advised(refusal.value)))


def test_a_stray_zone_is_named(read):
    lines = long_table(periods(NEW_YORK), {"N1": 1, "N2": 2})
    lines[1] = lines[1].replace("N1", "N1?")
    with pytest.raises(InputError, match=r"'N1\?' has values at under half") as refusal:
        read(lines, where={"Area": "*"})
    assert_right(read(lines, **advised(refusal.value)))


def test_a_gap_in_one_zone_is_a_gap_in_the_sum(read):
    lines = long_table(periods(NEW_YORK), {"N1": 1, "N2": 2})
    del lines[2 * 55]
    profile = read(lines, where={"Area": "*"})
    assert_right(profile)
    assert "filled 1 gap" in " ".join(profile.notices)


@pytest.mark.parametrize(
    ("where", "message"),
    [({"Aera": "N1"}, "no column 'Aera'.*'Area'"), ({"Area": "N11"}, "no 'N11'.*Is it 'N1'")],
)
def test_a_misspelt_zone(read, where, message):
    with pytest.raises(InputError, match=message):
        read(long_table(periods(NEW_YORK), {"N1": 1, "S2": 2}), where=where)


def price_table(header, prices):
    return [f"time,{header}", *(f"2021-01-15 {h:02d}:00,{p}" for h, p in enumerate(prices))]


@settings(max_examples=40)
@given(
    st.lists(
        st.integers(-1000, 15000) | st.sampled_from([0, -99, -999, 9999]), min_size=24, max_size=24
    ),
    st.sampled_from(
        [
            *(("LBMP ($/MWHr)", 1), ("Österreich [€/MWh]", 1), ("price_eur_mwh", 1)),
            *(("Price (EUR/kWh)", 1000), ("price per kWh", 1000), ("Tariff £/kWh", 1000)),
            *(("Preis [ct/kWh]", 10), ("price (p/kWh)", 10), ("Price (øre/kWh)", 10)),
        ]
    ),
)
def test_prices_come_back_per_mwh(read, prices, column):
    header, scale = column
    profile = read(price_table(header, [price / scale for price in prices]), "price")
    assert profile.values[0] == pytest.approx(prices)


def test_a_price_with_no_unit_is_per_mwh_and_says_so(read):
    profile = read(price_table("price", [40, -12] * 12), "price")
    assert profile.values[0].tolist() == [40, -12] * 12
    assert any("was read as a price per MWh" in notice for notice in profile.notices)


def test_a_price_that_may_be_per_kwh_needs_a_unit(read):
    lines = price_table("price", [-0.02] * 24)
    with pytest.raises(InputError, match=r'price\.unit to "per MWh", "per kWh" or "cents/kWh"'):
        read(lines, "price")
    for unit, price in (("per MWh", -0.02), ("per kWh", -20), ("cents/kWh", -0.2), ("$/kWh", -20)):
        assert read(lines, "price", unit=unit).values == pytest.approx(price)


def test_prices_are_averaged_by_the_hour_and_never_summed(read):
    rows = periods("Australia/Brisbane", minutes=30)
    lines = ["REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE"]
    lines += [f"{r},{p.end:%F %T},9,{p.start.minute - 40},TRADE" for p in rows for r in "AB"]
    with pytest.raises(InputError, match="can't be summed") as refusal:
        read(lines, "price", where={"REGION": "*"})
    assert read(lines, "price", **advised(refusal.value)).values == pytest.approx(-25)


@settings(max_examples=20)
@given(
    st.sampled_from(
        [
            ("load", "OPERATIONAL_DEMAND", "INTERVAL_DATETIME", "OPERATIONAL_DEMAND"),
            ("price", "PRICE", "SETTLEMENTDATE", "RRP"),
        ]
    ),
    st.integers(0, 3),
)
def test_aemo_s_market_reports(read, report, columns_before_the_time):
    kind, table, stamp, value = report
    names = "".join(f"KEY{n}," for n in range(columns_before_the_time))
    cells = "A," * columns_before_the_time
    lines = each(
        f"I,TRADING,{table},2,{names}{stamp},{value},LASTCHANGED",
        lambda p: f'D,TRADING,{table},2,{cells}"{p.end:%Y/%m/%d %T}",{p.mw},{p.start:%Y/%m/%d %T}',
    )(periods("Australia/Brisbane", minutes=30))
    title = "C,MADE.UP,REPORT,AEMO,PUBLIC,2021/02/01,02:25:02,0001"
    assert_right(read([title, *lines, 'C,"END OF REPORT",243'], kind))


@given(st.permutations(["Day-ahead demand forecast", "Demand", "Net generation"]))
def test_the_advice_picks_the_series_that_is_wanted(read, series):
    lines = ["time,type,type-name,value"] + [
        f"{p.start:%F %R},T{n},{name},{p.mw if name == 'Demand' else 7}"
        for p in periods(BERLIN)
        for n, name in enumerate(series)
    ]
    with pytest.raises(InputError) as refusal:
        read(lines, column="value")
    assert_right(read(lines, column="value", **advised(refusal.value)))


def test_a_long_header_is_offered_whole_and_may_be_named_by_its_start(read):
    names = [f"{zone} [€/MWh] {'in its original resolution ' * 3}".strip() for zone in "AB"]
    lines = price_table(",".join([*names, "PriceArea"]), ["1,2,North"] * 24)
    with pytest.raises(InputError, match="several columns") as refusal:
        read([line.replace("€/MWh", "€/MWh price") for line in lines], "price")
    assert "'PriceArea'" not in str(refusal.value)
    assert f"'{names[1]}'".replace("€/MWh", "€/MWh price") in str(refusal.value)
    assert read(lines, "price", column="B").values == pytest.approx(2)


def test_a_workbook_with_a_sheet_for_each_month(tmp_path):
    middle, book = date(2021, 1, 31), openpyxl.Workbook()
    header, *rows = FORMS["ercot report"][2](periods(CHICAGO, middle))
    for sheet, month in ((book.active, "01"), (book.create_sheet(), "02")):
        for line in (header, *(row for row in rows if row.startswith(month))):
            sheet.append(line.split(","))
    book.save(path := tmp_path / "year.xlsx")

    def read(**keys):
        request = Request("load", "load", path, HistorySource(file=path.name, **keys))
        return profiles.read_profiles([request], SETTINGS)[0]

    with pytest.raises(InputError, match=r'history\.load\.sheet to one, or to "\*"'):
        read()
    assert_right(read(sheet="*"), middle)


def test_one_file_is_parsed_once_for_many_profiles(tmp_path, monkeypatch):
    path, calls = tmp_path / "farms.csv", []
    path.write_text("\n".join(price_table("a,b,c", ["0.1,0.2,0.3"] * 24)))
    for name in ("open_table", "read_times"):
        real = getattr(profiles, name)
        monkeypatch.setattr(profiles, name, lambda *a, real=real: calls.append(real) or real(*a))
    requests = [Request(name, "wind", path, HistorySource(file=path.name)) for name in "abc"]
    means = [profile.values.mean() for profile in profiles.read_profiles(requests, SETTINGS)]
    assert (means, len(calls)) == (pytest.approx([0.1, 0.2, 0.3]), 2)
