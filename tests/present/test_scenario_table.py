import csv

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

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
