"""What storage does for the reliability of supply."""

from collections.abc import Iterator, Sequence

from phess.data.plan import Plan
from phess.present.decision import counts_firm_capacity
from phess.present.elcc import ELCC_HEADING, ELCC_MEANING, FROM_SCHEDULE, elcc_rows
from phess.present.other_assets import other_sizes
from phess.present.plan_names import capitalised, with_known_names
from phess.present.report.blocks import Answer, Block, Cell, Section, Table, Text
from phess.present.report.phrases import count, decimals_for, fixed, number, ratings
from phess.present.report.sources import Sources, is_same_plan
from phess.results.file import Interval
from phess.results.reliability import (
    FEWEST_YEARS_SHEDDING,
    ByIndex,
    Change,
    PlanIndices,
    Reliability,
)
from phess.results.run import Result

_INDICES = {
    "lole_hours": ("LOLE", "Hours a year with load shed"),
    "lolf": ("LOLF", "Shortfalls a year"),
    "eens_mwh": ("EENS", "MWh a year not supplied"),
    "saifi": ("SAIFI", "Interruptions a year for each customer"),
    "saidi_hours": ("SAIDI", "Hours a year without supply for each customer"),
    "caidi_hours": ("CAIDI", "Hours that an interruption lasts"),
    "asai": ("ASAI", "Share of the time supplied, %"),
    "asui": ("ASUI", "Share of the time not supplied, %"),
}
_KEPT_FULL = (
    "This assumes that the storage is kept full for emergencies. Storage that also trades, as it "
    "must to make its saving, would sometimes be low when needed."
)
_COLUMNS = 4  # of plans in one table
_BUSES = 10
_WELL_BELOW = 0.9  # of the credit: a smaller shortfall seldom changes what is built


def reliability(sources: Sources) -> Section | None:
    if not (found := sources.reliability):
        return None
    result = sources.result
    own = next((p.name for p in found.plans[1:] if result and _is_of(p, result)), None)
    found = with_known_names(found, own) if result else with_known_names(found)
    years = "years" if found.years is None else count(found.years, "year")
    method = (
        f"Outages and weather were simulated hour by hour for {years}, the same for every plan."
    )
    if found.network is not None:
        method += (
            " The network is a DC power flow."
            if found.network
            else " The network is left out: only the adequacy of generation counts."
        )
    if found.build_year:
        method += f" The system is that of {found.build_year}, with what stands of each plan then."
    if any(plan.new_plants for plan in found.plans):
        method += " New plants are taken never to fail, which flatters them."
    method += " The figures cover bulk supply, and no faults in distribution."
    if own not in (None, "stochastic"):
        method += f" In reliability.json, the plan is called “{own}”."
    caveats = [Text(" ".join(found.notices), "aside")] if found.notices else []
    verdict = _verdict(found, [plan.name for plan in found.plans[1:]])
    blocks = [Text(verdict), Text(method), *caveats, *_firm_capacity(found), *_tables(found)]
    if result and result.plan.builds and own is None:
        warning = "The plan on the first page is not among those simulated here."
        return Section("reliability", "Reliability", [Text(warning, "caution"), *blocks])
    return Section(
        "reliability", "Reliability", blocks, Answer("Is supply more reliable?", verdict)
    )


def credit_warnings(sources: Sources) -> Iterator[str]:
    """For the first page, where the plan rests on firm capacity that it was measured to lack."""
    result, found = sources.result, sources.reliability
    if not (result and found and counts_firm_capacity(result)) or sources.differences(found):
        return
    plan = next((plan for plan in found.plans[1:] if _is_of(plan, result)), None)
    if plan is None or (found.plans[0].years_shedding or 0) < FEWEST_YEARS_SHEDDING:
        return
    elcc, credited = (plan.from_schedule or plan).elcc_mw, plan.credited_mw or 0
    if elcc and elcc.high is not None and elcc.high < _WELL_BELOW * credited:
        yield (
            f"The study counts {number(credited)} MW of this plan as firm, but its measured ELCC "
            f"is only {number(elcc.mean, credited)} MW"
            f"{f' {FROM_SCHEDULE}' * bool(plan.from_schedule)}. Lower capacity_credit, and plan "
            "again."
        )


def _is_of(plan: PlanIndices, result: Result) -> bool:
    """The first release recorded only a plan's totals."""
    if plan.storage is not None:
        return is_same_plan(Plan(plan.storage, plan.new_plants, plan.upgrades), result.plan)
    return all(
        getattr(plan, key) in (None, getattr(result, key))
        for key in ("total_power_mw", "total_energy_mwh")
    )


def _verdict(found: Reliability, names: Sequence[str]) -> str:
    """On the plans among `names`."""
    base, *plans = found.plans
    if base.eens_mwh is None or base.eens_mwh.mean is None:
        return "The energy not supplied is not known."
    text = f"With {base.name}, {number(base.eens_mwh.mean)} MWh a year is not supplied."
    changes = {d.plan: d for d in found.differences if d.against == base.name}
    for plan in plans:
        if plan.name not in names or plan.eens_mwh is None or plan.eens_mwh.mean is None:
            continue
        text += f" With {plan.name} it is {number(plan.eens_mwh.mean)} MWh"
        pair = changes.get(plan.name)
        if pair and not found.has_enough_years(pair):
            text += ", but too few years had a shortfall to tell that from chance"
        elif pair and (change := pair.eens_mwh) and change.significant is not None:
            way = "fall" if (change.mean or 0) < 0 else "rise"
            text += f", a significant {way}" if change.significant else ", no significant change"
        text += "." + _schedule_and_elcc(plan)
    between = [d for d in found.differences if d.against in names and d.plan in names]
    if len(between) == 1 and found.has_enough_years(between[0]):
        change = between[0].eens_mwh
        if change and change.significant is not None:
            verdict = "significant" if change.significant else "not significant"
            text += f" The difference between the two plans is {verdict}."
    stores = [plan for plan in plans if plan.name in names and plan.total_power_mw != 0]
    return f"{text} {_KEPT_FULL}" if any(not plan.from_schedule for plan in stores) else text


