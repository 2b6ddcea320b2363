"""comparison.json."""

from dataclasses import dataclass

from phess.data.fields import Amount, Count, Figure
from phess.data.plan import Site
from phess.results.decision import DailyPrices
from phess.results.file import File, Hours, Totals


@dataclass(frozen=True, kw_only=True)
class Storage(Totals):
    storage: tuple[Site, ...] = ()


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
class Comparison(Storage, File):
    NAME = "comparison.json"

    status: str = "converged"
    hours: Hours = 24
    stochastic: Figure
    no_storage: Figure | None = None
    wait_and_see: Figure
    eev: Figure | None = None
    evpi: Figure
    vss: Figure | None = None
    mean_day: Storage | None = None
    n_priced: Count = 0  # the scenarios' own plans that were evaluated on all scenarios
    scenarios: tuple[OwnPlan, ...]
    paper: tuple[PaperRow, ...] | None = None
    technologies: tuple[DailyPrices, ...] = ()
