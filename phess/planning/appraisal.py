"""A plan as an investment: what it costs up front, and how that comes back.

Without [years], the scenarios stand for every year of an asset's life. The operating saving is
that of the whole plan, and is shared as the costs are: at an optimum, each part earns its cost.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from phess.data.investment_settings import CapitalKeys
from phess.data.plan import Plan
from phess.data.study import Study
from phess.data.years import BuildYear, stands
from phess.results.decision import Appraisal, Technology, daily_prices


@dataclass(frozen=True)
class _Purchase:
    keys: CapitalKeys
    technology: str | None  # None for all but storage
    yearly_cost: float  # as a mean over the build years
    upfront_cost: float | None  # None without capital prices


def appraise(
    study: Study, plan: Plan, operating_saving: float | None
) -> tuple[Appraisal, tuple[Technology, ...]]:
    """The whole plan, and each technology. The saving is in $ over one scenario's horizon."""
    years = study.scenarios.time.days / 365
    saving = None if operating_saving is None else operating_saving / years
    bought = [purchase for year in study.years for purchase in _purchases(study, plan, year)]
    technologies = []
    for prices in daily_prices(study):
        own = [purchase for purchase in bought if purchase.technology == prices.name]
        sites = Plan(tuple(site for site in plan.sites if site.settings(study).name == prices.name))
        technologies.append(
            Technology(
                **vars(prices),
                **vars(_appraisal(study, own, bought, saving)),
                power_mw=sites.total_power_mw,
                energy_mwh=sites.total_energy_mwh,
                investment_cost=sum(one.yearly_cost for one in own) * years,
            )
        )
    return _appraisal(study, bought, bought, saving), tuple(technologies)


def _purchases(study: Study, plan: Plan, year: BuildYear) -> Iterator[_Purchase]:
    def purchase(
        keys: CapitalKeys, name: str | None, daily: float, upfront: float | None
    ) -> _Purchase:
        paid = sum(y.weight for y in study.years if stands(year.year, y.year, keys.lifetime_years))
        return _Purchase(
            keys, name, 365 * daily * paid / sum(y.weight for y in study.years), upfront
        )

    for site in (site for site in plan.sites if site.year == year.year):
        kind, upfront = site.settings(year.settings), None
        # With `buses = []`, storage has no price in the model, whatever the study gives.
        if kind.power_cost_per_kw is not None and kind.buses != ():
            per_kw, per_kwh = kind.power_cost_per_kw, kind.energy_cost_per_kwh or 0
            upfront = 1000 * (per_kw * site.power_mw + per_kwh * site.energy_mwh) + kind.site_cost
        daily = kind.daily_cost_per_mw * site.power_mw + kind.daily_cost_per_mwh * site.energy_mwh
        yield purchase(kind, kind.name, daily + kind.daily_cost_per_site, upfront)
    plants = {one.name: one for one in year.settings.new_plant}
    upgrades = {(one.branch, one.grid): one for one in year.settings.upgrade}
    for keys, mw in (
        *((plants[one.name], one.mw) for one in plan.new_plants if one.year == year.year),
        *(
            (upgrades[one.branch, one.grid], one.mw)
            for one in plan.upgrades
            if one.year == year.year
        ),
    ):
        yield purchase(keys, None, keys.daily_cost_per_mw * mw, 1000 * keys.cost_per_kw * mw)


def _appraisal(
    study: Study, own: Sequence[_Purchase], bought: Sequence[_Purchase], yearly_saving: float | None
) -> Appraisal:
    """Of these purchases together, each with its share of the plan's operating saving."""
    if not own:
        return Appraisal()
    prices = [one.upfront_cost for one in own if one.upfront_cost is not None]
    upfront = sum(prices) if len(prices) == len(own) else None
    if yearly_saving is None:
        return Appraisal(upfront_cost=upfront)
    total = sum(one.yearly_cost for one in bought)
    savings = [
        yearly_saving * (one.yearly_cost / total if total else 1 / len(bought)) for one in own
    ]
    nets = [saving - one.yearly_cost for one, saving in zip(own, savings, strict=True)]
    if study.build_years:  # what is built at several times has no one time to pay back in
        worth = sum(nets) * sum(year.weight for year in study.years)
        return Appraisal(upfront_cost=upfront, yearly_net_saving=sum(nets), net_present_value=worth)
    if upfront is None:
        return Appraisal(yearly_net_saving=sum(nets))
    cash = sum(savings) - sum(
        price * one.keys.fixed_om_share for one, price in zip(own, prices, strict=True)
    )
    return Appraisal(
        upfront_cost=upfront,
        yearly_net_saving=sum(nets),
        payback_years=upfront / cash if cash > 0 else None,
        net_present_value=sum(
            net / one.keys.annuity_factor for one, net in zip(own, nets, strict=True)
        ),
    )
