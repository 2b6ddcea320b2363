"""Each scenario's month, the calendar, and the keys that need them."""

import numpy as np
import pandas as pd
import pytest

from phess.analysis.unseen import on_unseen_days, scenario_digests
from phess.cli.inspect import export_scenarios
from phess.core.errors import InputError
from phess.data.grid_settings import DemandChargeSettings, Outage
from phess.data.scenario_set import ScenarioSet
from phess.data.time_grid import TimeGrid
from phess.inputs.load import load_study
from phess.inputs.outages import in_every_state
from phess.present.tables.scenario_table import write_scenario_table
from phess.results.identity import differences, study_record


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


STUDY = """[network]
case = "pglib_opf_case5_pjm"
[[grid]]
bus = 1
price = 50
[storage]
buses = [2]
power_cost_per_mw_day = 10
energy_cost_per_mwh_day = 8
"""
CHARGE = "demand_charge=[{grid=1, price_per_kw_month=9}]"
CARRY = "storage.carry_over=true"


def study(folder, *overrides, scenarios=""):
    (folder / "study.toml").write_text(f"{STUDY}[scenarios]\n{scenarios}")
    return load_study(folder / "study.toml", overrides)


def from_table(folder, names, *overrides, calendar=None, **columns):
    keys = 'file = "days.csv"\n'
    days = pd.DataFrame({"scenario": names, "load": np.linspace(0.5, 1, len(names)), **columns})
    days.merge(pd.DataFrame({"hour": [1, 2]}), "cross").to_csv(folder / "days.csv", index=False)
    if calendar is not None:
        (folder / "calendar.csv").write_text(calendar)
        keys += 'calendar = "calendar.csv"\n'
    return study(folder, *overrides, scenarios=keys)


@pytest.mark.parametrize(
    ("names", "months"),
    [
        (["2020-01-15", "summer-2020-07-01", "typical-12-31", "20200305"], (1, 7, 12, 3)),
        (["2020/2/9", "01.10.2020", "5-Nov-20", "day-001-may22", "March"], (2, 10, 11, 5, 3)),
        (["1/2/2020", "1/15/2020"], (1, 1)),
        (["1/2/2020", "15/1/2020"], (2, 1)),
        (["1/2/2020", "3/4/2020"], ()),
        (["13/1/2020", "1/13/2020"], ()),
        (["2020-01-15", "windy"], ()),
        (["market 1", "decline-2"], ()),
        (["1", "2"], ()),
        (["2030-1", "2030-2"], ()),
    ],
)
def test_months_from_names(tmp_path, names, months):
    assert from_table(tmp_path, names).scenarios.months == months
    if not months:
        with pytest.raises(InputError, match=r"days\.csv: row \d, .* Add a column 'month'"):
            from_table(tmp_path, names, CHARGE)


def test_a_month_column_counts_before_the_names_and_is_written_back(tmp_path):
    names = [f"2020-01-0{k}" for k in range(1, 5)]
    days = from_table(tmp_path, names, CHARGE, Month=["7", "Feb", "2021-03", "12.0"]).scenarios
    assert days.months == (7, 2, 3, 12)
    write_scenario_table(days, tmp_path / "out.xlsx")
    assert study(tmp_path, CHARGE, "scenarios.file=out.xlsx").scenarios.months == days.months


@pytest.mark.parametrize("cell", ["13", "0", "summer", ""])
def test_a_bad_month_stops_only_demand_charges(tmp_path, cell):
    assert from_table(tmp_path, ["a", "b"], month=["1", cell]).scenarios.months == ()
    with pytest.raises(InputError, match=r"days\.csv: scenario 'b', row 4, column 'month'"):
        from_table(tmp_path, ["a", "b"], CHARGE, month=["1", cell])


def test_sampled_days_have_their_months():
    days = load_study(None, ["scenarios.seasons={a=[2], b=[11]}", "scenarios.count=3"]).scenarios
    assert days.months == (2, 11, 2)


def test_a_demand_charge_that_nobody_pays(tmp_path):
    with pytest.raises(InputError, match=r"demand_charge\.1\.grid: .* at bus 2\. Give .*: 1\."):
        study(tmp_path, CHARGE, "demand_charge.grid=2")
    for key, words in (("months=6,7", "its months"), ("hours=[16,21]", "its hours")):
        found = from_table(tmp_path, ["2020-01-15"], CHARGE, f"demand_charge.{key}")
        assert "never paid" in found.notices[-1] and words in found.notices[-1]


