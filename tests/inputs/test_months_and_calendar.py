"""Each scenario's month, the calendar, and the keys that need them."""

import numpy as np
import pytest

from phess.core.errors import InputError
from phess.data.grid_settings import DemandChargeSettings, Outage
from phess.data.scenario_set import ScenarioSet
from phess.data.time_grid import TimeGrid
from phess.inputs.load import load_study
from phess.inputs.outages import in_every_state


def test_months_and_the_calendar_follow_their_scenarios():
    odds, load = np.array([0.4, 0.2, 0.4]), np.ones((3, 2))
    days = ScenarioSet(
        tuple("abc"), odds, load, {}, ("",) * 3, months=(1, 7, 7), calendar=(2, 0, 1, 0, 2)
    )
    some = days.take([2, 0])
    assert (some.months, some.calendar) == ((7, 1), (0, 1, 1, 0))
    assert (days.alone(1).months, days.alone(1).calendar) == ((7,), (0,))
    assert (days.mean().months, days.take([1, 2]).mean().months) == ((), (7,))
    copies = in_every_state(days, (Outage(branch=1, probability=0.1),))
    assert copies.months == (1, 1, 7, 7, 7, 7)
    assert [copies.names[k] for k in copies.calendar] == list("cabac")


@pytest.mark.parametrize(
    ("hours", "time", "steps"),
    [
        ((16, 21), TimeGrid(24), [16, 17, 18, 19, 20]),
        ((16, 16.5), TimeGrid(96, 0.25), [64, 65]),
        ((22, 2), TimeGrid(24, 2), [0, 11, 12, 23]),
        ((7, 7.5), TimeGrid(144, 1 / 6), [42, 43, 44]),
        ((0, 24), TimeGrid(3, 8), [0, 1, 2]),
    ],
)
def test_the_steps_of_a_demand_charge(hours, time, steps):
    assert DemandChargeSettings(grid=1, price_per_kw_month=1, hours=hours).steps(time) == steps


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("hours=[16,17,18]", r"demand_charge\.1\.hours: write the start and the end"),
        ("hours=[1600,2100]", "two different hours from 0 to 24"),
        ("months=[6,6]", "each month once"),
        ("months=[13]", r"demand_charge\.1\.months: 13 is not allowed"),
    ],
)
def test_a_bad_demand_charge(keys, message):
    with pytest.raises(InputError, match=message):
        load_study(None, [f"demand_charge=[{{grid=1,price_per_kw_month=9,{keys}}}]"])
