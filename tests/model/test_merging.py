"""Identical units are merged. Units that differ by a hair are not, and must give the same."""

import pandas as pd
import pytest

import phess
from phess.model.merging import merge_identical_units
from tests.model.two_buses import grid, unit
from tests.studies import case_file, read_json
from tests.studies import phess as run

DEAR = "2 0 0 2 100 0 0 0 0 0"


def twins(folder, cost, second_start_cost=300, more=""):
    folder.mkdir()
    units = "".join(
        f"[[generator]]\nrow = {row}\ncommit = true\np_min_mw = 20\nstart_cost = {start}\n"
        "ramp_mw_per_hour = 15\nreserve_mw = 4\nmin_up_hours = 2\nco2_t_per_mwh = 0.5\n"
        for row, start in ((1, 300), (3, second_start_cost))
    )
    keys = "[storage]\nbuses = []\n[operation]\nreserve_share_of_load = 0.1\n"
    case = grid([unit(p_max=50), unit(), unit(p_max=50)], [cost, DEAR, cost])
    return case_file(folder, case, (0.1, 0.9, 1.2, 0.4), units + keys + more)


@pytest.mark.parametrize("cost", ["2 0 0 3 0.2 10 400 0 0 0", "1 0 0 3 20 600 40 900 50 1400"])
def test_merged_units_cost_and_run_as_separate_ones_do(tmp_path, cost):
    folders = tmp_path / "same", tmp_path / "apart"
    for folder, start_cost, count in zip(folders, (300, 300.00001), (2, 3), strict=True):
        path = twins(folder, cost, start_cost)
        assert len(merge_identical_units(phess.load_study(path))[0].network.generators) == count
        run("run", path, "--out", folder)
    same, apart = (read_json(folder / "result.json") for folder in folders)
    for key in ("expected_cost", "emissions_t", "lower_bound"):
        assert same[key] == pytest.approx(apart[key], rel=1e-4)
    same, apart = (pd.read_csv(folder / "generators.csv") for folder in folders)
    assert same.p_mw.max() > 10
    assert list(same.p_mw) == pytest.approx(list(apart.p_mw), abs=0.1)
    assert list(same.on) == pytest.approx(list(apart.on), abs=0.01)


def test_a_unit_with_an_outage_stands_alone(tmp_path):
    path = twins(tmp_path / "a", DEAR, more="[[outage]]\ngenerator = 3\nprobability = 0.1\n")
    assert list(merge_identical_units(phess.load_study(path))[1]) == [0, 1, 2]
