import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.inputs.scenarios.table import read_scenario_table

HEADER = "scenario,hour,load,wind,probability\n"
BODY = "a,1,0.5,0.0787,0.75\na,2,1.025,1,0.75\nb,1,0.7,0.3,0.25\nb,2,0.8,0,0.25\n"
CLEAN = HEADER + BODY
LINES = CLEAN.splitlines(keepends=True)


def read(folder, text):
    (folder / "days.csv").write_bytes(text.encode())
    return read_scenario_table(folder / "days.csv", ["wind"])


def assert_is_clean(scenarios, names=("a", "b")):
    assert scenarios.names == names
    assert scenarios.probabilities.tolist() == [0.75, 0.25]
    assert scenarios.load.tolist() == [[0.5, 1.025], [0.7, 0.8]]
    assert scenarios.profiles["wind"].tolist() == [[0.0787, 1], [0.3, 0]]


SAVED_FORMS = {
    "clean": CLEAN,
    "mark and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "sep line with another separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "title": "Load, wind; by scenario,,\n,,,,\n\n" + CLEAN + ",,,,\n\n",
    "comments": "# made by hand\n" + HEADER + "# two days, in 2020\n" + BODY,
    "headers": " Scenario , HOUR,Load (p.u.),Wind [-],Probability\n" + BODY,
    "units row": HEADER + ",h,p.u.,p.u.,-\n" + BODY,
    "index": "".join(f"{i or ''},{line}" for i, line in enumerate(LINES)),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "padding": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.strip().replace(",", '","') + '"\n' for line in LINES),
    "percent": CLEAN.replace("0.0787", "7.87%").replace("0.75", "75%").replace("1.025", "102.5%"),
    "clock": CLEAN.replace("a,1", "a,01:00")
    .replace("b,1", "b,1:00 AM")
    .replace(",2,", ",02:00:00,"),
    "row order": HEADER + LINES[2] + LINES[4] + LINES[3] + LINES[1],
    "joined files": "".join(LINES[:3]) + "\ufeff" + HEADER + "".join(LINES[3:]),
    "footer": CLEAN + "Total,,3.025,1.3787,2\nSource: control room, by hand\n",
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_saved_forms(tmp_path, form):
    table = read(tmp_path, SAVED_FORMS[form])
    assert_is_clean(table.scenarios)
    assert len(table.notices) == (form == "footer")


def test_workbook_with_dates_as_names(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Days"])
    book.active.append(HEADER.strip().split(","))
    for line in LINES[1:]:
        name, *numbers = line.split(",")
        book.active.append([datetime.date(2020, 1, "ab".index(name) + 1), *map(float, numbers)])
    book.save(tmp_path / "days.xlsx")
    table = read_scenario_table(tmp_path / "days.xlsx", ["wind"])
    assert_is_clean(table.scenarios, names=("2020-01-01", "2020-01-02"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (LINES[4], "", r"scenario 'b' \(from row 4\), column 'hour': hour 2 is missing"),
        ("b,2", "b,1", "scenario 'b', row 5, column 'hour': hour 1 is repeated from row 4"),
        (BODY, BODY + "Total,6,3,1.4,2\n", "row 6, .*looks like a row of totals"),
        (",2,", ",3,", "hour 2 is missing"),
        ("b,2", "b,1.5", "row 5, column 'hour': '1.5' is not a whole hour"),
        ("b,2", "b,169", "limit of 168 hours"),
        ("b,2", ",2", "row 5, column 'scenario': the cell is empty"),
        ("b,2", "#N/A,2", "row 5, column 'scenario': '#N/A' is not a value"),
        ("0.3", "", "scenario 'b', row 4, column 'wind': the cell is empty"),
        ("0.3", "#N/A", "scenario 'b', row 4, column 'wind': '#N/A' is not a value"),
        ("0.3", "30", "row 4, column 'wind': '30' is above 1: is it in percent, m/s"),
        ("0.3", "-0.3", "row 4, column 'wind': '-0.3' is negative"),
        ("0.8", "2280", "row 5, column 'load': '2280' looks like MW"),
        ("load", "load (MW)", "column 'load' is in MW"),
        ("0,0.25", "0,0.2", "scenario 'b', row 5, column 'probability': '0.2' differs"),
        ("0.25", "-0.25", "row 4, column 'probability': '-0.25' is negative"),
        ("probability", "probabilty", "'probabilty' looks like the scenarios' weights"),
        ("probability", "Weight", "'Weight' looks like the scenarios' weights"),
        ("wind", "wnd", "no column 'wind' among .*\nIs it 'wnd'"),
        (".", ",", "row 2 has 8 cells"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"days\.csv: .*{message}"):
        read(tmp_path, CLEAN.replace(old, new))


def test_weights_are_scaled_with_a_notice(tmp_path):
    table = read(tmp_path, CLEAN.replace("0.75", "3").replace("0.25", "1"))
    assert_is_clean(table.scenarios)
    assert "sum to 4" in table.notices[0]


def test_impossible_scenario_is_left_out_with_a_notice(tmp_path):
    table = read(tmp_path, CLEAN + "c,1,1,1,0\nc,2,1,1,0\n")
    assert_is_clean(table.scenarios)
    assert "probability 0, such as 'c'" in table.notices[0]


def test_commented_out_scenario_draws_a_notice(tmp_path):
    assert (
        "'#b' was read as a scenario" in read(tmp_path, CLEAN.replace("\nb,", "\n#b,")).notices[0]
    )


@pytest.mark.parametrize("first", [0, 1])
def test_a_week_from_either_first_hour(tmp_path, first):
    rows = [f"#1,{first + hour},1,0,1\n" for hour in range(169)]
    scenarios = read(tmp_path, HEADER + "".join(rows[:168])).scenarios
    assert (scenarios.names, scenarios.hours, scenarios.first_hour) == (("#1",), 168, first)
    with pytest.raises(InputError, match="limit of 168"):
        read(tmp_path, HEADER + "".join(rows))


def test_too_many_scenarios(tmp_path):
    with pytest.raises(InputError, match="limit of 100,000"):
        read(tmp_path, HEADER + "".join(f"{s},1,1,0,1\n" for s in range(100_001)))


@given(
    st.lists(
        st.tuples(
            st.integers(0, len(CLEAN)),
            st.integers(0, 6),
            st.text(',;."\n\r\t #%-e019:', max_size=3) | st.text(max_size=2),
        ),
        max_size=3,
    )
)
def test_any_damage_gives_valid_scenarios_or_a_refusal(tmp_path_factory, edits):
    text = CLEAN
    for start, length, insert in edits:
        text = text[:start] + insert + text[start + length :]
    try:
        scenarios = read(tmp_path_factory.getbasetemp(), text).scenarios
    except InputError as error:
        assert "days.csv" in str(error)
    else:
        assert scenarios.probabilities.sum() == pytest.approx(1)
        assert np.isfinite(scenarios.load).all()
        assert 0 <= scenarios.profiles["wind"].min() <= scenarios.profiles["wind"].max() <= 1
