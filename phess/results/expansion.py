"""The parts of result.json and evaluation.json about years, bills and carried energy."""

from dataclasses import dataclass

from phess.data.fields import Amount, Count, Figure


@dataclass(frozen=True, kw_only=True)
class YearFigures:
    """Costs and emissions are those of the year's mean scenario, over its horizon."""

    year: Count
    weight: Amount  # the discounted number of years that it stands for
    expected_cost: Figure
    investment_cost: Figure
    operating_cost: Figure
    no_storage_cost: Figure | None = None
    emissions_t: Figure
    no_storage_emissions_t: Figure | None = None
    implied_carbon_price_per_t: Figure | None = None  # None without a cap
    firm_capacity_mw: Amount
    capacity_shortfall_mw: Amount
    total_power_mw: Amount  # of the new storage that stands, like the next
    total_energy_mwh: Amount


@dataclass(frozen=True, kw_only=True)
class Peak:
    entry: Count  # of [[demand_charge]], from 1
    peak_mw: Amount
    charge: Amount  # $ for the month
    no_storage_peak_mw: Amount | None = None
    no_storage_charge: Amount | None = None


@dataclass(frozen=True, kw_only=True)
class Bill:
    """In $, for a twelfth of a year that is like the month's scenarios."""

    month: Count
    year: Count | None = None
    energy_cost: Figure  # purchases less sales
    no_storage_energy_cost: Figure | None = None
    peaks: tuple[Peak, ...]

    @property
    def total(self) -> float:
        return self.energy_cost + sum(peak.charge for peak in self.peaks)

    @property
    def no_storage_total(self) -> float | None:
        if self.no_storage_energy_cost is None:
            return None
        return self.no_storage_energy_cost + sum(peak.no_storage_charge or 0 for peak in self.peaks)


@dataclass(frozen=True, kw_only=True)
class CarriedEnergy:
    bus: Count
    technology: str | None  # None: it exists already
    name: str | None = None  # of one that exists, where the study gives it
    year: Count | None = None
    energy_mwh: Amount  # its rating in that year
    level_mwh: tuple[Amount, ...]  # at the start of each day of the calendar
