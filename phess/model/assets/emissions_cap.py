"""A cap on each year's expected emissions, shared out as an allowance for each scenario."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import pyomo.core as pyo

from phess.data.study import Study
from phess.model.asset import Rated
from phess.model.injections import Injections
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder
from phess.model.scales import mean_load_mw, overrun_price, typical_price

ALLOWANCE, EXCESS = ("allowance_t", 0), "excess_emissions_t"
_USUAL_RATE = 0.5  # t/MWh, between gas and coal: it only sets the scale


class EmissionsCap:
    name: ClassVar[str] = "emissions_cap"

    def __init__(self, study: Study) -> None:
        self.study = study
        self.is_set = study.settings.operation.max_emissions_t_per_year is not None

    def add_to_master(self, master: MasterBuilder) -> None:
        study, days = self.study, self.study.scenarios
        for k, year in enumerate(study.years):
            operation = year.settings.operation
            if operation.max_emissions_t_per_year is None or not master.shares[k]:
                continue
            usual, cost = (
                _USUAL_RATE * mean_load_mw(study) * days.hours,
                operation.excess_emissions_cost_per_t,
            )
            excess = master.tie(
                (EXCESS, k),
                usual=usual,
                price=master.only_in(k, cost),
                cause="excess_emissions",
                is_settled=True,
            )
            terms, worth = {excess: -1.0}, min(typical_price(study), cost)
            for s in master.scenarios_in(k):
                allowance = master.tie(
                    (ALLOWANCE[0], s), usual=usual, usual_price=worth, is_settled=True
                )
                master.link(allowance, ALLOWANCE, scenarios=[s])
                terms[allowance] = days.probabilities[s] / master.shares[k]
            master.row(terms, upper=operation.max_emissions_t_per_year * days.time.days / 365)

    def add_to_scenario(self, model: Any, injections: Injections) -> None:
        study, base, index = self.study, self.study.network.base_mva, [0] * self.is_set
        model.allowance_t = pyo.Var(index, initialize=0)
        model.emissions_overrun = pyo.Var(index, bounds=(0, None), initialize=0)
        model.emitted, model.emissions_limit = pyo.Expression(index), pyo.Constraint(index)
        for k in index:
            rates = (term for terms in injections.emissions.values() for term in terms)
            model.emitted[k] = model.time.step_hours / base * pyo.quicksum(rates)
            allowed = model.allowance_t[k] / base + model.emissions_overrun[k]
            model.emissions_limit[k] = model.emitted[k] - allowed <= 0
            cost = max(year.settings.operation.excess_emissions_cost_per_t for year in study.years)
            injections.overrun_costs.append(
                overrun_price(study, cost) * base * model.emissions_overrun[k]
            )

    def rated_parts(self, model: Any) -> Iterator[Rated]:
        if self.is_set:
            yield Rated(ALLOWANCE, uses=[model.emitted[0]], overrun=[model.emissions_overrun[0]])

    def built(self, values: Mapping[Label, float]) -> list[float]:
        """The excess in each build year, in tonnes over one scenario's horizon."""
        return [max(values.get((EXCESS, k), 0.0), 0.0) for k in range(len(self.study.years))]
