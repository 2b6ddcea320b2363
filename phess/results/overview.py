"""overview.json: what the report draws."""

from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from phess.data.fields import Amount, Count, Figure
from phess.results.decision import DailyPrices
from phess.results.file import NOT_EMPTY, File

Series = list[Figure]  # by step


@dataclass(frozen=True, kw_only=True)
class Spread:
    mean: Series
    low: Series
    high: Series
    p10: Series | None = None
    p90: Series | None = None
    scenarios: list[Series] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Hourly:
    load_mw: Spread
    wind_available_mw: Spread
    solar_available_mw: Spread
    stored_mwh: Spread
    price_per_mwh: Spread
    highest_loading: Spread
    profiled_available_mw: Spread | None = None  # of the units that follow a profile


@dataclass(frozen=True, kw_only=True)
class Flows:
    load_mw: Series
    thermal_mw: Series
    wind_mw: Series
    solar_mw: Series
    storage_mw: Series
    losses_mw: Series | None = None
    lost_load_mw: Series
    surplus_mw: Series
    profiled_mw: Series | None = None
    grid_mw: Series | None = None
    new_plants_mw: Series | None = None


@dataclass(frozen=True, kw_only=True)
class Season:
    season: str | None
    year: Count | None = None  # a study with years is split by them, and not by season
    n_scenarios: Count
    probability: Amount
    with_storage: Flows
    no_storage: Flows | None


@dataclass(frozen=True, kw_only=True)
class StorageOutput:
    technology: str | None  # None: the storage that exists
    output_mw: Series  # expected discharge less charge


@dataclass(frozen=True, kw_only=True)
class PlantOutput:
    name: str
    output_mw: Series  # expected, of all its sites


@dataclass(frozen=True, kw_only=True)
class Graph:
    buses: Annotated[list[Count], Field(min_length=1, max_length=2000)]
    generator_buses: list[Count]
    links: list[tuple[Count, Count, Amount]]
    upgraded: list[tuple[Count, Count]] = field(default_factory=list)  # among the links

    def __post_init__(self) -> None:
        if unknown := {bus for *ends, _ in self.links for bus in ends} - set(self.buses):
            raise ValueError(f"a link ends at bus {min(unknown)}, which is not among the buses")


@dataclass(frozen=True, kw_only=True)
class BusRange:
    bus: Count
    low: Figure
    mean: Figure
    high: Figure
    min_pu: Figure | None = None
    max_pu: Figure | None = None


@dataclass(frozen=True, kw_only=True)
class BranchLoading:
    row: Count
    from_bus: Count
    to_bus: Count
    rate_mva: Figure
    low: Amount | None = None
    mean: Amount
    high: Amount
    share_at_limit: Amount


@dataclass(frozen=True, kw_only=True)
class Inputs:
    network: str
    n_buses: Count
    n_branches: Count
    n_generators: Count
    n_candidates: Count
    load_mw: Figure
    generation_mw: Figure | None
    daily_cost_per_mw: Amount | None = None  # None with several technologies, like the next
    daily_cost_per_mwh: Amount | None = None
    technologies: tuple[DailyPrices, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Overview(File):
    NAME = "overview.json"

    n_scenarios: Count
    hours: Annotated[list[Count], NOT_EMPTY]  # in which each step starts
    step_minutes: Count = 60
    inputs: Inputs
    graph: Graph
    hourly: Hourly
    dispatch: Annotated[list[Season], NOT_EMPTY]
    voltages: Annotated[list[BusRange], NOT_EMPTY]
    prices: Annotated[list[BusRange], NOT_EMPTY]
    branches: list[BranchLoading]
    storage: list[StorageOutput] = field(default_factory=list)
    new_plants: list[PlantOutput] = field(default_factory=list)

    def __post_init__(self) -> None:
        flows = [case for s in self.dispatch for case in (s.with_storage, s.no_storage) if case]
        outputs = *self.storage, *self.new_plants
        for record in filter(None, (*flows, *vars(self.hourly).values(), *outputs)):
            for key, values in vars(record).items():
                for series in values if key == "scenarios" else [values]:
                    if isinstance(series, list) and len(series) != len(self.hours):
                        raise ValueError(
                            f"{key} has {len(series)} values for {len(self.hours)} hours"
                        )
