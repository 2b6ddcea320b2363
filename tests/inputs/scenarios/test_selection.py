from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phess.core.errors import InputError
from phess.data.scenario_set import ScenarioSet
from phess.data.scenario_settings import ScenarioSettings
from phess.inputs.earlier_days import with_checkpointed_days
from phess.inputs.load import CHOSEN_DAYS, load_study
from phess.inputs.profile_uses import Use
from phess.inputs.scenarios.medoids import find_medoids
from phess.inputs.scenarios.selection import select_days
from phess.results.identity import differences, study_record

DATES = np.arange("2020-01-01", "2021-01-01", dtype="datetime64[D]")


@pytest.fixture(scope="module")
def study_with(tmp_path_factory):
    """Three kinds of day, and two of high load, of which only 19 July has no wind."""
    load, wind = np.repeat([0.4, 0.6, 0.8], [200, 100, 66]), np.full(366, 0.5)
    load[[10, 200]], wind[[10, 200]] = (1.0, 0.95), (1, 0)
    path = tmp_path_factory.mktemp("selection") / "year.csv"
    rows = (
        f"{d} {h}:00,{x},{w},0"
        for d, x, w in zip(DATES, load, wind, strict=True)
        for h in range(24)
    )
    path.write_text("\n".join(["time,load,wind,solar", *rows]))
    keys = [f"history.{name}={path}" for name in ("load", "wind", "solar")]
    return lambda *more: load_study(None, [*keys, *(f"scenarios.{key}" for key in more)])


def test_clusters_keep_the_highest_net_load_and_weigh_their_days(study_with):
    days = study_with("seasons={}", "count=4").scenarios
    assert "2020-07-19" in days.names
    weights = dict(zip(days.load[:, 0].tolist(), 366 * days.probabilities, strict=True))
    assert weights == pytest.approx({0.4: 199, 0.6: 99, 0.8: 67, 0.95: 1})


def test_the_peak_day_stands_for_itself_however_few_days_are_chosen(study_with):
    days = study_with("seasons={}", "count=2").scenarios
    assert days.probabilities[days.names.index("2020-07-19")] == pytest.approx(1 / 366)
    alone = study_with("seasons={}", "count=1")
    assert alone.scenarios.load[0, 0] == 0.4
    assert "no room for 2020-07-19" in alone.notices[-1]


def test_days_are_told_apart_by_their_swing_before_a_small_change_of_level():
    swing = 0.04 * np.resize([1, -1], 24)
    load = np.array(
        [level + size * swing for level in (0.5, 0.55) for size in (0, 1)] + [swing + 1]
    )
    history = ScenarioSet(tuple("abcde"), np.full(5, 0.2), load, {}, ("",) * 5)
    uses = {"load": Use("load", InputError, 100)}
    days = select_days(history, {"": np.arange(5)}, ScenarioSettings(count=3), uses).scenarios
    assert days.probabilities @ np.ptp(days.load, axis=1) == pytest.approx(0.6 * 0.08)


def test_an_earlier_checkpoint_keeps_its_days_and_weights(study_with):
    study = study_with("seasons={}", "count=4")
    today, earlier = study_record(study), study_record(study)
    earlier["input_hashes"] = {k: v for k, v in study.input_hashes.items() if k != CHOSEN_DAYS}
    assert with_checkpointed_days(study, today) is study
    assert list(differences(earlier, study)) == ["the content of scenarios.days"]
    kept = with_checkpointed_days(study, earlier)
    assert sorted(366 * kept.scenarios.probabilities) == pytest.approx([2, 66, 99, 199])
    assert not list(differences(earlier, kept)) and "this run keeps it" in kept.notices[-1]


@pytest.mark.parametrize(("select", "count"), [("random", 5), ("cluster", 5), ("all", 183)])
def test_seasons_share_evenly_and_leave_the_history_whole(study_with, select, count):
    study = study_with(f"select={select}", "count=5")
    days = study.scenarios
    winter = np.array(days.seasons) == "winter"
    assert len(set(days.names)) == count
    assert days.probabilities[winter].sum() == pytest.approx(0.5)
    assert days.probabilities.sum() == pytest.approx(1)
    assert [name[-5:-3] in ("12", "01", "02") for name in days.names] == winter.tolist()
    assert study.history_days.days_of_year == tuple(range(1, 367))


def test_a_larger_random_sample_holds_the_smaller(study_with):
    few, more, other = (
        set(study_with("select=random", *keys).scenarios.names)
        for keys in (["count=4"], ["count=9"], ["count=4", "seed=1"])
    )
    assert few < more and few != other


def test_more_days_than_there_are(study_with):
    study = study_with("count=500", "seasons={feb=2}")
    assert len(study.scenarios) == 29 and "only 29" in study.notices[-1]


def test_an_unknown_way_to_select(study_with):
    with pytest.raises(InputError, match=r"scenarios\.select.*cluster"):
        study_with("select=best")


@given(st.integers(0, 1000), st.integers(1, 5), st.booleans())
def test_no_single_swap_improves_the_medoids(seed, count, keep):
    points = np.random.default_rng(seed).integers(0, 5, (12, 2)).astype(float)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    medoids, owners = find_medoids(points, count, [7] * keep)
    sizes = np.bincount(owners, minlength=count)
    assert len(set(medoids)) == count and sizes.sum() == 12 and sizes.min() >= 1
    assert not keep or medoids[0] == 7
    best = min(
        distances[list(other)].min(axis=0).sum()
        for other in combinations(range(12), count)
        if len(set(other) - set(medoids)) <= 1 and (not keep or 7 in other)
    )
    assert distances[medoids].min(axis=0).sum() == pytest.approx(best, abs=1e-5)
