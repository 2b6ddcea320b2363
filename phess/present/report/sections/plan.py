"""The sites, and what the plan costs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

from phess.present.causes import cause_rows, shared_costs
from phess.present.decision import least_shown
from phess.present.report.blocks import Block, Cell, Figure, Section, Table, Text, long_table
from phess.present.report.network_map import network_panel
from phess.present.report.phrases import (
    dollars,
    fixed,
    largest,
    listed,
    money,
    money_ends,
    number,
    percent,
)
from phess.present.report.plot import FULL, Plot, linear
from phess.present.report.sections.expansion import build_tables
from phess.present.report.sources import Sources
from phess.present.saving import measure
from phess.present.schedule import needs_schedule
from phess.present.sites import by_bus, site_namer
from phess.present.terminal.summary import horizon
from phess.results.run import PlanCosts, Result, ScenarioCost

_CURVE_POINTS = 400


def network(sources: Sources) -> Section | None:
    result, overview = sources.result, sources.overview
    sites = by_bus(result.storage) if result else []
    blocks: list[Block] = []
    if overview:
        plants = {
            kind: [p["bus"] for p in plants_of(sources) if p["kind"] == kind]
            for kind in ("wind", "solar")
        }
        plants |= {section: sources.buses_of(section) for section in ("grid", "existing_storage")}
        note = "A diagram of the connections, not a map. Branches are coloured by their peak flow."
        if result:
            plants["new_plant"] = [plant.bus for plant in result.new_plants]
            plants["upgrade"] = [one.grid for one in result.upgrades if one.grid is not None]
            note += " It shows the builds of all years together." * bool(result.years)
        if (shown := len(overview.graph.buses)) < overview.inputs.n_buses:
            note += (
                f" It shows {shown:,} of {overview.inputs.n_buses:,} buses: each of the others is "
                "merged into the nearest."
            )
        blocks.append(Figure("The network", [network_panel(overview.graph, sites, plants)], note))
    if result and sites and not result.years:
        blocks += _store_sites(result, "storage.csv")
    title = "Where to build" if result and result.plan.builds else "The network"
    return Section("network", title, blocks) if blocks else None


def plants_of(sources: Sources) -> list[dict[str, Any]]:
    plants = sources.entries("plant")
    return [plant for plant in plants if "kind" in plant and isinstance(plant.get("bus"), int)]


def site_tables(costs: PlanCosts, file: str) -> list[Table]:
    """Of any plan that builds something."""
    return list(build_tables(costs, file)) if needs_schedule(costs) else _store_sites(costs, file)


def _store_sites(costs: PlanCosts, file: str) -> list[Table]:
    sites = sorted(costs.storage, key=lambda site: -site.power_mw)
    most = sites[0].power_mw or 1

    def row(name: str, power: float, energy: float, has_bar: bool) -> list[str | Cell]:
        return [
            name,
            Cell(number(power, most / 2), bar=power / most if has_bar else None),
            number(energy, most / 2),
            fixed(energy / power if power else None, 1),
        ]

    name = site_namer(costs.technologies)
    rows = (row(f"Bus {name(s)}", s.power_mw, s.energy_mwh, len(sites) > 1) for s in sites)
    heading = ("Site", "Power, MW", "Energy, MWh", "Hours at full power")
    title = f"The {'storage ' * needs_schedule(costs)}sites, largest first"
    first, *rest = long_table(title, heading, rows, len(sites), file)
    total = row("All sites", costs.total_power_mw, costs.total_energy_mwh, False)
    kinds = costs.technologies if len(costs.technologies) > 1 else ()
    sums = [row(f"All {kind.name}", kind.power_mw, kind.energy_mwh, False) for kind in kinds]
    return [Table(first.title, heading, [*first.rows, *sums, total], first.note, "total"), *rest]


def costs(sources: Sources) -> Section | None:
    if not (result := sources.result):
        return None
    risk = [] if result.cvar is None else [Text(risk_in_words(sources, result))]
    return Section("costs", "What it costs", [*_costs(result), *risk])


def risk_in_words(sources: Sources, result: Result) -> str:
    alpha, weight = sources.setting("risk.cvar_alpha"), sources.setting("risk.cvar_weight")
    tail = f"costliest {100 * (1 - alpha):.3g}% of" if isinstance(alpha, float) else "costliest"
    per = horizon(result.hours)
    text = f"Operation averages {money(result.cvar or 0)} {per} in the {tail} outcomes (CVaR). "
    if isinstance(weight, float):
        text += f"The plan gives that a weight of {100 * weight:.3g}% beside the average. "
    return f"{text}What it minimises comes to {money(result.minimised)} {per}."


def _saving_in_words(costs: Result, without: float) -> str:
    operation, net = without - costs.operating_cost, without - costs.expected_cost
    text = (
        f"The plan {'cuts' if operation >= 0 else 'raises'} the cost of running the system by "
        f"{money(abs(operation), without)} {horizon(costs.hours)} and costs "
        f"{money(costs.investment_cost)}, a net {'saving' if net >= 0 else 'loss'} of "
        f"{money(abs(net), without)}."
    )
    if costs.saving_range:
        low, high = money_ends(*costs.saving_range, without)
        text += f" The {measure(costs)} is proven to lie between {low} and {high}."
    return text


def _costs(result: Result) -> Iterator[Block]:
    if result.plan.builds and result.no_storage_cost is not None:
        yield Text(_saving_in_words(result, result.no_storage_cost))
    if result.years:
        yield Text("Expected figures are means over the years, in which later ones count for less.")
    yield cost_table(result)
    yield from cause_table(result)
    per, scenarios = horizon(result.hours), result.scenarios
    energies = (
        f"{number(amount)} {what}"
        for amount, what in (
            (result.curtailed_mwh, "MWh of renewable output is curtailed"),
            (result.lost_load_mwh, "MWh of load is lost"),
            (result.surplus_mwh, "MWh of surplus generation is spilled"),
            (result.emissions_t, "t of CO2 is emitted"),
        )
        if amount and amount > least_shown(result)
    )
    if energy := "; ".join(energies):
        yield Text(f"On average {per}, with the plan: {energy}.")
    has_savings = result.plan.builds and result.no_storage_cost is not None
    if shared := shared_costs(result):
        yield Text(f"Each scenario below bears the same share of its year's {listed(shared)}.")
    if result.carried_energy:
        yield Text("A scenario that stores energy for others pays for it, and they get the saving.")
    if has_savings and len(scenarios) > 12:
        yield saving_curve(result)
    scale = largest(map(_saving, scenarios), result.expected_cost)

    def row(scenario: ScenarioCost) -> list[str | Cell]:
        cells: list[str | Cell] = [scenario.name, percent(scenario.probability)]
        cells.append(dollars(scenario.cost, result.expected_cost))
        if has_savings:
            saving = _saving(scenario)
            cells.append(dollars(scenario.no_storage_cost, result.expected_cost))
            cells.append(Cell(dollars(saving, scale), bar=(saving or 0) / scale))
        return cells

    heading = ["Scenario", "Probability", "With the plan"]
    heading += ["With nothing new", "Net saving"] * has_savings
    rows = map(row, sorted(scenarios, key=lambda scenario: -scenario.cost))
    title = f"Each scenario's cost, highest first, in $ {per}"
    yield from long_table(title, heading, rows, len(scenarios), "result.json")


def cost_table(costs: PlanCosts) -> Table:
    without = costs.no_storage_cost if costs.plan.builds else None
    lines = [
        ("Running the system", costs.operating_cost, without),
        (
            "Investment" if needs_schedule(costs) else "Storage",
            costs.investment_cost,
            None if without is None else 0.0,
        ),
        ("Total", costs.expected_cost, without),
    ]
    note = "Each figure is rounded by itself, so sums may differ in the last digit."
    return replace(_with_and_without("Expected cost", costs, lines), note=note, style="total")


def cause_table(costs: PlanCosts) -> Iterator[Table]:
    if lines := cause_rows(costs):
        yield _with_and_without("Running the system, by cause", costs, lines)


def _with_and_without(
    title: str, costs: PlanCosts, lines: Sequence[tuple[str, float, float | None]]
) -> Table:
    rows = []
    for label, ours, theirs in lines:
        sums = [ours] if theirs is None else [ours, theirs, theirs - ours]
        rows.append([label, *(dollars(value, costs.expected_cost / 100) for value in sums)])
    heading = ("", "With the plan", "With nothing new", "Saving")[: len(rows[0])]
    return Table(f"{title}, in $ {horizon(costs.hours)}", heading, rows)


def saving_curve(costs: PlanCosts) -> Figure:
    pairs = sorted((_saving(s) or 0, s.probability) for s in costs.scenarios)
    ends = list(accumulate(100 * probability for _, probability in pairs))
    kept = sorted({*range(0, len(pairs), 1 + len(pairs) // _CURVE_POINTS), len(pairs) - 1})
    xs = [
        x for a, b in zip([0, *(ends[k] for k in kept)], kept, strict=False) for x in (a, ends[b])
    ]
    ys = [pairs[k][0] for k in kept for _ in range(2)]
    across = linear([0, 100], "Share of outcomes, from the least saving to the greatest, %")
    plot = Plot(f"Net saving, $ {horizon(costs.hours)}", across, linear([0, *ys]), FULL)
    for clip, css, label in ((max, "storage", "The plan pays"), (min, "alarm", "It does not")):
        if any(part := [clip(y, 0.0) for y in ys]):
            plot.band(xs, [0] * len(xs), part, css, label)
    return Figure("How the saving varies between scenarios", [plot.panel()])


def _saving(scenario: ScenarioCost) -> float | None:
    return None if scenario.no_storage_cost is None else scenario.no_storage_cost - scenario.cost
