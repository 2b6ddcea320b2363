import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.inputs.tables.numbers import possible_values
from phess.inputs.tables.table import TableKeys
from phess.inputs.tables.table_file import read_table


@pytest.fixture
def read(tmp_path):
    def read(text, required=("a",)):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv", required)

    return read


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("a\n0,5\n1,025\n", [0.5, 1.025]),
        ("a;b\n1.234,5;x\n2.850;y\n", [1234.5, 2850]),
        ("a;b\n2.850;0,5\n", [2850]),
        ("a;b\n2.850;0.5\n", [2.85]),
        ("a;b\n2,850;x\n", [2.85]),
        ("a\tb\n2,850\t0.5\n", [2850]),
        ("a\tb\n2,850\t0,5\n", [2.85]),
        ("a;b\n2,850;15.02.2020\n", [2.85]),
        ('a,b\n"1,234.5",x\n"2,850",y\n', [1234.5, 2850]),
        ("a,b\n2.850,x\n", [2.85]),
        ('a,b,name\n1.025,0.5,"1,5"\n', [1.025]),
        ("a;b\n1 234,5;x\n1\u202f000;x\n1'000;x\n", [1234.5, 1000, 1000]),
        ("a;b\n7,87 %;x\n100%;x\n−1,5E-03;x\n", [0.0787, 1, -0.0015]),
        ("a,b\n'0.5,x\n０．２５,x\n", [0.5, 0.25]),
        ("a,b,note\n1,2\n3,4,see me\n5,6,\n", [1, 3, 5]),
    ],
)
def test_numbers(read, text, values):
    assert read(text).numbers("a").tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n2.850;x\n", "row 2, column 'a': '2.850' could be 2.85 or 2850"),
        ("a\tb\n2,850\tx\n", "could be 2.85 or 2850"),
        ("a;b\n0,5;x\n0.5;x\n1.025;x\n", "row 4.*could be"),
        ("a,b\n1_0,x\n", "not a number"),
        ("a,b\n10²,x\n", "not a number"),
        ("a,b\ninf,x\n", "not a number"),
        ("a,b\n1e999,x\n", "not a number"),
        ("title\n\na,b\n1,x\nnan,x\n", "row 5.*not a value"),
        ("a,b\n1,1\n#N/A,#N/A\n", "row 3.*not a value"),
        ("a,b\n0,5,1\n", "row 2 has 3 cells"),
        ("a,b,\n0,5,1\n", "row 2 has 3 cells"),
        ("a,b,c\n1,2,3\n2,3\n1,2,3\n", "row 3 .* has 2 cells"),
        ('a,b\n1,"x\n2,y\n', "row 2: a quotation mark"),
        ("a,a\n1,2\n", "columns 1 and 2 are both"),
        ("a,b\n", "empty below its header"),
        (",,\n,,\n", "empty"),
        ("x,y\n1,2\n", "no column 'a' among 'x', 'y'"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).numbers("a")


def test_what_other_readers_need(read):
    table = read(
        "Site,Riyadh\nTime Stamp;Load [MW]\nx;2.850\ny;#N/A\nz;\n", [("time", "timestamp"), "load"]
    )
    assert table.preamble == (("Site,Riyadh",),)
    assert table.unit("load") == "MW"
    assert table.texts("timestamp") == ["x", "y", "z"]
    values = table.numbers("load", allow_missing=True, decimal=",")
    np.testing.assert_equal(values, [2850, np.nan, np.nan])


def test_long_table_keeps_every_row_and_its_number(read):
    table = read("a,b\n" + "".join(f"{i},x\n\n" for i in range(2345)))
    assert table.numbers("a").tolist() == list(range(2345))
    assert table.row_numbers.tolist() == list(range(2, 4692, 2))


def test_workbook_sheet_is_found_or_named_as_ambiguous(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
    book.active.append(["Notes"])
    for title, value in (("old", 9), ("new", 1.025)):
        sheet = book.create_sheet(title)
        sheet["C3"], sheet["C4"] = "a", value
    book.save(path)
    with pytest.raises(InputError, match=r"'old' and .*'new' both"):
        read_table(path, ["a"])
    book["old"].sheet_state = "hidden"
    book.save(path)
    table = read_table(path, ["a"])
    assert (table.numbers("a").tolist(), table.row_numbers.tolist()) == ([1.025], [4])
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged"):
        read_table(path, ["a"])


@pytest.mark.parametrize(
    ("rows", "decimal", "values"),
    [
        ([["1.020", 1], [987, 2]], None, None),
        ([["1.020", 0.5], [0.25, 2]], None, None),  # a true number has no locale to show
        ([["1,020", 0.5]], None, None),
        ([["1.020", 1], [1.025, 2]], ",", [1020, 1.025]),
        ([["1.020", 1], [1.025, 2]], ".", [1.02, 1.025]),
        ([[1.025, "0,5"]], ",", [1.025]),
        ([["1.020", 1], ["987,5", 2], [1.025, 3]], None, [1020, 987.5, 1.025]),
        ([["1.020", "0.5"]], None, [1.02]),
        ([["1.020", "0,5"]], None, [1020]),
    ],
)
def test_a_workbook_s_numbers_stored_as_text(tmp_path, rows, decimal, values):
    book = openpyxl.Workbook()
    for row in (["a", "b"], *rows):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    table = read_table(tmp_path / "t.xlsx", ["a"], TableKeys("scenarios", decimal=decimal))
    assert table.texts("a")[0] == str(rows[0][0])
    if values:
        assert table.numbers("a").tolist() == values
    else:
        with pytest.raises(InputError, match=r"row 2, .* could be 1.02 or 1020.*scenarios.decimal"):
            table.numbers("a")


@given(st.floats(-1e12, 1e12), st.sampled_from([1, 2, 4, 6]), st.sampled_from(["", ",", " "]))
def test_formatted_numbers_in_either_locale(value, decimals, group):
    english = f"{value:,.{decimals}f}".replace(",", group)
    expected = float(f"{value:.{decimals}f}")
    assert possible_values(english) == {".": expected}
    assert possible_values(english.translate(str.maketrans(".,", ",."))) == {",": expected}


@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=1, max_size=4),
    st.sampled_from(["{sign}${us}", "${sign}{us}", "{open}£{us}{close}", "{sign}{de} €"]),
)
def test_amounts_as_a_spreadsheet_formats_them(tmp_path_factory, cents, form):
    path, lines = tmp_path_factory.getbasetemp() / "money.csv", ["row,cost", "-,$/MWh"]
    for amount in cents:
        us = f"{abs(amount) / 100:,.2f}"
        marks = {"sign": "-", "open": "(", "close": ")"}
        marks = {name: mark * (amount < 0) for name, mark in marks.items()}
        lines.append(f'1,"{form.format(us=us, de=us.translate({44: 46, 46: 44}), **marks)}"')
    path.write_text("\n".join(lines), encoding="utf-8")
    assert read_table(path, ["row"]).numbers("cost").tolist() == [c / 100 for c in cents]


def test_a_zipped_table_is_to_be_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("REPORT.CSV", "a,b\n1,2\n")
    with pytest.raises(InputError, match=r"zip archive\. Unpack it"):
        read_table(tmp_path / "t.zip", ["a"])
