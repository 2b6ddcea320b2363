"""Demand charges: one peak for each entry, month and build year, above every import that counts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pyomo.core as pyo

from phess.data.scenario_set import INTACT
from phess.data.study import Study
from phess.model.asset import Rated
from phess.model.injections import Injections
from phess.model.master import Label
from phess.model.master_builder import MasterBuilder
from phess.model.scales import beyond_any_flow_pu, mean_load_mw, overrun_price

PEAK = "peak_mw"


@dataclass(frozen=True, eq=False)
class BilledMonth:
    entry: int
    month: int
    year: int  # its place among the build years
    price_per_mw: float  # of the month
    share: float  # of its year: the probability of its scenarios
    scenarios: list[int]  # whose import counts

    @property
    def label(self) -> Label:
        return PEAK, (self.entry, self.month, self.year)


class DemandCharges:
    name: ClassVar[str] = "demand_charges"

    def __init__(self, study: Study) -> None:
        self.study, self.months = study, list(_billed_months(study))
        self._months_per_scenario = 12 * study.scenarios.time.days / 365

    def add_to_master(self, master: MasterBuilder) -> None:
        for month in self.months:
            price = month.price_per_mw * month.share * self._months_per_scenario
            peak = master.tie(
                month.label,
                usual=mean_load_mw(self.study),
                price=master.only_in(month.year, price),
                cause="demand_charges",
                is_settled=True,
            )
            master.link(peak, (PEAK, month.entry), scenarios=month.scenarios)

    def add_to_scenario(self, model: Any, injections: Injections) -> None:
        study, base = self.study, self.study.network.base_mva
        entries, far = (
            list(dict.fromkeys(m.entry for m in self.months)),
            beyond_any_flow_pu(study.network),
        )
        model.peak_mw = pyo.Var(entries, initialize=0)
        model.peak_overrun = pyo.Var(entries, bounds=(0, far), initialize=0)
        model.billed_import = pyo.Expression(entries, model.hours, initialize=0)
        limits = {}
        for k in entries:
            charge = study.settings.demand_charge[k]
            grids = [g for g, grid in enumerate(study.settings.grid) if grid.bus == charge.grid]
            for t in charge.steps(model.time):
                # Where the month isn't billed, the row is far from binding.
                imported = sum(model.p_grid[g, t] for g in grids) - far * (
                    1 - model.is_billed[k, t]
                )
                model.billed_import[k, t] = imported
                limits[k, t] = imported - model.peak_mw[k] / base - model.peak_overrun[k] <= 0
            price = overrun_price(study, max(map(self._price_for_one, self.months)))
            injections.overrun_costs.append(price * base * model.peak_overrun[k])
        index = pyo.Set(initialize=list(limits), dimen=2)
        model.peak_limit = pyo.Constraint(index, rule=lambda _, *key: limits[key])

    def _price_for_one(self, month: BilledMonth) -> float:
        """In $/MW: what the month's rarest scenario would pay, if it alone set the peak."""
        days = self.study.scenarios
        least = (
            days.probabilities[month.scenarios].min()
            / days.probabilities[days.year_of == month.year].sum()
        )
        return float(month.price_per_mw * month.share * self._months_per_scenario / least)

    def rated_parts(self, model: Any) -> Iterator[Rated]:
        for k, overrun in model.peak_overrun.items():
            uses = [model.billed_import[k, t] for t in model.hours]
            yield Rated((PEAK, k), uses=uses, overrun=[overrun])

    def built(self, values: Mapping[Label, float]) -> dict[BilledMonth, float]:
        """Each month's peak, in MW."""
        return {month: max(values[month.label], 0.0) for month in self.months}


def _billed_months(study: Study) -> Iterator[BilledMonth]:
    days = study.scenarios
    is_intact = np.equal(days.outages or INTACT, INTACT)
    for k, year in enumerate(study.years):
        for entry, charge in enumerate(year.settings.demand_charge):
            for month in sorted(charge.months) if charge.price_per_kw_month else ():
                own = (days.year_of == k) & np.equal(days.months, month)
                if (own & is_intact).any():
                    share = (
                        days.probabilities[own].sum() / days.probabilities[days.year_of == k].sum()
                    )
                    price, counted = (
                        1000 * charge.price_per_kw_month,
                        np.flatnonzero(own & is_intact),
                    )
                    yield BilledMonth(entry, month, k, price, float(share), counted.tolist())