@pytest.mark.parametrize(
    "names", [["a", "b", "c"], ["h", "idle", "windy day"], ["#1", "#2", "Mean"]]
)
def test_a_calendars_counts_are_the_probabilities(tmp_path, names):
    first, unnamed, last = names
    calendar = "\n".join(["scenario", first, last, last, last])
    found = from_table(tmp_path, names, CARRY, calendar=calendar, probability=[0.5, 0.3, 0.2])
    days = found.scenarios
    assert (days.names, days.calendar) == ((first, last), (0, 1, 1, 1))
    assert (days.probabilities.tolist(), days.load[:, 0].tolist()) == ([0.25, 0.75], [0.5, 1])
    assert "counts replace" in found.notices[-2] and repr(unnamed) in found.notices[-1]


@pytest.mark.parametrize(
    ("calendar", "message"),
    [
        ("scenario\ncalm\nwndy\ncalm", "row 3, column 'scenario': .* no 'wndy' .* Is it 'windy'"),
        ("day,scenario\n1,calm\n2,\n3,calm", "row 3, column 'scenario': the cell is empty"),
        ("day,scenario\n1,calm\n3,calm\n2,windy", "row 4, column 'day': .* Sort them"),
        ("scenario,count\ncalm,200\nwindy,165", "no use for column 'count'"),
        ("day,name\n1,calm", "no column 'scenario'"),
    ],
)
def test_a_bad_calendar(tmp_path, calendar, message):
    with pytest.raises(InputError, match=rf"calendar\.csv: .*{message}"):
        from_table(tmp_path, ["calm", "windy"], calendar=calendar)


def test_another_order_of_days_is_another_study(tmp_path):
    one, other = (
        from_table(tmp_path, ["a", "b"], calendar="\n".join(["scenario", *order]))
        for order in ("aabb", "abab")
    )
    assert list(differences(study_record(one), other)) == ["the content of scenarios.calendar"]


def test_a_table_from_the_command_line_is_not_cut_down_to_the_calendar(tmp_path):
    from_table(tmp_path, list("abc"), calendar="scenario\na\nb\nb")
    found = load_study(tmp_path / "study.toml", ["scenarios.file=days.csv"])
    assert (found.scenarios.names, found.scenarios.calendar) == (tuple("abc"), ())
    assert "scenarios.calendar is not used" in found.notices[-1]
    meant = study(tmp_path, "scenarios.file=days.csv", scenarios='calendar = "calendar.csv"')
    assert meant.scenarios.calendar == (0, 1, 1)


def test_the_new_keys_defaults_change_no_earlier_study(tmp_path):
    found = study(tmp_path, "existing_storage=[{bus=2, power_mw=1, energy_mwh=2}]")
    earlier = study_record(found)
    keys = earlier["settings"]
    del keys["demand_charge"], keys["scenarios"]["step_minutes"]
    del keys["storage"]["carry_over"], keys["existing_storage"][0]["carry_over"]
    assert not list(differences(earlier, found))


