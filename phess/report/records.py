"""What the report needs of each file. Other keys are ignored, and optional ones may be absent."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=-1e30, lt=1e30)]
Amount = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, lt=1e30)]
Count = Annotated[int, Field(strict=True, ge=0, lt=10**18)]
Hours = Annotated[int, Field(strict=True, ge=1, lt=10**6)]
Series = list[Number]


class Record(BaseModel):
    # Deferred, so that a run pays only for the files that it has.
    model_config = ConfigDict(frozen=True, defer_build=True)


class StudyRecord(Record):
    source: str = ""
    settings: dict[str, Any] = {}
    input_hashes: dict[str, str] = {}


class File(Record):
    study: StudyRecord | None = None
    warnings: list[str] = []
    notices: list[str] = []


class Site(Record):
    bus: Count
    power_mw: Amount
    energy_mwh: Amount


class Totals(Record):
    total_power_mw: Amount | None = None
    total_energy_mwh: Amount | None = None


class ScenarioCost(Record):
    name: str
    probability: Amount
    cost: Number
    no_storage_cost: Number | None = None


class Costs(File):
    hours: Hours = 24
    expected_cost: Number
    investment_cost: Number
    operating_cost: Number
    no_storage_cost: Number | None = None
    storage: list[Site]
    total_power_mw: Amount
    total_energy_mwh: Amount
    lost_load_mwh: Number | None = None
    surplus_mwh: Number | None = None
    curtailed_mwh: Number | None = None
    scenarios: Annotated[list[ScenarioCost], Field(min_length=1)]
    versions: dict[str, str] = {}


class Result(Costs):
    status: str
    method: str
    ranks: Count
    iterations: Count
    seconds: Number
    objective: Number | None = None
    cvar: Number | None = None
    lower_bound: Number | None = None
    gap: Number | None = None
    bound_note: str | None = None
    unrestricted_objective: Number | None = None


class Interval(Record):
    mean: Number | None = None
    low: Number | None = None
    high: Number | None = None
    significant: bool | None = None


class WorstDay(Record):
    name: str
    cost: Number
    no_storage_cost: Number | None = None
    saving: Number | None = None


class Evaluation(Costs):
    saving: Interval | None = None
    worst_days: list[WorstDay] = []


class OwnPlan(Record):
    name: str
    cost: Number
    power_mw: Amount
    energy_mwh: Amount
    expected_cost: Number | None = None


class PaperRow(Record):
    label: str
    paper: str
    ours: str


class Comparison(File, Totals):
    hours: Hours = 24
    stochastic: Number
    no_storage: Number | None = None
    wait_and_see: Number
    eev: Number | None = None
    evpi: Number
    vss: Number | None = None
    scenarios: list[OwnPlan]
    mean_day: Totals | None = None
    paper: list[PaperRow] | None = None


class SweepPoint(Record):
    price_factor: Amount
    expected_cost: Number
    total_power_mw: Amount
    total_energy_mwh: Amount


class Sweep(File):
    hours: Hours = 24
    points: Annotated[list[SweepPoint], Field(min_length=1)]
    break_even_factor: Amount | None = None
    no_storage_cost: Number | None = None
    daily_cost_per_mw: Amount | None = None
    daily_cost_per_mwh: Amount | None = None
    capital_price_factor: Amount | None = None


class Indices(Record):
    lole_hours: Interval | None = None
    lolf: Interval | None = None
    eens_mwh: Interval | None = None
    saifi: Interval | None = None
    saidi_hours: Interval | None = None
    caidi_hours: Interval | None = None
    asai: Interval | None = None
    asui: Interval | None = None


class BusIndices(Indices):
    bus: Count


class PlanIndices(Indices, Totals):
    name: str
    buses: list[BusIndices] = []


class Difference(Indices):
    plan: str
    against: str


class Reliability(File):
    years: Count | None = None
    network: bool | None = None
    plans: Annotated[list[PlanIndices], Field(min_length=1)]
    differences: list[Difference] = []


class Spread(Record):
    mean: Series
    low: Series
    high: Series
    p10: Series | None = None
    p90: Series | None = None
    scenarios: list[Series] = []


class Hourly(Record):
    load_mw: Spread
    wind_available_mw: Spread
    solar_available_mw: Spread
    stored_mwh: Spread
    price_per_mwh: Spread
    highest_loading: Spread


class Flows(Record):
    load_mw: Series
    thermal_mw: Series
    wind_mw: Series
    solar_mw: Series
    storage_mw: Series
    lost_load_mw: Series
    surplus_mw: Series


class Season(Record):
    season: str | None
    n_scenarios: Count
    probability: Amount
    with_storage: Flows
    no_storage: Flows | None


class Graph(Record):
    buses: Annotated[list[Count], Field(min_length=1, max_length=2000)]
    generator_buses: list[Count]
    links: list[tuple[Count, Count, Amount]]

    @model_validator(mode="after")
    def _links_join_buses(self) -> Self:
        if unknown := {bus for *ends, _ in self.links for bus in ends} - set(self.buses):
            raise ValueError(f"a link ends at bus {min(unknown)}, which is not among the buses")
        return self


class BusRange(Record):
    bus: Count
    low: Number
    mean: Number
    high: Number
    min_pu: Number | None = None
    max_pu: Number | None = None


class BranchLoading(Record):
    row: Count
    from_bus: Count
    to_bus: Count
    rate_mva: Number
    mean: Amount
    high: Amount
    share_at_limit: Amount


class Inputs(Record):
    network: str
    n_buses: Count
    n_branches: Count
    n_generators: Count
    n_candidates: Count
    load_mw: Number
    generation_mw: Number | None
    daily_cost_per_mw: Amount
    daily_cost_per_mwh: Amount


class Overview(File):
    n_scenarios: Count
    hours: Annotated[list[Count], Field(min_length=1)]
    inputs: Inputs
    graph: Graph
    hourly: Hourly
    dispatch: Annotated[list[Season], Field(min_length=1)]
    voltages: Annotated[list[BusRange], Field(min_length=1)]
    prices: Annotated[list[BusRange], Field(min_length=1)]
    branches: list[BranchLoading]

    @model_validator(mode="after")
    def _one_value_an_hour(self) -> Self:
        flows = [case for s in self.dispatch for case in (s.with_storage, s.no_storage) if case]
        for record in (*flows, *vars(self.hourly).values()):
            for key, values in record:
                for series in values if key == "scenarios" else [values]:
                    if series is not None and len(series) != len(self.hours):
                        raise ValueError(
                            f"{key} has {len(series)} values for {len(self.hours)} hours"
                        )
        return self
