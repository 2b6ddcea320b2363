"""How the system runs: the scenarios, the dispatch, and the state of the network."""

from collections.abc import Iterator, Sequence

from phess.present.report.blocks import Block, Cell, Figure, Panel, Section, Table, Text
from phess.present.report.hourly_charts import (
    change_panel,
    dispatch_axis,
    dispatch_panel,
    plant_panel,
    spread_panel,
    storage_panel,
)
from phess.present.report.phrases import count, fixed, number, percent
from phess.present.report.plot import FULL, HALF, THIRD, Plot, categories, linear
from phess.present.report.sources import Sources
from phess.results.overview import BusRange, Overview, Spread

_SPIKE = 10  # times the highest expected price, which then has a tenth of the chart's height


def scenarios(sources: Sources) -> Section | None:
    if not (overview := sources.overview):
        return None
    hourly = overview.hourly
    plants = [
        (f"{kind} available, MW", spread, colour)
        for kind, spread, colour in (
            ("Wind", hourly.wind_available_mw, "wind"),
            ("Solar", hourly.solar_available_mw, "solar"),
            ("Units with a profile:", hourly.profiled_available_mw, "profiled"),
        )
        if spread and any(spread.high)
    ]
    width = _width(len(plants) + 1)
    panels = [
        spread_panel(title, overview.hours, spread, colour, width)
        for title, spread, colour in [*plants, ("Load, MW", hourly.load_mw, "ink")]
    ]
    text = "The plan is made for a single scenario, so it takes no account of uncertainty."
    if overview.n_scenarios > 1:
        text = (
            f"One plan has to serve all {overview.n_scenarios:,} scenarios. “Expected” figures are "
            "averages over them, weighted by their probabilities."
        )
    if sources.has_years:
        text += (
            " Each day counts once for each build year. A chart that names no year has all of them,"
            " and its expected figures are their weighted means."
        )
    if any(plant.get("profile") for plant in sources.entries("new_plant")):
        text += " The output of new plants is in the next section."
    elif not plants:
        text += " The study has no wind or solar output."
    title = "Renewable output and load" if plants else "Load"
    return Section("scenarios", "The scenarios", [Text(text), Figure(title, panels)])


def dispatch(sources: Sources) -> Section | None:
    if not (overview := sources.overview):
        return None
    hours, whole, result = overview.hours, overview.dispatch[0], sources.result
    has_storage = bool(result.storage) if result else any(overview.hourly.stored_mwh.high)
    builds = result.plan.builds if result else has_storage or bool(overview.new_plants)
    width = HALF if builds and whole.no_storage else FULL
    mean = ", as the weighted mean of the years" if sources.has_years else ""
    is_upgraded = bool(result and result.upgrades)
    blocks: list[Block] = list(_changes(overview, has_storage, is_upgraded, mean)) if builds else []
    axis = dispatch_axis(
        [case for s in overview.dispatch for case in (s.with_storage, s.no_storage) if case]
    )
    for season in overview.dispatch:
        cases = [("With nothing new", season.no_storage), ("With the plan", season.with_storage)]
        panels = [
            dispatch_panel(f"{name}, MW", hours, flows, axis, width)
            for name, flows in (cases if builds else [("With nothing new", cases[1][1])])
            if flows
        ]
        title, note = (
            f"Expected dispatch{mean}",
            "Supply above the load covers charging and losses.",
        )
        if season.year is not None:
            title, note = f"Expected dispatch in {season.year}", ""
        elif season.season is not None:
            title = f"Dispatch by season: {season.season}"
            note = (
                f"The average of {count(season.n_scenarios, 'scenario')}, with "
                f"{percent(season.probability)} of the probability."
            )
        blocks.append(Figure(title, panels, note))
    if has_storage:
        blocks.append(_state_of_charge(sources, overview))
    return Section("dispatch", "How the system runs", blocks)


def _state_of_charge(sources: Sources, overview: Overview) -> Figure:
    result, limit = sources.result, None
    note = "Each scenario ends with the charge that it began with."
    if result.carried_energy if result else sources.carries_over:
        note = (
            "A store that carries energy from day to day counts only what it has gained or lost "
            "since the scenario began, so the sum may be below zero."
        )
    elif result and not result.years:
        existing = sum(one.energy_mwh for one in result.stores if one.technology is None)
        limit = (result.total_energy_mwh + existing, "Energy rating")
    note += " The scenarios of all build years are drawn together." * sources.has_years
    title = f"Energy stored at all sites, at the end of the {_step(overview)}, MWh"
    stored = overview.hourly.stored_mwh
    panel = spread_panel(title, overview.hours, stored, "storage", FULL, limit=limit)
    return Figure("State of charge", [panel], note)


def _step(overview: Overview) -> str:
    return "hour" if overview.step_minutes == 60 else "step"


def _width(panels: int) -> int:
    """More than three go in rows of two."""
    return {1: FULL, 3: THIRD}.get(panels, HALF)


