"""The closing lines of `phess reliability`."""

from collections.abc import Iterator, Sequence

from phess.present.elcc import ELCC_HEADING, ELCC_MEANING, FROM_SCHEDULE, elcc_rows
from phess.present.plan_names import capitalised, with_known_names
from phess.present.terminal.summary import amount, table
from phess.results.reliability import INDICES, ByIndex, Change, PlanIndices, Reliability

_LABELS = (
    *("LOLE, h/yr", "LOLF, /yr", "EENS, MWh/yr", "SAIFI, /yr", "SAIDI, h/yr", "CAIDI, h"),
    *("ASAI", "ASUI"),
)
_BUSES_SHOWN = 5


def describe_reliability(result: Reliability) -> Iterator[str]:
    result = with_known_names(result)
    plans = result.plans
    scope = "with the network" if result.network else "generation only"
    scope += f", for the system of {result.build_year}" * bool(result.build_year)
    yield f"\nMeans over {result.years:,} years, {scope}, and their 95% intervals"
    for plan in plans:
        yield ""
        power, energy = plan.total_power_mw or 0, plan.total_energy_mwh or 0
        size = f": {amount(power, power)} MW, {amount(energy, power)} MWh"
        yield from _block(plan.name + (size if plan.total_power_mw else ""), plan, plans[0])
        if total := _eens(plan):
            worst = sorted(filter(_eens, plan.buses), key=_eens, reverse=True)[:_BUSES_SHOWN]
            shares = (f"{bus.bus} ({_eens(bus) / total:.0%})" for bus in worst)
            yield f"  Buses with the most EENS: {', '.join(shares)}"
        if plan.from_schedule:
            yield ""
            yield from _block(f"{plan.name}, {FROM_SCHEDULE}", plan.from_schedule, plans[0])
    for difference in result.differences:
        yield ""
        doubt = "not significant" if result.has_enough_years(difference) else "too few years"
        title = f"{difference.plan} minus {difference.against}"
        yield from _block(title, difference, plans[0], doubt)
    firm = {plan.name: rows for plan in plans if (rows := list(elcc_rows(plan)))}
    for name, rows in firm.items():
        yield f"\nFirm capacity of {name}"
        yield from table(("", *ELCC_HEADING), ([f"  {label}", *cells] for label, *cells in rows))
    if remarks := [ELCC_MEANING] * bool(firm) + list(_assumptions(plans)):
        yield from ("", *remarks)


def _assumptions(plans: Sequence[PlanIndices]) -> Iterator[str]:
    if any(plan.from_schedule for plan in plans):
        yield "Figures that are not from the daily schedule assume that storage is kept full."
    elif any(plan.total_power_mw for plan in plans):
        yield "This assumes that storage is kept full for emergencies, which flatters it."
        yield "Add --from-schedule to see what it does if it trades as planned."
    if any(plan.new_plants for plan in plans):
        yield "New plants are taken never to fail, which flatters them."


def _eens(indices: ByIndex) -> float:
    return (indices.eens_mwh and indices.eens_mwh.mean) or 0.0


def _block(title: str, figures: ByIndex, baseline: PlanIndices, doubt: str = "") -> Iterator[str]:
    rows = []
    for index, label in zip(INDICES, _LABELS, strict=True):
        one, scale = getattr(figures, index), getattr(baseline, index).mean or 0
        cells = [_figure(value, index, scale) for value in (one.mean, one.low, one.high)]
        is_chance = isinstance(one, Change) and not one.significant
        rows.append([f"  {label}", *cells, doubt if is_chance else ""])
    yield capitalised(title)
    yield from table(("", "Mean", "Low", "High", ""), rows)


def _figure(value: float | None, index: str, scale: float) -> str:
    if value is None:
        return "-"
    return f"{value:.6%}" if index in ("asai", "asui") else amount(value, scale)
