"""The parts of result.json and evaluation.json that say whether a plan pays, and by what."""

from dataclasses import dataclass
from typing import Any

from phess.data.fields import Amount, Count, Figure
from phess.data.study import Study


@dataclass(frozen=True, kw_only=True)
class Appraisal:
    """In $. All but the yearly saving need capital prices, and are None without them."""

    upfront_cost: Amount | None = None
    yearly_net_saving: Figure | None = None  # after repaying the capital, and upkeep
    payback_years: Amount | None = None  # None too where it never pays back
    net_present_value: Figure | None = None


@dataclass(frozen=True, kw_only=True)
class DailyPrices:
    name: str  # of the technology
    daily_cost_per_mw: Amount
    daily_cost_per_mwh: Amount


def daily_prices(study: Study) -> tuple[DailyPrices, ...]:
    return tuple(
        DailyPrices(
            name=kind.name,
            daily_cost_per_mw=kind.daily_cost_per_mw,
            daily_cost_per_mwh=kind.daily_cost_per_mwh,
        )
        for kind in study.technologies
    )


def price_keys(study: Study) -> dict[str, Any]:
    """As sweep.json and overview.json give the prices: a study's only pair stands by itself too."""
    prices = daily_prices(study)
    keys = ("daily_cost_per_mw", "daily_cost_per_mwh") if len(prices) == 1 else ()
    return {"technologies": prices, **{key: getattr(prices[0], key) for key in keys}}


@dataclass(frozen=True, kw_only=True)
class Technology(Appraisal, DailyPrices):
    """What the plan builds of one."""

    power_mw: Amount
    energy_mwh: Amount
    investment_cost: Figure  # over one scenario's horizon


@dataclass(frozen=True, kw_only=True)
class StoreUse:
    """What a store does in an average scenario. Earnings are in $, at the marginal prices."""

    bus: Count
    technology: str | None  # None: it exists already
    name: str | None = None  # of one that exists, where the study gives it
    power_mw: Amount
    energy_mwh: Amount
    charged_mwh: Figure
    discharged_mwh: Figure
    cycles_per_day: Figure | None
    energy_earnings: Figure
    reactive_earnings: Figure
    reserve_earnings: Figure

    @property
    def earnings(self) -> float:
        return self.energy_earnings + self.reactive_earnings + self.reserve_earnings


@dataclass(frozen=True)
class OutageCost:
    """The expected cost, given that this element is out."""

    element: str | None  # None: nothing is out
    probability: Amount
    cost: Figure  # investment included
    no_storage_cost: Figure | None
