"""The plan as an investment, and what its stores do for their money."""

from collections.abc import Iterator, Sequence

from phess.data.plan import Site
from phess.present.decision import (
    SHARING_NOTE,
    appraisal_rows,
    counts_firm_capacity,
    effect_rows,
    existing_note,
    payback,
)
from phess.present.report.blocks import Block, Cell, Section, Table, Text, long_table
from phess.present.report.phrases import (
    NOT_KNOWN,
    dollars,
    fixed,
    largest,
    money,
    money_ends,
    number,
    percent,
)
from phess.present.report.sources import Sources
from phess.present.saving import yearly_range
from phess.present.sites import mix, mix_heading, site_namer
from phess.present.terminal.summary import horizon
from phess.results.decision import DailyPrices
from phess.results.run import PlanCosts

_IDLE = 1e-4  # of the energy rating: less is the solver's residue, and should not set the decimals


def investment(sources: Sources) -> Section | None:
    result = sources.result
    rows = appraisal_rows(result) if result else []
    if result is None or all(one.upfront_cost is None for _, one in rows):
        return None
    note = (
        "The scenarios stand for every year of the plan's life. The yearly saving is net of "
        "upkeep and of repaying the capital with interest. Payback is after upkeep, undiscounted."
    )
    pays_back = not result.years
    if result.years:
        note = (
            "The up-front cost adds up all the build years, undiscounted. The yearly saving is a "
            "weighted mean, net of upkeep and of repaying the capital with interest. The net "
            "present value is what the plan takes off the present cost."
        )
    table = Table(
        "The investment, in $",
        (
            "",
            "Up-front cost",
            "Net saving a year",
            *["Payback, years"] * pays_back,
            "Net present value",
        ),
        [
            [
                name,
                dollars(one.upfront_cost),
                dollars(one.yearly_net_saving),
                *[payback(one) or NOT_KNOWN] * pays_back,
                dollars(one.net_present_value),
            ]
            for name, one in rows
        ],
        f"{note} {SHARING_NOTE}" if len(rows) > 1 else note,
        "total" if len(rows) > 1 else "",
    )
    text = _verdict(result)
    if ends := yearly_range(result):
        low, high = money_ends(*ends)
        text += f" Its net saving is proven to lie between {low} and {high} a year."
    verdict = [Text(text.strip())] if text else []
    return Section("investment", "As an investment", [*verdict, table])


def _verdict(costs: PlanCosts) -> str:
    if costs.upfront_cost is None or costs.net_present_value is None:
        return ""
    if costs.years:
        return (
            f"It costs {money(costs.upfront_cost)} to build, over all the years. Its net present "
            f"value is {money(costs.net_present_value)}."
        )
    when = "never pays" if costs.payback_years is None else f"takes {payback(costs)} years to pay"
    return (
        f"It costs {money(costs.upfront_cost)} up front, and {when} that back. Its net present "
        f"value is {money(costs.net_present_value)}."
    )


def stores(sources: Sources) -> Section | None:
    if not (result := sources.result):
        return None
    blocks = [*(_store_tables(result) if result.stores else ()), *_effects(result)]
    subject = "plan" if result.new_plants or result.upgrades else "storage"
    return Section("stores", f"What the {subject} does", blocks) if blocks else None


def _store_tables(costs: PlanCosts) -> Iterator[Block]:
    per, name = horizon(costs.hours), site_namer(costs.technologies)
    ordered = sorted(costs.stores, key=lambda store: (store.technology is None, -store.power_mw))
    most = max(store.discharged_mwh for store in ordered)
    is_idle = most <= _IDLE * max(store.energy_mwh for store in ordered)
    scale = largest((store.earnings for store in ordered), costs.expected_cost)
    rows: Iterator[list[str | Cell]] = (
        [
            f"Bus {name(store)}",
            number(store.discharged_mwh, 1 if is_idle else most),
            fixed(store.cycles_per_day, 2),
            dollars(store.energy_earnings, scale),
            dollars(store.reactive_earnings, scale),
            dollars(store.reserve_earnings, scale),
            Cell(dollars(store.earnings, scale), bar=store.earnings / scale),
        ]
        for store in ordered
    )
    yield Text(
        "A store's earnings value what it gives and takes at the marginal prices of its bus. "
        "Storage narrows those prices, so the system saves more than its stores earn. "
        + "The earnings leave out the worth of firm capacity. " * counts_firm_capacity(costs)
        + "The figures are weighted means over the years. " * bool(costs.years)
        + existing_note(costs)
    )
    services = ("Energy, $", "Reactive power, $", "Reserve, $", "Earnings, $")
    heading = ("Site", "Discharged, MWh", "Cycles a day", *services)
    yield from long_table(
        f"Each store, on average {per}", heading, rows, len(ordered), "result.json"
    )


def _effects(costs: PlanCosts) -> Iterator[Table]:
    rows = [
        [label, *(number(v, max(abs(ours), abs(theirs)), 4) for v in (ours, theirs, ours - theirs))]
        for label, ours, theirs in effect_rows(costs)
        if theirs is not None
    ]
    if rows:
        heading = ("", "With the plan", "With nothing new", "Change")
        yield Table(f"What else it changes, on average {horizon(costs.hours)}", heading, rows)


def mix_table(
    label: str, plans: Sequence[tuple[str, Sequence[Site]]], kinds: Sequence[DailyPrices]
) -> Iterator[Table]:
    """Several plans by technology, where the study has more than one."""
    if heading := mix_heading(kinds):
        scale = max((site.power_mw for _, sites in plans for site in sites), default=0)
        rows = [[name, *(number(v, scale) for v in mix(sites, kinds))] for name, sites in plans]
        yield Table("What is built of each technology", (label, *heading), rows)


def outages(sources: Sources) -> Section | None:
    if not (result := sources.result) or not result.outages:
        return None
    has_savings = result.plan.builds and result.no_storage_cost is not None
    rows, scale = [], result.expected_cost / 100  # a saving is a small share of the cost
    for outage in result.outages:
        ours, theirs = outage.cost, outage.no_storage_cost
        sums = [ours, theirs, None if theirs is None else theirs - ours] if has_savings else [ours]
        figures = (dollars(value, scale) for value in sums)
        rows.append(
            [(outage.element or "nothing").capitalize(), percent(outage.probability), *figures]
        )
    heading = ["Out of service", "Probability", "With the plan"]
    heading += ["With nothing new", "Net saving"] * has_savings
    title = f"The expected cost in each state, in $ {horizon(result.hours)}"
    text = Text(
        "Each day is a scenario in each of these states. An outage lasts the whole scenario, and "
        "is known in advance."
    )
    tables = long_table(title, heading, rows, len(rows), "result.json")
    return Section("outages", "Under outages", [text, *tables])
