"""comparison.json."""

from dataclasses import dataclass

from phess.data.fields import Amount, Count, Figure
from phess.data.plan import NewPlant, Plan, Site, Upgrade
from phess.results.decision import DailyPrices
from phess.results.file import File, Hours, Totals


@dataclass(frozen=True, kw_only=True)
class Builds(Totals):
    """A plan. The totals are of its storage."""

    storage: tuple[Site, ...] = ()
    new_plants: tuple[NewPlant, ...] = ()
    upgrades: tuple[Upgrade, ...] = ()

    @staticmethod
    def from_plan(plan: Plan) -> "Builds":
        return Builds(
            total_power_mw=plan.total_power_mw,
            total_energy_mwh=plan.total_energy_mwh,
            storage=plan.sites,
            new_plants=plan.new_plants,
            upgrades=plan.upgrades,
        )


@dataclass(frozen=True, kw_only=True)
class Alternative(Builds):
    """The best plan without new storage."""

    status: str
    expected_cost: Figure


@dataclass(frozen=True)
class Standing:
    """What stands of a kind of new plant, or of an upgrade, in a build year."""

    name: str
    year: Count | None
    with_storage_mw: Amount
    without_storage_mw: Amount


@dataclass(frozen=True)
class OwnPlan:
    """The best plan for one scenario. The fields are the columns of comparison.csv."""

    name: str
    cost: Figure  # on that scenario
    power_mw: Amount
    energy_mwh: Amount
    expected_cost: Figure | None = None  # on them all


@dataclass(frozen=True)
class PaperRow:
    label: str
    paper: str
    ours: str


@dataclass(frozen=True, kw_only=True)
class Comparison(Builds, File):
    NAME = "comparison.json"

    status: str = "converged"
    hours: Hours = 24
    stochastic: Figure
    no_storage: Figure | None = None
    wait_and_see: Figure | None = None  # None where no day can be planned alone
    eev: Figure | None = None
    evpi: Figure | None = None
    vss: Figure | None = None
    mean_day: Builds | None = None
    n_priced: Count = 0  # the scenarios' own plans that were evaluated on all scenarios
    scenarios: tuple[OwnPlan, ...] = ()
    without_storage: Alternative | None = None  # where other assets may be built, like the next two
    storage_saving: Figure | None = None  # against that plan
    other_assets: tuple[Standing, ...] = ()
    paper: tuple[PaperRow, ...] | None = None
    technologies: tuple[DailyPrices, ...] = ()
