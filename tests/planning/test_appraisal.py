"""Up-front cost, payback and present value, against cash flows written out year by year."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phess.data.plan import Plan, Site
from phess.inputs.load import load_study
from phess.planning.appraisal import appraise
from tests.mixed_grid import mixed_grid

SCENARIOS_A_YEAR = 8760 / 6
FAST, LONG = Site(2, 2, 3, "fast"), Site(3, 1, 10, "long")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return load_study(mixed_grid(tmp_path_factory.mktemp("appraisal")))


@settings(max_examples=25)
@given(saving=st.integers(-100, 1000))
def test_one_technology_against_its_cash_flows(study, saving):
    whole, (fast, long) = appraise(study, Plan((FAST,)), saving)
    price = 2000 * 150 + 3000 * 200
    cash = saving * SCENARIOS_A_YEAR - 0.02 * price
    discounts = sum(1.07**-year for year in range(1, 16))
    assert whole.upfront_cost == fast.upfront_cost == price and long.upfront_cost is None
    assert whole.net_present_value == pytest.approx(cash * discounts - price)
    assert whole.yearly_net_saving == pytest.approx(cash - price / discounts)
    assert whole.payback_years == (pytest.approx(price / cash) if cash > 0 else None)


def test_the_technologies_add_up_to_the_plan(study):
    whole, kinds = appraise(study, Plan((FAST, LONG)), 500)
    assert whole.upfront_cost == 900_000 + 1000 * 700 + 10_000 * 40
    cost = sum(kind.investment_cost for kind in kinds)
    assert whole.yearly_net_saving == pytest.approx((500 - cost) * SCENARIOS_A_YEAR)
    for key in ("upfront_cost", "yearly_net_saving", "net_present_value"):
        assert getattr(whole, key) == pytest.approx(sum(getattr(kind, key) for kind in kinds))


def test_daily_prices_give_a_yearly_saving_and_no_more(tmp_path):
    capital = "power_cost_per_kw = 700\nenergy_cost_per_kwh = 40\nlifetime_years = 25\n"
    capital += "discount_rate = 0.07"
    daily = "power_cost_per_mw_day = 100\nenergy_cost_per_mwh_day = 10"
    whole, _ = appraise(load_study(mixed_grid(tmp_path, (capital, daily))), Plan((LONG,)), 80)
    assert whole.yearly_net_saving == pytest.approx(365 * (4 * 80 - 200))
    assert whole.upfront_cost is whole.payback_years is whole.net_present_value is None