EXISTING = "existing_storage=[{bus=2, power_mw=1, energy_mwh=2, carry_over=true}]"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ([CARRY], r"storage\.carry_over: sampled days"),
        ([EXISTING], r"existing_storage\.1\.carry_over: sampled days"),
        ([CARRY, "outage=[{branch=1, probability=0.1}]"], "carry_over: outage copies"),
        ([CARRY, "history.load=x.csv", "scenarios.select=random"], "carry_over: days sampled"),
        ([CARRY, "history.load=x.csv", "scenarios.seasons={a=[1]}"], "carry_over: scenarios.seas"),
        (["history.load=x.csv", "scenarios.calendar=c.csv"], "history makes its own"),
    ],
)
def test_days_that_do_not_follow_one_another(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        study(tmp_path, *keys)


def test_without_a_calendar_the_probabilities_must_be_equal(tmp_path):
    assert from_table(tmp_path, ["a", "b"], CARRY, probability=[2, 2]).scenarios.calendar == ()
    with pytest.raises(InputError, match=r"carry_over: .* unequal probabilities, 0\.25 to 0\.75"):
        from_table(tmp_path, ["a", "b"], CARRY, probability=[1, 3])


def test_trade_between_days_needs_a_limit(tmp_path):
    keys = ["grid.price=spot", "storage.buses=1"]
    from_table(tmp_path, ["a", "b"], *keys, spot=[20, 90])
    with pytest.raises(InputError, match="could trade with this connection without limit"):
        from_table(tmp_path, ["a", "b"], *keys, CARRY, spot=[20, 90])


@pytest.fixture(scope="module")
def meter(tmp_path_factory):
    """Three months of quarter hours, as the study's folder and the readings."""
    folder = tmp_path_factory.mktemp("meter")
    times = pd.date_range("2023-05-01", "2023-08-01", freq="15min", inclusive="left")
    level = np.where(times.dayofweek < 5, 600, 200)
    kw = pd.Series(level + np.random.default_rng(0).uniform(0, 50, len(times)), times, name="kW")
    kw.to_csv(folder / "meter.csv", index_label="time")
    return folder, kw


def from_history(meter, *keys):
    return study(meter[0], "history.load=meter.csv", "scenarios.step_minutes=15", *keys)


@pytest.mark.parametrize(
    "keys", [["count=2"], ["count=14"], ["select=random"], ["seasons={all=[5,6,7]}"]]
)
def test_each_month_keeps_its_days_and_its_peaks(meter, keys):
    charges = f"{CHARGE[:-1]}, {{grid=1, price_per_kw_month=5, hours=[16,17], months=[6]}}]"
    days = from_history(meter, charges, *(f"scenarios.{key}" for key in keys)).scenarios
    kw, dates = meter[1], pd.to_datetime([name[-10:] for name in days.names])
    weights = pd.Series(92 * days.probabilities, dates)
    assert len(days) == {"count=2": 7, "count=14": 14}.get(keys[0], 10)
    assert days.months == tuple(dates.month)
    assert weights.groupby(dates.month).sum().tolist() == pytest.approx([31, 30, 31])
    peaks = [
        *kw.groupby(kw.index.month).idxmax(),
        kw["2023-06"].between_time("16:00", "16:45").idxmax(),
    ]
    assert weights[pd.DatetimeIndex(peaks).normalize()].tolist() == pytest.approx([1] * 4)


@pytest.mark.parametrize("keys", [["scenarios.count=3"], [CHARGE], ["scenarios.select=all"]])
def test_history_makes_its_calendar(meter, keys):
    days = from_history(meter, CARRY, *keys).scenarios
    dates = pd.date_range("2023-05-01", "2023-07-31")
    stand_ins = pd.to_datetime(days.names)[list(days.calendar)]
    assert ((stand_ins.dayofweek < 5) == (dates.dayofweek < 5)).all()
    assert np.bincount(days.calendar) / 92 == pytest.approx(days.probabilities)
    assert keys != [CHARGE] or (stand_ins.month == dates.month).all()


def test_the_historys_calendar_is_exported_with_its_days(meter, tmp_path):
    days, path = from_history(meter, CARRY).scenarios, meter[0] / "study.toml"
    keys = [CARRY, "scenarios.step_minutes=15"]
    for _ in range(2):
        export_scenarios(str(path), [*keys, "history.load=meter.csv"], tmp_path / "t.csv")
    files = [f"scenarios.file={tmp_path}/t.csv", f"scenarios.calendar={tmp_path}/t_calendar.csv"]
    back = load_study(path, keys + files).scenarios
    np.testing.assert_equal(vars(back), vars(days) | {"days_of_year": ()})
    (tmp_path / "t_calendar.csv").write_text("scenario\nmine\n")
    with pytest.raises(InputError, match=r"t_calendar\.csv: this exists"):
        export_scenarios(str(path), [*keys, "history.load=meter.csv"], tmp_path / "t.csv")


def test_unseen_days_keep_their_months_and_order(meter):
    found = from_history(meter, CHARGE)
    seen = scenario_digests(found.scenarios)
    rest = on_unseen_days(found, seen)
    dates = pd.to_datetime(rest.scenarios.names)
    assert (len(dates), rest.scenarios.months) == (82, tuple(dates.month))
    assert dates.is_monotonic_increasing and "peak days" in rest.notices[-1]
    with pytest.raises(InputError, match="carry_over needs days that follow"):
        on_unseen_days(from_history(meter, CARRY, "scenarios.count=5"), seen)
