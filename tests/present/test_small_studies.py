"""A study of a few kilowatts shows as many digits as one of a few hundred megawatts."""

import re

import pytest

import phess
from phess.core.figures import figure
from phess.present.report.phrases import money
from phess.present.terminal.summary import describe_result
from tests.present.folders import Page
from tests.studies import case_file, read_rows

GRID = """mpc.version = '2';
mpc.baseMVA = 0.01;
mpc.bus = [1 3 0 0 0 0 1 1 0 0.4 1 1.1 0.9; 2 1 0.0051234567 0 0 0 1 1 0 0.4 1 1.1 0.9];
mpc.gen = [1 0 0 0.01 -0.01 1 100 1 0.004 0; 1 0 0 0.01 -0.01 1 100 1 0.01 0];
mpc.branch = [1 2 0 0.01 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
"""
STORAGE = """[storage]
buses = [2]
power_cost_per_mw_day = 24
energy_cost_per_mwh_day = 12
charge_efficiency = 1
discharge_efficiency = 1
cycling_cost_per_mwh = 0
reactive = false
"""
LOAD_MW, LOW = 0.0051234567, 0.0043
SHIFTED_MW = LOAD_MW - 0.004  # from the cheap unit in the first hour, to the second


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("small")
    result = phess.solve(case_file(folder, GRID, (LOW, 1), STORAGE))
    result.save(folder / "out")
    return result, folder / "out"


def test_the_hourly_tables_keep_a_few_watts(solved):
    rows = read_rows(solved[1] / "dispatch.csv")
    assert [float(row["load_mw"]) for row in rows] == pytest.approx(
        [LOW * LOAD_MW, LOAD_MW], rel=1e-9
    )
    assert float(rows[1]["storage_mw"]) == pytest.approx(SHIFTED_MW, rel=1e-4)
    assert [row["lost_load_mw"] for row in rows] == ["0", "0"]


def test_the_screen_and_the_report_keep_less_than_a_cent(solved):
    result, folder = solved
    investment, saving = 3 * SHIFTED_MW, (40 - 3) * SHIFTED_MW  # for two hours
    screen = "\n".join(describe_result(result))
    page = Page(folder / "report.html").text["costs"]
    for text, pattern, right in (
        (screen, r"Investment +(\S+)", investment),
        (screen, r"\nSaving +(\S+)", saving),
        (page, r"and costs \$([\d.]+\d)", investment),
        (page, r"a net saving of \$([\d.]+\d)", saving),
    ):
        assert float(re.search(pattern, text)[1]) == pytest.approx(right, rel=2e-3)


def test_large_figures_and_residues_gain_no_digits():
    assert [figure(x) for x in (1234.5678, 0.00123456, 0)] == ["1,234.57", "0.001235", "0.00"]
    assert figure(-1e-9, 5000) == "0.00"
    assert (money(3e-6, 5000), money(3e-6, 0.5)) == ("$0", "$0.00000300")
