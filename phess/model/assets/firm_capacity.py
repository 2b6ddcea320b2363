"""Firm capacity: what the other assets count for, against a requirement and at a value."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from phess.data.plan import Plan
from phess.data.study import Study
from phess.data.years import BuildYear, stands
from phess.model.asset import Rated
from phess.model.injections import Injections
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder
from phess.model.scales import mean_load_mw

SHORTFALL = "capacity_shortfall_mw"


def counts_firm_capacity(year: BuildYear) -> bool:
    return bool(year.settings.capacity.required_mw or year.settings.capacity.value_per_kw_year)


class FirmCapacity:
    name: ClassVar[str] = "firm_capacity"

    def __init__(self, study: Study) -> None:
        self.study = study

    def add_to_master(self, master: MasterBuilder) -> None:
        per_mw = 1000 * self.study.scenarios.time.days / 365  # from $ a kW-year
        for k, (year, firm) in enumerate(zip(self.study.years, master.firm_mw, strict=True)):
            capacity = year.settings.capacity
            if capacity.required_mw and master.shares[k]:
                shortfall = master.tie(
                    (SHORTFALL, k),
                    usual=capacity.required_mw,
                    price=master.only_in(k, per_mw * capacity.shortfall_cost_per_kw_year),
                    cause="capacity_shortfall",
                    is_settled=True,
                )
                master.row({**firm, shortfall: 1}, lower=capacity.required_mw)
            if capacity.value_per_kw_year and master.shares[k]:
                paid = master.tie(
                    ("paid_firm_mw", k),
                    usual=mean_load_mw(self.study),
                    price=master.only_in(k, -per_mw * capacity.value_per_kw_year),
                    cause="capacity_value",
                    is_settled=True,
                )
                master.row({**firm, paid: -1}, lower=0)

    def add_to_scenario(self, model: Any, injections: Injections) -> None:
        """No scenario sees it."""

    def rated_parts(self, model: Any) -> Iterable[Rated]:
        return ()

    def built(self, values: Mapping[Label, float]) -> list[float]:
        """The shortfall in each build year, in MW."""
        return [max(values.get((SHORTFALL, k), 0.0), 0.0) for k in range(len(self.study.years))]


def firm_mw(study: Study, plan: Plan, year: int | None) -> float:
    """What the plan has standing in this build year counts for."""
    kinds = {kind.name: kind for kind in study.settings.new_plant}
    plants = (p for p in plan.new_plants if stands(p.year, year, kinds[p.name].lifetime_years))
    hours = study.settings.capacity.hours
    return sum(kinds[plant.name].capacity_credit * plant.mw for plant in plants) + sum(
        site.settings(study).capacity_credit * min(site.power_mw, site.energy_mwh / hours)
        for site in plan.standing_in(study, year).sites
    )
