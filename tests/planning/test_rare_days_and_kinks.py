"""Small grids with a rare day, congestion or a plan that ends at a kink, on seeded days."""

import numpy as np
import pytest

import phess
from tests.model.test_worked_by_hand import CHEAP_AND_DEAR, STORAGE
from tests.planning.test_faults import GRIDS, study_of, warns
from tests.studies import case_file

RESERVE = "[operation]\nreserve_share_of_load = 0.25\nreserve_share_of_renewables = 0.3\n"
RARE = (0.999, 0.001)


def plants(wind_bus, mw):
    return "".join(
        f'[[plant]]\nkind = "{kind}"\nbus = {bus}\nmw = {mw}\n'
        for kind, bus in (("wind", wind_bus), ("solar", 2))
    )


def capital(per_kw, per_kwh, more=""):
    prices = f"power_cost_per_kw = {per_kw}\nenergy_cost_per_kwh = {per_kwh}\n"
    return f"[storage]\n{prices}lifetime_years = 15\ndiscount_rate = 0.06\n{more}"


def windy_and_heavy(folder, grid, extra, probabilities, seed):
    """The first day is windy, and the others have more load."""
    path, random = case_file(folder, GRIDS / grid, extra=extra), np.random.default_rng(seed)
    lines = ["scenario,hour,probability,load,wind,solar,tariff"]
    for k, probability in enumerate(probabilities):
        for t, shape in enumerate((0.45, 0.5, 0.6, 0.85, 0.9, 0.7)):
            load, wind = shape * (1.2 if k else 1), random.uniform(0, 0.4) + 0.6 * (k == 0)
            solar, tariff = random.random() * (2 <= t <= 4), random.uniform(-15, 70)
            lines.append(f"d{k},{t},{probability},{load},{wind},{solar},{tariff}")
    (folder / "hours.csv").write_text("\n".join(lines))
    return path


def both_methods(*arguments):
    path = windy_and_heavy(*arguments)
    results = [phess.solve(path, method=method) for method in ("ph", "ef")]
    assert [result.status for result in results] == ["converged"] * 2
    assert results[0].objective == pytest.approx(results[1].objective, rel=5e-4)
    assert max(one.lower_bound for one in results) <= min(one.objective for one in results)
    return results


def earnings(result):
    return sum(store.earnings for store in result.stores)


@pytest.mark.parametrize("method", ["ph", "ef"])
def test_a_store_that_ends_at_a_kink_earns_its_cost(method, tmp_path):
    # It takes all of the cheap unit's spare output, so any price from 10 to 100 $ fits that hour.
    study = study_of(tmp_path, CHEAP_AND_DEAR, [(0.5, 1.5), (0.5, 1.6)], STORAGE)
    result = phess.solve(study, method=method)
    cost = result.investment_cost + result.costs["cycling"]
    assert earnings(result) == pytest.approx(cost, rel=0.02)


@pytest.mark.parametrize("seed", range(2))
def test_stores_that_just_cover_the_reserve_earn_their_cost(seed, tmp_path):
    extra = plants(7, 40) + capital(33, 16) + RESERVE
    for result in both_methods(tmp_path, "two_islands_dc_line.m", extra, (0.3, 0.7), seed):
        assert earnings(result) == pytest.approx(result.investment_cost, rel=0.03)


@pytest.mark.parametrize("seed", range(2))
def test_a_rare_day_beside_costs_that_nearly_cancel(seed, tmp_path):
    grid = '[[grid]]\nbus = 1\nprice = "tariff"\nmax_import_mw = 0.8\nmax_export_mw = 0.3\n'
    unit = "[[generator]]\nrow = 2\ncommit = true\np_min_mw = 0.15\nstart_cost = 30\n"
    extra = plants(6, 0.4) + capital(50, 77) + grid + unit + RESERVE
    hedged, _ = both_methods(tmp_path, "two_islands.m", extra, RARE, seed)
    assert hedged.expected_cost <= hedged.no_storage_cost


@pytest.mark.parametrize("seed", range(2))
def test_both_methods_find_the_stores_that_feed_each_other(seed, tmp_path):
    # Congestion pays for waste. One store that keeps to its own turns costs 65.5 $.
    outage = "[[outage]]\nbranch = 1\nprobability = 0.02\n"
    extra = plants(5, 0.4) + capital(32, 17, "reactive = false\n") + outage + RESERVE
    path = windy_and_heavy(tmp_path, "congested_ring.m", extra, RARE, seed)
    result, whole = phess.solve(path), phess.solve(path, method="ef")
    assert result.status == "converged" and result.lower_bound <= result.objective < 62
    assert result.objective == pytest.approx(whole.objective, rel=1e-4)
    assert warns(result, "$ by wasting energy") and not warns(result, "surplus_cost_per_mwh")


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [
        ("island-capacitor", 1924.99, 1925.01),
        ("not-verified-rare-day", -15.445, -15.443),
        ("ph-ef-differ-congestion", 54, 54.2775),
    ],
)
@pytest.mark.parametrize("method", ["ph", "ef"])
def test_reference_inputs(name, least, most, method, shared):
    result = phess.solve(shared / "cases" / "plans" / name / "study.toml", method=method)
    assert result.status == "converged" and not warns(result, "surplus_cost_per_mwh")
    assert result.lower_bound <= result.expected_cost
    assert least <= result.expected_cost <= most


@pytest.mark.parametrize("method", ["ph", "ef"])
def test_the_reference_kink(method, shared):
    result = phess.solve(shared / "cases/plans/earnings-at-a-kink/study.toml", method=method)
    assert earnings(result) == pytest.approx(58, abs=2)
