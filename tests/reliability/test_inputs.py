from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pytest

from phess.core.errors import InputError
from phess.inputs.load import load_study
from phess.inputs.networks.matpower import locate_case
from phess.reliability.inputs import describe_inputs, read_inputs
from tests.inputs.networks.reading import read_case
from tests.reliability.systems import OUTAGES, TWO_BUS, two_bus_file


def read(folder, *overrides, **tables):
    return read_inputs(load_study(two_bus_file(folder, **tables), overrides))


def test_the_bundled_case_has_pglibs_figures():
    ours, theirs = (
        read_case(locate_case(n, Path())) for n in ("rts79", "pglib_opf_case24_ieee_rts")
    )
    assert replace(ours, name=theirs.name) == theirs


@pytest.mark.parametrize("case", ["rts24_lumped", "pglib_opf_case24_ieee_rts", "copy.m"])
def test_the_rts_brings_its_own_defaults(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("copy.m").write_text(locate_case("rts24_lumped", Path()).read_text() + "% a copy\n")
    text = "\n".join(describe_inputs(load_study(None, [f"network.case={case}"])))
    assert "can fail 32, branches 38" in text and "1 of 33 generators never fail: row 15" in text


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("outages", None, "reliability.outages is missing"),
        ("outages", OUTAGES + "generator,3,1,,9,1\n", "row 2, .* has no generator 3"),
        ("outages", OUTAGES + "branch,0,1,2,9,1\n", "has no branch 0"),
        ("outages", OUTAGES + "generator,1,2,,9,1\n", "2 doesn't match generator 1 .* at bus 1"),
        ("outages", OUTAGES + "branch,1,1,1,9,1\n", "'to_bus': 1 doesn't match branch 1"),
        ("outages", OUTAGES + "branch,1,,,9,1\nline,1,,,8,1\n", "row 3, .* repeats row 2"),
        ("outages", OUTAGES + "breaker,1,,,9,1\n", "'breaker' is unknown"),
        ("outages", OUTAGES + "branch,1.5,,,9,1\n", "not a whole number"),
        ("outages", OUTAGES + "branch,1,,,0,1\n", "not above 0"),
        ("outages", OUTAGES + "branch,1,,,9,-1\n", "negative"),
        ("outages", "element,row,mttf,mttr (min)\nbranch,1,9,1\n", "is in 'min'"),
        ("load", "hour,load\n1,1\n3,1\n", "hour 2 is missing"),
        ("load", "hour,load\n1,1\n1,1\n", "repeats row 2"),
        ("load", "hour,load\n1,2850\n", "too large for a factor"),
        ("load", "hour,load (MW)\n1,3\n", "is in MW"),
        ("customers", "bus,customers\n7,10\n", "row 2, .* no bus 7"),
        ("customers", "bus,customers\n1,0\n", "every count is 0"),
    ],
)
def test_bad_tables_are_refused(key, text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **{key: text})


def test_tables_are_read_as_people_write_them(tmp_path):
    inputs = read(
        tmp_path,
        outages="Element;Row;Bus;To bus;MTTF (years);MTTR (h)\nLine;1;2;1;0,5;12\nUnit;2;2;;1;1\n",
        load="Hour,Load (%)\n1,80\n0,50\n",
        customers="bus,customers\n2,700\n",
    )
    rates = inputs.system.branch_rates
    assert (rates.mttf_hours.tolist(), rates.mttr_hours.tolist()) == ([4380], [12])
    assert inputs.weather.loads["load"].tolist() == [0.5, 0.8]
    assert inputs.system.customers.tolist() == [0, 700]
    notices = "\n".join(inputs.findings.notices)
    for notice in ("out of service", "1 of 1 generators never", "per 2 hours", "no customers: 1"):
        assert notice in notices


def test_a_case_of_units_needs_the_same_buses_and_no_costs(tmp_path):
    (tmp_path / "units.m").write_text(TWO_BUS.replace("1 150 0", "1 175 0"))
    assert read(tmp_path, "reliability.case=units.m").system.unit_mw.tolist() == [175]
    with pytest.raises(InputError, match=r"units\.m lacks buses"):
        read(tmp_path, "reliability.case=units.m", "network.case=rts24_lumped")


def test_another_network_takes_its_load_from_history(tmp_path):
    days = [date(2021, 1, 1) + timedelta(days) for days in range(365)]
    rows = (f"{day} {h:02d}:00,{0.4 + day.month / 20}\n" for day in days for h in range(24))
    (tmp_path / "past.csv").write_text("time,load\n" + "".join(rows))
    (year,) = read(tmp_path, "history.load=past.csv").weather.draw(range(1))
    assert year["load"][[0, 31 * 24, -1]] == pytest.approx([0.45, 0.5, 1])