def _changes(
    overview: Overview, has_storage: bool, is_upgraded: bool, mean: str
) -> Iterator[Block]:
    hours, whole, changes = overview.hours, overview.dispatch[0], []
    for key, subject, title in (
        ("thermal_mw", "The generators' expected output", "Generators' output, MW"),
        ("grid_mw", "The expected net import", "Net import from the grid, MW"),
    ):
        ours, theirs = getattr(whole.with_storage, key), getattr(whole.no_storage, key, None)
        if ours and theirs and (any(ours) or any(theirs)):
            changes.append((title, ours, theirs))
            yield Text(
                f"{subject} peaks at {number(max(ours))} MW with the plan, and at "
                f"{number(max(theirs))} MW with nothing new."
            )
    outputs = [("Storage output, MW", whole.with_storage.storage_mw)] * has_storage
    if len(overview.storage) > 1:
        outputs = [
            (f"Output of {one.technology or 'existing storage'}, MW", one.output_mw)
            for one in overview.storage
        ]
    width = _width(len(changes) + len(outputs) + len(overview.new_plants))
    panels = [change_panel(title, hours, mw, without, width) for title, mw, without in changes]
    panels += (storage_panel(title, hours, mw, width) for title, mw in outputs)
    panels += (
        plant_panel(f"Output of {one.name}, MW", hours, one.output_mw, width)
        for one in overview.new_plants
    )
    subject = "the plan" if overview.new_plants or is_upgraded else "storage"
    if panels:
        yield Figure(f"What {subject} changes{mean or ', in expectation'}", panels)


def network_state(sources: Sources) -> Section | None:
    if not (overview := sources.overview):
        return None
    n_buses = overview.inputs.n_buses
    lowest = min(overview.voltages, key=lambda bus: bus.low)

    def subset(buses: Sequence[BusRange], which: str) -> str:
        return f"The {len(buses)} of {n_buses:,} buses with the {which}. " * (len(buses) < n_buses)

    blocks: list[Block] = [
        Text(
            "These figures are for the system with the plan, under the full AC power flow. The "
            f"lowest voltage in any scenario is {fixed(lowest.low, 3)} p.u., at bus {lowest.bus}."
            + " They cover all the build years together."
            * sources.has_years
        ),
        Figure(
            "Voltages",
            [_range_panel("Voltage by bus, p.u.", overview.voltages, "wind")],
            subset(overview.voltages, "lowest voltages"),
        ),
        *_loading(overview),
        Figure(
            "Prices by hour",
            _price_panels(overview.hours, overview.hourly.price_per_mwh),
            "The price at a bus is the cost of supplying one more MWh there."
            + " In the steps that set a month's peak, that includes its demand charge."
            * bool(sources.entries("demand_charge")),
        ),
        Figure(
            "Prices by bus",
            [_range_panel("Price, $/MWh", overview.prices, "violet")],
            subset(overview.prices, "highest expected prices"),
        ),
    ]
    return Section("state", "Voltages, line loading and prices", blocks)


def _price_panels(hours: Sequence[int], prices: Spread) -> list[Panel]:
    """A rare spike, as from a demand charge, would flatten the expected price."""
    panels = [("Average over the load, $/MWh", prices)]
    if max(prices.high) > _SPIKE * max(map(abs, prices.mean)):
        mean = Spread(mean=prices.mean, low=prices.mean, high=prices.mean)
        panels.append(("The expected price alone, $/MWh", mean))
    width = _width(len(panels))
    return [spread_panel(t, hours, own, "violet", width, from_zero=False) for t, own in panels]


def _loading(overview: Overview) -> list[Block]:
    if not overview.branches:
        return [Text("No branch has a rating, so there is no loading to show.")]
    panel = spread_panel(
        f"The busiest branch of each {_step(overview)}, % of its rating",
        overview.hours,
        overview.hourly.highest_loading,
        "ink",
        FULL,
        scale=100,
        from_zero=False,
        limit=(100, "Rating"),
    )
    rows: list[list[str | Cell]] = [
        [
            f"Bus {branch.from_bus} to {branch.to_bus} (row {branch.row})",
            number(branch.rate_mva),
            Cell(f"{branch.mean:.0%}", bar=min(branch.mean, 1)),
            f"{branch.high:.0%}",
            percent(branch.share_at_limit) if branch.share_at_limit else "never",
        ]
        for branch in overview.branches
    ]
    heading = ("Branch", "Rating, MVA", "Expected loading", "Peak", "Time at its rating")
    note = "The rating is the case's. The loading counts upgrades." * bool(overview.graph.upgraded)
    return [Figure("Line loading", [panel]), Table("The most loaded branches", heading, rows, note)]


def _range_panel(title: str, buses: Sequence[BusRange], colour: str) -> Panel:
    ends = [
        v for bus in buses for v in (bus.low, bus.high, bus.min_pu, bus.max_pu) if v is not None
    ]
    across = categories([str(bus.bus) for bus in buses], "Bus")
    plot = Plot(title, across, linear(ends), FULL)
    half = min(0.25, len(buses) / 80)
    for k, bus in enumerate(buses):
        css, label = f"half {colour}", "Range over all hours and scenarios"
        plot.band([k - half, k + half], [bus.low] * 2, [bus.high] * 2, css, label)
        for limit in filter(None, (bus.min_pu, bus.max_pu)):
            plot.line([k - 0.5, k + 0.5], [limit] * 2, "load alarm", "Limits")
    plot.dots(range(len(buses)), [bus.mean for bus in buses], colour, "Expected")
    return plot.panel()
