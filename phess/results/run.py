"""result.json and evaluation.json. Costs are in $ over one scenario's horizon."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from phess.core.text import read_text
from phess.data.fields import Amount, Count, Figure
from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.results.decision import Appraisal, OutageCost, StoreUse, Technology
from phess.results.expansion import Bill, CarriedEnergy, YearFigures
from phess.results.file import NOT_EMPTY, File, Hours, Interval
from phess.results.whole_units import LeftOut, WholeUnits

CONVERGENCE = "convergence.csv"


def convergence_digest(folder: Path) -> str:
    return hashlib.sha256(read_text(folder / CONVERGENCE).encode()).hexdigest()


@dataclass(frozen=True)
class ScenarioCost:
    name: str
    probability: Amount
    cost: Figure  # investment included
    no_storage_cost: Figure | None = None


@dataclass(frozen=True, kw_only=True)
class PlanCosts(Appraisal, File):
    """A plan and what it costs."""

    n_scenarios: Count | None = None
    hours: Hours = 24
    expected_cost: Figure
    investment_cost: Figure
    operating_cost: Figure
    no_storage_cost: Figure | None = None  # None where a scenario is infeasible without storage
    costs: dict[str, Figure] | None = None  # the operating cost by cause
    no_storage_costs: dict[str, Figure] | None = None
    storage: tuple[Site, ...]
    new_plants: tuple[NewPlant, ...] = ()
    upgrades: tuple[Upgrade, ...] = ()
    total_power_mw: Amount
    total_energy_mwh: Amount
    lost_load_mwh: Figure | None = None
    surplus_mwh: Figure | None = None
    curtailed_mwh: Figure | None = None
    emissions_t: Figure | None = None  # of CO₂
    no_storage_emissions_t: Figure | None = None
    no_storage_curtailed_mwh: Figure | None = None
    no_storage_lost_load_mwh: Figure | None = None
    committed_units: Count = 0  # those whose commitment is linearised
    technologies: tuple[Technology, ...] = ()  # all of the study's, built or not
    stores: tuple[StoreUse, ...] = ()  # the plan's sites, then the storage that exists
    outages: tuple[OutageCost, ...] = ()
    years: tuple[YearFigures, ...] = ()
    present_cost: Figure | None = None  # with years only, like the next
    no_storage_present_cost: Figure | None = None
    implied_carbon_price_per_t: Figure | None = None  # with years, these three are in `years`
    firm_capacity_mw: Amount | None = None
    capacity_shortfall_mw: Amount | None = None
    bills: tuple[Bill, ...] = ()
    carried_energy: tuple[CarriedEnergy, ...] = ()
    scenarios: Annotated[tuple[ScenarioCost, ...], NOT_EMPTY]

    @property
    def plan(self) -> Plan:
        return Plan(self.storage, self.new_plants, self.upgrades)


@dataclass(frozen=True, kw_only=True)
class Result(PlanCosts):
    NAME = "result.json"

    status: str
    method: str
    ranks: Count
    iterations: Count
    seconds: Figure
    phases: dict[str, Figure] | None = None  # those seconds on the first rank, by what it did
    solves: dict[str, Count] | None = None  # how many the Newton method finished, and Ipopt
    objective: Figure | None = None  # what is minimised: the expected cost, unless risk counts
    cvar: Figure | None = None
    unrestricted_objective: Figure | None = None  # without the site limits, where they bind
    lower_bound: Figure | None = None
    gap: Figure | None = None
    bound_note: str | None = None
    saving_range: tuple[Figure, Figure] | None = None  # proven, of the objective
    scenario_digests: tuple[str, ...] | None = None  # of the days that the plan was made for
    convergence_sha256: str | None = None  # tells this run's convergence.csv from another's

    @property
    def minimised(self) -> float:
        return self.expected_cost if self.objective is None else self.objective


@dataclass(frozen=True)
class Day:
    name: str
    cost: Figure
    no_storage_cost: Figure | None = None
    saving: Figure | None = None


@dataclass(frozen=True, kw_only=True)
class Evaluation(PlanCosts):
    NAME = "evaluation.json"

    saving: Interval | None = None  # None where a scenario is infeasible without storage
    worst_days: tuple[Day, ...] = ()  # those that save least
    left_out: tuple[LeftOut, ...] = ()  # of every other figure, whose probabilities sum to 1 again
    scenarios_seen: Count | None = None  # those the plan was made for; None if it doesn't tell
    unseen_saving: Interval | None = None  # on the others
    whole_units: WholeUnits | None = None  # where they were asked for
