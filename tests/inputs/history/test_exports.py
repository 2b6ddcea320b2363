"""Made-up exports of meters and markets, and others of each kind, against their known shape."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from phess.core.errors import InputError
from phess.inputs.load import load_study

EXPORTS = Path(__file__).with_name("exports")
SHAPE = np.array([0.4] * 6 + [0.6] * 11 + [0.8, 1, 0.8] + [0.5] * 4)
START, MINUTE = datetime(2024, 2, 13), timedelta(minutes=1)


def study(folder, *overrides):
    return load_study(EXPORTS / folder / "study.toml", list(overrides))


def days(count=3):
    return np.tile(SHAPE, (count, 1))


def table(header, values, minutes=60, after="", start=START):
    """`header` is that of the values and of the cells `after` them."""
    rows = (f"{start + n * minutes * MINUTE:%F %R},{v}{after}" for n, v in enumerate(values))
    return [f"start (UTC+1),{header}", *rows]


def said(read):
    return "\n".join(read.notices)


@pytest.mark.parametrize(
    ("folder", "count"),
    [
        ("closing-rule", 2),
        ("nem12", 3),
        ("step-change-ends", 3),
        ("tariff-registers", 2),
        ("unit-beside-values", 2),
        ("usage-column", 2),
    ],
)
def test_loads(folder, count):
    read = study(folder)
    assert read.history_days.load == pytest.approx(days(count))
    assert "no gaps" in "\n".join(read.readings)


@pytest.mark.parametrize("folder", ["price-cent-sign", "price-subunit-unknown"])
def test_prices_in_hundredths(folder):
    assert study(folder).history_days.profiles["spot"] == pytest.approx(100 * days(2))


def test_a_price_a_thousand_times_too_high():
    assert re.search(
        r"39,666.67.*far above.*history\.spot\.unit", said(study("price-thousandfold"))
    )
    read = study("price-thousandfold", "history.spot.unit=per MWh")
    assert read.history_days.profiles["spot"] == pytest.approx(70 * days(2))
    assert "averages" not in said(read)


def test_a_local_column_beside_ends_in_gmt():
    read = study("gmt-interval-end")
    assert read.history_days.profiles["spot"] == pytest.approx(60 * days(2))
    assert "UTC-06:00" in "\n".join(read.readings)


def test_a_spike():
    assert re.search(
        r"row 29: the peak of 160.*reach 4,.*load\.capacity", said(study("load-spike"))
    )
    assert "the peak of" not in said(study("load-spike", "history.load.capacity=160"))


def test_a_register():
    with pytest.raises(InputError, match=r"running total.*history\.load\.cumulative = true"):
        study("meter-register")
    read = study("meter-register", "history.load.cumulative=true")
    assert read.history_days.load == pytest.approx(days(2))


def test_a_net_load():
    with pytest.raises(InputError, match=r"row 13.*gross load.*\[\[plant\]\]"):
        study("net-load-negative")


def test_a_row_in_the_hour_that_spring_skips():
    read = study("wall-clock-24")
    assert read.history_days.load.argmax(axis=1).tolist() == [19, 19, 18, 18]
    assert re.search(r'left out 1 row.*row 52.*time_zone = "UTC\+01:00"', said(read))


@pytest.mark.parametrize(
    "end",
    [
        ["=====", "Total usage,244.8"],
        ["-----,-----", "Maximum,9", "Total (72 rows),244.8"],
        [",244.8"],
    ],
)
def test_notes_at_the_end(read, end):
    profile = read(table("kW", 9 * days().ravel()) + end)
    assert profile.values == pytest.approx(days())
    assert "left out the notes or totals from row 74" in said(profile)


def test_a_rule_below_the_header(read):
    lines = table("kW", 9 * days().ravel())
    assert read([lines[0], "-----,----", *lines[1:]]).values == pytest.approx(days())


# Units


@pytest.mark.parametrize(
    ("header", "after", "per_mwh"),
    [
        *(
            (f"Price ({money}/kWh)", "", 10)
            for money in ("€c", "$c", "ct€", "cEUR", "euro cents", "gr", "Rp.", "US¢", "GBp", "öre")
        ),
        *((f"Price ({money}/kWh)", "", 1000) for money in ("C$", "AUD$", "GBP", "zł", "kr", "R$")),
        ("PriceCentsPerKWh", "", 10),
        ("Prix (C€/K Wh)", "", 10),
        ("Price per kWh (cents)", "", 10),
        ("Unit rate (p/kWh inc VAT)", "", 10),
        ("Price (USD/kW-h)", "", 1000),
        ("Price (mills/kWh)", "", 1),
        ("Price (cents/MWh)", "", 0.01),
        ("Price CT ($/MWh),Zone", ",CT", 1),
        ("Price CT per MWh", "", 1),
        ("Price (MKD/MWh)", "", 1),
        ("Price,Unit", ",c/kWh", 10),
        ("Price,Currency,Unit", ",EUR,kWh", 1000),
        ("Price (ct),Unit", ",kWh", 10),
        ("Price\n,snt/kWh", "", 10),
        ("Price (ct/kWh)\n,-", "", 10),
    ],
)
def test_units_of_price(read, header, after, per_mwh):
    profile = read(table(header, 100 * days().ravel() / per_mwh, after=after), "price")
    assert profile.values == pytest.approx(100 * days())
    assert not profile.notices


@pytest.mark.parametrize(
    ("header", "after"),
    [
        ("Price (fils/kWh)", ""),
        ("Price (m€/kWh)", ""),
        ("Price in cents", ""),
        ("Price,Unit", ",kWh"),
        ("Price (EUR/MWh),Unit", ",ct/kWh"),
    ],
)
def test_a_unit_of_price_in_doubt(read, header, after):
    lines = table(header, 10 * days().ravel(), after=after)
    with pytest.raises(InputError, match=r"history\.price\.unit"):
        read(lines, "price")
    assert read(lines, "price", unit="c€/kWh").values == pytest.approx(100 * days())


@pytest.mark.parametrize(
    ("above", "header", "after"),
    [
        ([], "kWh", ""),
        ([], "kWh delivered", ""),
        ([], "UsageKWh", ""),
        ([], "Verbrauch / kWh", ""),
        ([], "Usage (real energy in kilowatt-hours)", ""),
        ([], "Load,Quality,UOM", ",A,KWH"),
        ([], "Load,", ",kWh"),
        ([], "Load,Units,", ",kWh,"),
        ([], "Load,Unit,Voltage,Unit", ",kWh,230,V"),
        ([], "Load,Demand forecast,Demand forecast unit,Load unit", ",3,MW,kWh"),
        ([",kWh"], "Load", ""),
        (["Unit:,kWh", "Meter,M7"], "Load", ""),
        (["All values in kWh.", "Peak (kW): 12"], "Load", ""),
    ],
)
def test_a_unit_wherever_it_is_stated(read, above, header, after):
    quarters = np.repeat(days() / 4, 4)
    profile = read(above + table(header, quarters, 15, after), capacity=2)
    assert profile.values == pytest.approx(days() / 2)


@pytest.mark.parametrize(
    ("header", "after", "cause"),
    [
        ("Load (kVArh)", "", "not a known unit"),
        ("Usage,Units", ",therms", "not a known unit"),
        ("Load (kW),Units", ",kWh", "two units"),
    ],
)
def test_a_stated_unit_is_never_dropped(read, header, after, cause):
    lines = table(header, days().ravel() / 4, after=after)
    with pytest.raises(InputError, match=rf"{cause}.*history\.load\.unit"):
        read(lines)
    assert read(lines, unit="kW").values == pytest.approx(days())


def test_rows_in_several_units(read):
    lines = table("Load,Unit", [1] * 72, after=",kVArh")
    lines += table("", days().ravel(), after=",kWh")[1:]
    with pytest.raises(InputError, match=r'where = \{ "Unit" = "kWh" \}'):
        read(lines)
    assert read(lines, where={"Unit": "kWh"}).values == pytest.approx(days())


def test_small_values_with_no_unit_are_said_to_be_factors(read):
    lines = table("Usage", days().ravel() / 4)
    assert re.search(r"read as factors.*history\.load\.unit", said(read(lines)))
    profile = read(lines, unit="factor")
    assert profile.values == pytest.approx(days() / 4) and not profile.notices


# Prices


@pytest.mark.parametrize(
    ("unit", "peak", "doubt"),
    [
        ("EUR/kWh", 9, "far above"),
        ("ct/kWh", 900, "far above"),
        ("EUR/MWh", 0.09, "far below"),
        ("JPY/MWh", 20, "far below"),
        ("JPY/kWh", 20_000, "far above"),
    ],
)
def test_a_price_far_from_any_market(read, unit, peak, doubt):
    profile = read(table(f"Price ({unit})", peak * days().ravel()), "price")
    assert re.search(rf"{doubt}.*history\.price\.unit", said(profile))


def test_scarcity_and_negative_prices_raise_no_doubt(read):
    prices = 90 * days(4)
    prices[0, 10:15], prices[1:3] = -500, 9000
    profile = read(table("Price ($/MWh)", prices.ravel()), "price")
    assert profile.values == pytest.approx(prices) and not profile.notices


@pytest.mark.parametrize(("unit", "peak"), [("円/kWh", 25), ("KRW/kWh", 200), ("$/kWh", 250)])
def test_a_small_currency_needs_only_its_price_of_lost_load(tmp_path, unit, peak):
    path = tmp_path / "prices.csv"
    path.write_text("\n".join(table(f"Price ({unit})", peak * days().ravel())), encoding="utf-8")
    file = f"history.spot.file={path}"
    read = study("price-thousandfold", file, "operation.lost_load_cost_per_mwh=1e7")
    assert read.history_days.profiles["spot"] == pytest.approx(1000 * peak * days())
    assert "averages" not in said(read)
    if "$" not in unit:
        assert "lost_load_cost_per_mwh" in said(study("price-thousandfold", file))


# Spikes


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("factors", [{30: 20}, {3: 15, 30: 40, 31: 200, 70: 1000}])
def test_each_spike_is_named(read, minutes, factors):
    per_hour = 60 // minutes
    values = np.repeat(4 * days(7), per_hour)
    for hour, factor in factors.items():
        values[hour * per_hour] *= factor
    rows = ", ".join(str(hour * per_hour + 2) for hour in factors)
    assert re.search(rf" {rows}: the peak.*reach 4,", said(read(table("MW", values, minutes))))


def test_days_in_another_unit(read):
    values = 4 * days(4)
    values[1:] *= 1000
    assert "rows 26, 27, 28, 29, 30 and 67 more" in said(read(table("MW", values.ravel())))


def test_a_peak_that_comes_every_day_is_no_spike(read):
    values = days(7)
    values[:, 18] = 5
    assert not read(table("MW", values.ravel())).notices


# Running totals


def totals(first, count=3, per_hour=1):
    return first + np.append(0, np.cumsum(np.repeat(40 * days(count) / per_hour, per_hour)))


def register(values, minutes=60):
    return [line.replace("start", "time") for line in table("Import kWh", values, minutes)]


@pytest.mark.parametrize(
    ("lines", "filled"),
    [
        (register(totals(0, per_hour=4), 15), False),
        (register(totals(99_500) % 100_000), False),
        (register(np.where(np.arange(73) > 34, totals(0) - totals(0)[34], totals(7000))), False),
        (register(np.append(544, np.cumsum(40 * days(), axis=1))), False),
        (register(np.where(np.arange(73) > 34, totals(3000), totals(7000))), True),
        (register(np.where(np.arange(73) == 34, 0, totals(7000))), True),
        (register(np.where(np.arange(73) == 34, np.nan, totals(7000))), True),
    ],
    ids=["quarters", "rollover", "reset", "daily reset", "new meter", "dropout", "gap"],
)
def test_running_totals(read, lines, filled):
    with pytest.raises(InputError, match=r"load\.cumulative = true"):
        read(lines)
    profile = read(lines, cumulative=True)
    assert profile.values == pytest.approx(days())
    assert ("filled 1 gap" in said(profile)) == filled


def test_a_solar_yield_that_starts_again_each_day(read):
    output = np.tile([0] * 6 + [1, 2, 3, 4, 5, 6, 6, 5, 4, 3, 2, 1] + [0] * 6, (3, 1))
    lines = register(np.append(0, np.cumsum(output, axis=1)))
    with pytest.raises(InputError, match=r"solar\.cumulative = true"):
        read(lines, "solar", capacity=50)
    assert read(lines, "solar", capacity=50, cumulative=True).values == pytest.approx(output / 50)


def test_running_totals_that_share_a_column(read):
    readings = totals(52_000) + 9000 * (np.arange(73) % 24 > 6)
    with pytest.raises(InputError, match="running total"):
        read(register(readings))


def test_the_key_says_either_way(read):
    rising = np.arange(1, 49)
    assert "cumulative = false" in said(read(table("MW", rising)))
    profile = read(table("kWh", rising), cumulative=False)
    assert profile.values.ravel() == pytest.approx(rising / 48) and not profile.notices
    with pytest.raises(InputError, match="no running total"):
        read(table("kWh", days().ravel()), cumulative=True)


# Steps


def stepped(header, steps, edge, is_energy):
    lines = [f"{edge} (UTC+1),{header}"]
    for day, step in enumerate(steps):
        for minute in range(0, 1440, step):
            stamp = START + (1440 * day + minute + step * (edge == "end")) * MINUTE
            lines.append(f"{stamp:%F %R},{400 * SHAPE[minute // 60] * (step / 60) ** is_energy}")
    return lines


@pytest.mark.parametrize("edge", ["start", "end"])
@pytest.mark.parametrize("steps", [(60, 15, 15), (15, 15, 60), (30, 5, 60), (60, 60, 30)])
@pytest.mark.parametrize("unit", ["kW", "kWh"])
def test_a_step_that_changes(read, edge, steps, unit):
    profile = read(stepped(unit, steps, edge, unit == "kWh"), capacity=400)
    assert profile.values == pytest.approx(days()) and not profile.notices


@pytest.mark.parametrize("edge", ["start", "end"])
def test_lost_rows_are_no_longer_periods(read, edge):
    lines = stepped("kWh", (60, 15, 15), edge, True)
    del lines[66], lines[64], lines[10]
    assert read(lines, capacity=400).values == pytest.approx(days())


@pytest.mark.parametrize("date", ["2024-02-13", "45335"])
def test_ends_that_are_a_period_s_last_minute(read, date):
    rows = (f"{date},{n // 4}:{n % 4 * 15 + 14},{SHAPE[n // 4]}" for n in range(96))
    assert read(["Date,End time,kWh", *rows]).values == pytest.approx(days(1))


def test_a_level_that_changes_with_the_step(read):
    with pytest.raises(InputError, match=r"step changes.*row 26.*load\.unit"):
        read(stepped("Load", (60, 15, 15), "end", True))
    lines = stepped("Load (kW)", (60, 15, 15), "end", True)
    assert "the level changes with it" in said(read(lines))
    assert read(lines, unit="kWh").values == pytest.approx(days())


def test_energy_in_rows_hours_apart(read):
    with pytest.raises(InputError, match=r"row 50.*over an hour apart"):
        read(stepped("kWh", (60, 60, 120), "start", True))


# Second clocks


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Interval,UTCIntervalEnd", lambda t, h: f"{t + h:%F %R},{t + 7 * h:%F %R}"),
        ("Interval start,End (GMT)", lambda t, h: f"{t:%F %R},{t + 7 * h:%F %R}"),
        ("Start UTC,Local time", lambda t, h: f"{t + 6 * h:%F %R},{t:%F %R}"),
        ("Start,Other", lambda t, h: f"{t:%F %R},{t + 6 * h:%FT%RZ}"),
        ("Start,UTC offset", lambda t, h: f"{t:%F %R},-6"),
        ("Start,Time zone", lambda t, h: f"{t:%F %R},-06:00"),
    ],
)
def test_a_second_column_gives_the_clock(read, header, row):
    hour = 60 * MINUTE
    rows = (f"{row(START + n * hour, hour)},{v}" for n, v in enumerate(days().ravel()))
    profile = read([f"{header},Load (MW)", *rows])
    assert profile.values == pytest.approx(days())
    assert "days in UTC-06:00" in profile.readings[2]


def test_an_end_beside_a_time_in_utc_is_no_other_clock(read):
    ends = (f"{START + (n + 1) * 60 * MINUTE:%F %R},{v}" for n, v in enumerate(days().ravel()))
    lines = table("end,Load (MW)", list(ends))
    profile = read([lines[0].replace("start (UTC+1)", "time (UTC)"), *lines[1:]], utc_offset=0)
    assert profile.values == pytest.approx(days()) and not profile.notices


# Registers and channels


def registers(idle):
    """Offtake and injection, by day and by night; `idle` is the cell of a register that rests."""
    lines = ["start (UTC+1),Register,Volume (kWh)"]
    for n, value in enumerate(days().ravel()):
        for period, is_on in (("day", 17 <= n % 24 < 21), ("night", not 17 <= n % 24 < 21)):
            for way, amount in (("Offtake", value), ("Injection", 0.1)):
                if is_on or idle is not None:
                    cell = amount if is_on else idle
                    lines.append(f"{START + 60 * n * MINUTE:%F %R},{way} {period},{cell}")
    return lines


@pytest.mark.parametrize("idle", [None, "", 0])
def test_registers_that_take_turns(read, idle):
    profile = read(registers(idle), where={"Register": ["Offtake day", "Offtake night"]})
    assert profile.values == pytest.approx(days()) and not profile.notices


def test_a_label_with_another_kind_of_space(read):
    lines = registers(None)
    lines[1] = lines[1].replace("Offtake ", "Offtake\N{NO-BREAK SPACE}")
    profile = read(lines, where={"Register": ["Offtake day", "Offtake night"]})
    assert profile.values == pytest.approx(days())


def test_the_advice_takes_in_both_registers(read):
    with pytest.raises(InputError, match=r'= \["Offtake night", "Offtake day"\]'):
        read(registers(None))
    assert "'Injection night', and they were read as load" in said(
        read(registers(None), where={"Register": "*"})
    )


@pytest.mark.parametrize("idle", ["", 0])
def test_registers_in_columns(read, idle):
    cells = [f"{v},{idle}" if n % 24 < 7 else f"{idle},{v}" for n, v in enumerate(days().ravel())]
    profile = read(table("Night (kWh),Day (kWh)", cells), column="Night + Day")
    assert profile.values == pytest.approx(days())
    with pytest.raises(InputError, match="can't be summed"):
        read(table("Night (kWh),Day (kW)", cells), column="Night + Day")


def test_zeros_at_noon_are_load_and_others_gaps(read):
    sunny, broken = days(4), days(4)
    sunny[:3, 10:15] = sunny[3] = broken[1, 10:15] = 0
    assert read(table("kWh", sunny.ravel())).values == pytest.approx(sunny[:3])
    assert read(table("kWh", broken.ravel())).values == pytest.approx(days(3))


def channel(suffix, minutes, hourly, unit="kWh", nmi="N1"):
    lines = [f"200,{nmi},E1E2B1Q1,1,{suffix},,M7,{unit},{minutes},"]
    for n, day in enumerate(hourly):
        values = ",".join(f"{v:.6f}" for v in np.repeat(day * minutes / 60, 60 // minutes))
        lines.append(f"300,202402{13 + n},{values},A,,,20240301000000,")
    return lines


@pytest.mark.parametrize("minutes", [5, 15, 30])
@pytest.mark.parametrize("head", [["100,NEM12,202403010000,A,B"], []])
def test_nem12_channels(read, minutes, head):
    heater, sun = np.zeros((2, 3, 24))
    heater[0, :3], sun[:, 9:15] = 3, 6
    lines = [
        *head,
        *channel("B1", 30, sun),
        *channel("E1", minutes, 12 * days() - heater),
        *channel("E2", 30, 1000 * heater, "Wh"),
        *channel("Q1", 30, days(), "kVArh"),
        "900",
    ]
    profile = read(lines, capacity=12)
    assert profile.values == pytest.approx(days(), abs=1e-6) and not profile.notices
    assert read(lines, where={"suffix": "E2"}).values == pytest.approx(heater / 3)
    assert read(lines, "solar", capacity=12).values == pytest.approx(sun / 12)


def test_nem12_meters_and_null_data(read):
    lines = channel("E1", 30, 12 * days()) + channel("E1", 30, 6 * days(), nmi="N2")
    with pytest.raises(InputError, match="column 'NMI' tells apart"):
        read(lines)
    assert read(lines, where={"NMI": "*"}, capacity=18).values == pytest.approx(days())
    lines[1:2] = [lines[1].replace(",A,", ",V,"), "400,1,20,A,,", "400,21,48,N,,"]
    lines[4] = lines[4].replace(",A,", ",N,")
    assert read(lines, where={"NMI": "N1"}).values == pytest.approx(days(1))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("kWh,30", "kWh,15", "row 3: a day has 96 intervals.*48 values"),
        ("kWh,30", "kWh,", "row 2: the ninth field"),
        ("20240214", "20240231", "row 4: the day is not a date"),
        ("0.500000", "0.5x", "row 3: '0.5x' is not a number"),
        ("NEM12", "NEM13", "NEM13 file"),
    ],
)
def test_a_damaged_nem12(read, old, new, cause):
    lines = ["100,NEM12,202403010000,A,B", *channel("E1", 30, days())]
    with pytest.raises(InputError, match=cause):
        read([line.replace(old, new) for line in lines])
