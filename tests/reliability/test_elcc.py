"""Effective load-carrying capability, with storage kept full and from its daily schedule."""

import json

import numpy as np
import pytest

import phess
from phess.analysis.daily_levels import daily_levels, in_one_year
from phess.core.ranks import Team
from phess.data.plan import Plan, Site
from phess.results.file import Interval
from phess.results.reliability import Reliability
from tests.analysis.test_whole_system import DAY, GROWTH, PEAKER, STORAGE
from tests.expansion.three_buses import load, near, study_file, unit
from tests.reliability.systems import OUTAGES
from tests.studies import phess as run
from tests.studies import read_rows

UNITS = unit(1, 100, 20), unit(2, 60, 100)
STORE = {"bus": 2, "power_mw": 10, "energy_mwh": 120}  # it fills by noon, and empties by midnight
SHORT_AT_NIGHT = [0.5] * 12 + [1.5] * 9 + [1.8] * 6 + [0.5] * 21  # by 20 MW, from 21:00 to 03:00


def system_file(folder, loads, keys=None, days=DAY, mttf=1e15, **reliability):
    (folder / "outages.csv").write_text(OUTAGES + f"generator,2,,,{mttf},5\n")
    rows = (f"{hour},{factor}\n" for hour, factor in enumerate(loads))
    (folder / "load.csv").write_text("".join(["hour,load\n", *rows]))
    reliability = {"outages": "outages.csv", "load": "load.csv", "years": 2} | reliability
    keys = {"storage": STORAGE, "reliability": reliability} | (keys or {})
    return study_file(folder, keys, days, UNITS)


def both_ways(path, plan=(STORE,)):
    return phess.simulate_reliability(path, list(plan), elcc=True, from_schedule=True)


def test_a_four_hour_store_on_the_rts_79_carries_47_mw():
    keys = {"network": {"case": "rts24_lumped"}, "storage": {"buses": []}}
    study = phess.load_study(keys | {"reliability": {"network": False, "years": 1200}})
    store = {"bus": 8, "power_mw": 100, "energy_mwh": 400}
    nothing, plan = phess.simulate_reliability(study, [store], elcc=True).plans
    assert abs(plan.elcc_mw.mean - 47) < plan.elcc_mw.high - plan.elcc_mw.low < 3.5
    assert (plan.credited_mw, plan.from_schedule, nothing.elcc_mw) == (100, None, None)


def test_a_store_that_trades_meets_a_late_emergency_nearly_empty(tmp_path):
    keys = {"capacity": {"required_mw": 5}, "storage": STORAGE | {"capacity_credit": 0.9}}
    found = both_ways(system_file(tmp_path, SHORT_AT_NIGHT, keys, years=30))
    nothing, full = found.plans
    trading = full.from_schedule  # with 30 MWh left, for six hours
    assert [one.eens_mwh.mean for one in (nothing, full, trading)] == near([120, 60, 90], 1e-3)
    assert [one.elcc_mw.mean for one in (full, trading)] == near([10, 5], 4e-3)
    assert "counts 9.00 MW as firm, but the ELCC is only 5.00 MW" in found.warnings[0]
    page = found.save(tmp_path / "out").read_text(encoding="utf-8")
    assert "Assumed by capacity_credit" in page and "ELCC, from its daily schedule" in page
    rows = {row["index"]: row["mean"] for row in read_rows(tmp_path / "out/reliability.csv")}
    assert float(rows["from_schedule.elcc_mw"]) == trading.elcc_mw.mean


def test_each_day_follows_the_planned_day_that_is_most_like_it(tmp_path):
    days = DAY | {"b": {"load": [1.5, 0.5]}}  # on which the store empties by noon
    # Each is short of 20 MW until an hour after the store's last 30 or 20 MWh have gone.
    like_a, like_b = [0.5] * 12 + [1.5] * 9 + [1.8] * 4, [1.5] * 10 + [1.8] * 3 + [0.5] * 11
    keys = {"existing_storage": {"bus": 1, "power_mw": 1, "energy_mwh": 50}}  # which stays full
    path = system_file(tmp_path, [*like_a, *[0.5] * 23, *like_b], keys, days)
    nothing, plan = phess.simulate_reliability(path, [STORE], from_schedule=True).plans
    assert nothing.eens_mwh.mean == near(7 * 19) and plan.elcc_mw is None
    assert plan.from_schedule.eens_mwh.mean == near(7 * 19 - 30 - 20, 1e-3)


