"""The keys of the study file, with their defaults and allowed values."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    field_validator,
    model_validator,
)

from phess.data.fields import (
    Fraction,
    Name,
    NonNegative,
    Positive,
    PositiveFraction,
    Section,
    Whole,
    as_list,
)
from phess.data.reliability_settings import ReliabilitySettings
from phess.data.scenario_settings import (
    HistorySettings,
    ScenarioSettings,
    SolarCurve,
    WeibullSettings,
    WindCurve,
)

CAPITAL_PRICE_KEYS = ("power_cost_per_kw", "energy_cost_per_kwh", "lifetime_years", "discount_rate")
DAILY_PRICE_KEYS = ("power_cost_per_mw_day", "energy_cost_per_mwh_day")


class NetworkSettings(Section):
    case: Name


class Plant(Section):
    kind: Literal["wind", "solar"]
    bus: Whole
    mw: NonNegative
    profile: Name = ""  # the kind, unless given
    power_factor: PositiveFraction = 1.0

    @model_validator(mode="before")
    @classmethod
    def _fill_profile(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(keys.get("kind"), str):
            kind = keys["kind"].strip().lower()
            return {"profile": kind, **keys, "kind": kind}
        return keys


class StorageSettings(Section):
    buses: Annotated[tuple[Whole, ...], BeforeValidator(as_list)] | None = None  # None: all
    power_cost_per_kw: NonNegative | None = None
    energy_cost_per_kwh: NonNegative | None = None
    lifetime_years: Positive | None = None
    discount_rate: Fraction | None = None
    power_cost_per_mw_day: NonNegative | None = None
    energy_cost_per_mwh_day: NonNegative | None = None
    charge_efficiency: PositiveFraction = 0.95
    discharge_efficiency: PositiveFraction = 0.95
    cycling_cost_per_mwh: NonNegative = 0.01
    reactive: bool = True
    max_power_mw: NonNegative | None = None
    max_energy_mwh: NonNegative | None = None
    min_hours: NonNegative | None = None
    max_hours: Positive | None = None
    max_sites: Annotated[Whole, Field(ge=0)] | None = None
    min_power_mw: NonNegative | None = None

    @property
    def daily_cost_per_mw(self) -> float:
        """$/MW-day, from whichever price form was given."""
        return self._daily_cost(self.power_cost_per_mw_day, self.power_cost_per_kw)

    @property
    def daily_cost_per_mwh(self) -> float:
        """$/MWh-day, from whichever price form was given."""
        return self._daily_cost(self.energy_cost_per_mwh_day, self.energy_cost_per_kwh)

    def _daily_cost(self, daily: float | None, capital: float | None) -> float:
        if self.buses == ():
            return 0.0
        if daily is not None:
            return daily
        rate, years = self.discount_rate, self.lifetime_years
        assert capital is not None and rate is not None and years is not None
        repaid = -math.expm1(-years * math.log1p(rate))  # 1 − (1+r)^−n, accurate near r = 0
        return 1000 * capital * (rate / repaid if repaid else 1 / years) / 365

    @field_validator("buses")
    @classmethod
    def _each_bus_once(cls, buses: tuple[int, ...] | None) -> tuple[int, ...] | None:
        seen: set[int] = set()
        for bus in buses or ():
            if bus in seen:
                raise ValueError(f"bus {bus} is listed twice; list it once")
            seen.add(bus)
        return buses

    @field_validator("discount_rate")
    @classmethod
    def _below_one(cls, rate: float | None) -> float | None:
        if rate == 1:
            raise ValueError("write a fraction below 1: for 1% write 0.01")
        return rate

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.max_hours is not None and (self.min_hours or 0) > self.max_hours:
            raise ValueError("min_hours is above max_hours; swap or change them")
        self._check_smallest_site()
        capital = [key for key in CAPITAL_PRICE_KEYS if getattr(self, key) is not None]
        daily = [key for key in DAILY_PRICE_KEYS if getattr(self, key) is not None]
        forms = f"give either {', '.join(CAPITAL_PRICE_KEYS)}, or {' and '.join(DAILY_PRICE_KEYS)}"
        if capital and daily:
            raise ValueError(f"{capital[0]} and {daily[0]} belong to two price forms; {forms}")
        if self.buses == ():
            return self
        if not capital and not daily:
            raise ValueError(f"storage has no prices; {forms}; or buses = [] for no storage")
        form = CAPITAL_PRICE_KEYS if capital else DAILY_PRICE_KEYS
        if missing := [key for key in form if getattr(self, key) is None]:
            raise ValueError(f"the prices lack {' and '.join(missing)}; {forms}")
        if not math.isfinite(self.daily_cost_per_mw + self.daily_cost_per_mwh):
            raise ValueError("the daily price is too large; check the prices and lifetime_years")
        self._check_bounded(power_key=form[0], energy_key=form[1])
        return self

    def _check_smallest_site(self) -> None:
        power = self.min_power_mw or 0
        if self.max_power_mw is not None and power > self.max_power_mw:
            raise ValueError("min_power_mw is above max_power_mw; swap or change them")
        if self.max_energy_mwh is not None and power * (self.min_hours or 0) > self.max_energy_mwh:
            raise ValueError("min_power_mw × min_hours is above max_energy_mwh; change one of them")

    def _check_bounded(self, power_key: str, energy_key: str) -> None:
        """A rating is held by its price, by its maximum, or through a duration by the other's."""
        power_held = self.daily_cost_per_mw > 0 or self.max_power_mw is not None
        energy_held = self.daily_cost_per_mwh > 0 or self.max_energy_mwh is not None
        if not (power_held or (energy_held and self.min_hours)):
            raise ValueError(
                f"{power_key} is 0 and nothing limits the power rating; "
                "give a price above 0, or set max_power_mw"
            )
        if not (energy_held or (power_held and self.max_hours)):
            raise ValueError(
                f"{energy_key} is 0 and nothing limits the energy rating; "
                "give a price above 0, or set max_energy_mwh"
            )


class OperationSettings(Section):
    lost_load_cost_per_mwh: Positive = 10_000.0
    surplus_cost_per_mwh: NonNegative = 0.01  # only breaks ties: any more would reward storage


class SolverSettings(Section):
    max_iterations: Annotated[Whole, Field(ge=1)] = 200
    bound: bool = True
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


class Settings(Section):
    network: NetworkSettings
    plant: Annotated[tuple[Plant, ...], BeforeValidator(as_list)] = ()
    storage: StorageSettings
    operation: OperationSettings = OperationSettings()
    scenarios: ScenarioSettings = ScenarioSettings()
    history: HistorySettings = Field(default_factory=HistorySettings)
    solver: SolverSettings = SolverSettings()
    risk: RiskSettings = RiskSettings()
    reliability: ReliabilitySettings = ReliabilitySettings()
    output: OutputSettings = OutputSettings()
    weibull: WeibullSettings = WeibullSettings()
    wind_curve: WindCurve = WindCurve()
    solar_curve: SolarCurve = SolarCurve()
