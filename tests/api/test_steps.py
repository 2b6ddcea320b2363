"""The same days in shorter or longer steps give the same figures."""

import functools
import re
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import phess
from phess.core.errors import InputError
from phess.planning.dispatch import STORE_FIGURES
from phess.present.report.plot import hour_axis
from tests.model.two_buses import grid, linear, unit

# For two hours each. They spill wind, shift energy, start the dear unit and lose load.
DAYS = {
    "calm": {"load": [0.5, 0.9, 2.4], "wind": [0.1, 0, 0], "tariff": [30, 45, 90]},
    "windy": {"load": [0.3, 1.2, 0.7], "wind": [1, 0.1, 0.2], "tariff": [5, 70, 35]},
}
STUDY = {
    "plant": [{"kind": "wind", "bus": 2, "mw": 120}],
    "generator": [{"row": 1, "co2_t_per_mwh": 0.9}, {"row": 2, "co2_t_per_mwh": 0.4}],
    "grid": [{"bus": 2, "price": "tariff", "max_import_mw": 10, "max_export_mw": 5}],
    "operation": {"lost_load_cost_per_mwh": 300, "carbon_price_per_t": 5},
    "storage": {
        "buses": [2],
        "power_cost_per_mw_day": 40,
        "energy_cost_per_mwh_day": 30,
        "max_power_mw": 25,
        "cycling_cost_per_mwh": 1,
        "reactive": False,
    },
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steps")
    units = [unit(p_max=70), unit(p_max=100)]
    (folder / "grid.m").write_text(grid(units, [linear(20), "2 0 0 3 0.1 50 0"]))
    return folder


def study_at(folder, minutes, steps=None):
    frames = []
    for name, day in DAYS.items():
        frame = pd.DataFrame({k: np.repeat(v, 120 // minutes)[:steps] for k, v in day.items()})
        frames.append(frame.assign(scenario=name, step=frame.index + 1))
    keys = {"network": {"case": folder / "grid.m"}, "scenarios": {"step_minutes": minutes}}
    return phess.load_study(STUDY | keys, scenarios=pd.concat(frames, ignore_index=True))


@functools.cache
def solved(folder, minutes):
    return phess.solve(study_at(folder, minutes), method="ef")


@pytest.mark.parametrize("minutes", [15, 120])
def test_every_figure_agrees_with_the_hours(folder, minutes):
    hours, steps = asdict(solved(folder, 60)), asdict(solved(folder, minutes))
    assert (steps["hours"], steps["status"]) == (6, "converged")
    figures = [
        key
        for key in hours
        if re.search(r"(_cost|_mwh?|_t|_saving)$", key) and hours[key] is not None
    ]
    assert {"lost_load_mwh", "curtailed_mwh", "emissions_t"} < {k for k in figures if hours[k]}
    for key in (*figures, "lower_bound", "costs", "no_storage_costs"):
        assert steps[key] == pytest.approx(hours[key], rel=1e-4, abs=1e-2), key
    for key in (*STORE_FIGURES, "cycles_per_day"):
        right = hours["stores"][0][key]
        assert steps["stores"][0][key] == pytest.approx(right, rel=1e-3, abs=1e-2), key
    assert steps["warnings"] == hours["warnings"]
    # The calm day's peak of 240 MW meets 170 from units, 10 from the grid and 25 from storage.
    assert steps["lost_load_mwh"] == pytest.approx(0.5 * 2 * 35, rel=1e-4)


def test_the_tables_have_a_row_for_each_step(folder):
    hours, quarters = solved(folder, 60), solved(folder, 15)
    assert "step" not in hours.dispatch
    for name in ("dispatch", "buses", "generators", "branches"):
        assert list(getattr(quarters, name).columns[:3]) == ["scenario", "hour", "step"]
    assert quarters.dispatch.step.tolist() == [*range(1, 25)] * 2
    assert solved(folder, 120).dispatch.hour.tolist() == [1, 3, 5] * 2
    keys = ["scenario", "hour", "bus"]
    prices = [one.buses.groupby(keys).price_per_mwh.mean() for one in (hours, quarters)]
    pd.testing.assert_series_equal(*prices, rtol=1e-3, atol=1e-2)


def test_the_report_counts_hours_and_names_the_step(folder):
    page = solved(folder, 15).save(folder / "out").read_text()
    for words in ("2 scenarios of 6 hours", "Steps of 15 minutes", "at the end of the step"):
        assert words in page
    assert phess.load_result(folder / "out") == solved(folder, 15)


def test_an_axis_marks_each_hour_once():
    quarters, pairs = [k // 4 for k in range(96)], [*range(1, 25, 2)]
    assert hour_axis(quarters).ticks == [(4 * hour, str(hour)) for hour in range(0, 24, 4)]
    assert hour_axis(pairs).ticks == [(k, str(2 * k + 1)) for k in range(0, 12, 2)]


def test_scenarios_of_no_whole_hour(folder):
    found = phess.evaluate(study_at(folder, 30, steps=3), [])
    assert "per 1.5 hours" in found.save(folder / "short").read_text()
    assert found.hours == 1.5
    # Calm: 12 MW of wind and 38 from the cheap unit, with 5 more to sell. Windy: 5 MW sold.
    assert found.expected_cost == pytest.approx(0.5 * 1.5 * (43 * 24.5 - 5 * 30 - 5 * 5), rel=1e-4)


def test_days_at_another_step_do_not_pass_for_unseen(folder):
    assert phess.evaluate(study_at(folder, 120), solved(folder, 120)).scenarios_seen == 2
    with pytest.raises(InputError, match=r"same scenarios\.step_minutes"):
        phess.evaluate(study_at(folder, 15), solved(folder, 60), unseen=True)
