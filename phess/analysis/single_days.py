"""The plans that are best for one day: each scenario's own, and the mean day's."""

from dataclasses import dataclass, replace

import numpy as np

from phess.core.arrays import Floats, Indices
from phess.data.plan import Plan
from phess.data.scenario_set import ScenarioSet
from phess.data.study import Study
from phess.inputs.build_years import in_every_year
from phess.planning.planner import EvaluatedPlan, Planner


@dataclass(frozen=True, eq=False)
class OwnOptima:
    """A scenario is planned in all its build years at once."""

    names: list[str]
    rows: Indices  # of the study's scenarios, as [scenario, build year]
    plans: dict[int, Plan]  # of this rank's scenarios
    figures: Floats  # every scenario's cost, power and energy
    unconverged: int

    def costs_under(self, evaluated: EvaluatedPlan) -> Floats:
        weights = evaluated.probabilities[self.rows]
        return np.asarray(np.average(evaluated.costs[self.rows], axis=1, weights=weights))


def own_optima(planner: Planner) -> OwnOptima:
    """Call on every rank."""
    team, study = planner.engine.team, planner.engine.study
    rows = np.arange(len(study.scenarios)).reshape(len(study.years), -1).T
    local, figures, plans = team.share(len(rows)), np.zeros((len(rows), 4)), {}
    checked = planner.plans_alone(study.scenarios.take(rows[s].tolist()) for s in local)
    with team.together():
        for scenario, one in zip(local, checked, strict=True):
            plans[scenario] = plan = one.evaluated.plan
            totals = one.evaluated.expected_cost, plan.total_power_mw, plan.total_energy_mwh
            figures[scenario] = (*totals, one.status != "converged")
    figures, first_year = team.sum(figures), f" in {study.years[0].year}" * bool(study.build_years)
    names = [name.removesuffix(first_year) for name in study.scenarios.names[: len(rows)]]
    return OwnOptima(names, rows, plans, figures[:, :3], int(figures[:, 3].sum()))


def mean_day_plan(planner: Planner) -> tuple[Plan, str]:
    """With its status. Call on every rank."""
    plans = planner.plans_alone([mean_days(planner.engine.study)])

    def solve() -> tuple[Plan, str]:
        checked = next(plans)
        return checked.evaluated.plan, checked.status

    return planner.engine.team.on_root(solve)


def mean_days(study: Study) -> ScenarioSet:
    """In every build year, and with no outage. Demand charges need one for each month."""
    days, mean = study.days, study.days.mean()
    if study.settings.demand_charge:
        months = sorted(set(days.months))
        weights = np.equal.outer(months, days.months) * days.probabilities
        totals = weights.sum(axis=1)
        weights /= totals[:, None]
        mean = replace(
            mean.take([0] * len(months)),
            names=tuple(f"mean of month {month}" for month in months),
            probabilities=totals,
            load=weights @ days.load,
            profiles={name: weights @ rows for name, rows in days.profiles.items()},
            months=tuple(months),
        )
    return in_every_year(mean, study.years, study.settings, study.network)
