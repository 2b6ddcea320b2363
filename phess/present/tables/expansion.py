"""storage.csv, schedule.csv, years.csv, bills.csv and carried_energy.csv."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from typing import Any

from phess.data.plan import Site
from phess.present.schedule import Build, builds, needs_schedule
from phess.results.expansion import YearFigures
from phess.results.run import PlanCosts

Rows = tuple[list[str], list[tuple[Any, ...]]]  # with the heading first

_PEAK_COLUMNS = ("peak_mw", "no_storage_peak_mw", "charge", "no_storage_charge")


def site_rows(costs: PlanCosts) -> Rows:
    heading = [field.name for field in fields(Site) if costs.years or field.name != "year"]
    return heading, [tuple(getattr(site, key) for key in heading) for site in costs.storage]


def schedule_rows(costs: PlanCosts) -> Rows:
    return [field.name for field in fields(Build)], list(map(astuple, builds(costs)))


def year_rows(costs: PlanCosts) -> Rows:
    return [field.name for field in fields(YearFigures)], list(map(astuple, costs.years))


def bill_rows(costs: PlanCosts) -> Rows:
    """One row a month, so that its columns can be summed. Each demand charge has its own."""
    entries = sorted({peak.entry for bill in costs.bills for peak in bill.peaks})
    rows = []
    for bill in costs.bills:
        peaks = {peak.entry: peak for peak in bill.peaks}
        sums = bill.total, bill.no_storage_total, bill.energy_cost, bill.no_storage_energy_cost
        own = (getattr(peaks.get(entry), key, None) for entry in entries for key in _PEAK_COLUMNS)
        rows.append((bill.year, bill.month, *sums, *own))
    heading = ["year", "month", "bill", "no_storage_bill", "energy_cost", "no_storage_energy_cost"]
    return [*heading, *(f"{key}_{entry}" for entry in entries for key in _PEAK_COLUMNS)], rows


def level_rows(costs: PlanCosts) -> Rows:
    rows = [
        (store.year, day, store.bus, store.technology, store.name, level)
        for store in costs.carried_energy
        for day, level in enumerate(store.level_mwh, 1)
    ]
    return ["year", "day", "bus", "technology", "name", "level_mwh"], rows


def plan_tables(costs: PlanCosts) -> Iterator[tuple[str, Rows]]:
    """Those that have something to say, by file name."""
    for name, has_rows, rows in (
        ("storage.csv", True, site_rows),
        ("schedule.csv", needs_schedule(costs), schedule_rows),
        ("years.csv", costs.years, year_rows),
        ("bills.csv", costs.bills, bill_rows),
        ("carried_energy.csv", costs.carried_energy, level_rows),
    ):
        if has_rows:
            yield name, rows(costs)
