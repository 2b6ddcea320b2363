"""The build schedule, the bill, and the energy that is carried along the calendar."""

from collections.abc import Iterator, Sequence
from itertools import cycle, groupby

import numpy as np

from phess.present.bills import bill_lines, bill_note, month_name
from phess.present.report.blocks import (
    Block,
    Figure,
    Panel,
    Section,
    Table,
    Text,
    long_table,
)
from phess.present.report.phrases import money, number
from phess.present.report.plot import FULL, HALF, Axis, Plot, linear
from phess.present.report.sources import Sources
from phess.present.schedule import (
    build_lines,
    build_years,
    by_kind,
    needs_schedule,
    system_notes,
    year_lines,
)
from phess.present.terminal.summary import horizon
from phess.results.expansion import Bill, CarriedEnergy
from phess.results.run import PlanCosts

# Each kind keeps to its own colours, so that storage is green here as in the other charts.
_COLOURS = {
    "storage": ("storage", "charging", "profiled"),
    "new_plant": ("built", "violet", "wind", "imported", "solar"),
    "upgrade": ("ink", "grey"),
}
_BAR = 0.32  # half a bar's width, where neighbours are 1 apart
_MOST_LABELS = 8  # of four digits, that fit under a chart of half width
_YEARS_NOTE = (
    "Each build year stands for the years until the next, and its figures are those of one such "
    "year. What stands leaves out what has worn out or faded, and what exists without the plan."
)


def schedule(sources: Sources) -> Section | None:
    if not (result := sources.result):
        return None
    blocks: list[Block] = []
    if needs_schedule(result):
        blocks += _schedule_figure(result), *build_tables(result, "schedule.csv")
    if result.years:
        heading, rows = year_lines(result, horizon(result.hours))
        blocks.append(Table("Each build year", heading, _signed(rows), _YEARS_NOTE))
    blocks += map(Text, system_notes(result, money))
    return Section("schedule", "The build schedule", blocks) if blocks else None


def build_tables(costs: PlanCosts, file: str) -> Iterator[Table]:
    heading, rows = build_lines(costs)
    return long_table("All that is built", heading, rows, len(rows), file)


def _signed(rows: Sequence[Sequence[str]]) -> list[list[str]]:
    """With true minus signs, as in the other tables."""
    return [[label, *(cell.replace("-", "−") for cell in cells)] for label, *cells in rows]


def _schedule_figure(costs: PlanCosts) -> Figure:
    power, energy = by_kind(costs), by_kind(costs, "energy_mwh")
    palettes = {kind: cycle(colours) for kind, colours in _COLOURS.items()}
    colours = {key: next(palettes[key[0]]) for key in power}
    years = [str(year or "") for year in build_years(costs)]

    def panel(title: str, sizes: dict[tuple[str, str], list[float]]) -> Panel:
        """With years, a year's kinds are stacked. Without, they stand side by side."""
        heights = np.array([*sizes.values()])
        heights = heights if costs.years else np.diag(heights[:, 0])
        tops = heights.cumsum(axis=0)
        across = _slots(years, "Build year") if costs.years else _slots([""] * len(sizes), "")
        plot = Plot(title, across, linear([0, *tops[-1]]), HALF if energy else FULL)
        for key, own, top in zip(sizes, heights, tops, strict=True):
            for k in np.flatnonzero(own).tolist():
                plot.bar(k - _BAR, k + _BAR, top[k] - own[k], top[k], colours[key], key[1])
        return plot.panel()

    charts = ("New power, MW", power), ("New storage energy, MWh", energy)
    title = f"What is built, by {'year and ' * bool(costs.years)}kind"
    return Figure(title, [panel(name, sizes) for name, sizes in charts if sizes])


