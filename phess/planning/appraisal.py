"""A plan as an investment: what it costs up front, and how that comes back.

The scenarios stand for every year of a technology's life. The operating saving is that of the whole
plan, and is shared among technologies as their costs are: at an optimum, each earns its cost.
"""

from dataclasses import dataclass

from phess.data.plan import Plan
from phess.data.storage_settings import CAPITAL_PRICE_KEYS, StorageSettings
from phess.data.study import Study
from phess.results.decision import Appraisal, Technology, daily_prices

_YEAR_HOURS = 365 * 24  # the year of the daily prices


@dataclass(frozen=True)
class _Purchase:
    """All the sites of one technology."""

    kind: StorageSettings
    power_mw: float
    energy_mwh: float

    @property
    def yearly_cost(self) -> float:
        kind = self.kind
        daily = kind.daily_cost_per_mw * self.power_mw + kind.daily_cost_per_mwh * self.energy_mwh
        return daily * _YEAR_HOURS / 24

    @property
    def has_capital_prices(self) -> bool:
        """With `buses = []`, storage has no price in the model, whatever the study gives."""
        given = (getattr(self.kind, key) is not None for key in CAPITAL_PRICE_KEYS)
        return all(given) and self.kind.buses != ()

    @property
    def upfront_cost(self) -> float:
        per_kw, per_kwh = self.kind.power_cost_per_kw or 0, self.kind.energy_cost_per_kwh or 0
        return 1000 * (per_kw * self.power_mw + per_kwh * self.energy_mwh)


def appraise(
    study: Study, plan: Plan, operating_saving: float | None
) -> tuple[Appraisal, tuple[Technology, ...]]:
    """The whole plan, and each technology. The saving is in $ over one scenario's horizon."""
    years = study.scenarios.time.hours / _YEAR_HOURS
    saving = None if operating_saving is None else operating_saving / years
    purchases = [_purchase(study, plan, kind) for kind in study.technologies]
    built = [one for one in purchases if one.power_mw or one.energy_mwh]
    weights = [one.yearly_cost for one in built]
    weights = weights if any(weights) else [1.0] * len(built)  # all of it is free
    shares = {one: weight / sum(weights) for one, weight in zip(built, weights, strict=True)}
    technologies = tuple(
        Technology(
            **vars(prices),
            **vars(_appraisal({one: shares[one]}, saving) if one in shares else Appraisal()),
            power_mw=one.power_mw,
            energy_mwh=one.energy_mwh,
            investment_cost=one.yearly_cost * years,
        )
        for one, prices in zip(purchases, daily_prices(study), strict=True)
    )
    return _appraisal(shares, saving) if built else Appraisal(), technologies


def _purchase(study: Study, plan: Plan, kind: StorageSettings) -> _Purchase:
    sites = Plan(tuple(site for site in plan.sites if site.settings(study).name == kind.name))
    return _Purchase(kind, sites.total_power_mw, sites.total_energy_mwh)


def _appraisal(shares: dict[_Purchase, float], yearly_saving: float | None) -> Appraisal:
    """Of these purchases together, each with its share of the plan's operating saving."""
    is_priced = all(one.has_capital_prices for one in shares)
    upfront = sum(one.upfront_cost for one in shares) if is_priced else None
    if yearly_saving is None:
        return Appraisal(upfront_cost=upfront)
    nets = {one: share * yearly_saving - one.yearly_cost for one, share in shares.items()}
    if upfront is None:
        return Appraisal(yearly_net_saving=sum(nets.values()))
    upkeep = sum(one.upfront_cost * one.kind.fixed_om_share for one in shares)
    cash = yearly_saving * sum(shares.values()) - upkeep
    return Appraisal(
        upfront_cost=upfront,
        yearly_net_saving=sum(nets.values()),
        payback_years=upfront / cash if cash > 0 else None,
        net_present_value=sum(net / one.kind.annuity_factor for one, net in nets.items()),
    )