@pytest.mark.parametrize(
    ("keys", "days", "mwh", "levels"),
    [
        # It has power to cycle only 120 MWh, and keeps the rest full.
        ({}, DAY, 200, [[80, 140, 200, 140]]),
        # It fills over the first day, and empties over the second.
        (
            {"carry_over": True},
            {"a": {"load": [0.5] * 2}, "b": {"load": [1.5] * 2}},
            240,
            [[0, 60, 120, 180], [240, 180, 120, 60]],
        ),
    ],
)
def test_the_levels_of_the_schedule(tmp_path, keys, days, mwh, levels):
    keys = {"storage": STORAGE | keys} | GROWTH
    study = load(tmp_path, keys, days)
    found = daily_levels(
        Team(), in_one_year(study, study.years[1]), Plan((Site(2, 10, mwh),)), print
    )
    assert found[:, ::6, 0] == pytest.approx(np.array(levels), abs=0.5)


def test_a_plant_that_ends_all_shedding_carries_its_size(tmp_path):
    path = system_file(tmp_path, SHORT_AT_NIGHT, {"new_plant": PEAKER})
    _, plan = both_ways(path, [{"bus": 2, "mw": 100}]).plans
    assert (plan.eens_mwh.mean, plan.elcc_mw.mean, plan.from_schedule) == (0, near(100, 4e-3), None)


def test_no_shortfall_gives_no_elcc_and_an_idle_plan_none_of_it(tmp_path):
    found = phess.simulate_reliability(system_file(tmp_path, [0.5] * 24), [STORE], elcc=True)
    assert found.plans[1].elcc_mw == Interval() and "there is no ELCC" in found.warnings[0]
    assert "Assumed by" not in found.save(tmp_path / "out").read_text(encoding="utf-8")
    found = both_ways(system_file(tmp_path, SHORT_AT_NIGHT), [STORE | {"energy_mwh": 0}])
    assert found.plans[1].elcc_mw == found.plans[1].from_schedule.elcc_mw == Interval(0, 0, 0)
    with pytest.raises(phess.InputError, match="an ELCC is that of a plan"):
        phess.simulate_reliability(tmp_path / "study.toml", {}, elcc=True)


def test_two_ranks_give_the_same_figures_for_a_plan_over_years(tmp_path):
    keys = GROWTH | {"new_plant": PEAKER | {"capacity_credit": 0.5}}
    path = system_file(tmp_path, [0.5] * 12 + [1.2] * 12, keys, mttf=20, years=50, network=False)
    plant = {"bus": 2, "mw": 8, "year": 2040}
    plans = {
        "a": {"new_plants": [plant]},
        "b": {"new_plants": [plant], "storage": [STORE | {"year": 2040}]},
    }
    for name, plan in plans.items():
        (tmp_path / name).write_text(json.dumps(plan))
    flags = "--plan", "a", "--plan", "b", "--elcc", "--from-schedule"
    done = run("reliability", path, *flags, ranks=2, cwd=tmp_path)
    alone = phess.simulate_reliability(path, plans, elcc=True, from_schedule=True)
    assert Reliability.read(tmp_path / "results").plans == alone.plans
    _, firm, mixed = alone.plans
    assert [*vars(firm.elcc_mw).values(), firm.credited_mw] == near([8, 8, 8, 4], 4e-3)
    # The schedule gives 10 MW in just the hours that can be short.
    assert [mixed.from_schedule.elcc_mw.mean, mixed.credited_mw] == near([8 + 10, 4 + 10], 4e-3)
    assert done.stdout.count("Assumed by capacity_credit") == 2
