"""`whole_units` in evaluation.json. Costs are in $ over one scenario's horizon."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from phess.data.fields import Amount, Count, Figure
from phess.results.file import Interval

Steps = Annotated[str, Field(pattern="^[01]+$")]  # 1 where a unit is on


@dataclass(frozen=True)
class LeftOut:
    """A scenario that no dispatch can meet."""

    name: str
    probability: Amount  # in the study
    cause: str


@dataclass(frozen=True, kw_only=True)
class WholeCosts:
    """The plan's expected figures, or those of nothing new."""

    cost: Figure  # investment included, like the next
    linearised_cost: Figure
    distance: Figure | None = None  # their difference, as a share of the linearised cost
    lost_load_mwh: Figure = 0.0
    linearised_lost_load_mwh: Figure = 0.0
    emissions_t: Figure = 0.0


@dataclass(frozen=True, kw_only=True)
class WholeScenario:
    name: str
    probability: Amount
    cost: Figure
    no_storage_cost: Figure
    linearised_cost: Figure
    linearised_no_storage_cost: Figure
    on: tuple[Steps, ...] = ()  # by generator, like the next; with output.hourly only
    no_storage_on: tuple[Steps, ...] = ()


@dataclass(frozen=True, kw_only=True)
class WholeUnits:
    """Both sides on the same scenarios. The figures are None where too many are left out."""

    with_plan: WholeCosts | None = None
    nothing_new: WholeCosts | None = None
    saving: Interval | None = None
    linearised_saving: Figure | None = None
    saving_change: Interval | None = None  # the first less the second, day by day
    generators: tuple[Count, ...] = ()  # the committed units' rows in the case
    scenarios: tuple[WholeScenario, ...] = ()
    left_out: tuple[LeftOut, ...] = ()  # besides the evaluation's own