def _slots(names: Sequence[str], title: str, most: int = _MOST_LABELS) -> Axis:
    ticks = list(enumerate(names))[:: -(-len(names) // most)]
    return Axis(-0.5, len(names) - 0.5, ticks, title)


def bill(sources: Sources) -> Section | None:
    if not (result := sources.result) or not result.bills:
        return None
    blocks: list[Block] = [*map(Text, _bill_in_words(result)), Text(bill_note(result.bills))]
    for year, months in groupby(result.bills, key=lambda one: one.year):
        title = "Each month's peak and bill" + (f" in {year}" if year else "")
        blocks.append(Figure(title, list(_bill_panels(list(months)))))
    heading, rows = bill_lines(result.bills)
    blocks += long_table("The months", heading, _signed(rows), len(rows), "bills.csv")
    return Section("bill", "The bill", blocks)


def _bill_panels(bills: Sequence[Bill]) -> Iterator[Panel]:
    across = _slots([month_name(one) for one in bills], "Month", most=12)
    peaks = [
        (
            max((peak.no_storage_peak_mw or 0 for peak in one.peaks), default=0),
            max((peak.peak_mw for peak in one.peaks), default=0),
        )
        for one in bills
    ]
    sums = [(one.no_storage_total or 0, one.total) for one in bills]
    for title, pairs in (("Highest billed peak, MW", peaks), ("Bill, $", sums)):
        plot = Plot(title, across, linear([0, *np.ravel(pairs)]))
        for k, (before, after) in enumerate(pairs):
            plot.bar(k - _BAR, k, 0, before, "thermal", "With nothing new")
            plot.bar(k, k + _BAR, 0, after, "storage", "With the plan")
        yield plot.panel()


def _bill_in_words(costs: PlanCosts) -> Iterator[str]:
    before, after = ((c or {}).get("demand_charges") for c in (costs.no_storage_costs, costs.costs))
    if before is None or after is None or not costs.plan.builds:
        return
    peaks = [peak for one in costs.bills for peak in one.peaks]
    months = 8760 / 12 / costs.hours
    yield (
        f"Demand charges go from {money(before * months)} to {money(after * months)} in an "
        "average month, and the highest billed peak from "
        f"{number(max((peak.no_storage_peak_mw or 0 for peak in peaks), default=0))} to "
        f"{number(max((peak.peak_mw for peak in peaks), default=0))} MW."
    )


def carried_energy(sources: Sources) -> Section | None:
    if not (result := sources.result) or not result.carried_energy:
        return None
    groups: dict[str, list[CarriedEnergy]] = {}
    for store in result.carried_energy:
        name = store.technology or "Existing storage"
        groups.setdefault(f"{name} in {store.year}" if store.year else name, []).append(store)
    step = "day" if result.hours == 24 else "scenario"
    width = FULL if len(groups) == 1 else HALF
    panels = [_level_panel(f"{name}, MWh", own, step, width) for name, own in groups.items()]
    note = (
        f"The level at the start of each {step}, with a technology's sites together. It also rises "
        f"and falls within the {step}. The calendar ends at the level at which it began."
    )
    figure = Figure("Stored energy over the calendar", panels, note)
    return Section("carried", "Energy carried from day to day", [figure])


def _level_panel(title: str, stores: Sequence[CarriedEnergy], step: str, width: int) -> Panel:
    levels = [sum(day) for day in zip(*(store.level_mwh for store in stores), strict=False)]
    levels += levels[:1]
    rating, days = sum(store.energy_mwh for store in stores), range(1, len(levels) + 1)
    ticks = linear([1, len(levels)], least_step=1).ticks
    ticks = [(1, "1"), *(tick for tick in ticks if tick[0] in days[1:])]
    across = Axis(1, max(len(levels), 2), ticks, f"{step.capitalize()} of the calendar")
    plot = Plot(title, across, linear([0, rating, *levels]), width)
    plot.band(days, [0] * len(levels), levels, "half storage")
    plot.line(days, levels, "storage", "Stored energy")
    plot.level(rating, "dashed ink", "Energy rating")
    return plot.panel()
