import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from openpyxl import load_workbook

from phess.cli.inspect import export_scenarios
from phess.core.errors import InputError
from phess.data.scenario_set import ScenarioSet
from phess.inputs.load import load_study
from phess.inputs.scenarios.table import read_scenario_table
from phess.present.tables.csv_file import write_csv
from phess.present.tables.scenario_table import write_scenario_table


def assert_reads_back(scenarios, path):
    write_scenario_table(scenarios, path)
    table = read_scenario_table(path, list(scenarios.profiles))
    assert [notice for notice in table.notices if "A # does not" not in notice] == []
    np.testing.assert_equal(vars(table.scenarios), vars(scenarios))


@pytest.mark.parametrize("count", [1, 7, 100])
def test_sampled_days_read_back_exactly(tmp_path, count):
    assert_reads_back(load_study(None, [f"scenarios.count={count}"]).scenarios, tmp_path / "t.csv")


# As every reader gives them: not empty, and with no space at the end.
odd_text = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=6)
names = (odd_text | st.text("=+-@'\",;#\t\r\n 01.e", max_size=6)).map(str.rstrip).filter(bool)


@given(st.lists(names, min_size=1, max_size=4, unique=True), st.integers(0, 2**32))
@example(["=1+1", "'=1", "007", "7", "1,5", "a\r\nb", "NA", "scenario", "Total", "# x"], 0)
@example(["#N/A", "#REF!", "\ufeffa", "\ufdd0"], 0)
def test_odd_names_read_back_exactly(tmp_path_factory, names, seed):
    random, count = np.random.default_rng(seed), len(names)
    scenarios = ScenarioSet(
        names=tuple(names),
        probabilities=random.dirichlet(np.ones(count)),
        load=np.round(1 + random.random((count, 2)), 3),
        profiles={"=north; wind (a)": random.random((count, 2)) ** 40},
        seasons=("", *names[1:]),
        first_hour=seed % 2,
    )
    assert_reads_back(scenarios, tmp_path_factory.getbasetemp() / "odd.csv")


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    row = ["=1+1", "-2", "@a", "\t=1", 'a,"b"\r', -2.5, np.float64(0.1), np.int64(-3), None]
    write_csv(tmp_path / "t.csv", ["+h"], [row])
    with (tmp_path / "t.csv").open(newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [
            ["'+h"],
            ["'=1+1", "'-2", "'@a", "'\t=1", 'a,"b"\r', "-2.5", "0.1", "-3", ""],
        ]


def test_a_workbook_reads_back_exactly(tmp_path):
    assert_reads_back(load_study(None, ["scenarios.count=7"]).scenarios, tmp_path / "t.XLSX")


def test_text_in_a_workbook_stays_text(tmp_path):
    odd = ("=1+1", "'=1", "007", "1,5", "1.50", "#N/A", " a", "-2", "a\nb", "2020-01-02", "<é&>")
    days = load_study(None, [f"scenarios.count={len(odd)}"]).scenarios
    days = replace(days, names=odd, seasons=odd[::-1], profiles={"=A1": days.profiles["wind"]})
    assert_reads_back(days, tmp_path / "t.xlsx")
    sheet = load_workbook(tmp_path / "t.xlsx").active
    assert (sheet["A2"].value, sheet["D1"].value) == ("=1+1", "=A1")
    assert {cell.data_type for cell in (*sheet[1], *sheet["A"], *sheet["F"])} == {"s"}
    assert {cell.data_type for row in sheet["B2:E9"] for cell in row} == {"n"}


def test_what_a_workbook_cannot_hold_is_refused(tmp_path):
    days = load_study(None, ["scenarios.count=1"]).scenarios
    with pytest.raises(InputError, match="control character"):
        write_scenario_table(replace(days, names=("a\x01",)), tmp_path / "t.xlsx")
    with pytest.raises(InputError, match=r"(?s)1,048,585 rows.*\.csv"):
        write_scenario_table(days.take([0] * 43_691), tmp_path / "t.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["t.xls", "t.ods", "t.json", "t.tsv", "t.csv.gz", "t.parquet"])
def test_a_suffix_that_would_mislead_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"ends in \.csv or \.xlsx"):
        export_scenarios(None, [], tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_workbook_is_replaced_unless_it_has_gained_a_sheet(tmp_path):
    path = tmp_path / "t.xlsx"
    for count in (1, 2):
        export_scenarios(None, [f"scenarios.count={count}"], path)
    assert len(load_study(None, [f"scenarios.file={path}"]).scenarios) == 2
    book = load_workbook(path)
    book.create_sheet("notes")
    book.save(path)
    with pytest.raises(InputError, match="not a scenario table alone"):
        export_scenarios(None, [], path)
