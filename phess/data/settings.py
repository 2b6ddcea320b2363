"""The keys of the study file, with their defaults and allowed values."""

from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    field_validator,
    model_validator,
)

from phess.data.expansion_settings import CapacitySettings, NewPlantSettings, UpgradeSettings
from phess.data.fields import (
    Fraction,
    Name,
    NonNegative,
    Positive,
    PositiveFraction,
    Rating,
    Section,
    Whole,
    as_list,
)
from phess.data.grid_settings import (
    DemandChargeSettings,
    GeneratorChange,
    GridConnection,
    LoadGroup,
    Outage,
)
from phess.data.investment_settings import ServiceYears, YearsSettings
from phess.data.reliability_settings import ReliabilitySettings
from phess.data.scenario_settings import (
    HistorySettings,
    ScenarioSettings,
    SolarCurve,
    WeibullSettings,
    WindCurve,
)
from phess.data.storage_settings import ExistingStorage, StorageSettings


class NetworkSettings(Section):
    case: Name
    generators: Name | None = None  # a table with the keys of [[generator]] as its columns
    sheet: Name | None = None  # of that table, like the next
    decimal: Literal[".", ","] | None = None


class Plant(ServiceYears):
    kind: Literal["wind", "solar"]
    bus: Whole
    mw: Rating
    profile: Name = ""  # the kind, unless given
    power_factor: PositiveFraction = 1.0

    @model_validator(mode="before")
    @classmethod
    def _fill_profile(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(keys.get("kind"), str):
            kind = keys["kind"].strip().lower()
            return {"profile": kind, **keys, "kind": kind}
        return keys


class OperationSettings(Section):
    lost_load_cost_per_mwh: Positive = 10_000.0
    surplus_cost_per_mwh: NonNegative = 0.01  # only breaks ties: any more would reward storage
    commit: bool = False
    carbon_price_per_t: NonNegative = 0.0
    reserve_share_of_load: Fraction = 0.0
    reserve_share_of_renewables: Fraction = 0.0
    reserve_shortfall_cost_per_mwh: Positive = 1000.0
    load_scale: Positive = 1.0
    max_emissions_t_per_year: NonNegative | None = None
    excess_emissions_cost_per_t: Positive = 1000.0

    @property
    def needs_reserve(self) -> bool:
        return bool(self.reserve_share_of_load or self.reserve_share_of_renewables)


class SolverSettings(Section):
    max_iterations: Annotated[Whole, Field(ge=1)] = 200
    bound: bool = True
    gap: Fraction | None = None
    effort: NonNegative = 1.0
    engine: Literal["newton", "ipopt"] = "newton"
    linear_solver: Literal["mumps", "ma27", "ma57", "ma77", "ma86", "ma97"] = "mumps"
    hsl_library: Name | None = None
    tolerance: Positive | None = None
    rho: Positive | None = None  # $ per MW² or MWh²


class RiskSettings(Section):
    cvar_weight: Fraction = 0.0
    cvar_alpha: Fraction = 0.9

    @field_validator("cvar_alpha")
    @classmethod
    def _leaves_a_tail(cls, alpha: float) -> float:
        if alpha == 1:
            raise ValueError("write a fraction below 1, such as 0.9 for the worst tenth of days")
        return alpha


class OutputSettings(Section):
    hourly: bool = True


class ReportSettings(Section):
    title: Name | None = None
    credits: Annotated[tuple[Name, ...], BeforeValidator(as_list)] = ()


class Settings(Section):
    network: NetworkSettings
    plant: Annotated[tuple[Plant, ...], BeforeValidator(as_list)] = ()
    load: Annotated[tuple[LoadGroup, ...], BeforeValidator(as_list)] = ()
    generator: Annotated[tuple[GeneratorChange, ...], BeforeValidator(as_list)] = ()
    grid: Annotated[tuple[GridConnection, ...], BeforeValidator(as_list)] = ()
    demand_charge: Annotated[tuple[DemandChargeSettings, ...], BeforeValidator(as_list)] = ()
    outage: Annotated[tuple[Outage, ...], BeforeValidator(as_list)] = ()
    storage: StorageSettings | tuple[StorageSettings, ...]  # as the file has it: see `technologies`
    existing_storage: Annotated[tuple[ExistingStorage, ...], BeforeValidator(as_list)] = ()
    new_plant: Annotated[tuple[NewPlantSettings, ...], BeforeValidator(as_list)] = ()
    upgrade: Annotated[tuple[UpgradeSettings, ...], BeforeValidator(as_list)] = ()
    capacity: CapacitySettings = CapacitySettings()
    years: YearsSettings | None = None
    operation: OperationSettings = OperationSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    history: HistorySettings = Field(default_factory=HistorySettings)
    solver: SolverSettings = SolverSettings()
    risk: RiskSettings = RiskSettings()
    reliability: ReliabilitySettings = ReliabilitySettings()
    output: OutputSettings = OutputSettings()
    report: ReportSettings = ReportSettings()
    weibull: WeibullSettings = WeibullSettings()
    wind_curve: WindCurve = WindCurve()
    solar_curve: SolarCurve = SolarCurve()

    @property
    def technologies(self) -> tuple[StorageSettings, ...]:
        return self.storage if isinstance(self.storage, tuple) else (self.storage,)

    @property
    def carries_over(self) -> bool:
        """Whether some store that can run carries energy from day to day."""
        return any(kind.carry_over and kind.buses != () for kind in self.technologies) or any(
            store.carry_over and store.power_mw > 0 for store in self.existing_storage
        )

    @property
    def has_alternatives(self) -> bool:
        """Whether anything but storage may be built."""
        return bool(self.upgrade) or any(plant.buses for plant in self.new_plant)

    @property
    def budgets_across_days(self) -> list[str]:
        """The keys by which one day uses up what another could have."""
        is_capped = self.operation.max_emissions_t_per_year is not None
        return ["max_emissions_t_per_year"] * is_capped + ["carry_over"] * self.carries_over

    @property
    def ties_days(self) -> bool:
        return bool(self.demand_charge or self.budgets_across_days)

    @field_validator("storage", mode="before")
    @classmethod
    def _one_or_several(cls, keys: Any) -> Any:
        """A union would report each fault once for each of its forms."""
        if not isinstance(keys, list | tuple):
            return StorageSettings.model_validate(keys)
        technologies = TypeAdapter(tuple[StorageSettings, ...]).validate_python(keys or [{}])
        names = [technology.name for technology in technologies]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(
                f"two technologies are called {repeated[0]!r}; give each [[storage]] its own name"
            )
        return technologies