def _schedule_and_elcc(plan: PlanIndices) -> str:
    text, trading = "", plan.from_schedule
    if trading and trading.eens_mwh:
        text += (
            " That is with its storage kept full, and it is "
            f"{number(trading.eens_mwh.mean)} MWh if each emergency starts {FROM_SCHEDULE}."
        )
    if plan.elcc_mw and plan.elcc_mw.mean is not None:
        text += f" It can carry {number(plan.elcc_mw.mean)} MW more load (its ELCC)"
        if trading and trading.elcc_mw:
            text += f", or {number(trading.elcc_mw.mean)} MW from that schedule"
        text += f"; the study counts {number(plan.credited_mw)} MW as firm."
    return text


def _firm_capacity(found: Reliability) -> Iterator[Table]:
    for plan in found.plans:
        if rows := list(elcc_rows(plan)):
            title = f"The firm capacity of {plan.name}, with 95% intervals"
            yield Table(title, ("", *ELCC_HEADING), rows, ELCC_MEANING)


def _tables(found: Reliability) -> Iterator[Block]:
    for start in range(0, len(found.plans), _COLUMNS):
        plans = found.plans[start : start + _COLUMNS]
        sizes = [
            ratings(plan.total_power_mw, plan.total_energy_mwh) if plan.total_power_mw else "–"
            for plan in plans
        ]
        others = [
            [f"{name}, MW built", *map(number, mw)] for name, mw in other_sizes(plans).items()
        ]
        yield Table(
            "Reliability indices, with their 95% intervals",
            ["", *(capitalised(plan.name) for plan in plans)],
            [["Storage", *sizes], *others, *_rows(plans)],
        )
    scheduled = {plan.name: plan.from_schedule for plan in found.plans if plan.from_schedule}
    for start in range(0, len(scheduled), _COLUMNS):
        names = list(scheduled)[start : start + _COLUMNS]
        yield Table(
            f"The same, where each plan meets an emergency {FROM_SCHEDULE}",
            ["", *map(capitalised, names)],
            list(_rows([scheduled[name] for name in names])),
            "In the other tables, storage is kept full for emergencies.",
        )
    for start in range(0, len(found.differences), _COLUMNS):
        pairs = found.differences[start : start + _COLUMNS]
        yield Table(
            "Differences between the plans, with their 95% intervals",
            ["", *(capitalised(f"{pair.plan} minus {pair.against}") for pair in pairs)],
            list(_rows(pairs, [not found.has_enough_years(pair) for pair in pairs])),
            "Lower is better, except for ASAI. A difference in italics may be chance.",
        )
    yield from _by_bus(found)


def _rows(columns: Sequence[ByIndex], too_few: Sequence[bool] = ()) -> Iterator[list[Cell]]:
    for key, (name, meaning) in _INDICES.items():
        intervals = [getattr(column, key) or Interval() for column in columns]
        unit = 100 if key in ("asai", "asui") else 1
        means = [abs(interval.mean or 0) for interval in intervals]
        # ASAI is nearly 1, and all its news is in the digits after the nines.
        size = max(min(mean, abs(1 - mean)) for mean in means) if key == "asai" else max(means)
        decimals = decimals_for(unit * size)
        cells = zip(intervals, too_few or [False] * len(columns), strict=True)
        yield [Cell(name, meaning), *(_cell(one, decimals, unit, few) for one, few in cells)]


def _cell(interval: Interval, decimals: int, unit: float = 1, too_few: bool = False) -> Cell:
    mean, low, high = (
        fixed(None if value is None else unit * value, decimals)
        for value in (interval.mean, interval.low, interval.high)
    )
    details = [] if interval.low is None or interval.high is None else [f"{low} to {high}"]
    significant = interval.significant if isinstance(interval, Change) else None
    is_chance = (too_few or significant is False) and interval.mean is not None
    doubt = "too few years" if too_few else "not significant"
    return Cell(mean, ", ".join(details + [doubt] * is_chance), is_muted=is_chance)


def _by_bus(found: Reliability) -> Iterator[Table]:
    shed = [{bus.bus: bus.eens_mwh or Interval() for bus in plan.buses} for plan in found.plans]
    worst = sorted((-i.mean, bus) for bus, i in shed[0].items() if i.mean)[:_BUSES]
    for start in range(0, len(shed) if worst else 0, _COLUMNS):
        columns, decimals = slice(start, start + _COLUMNS), decimals_for(worst[0][0])
        yield Table(
            "The buses with the most energy not supplied, in MWh a year",
            ["", *(capitalised(plan.name) for plan in found.plans[columns])],
            [
                [f"Bus {bus}", *(_cell(by.get(bus, Interval()), decimals) for by in shed[columns])]
                for _, bus in worst
            ],
            "reliability.json has every index for every bus.",
        )
