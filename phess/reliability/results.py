"""The outcome of a simulation, as reliability.json, reliability.csv and the terminal give it."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from importlib import metadata
from itertools import combinations
from typing import Any

from phess.analysis.plan import Plan
from phess.analysis.plan_file import FORMAT_VERSION
from phess.analysis.result import study_record, versions
from phess.output.summary import amount, table
from phess.reliability.estimates import (
    FEWEST_YEARS_SHEDDING,
    Estimates,
    Interval,
    precision_reached,
)
from phess.reliability.indices import INDICES, Tally
from phess.reliability.inputs import Inputs
from phess.study.study import Study

Record = dict[str, Any]

CSV_HEADER = ("plan", "against", "bus", "index", "mean", "low", "high", "significant")
_LABELS = (
    *("LOLE, h/yr", "LOLF, /yr", "EENS, MWh/yr", "SAIFI, /yr", "SAIDI, h/yr", "CAIDI, h"),
    *("ASAI", "ASUI"),
)
_BUSES_SHOWN = 5


def summarise(study: Study, inputs: Inputs, plans: Mapping[str, Plan], tally: Tally) -> Record:
    system, years, hours, names = inputs.system, tally.years, inputs.weather.hours, list(plans)
    whole = Estimates(*tally.whole.estimate(years), years, hours)

    def buses(plan: int) -> Iterator[Record]:
        for bus, *moments in zip(
            system.load_buses, *tally.by_bus[plan].estimate(years), strict=True
        ):
            own = Estimates(moments[0], moments[1], years, hours)
            yield {"bus": system.network.buses[bus].number, **_in_order(own.intervals())}

    record = study_record(study)
    return {
        "format_version": FORMAT_VERSION,
        "years": years,
        "hours_per_year": hours,
        "network": system.has_network,
        "plans": [
            {
                "name": name,
                "total_power_mw": plan.total_power_mw,
                "total_energy_mwh": plan.total_energy_mwh,
                **_in_order(whole.intervals(k)),
                "buses": list(buses(k)),
            }
            for k, (name, plan) in enumerate(plans.items())
        ],
        "differences": [
            {"plan": names[k], "against": names[j], **_in_order(whole.differences(k, j))}
            for j, k in combinations(range(len(names)), 2)
        ],
        "notices": [*inputs.findings.notices, *sampling_warnings(study, names, tally)],
        "study": record | {"input_hashes": record["input_hashes"] | inputs.findings.hashes},
        "versions": versions() | {"highspy": metadata.version("highspy")},
    }


def _in_order(intervals: Mapping[str, Interval]) -> Record:
    return {name: asdict(intervals[name]) for name in INDICES}


def sampling_warnings(study: Study, names: list[str], tally: Tally) -> Iterator[str]:
    for name, count in zip(names, tally.years_shedding, strict=True):
        if count < FEWEST_YEARS_SHEDDING:
            yield (
                f"With {name}, load was shed in {count} of {tally.years:,} years: too few to trust "
                "its intervals. Raise reliability.years."
            )
    wanted, reached = study.settings.reliability.precision, precision_reached(tally)
    if wanted is not None and (reached is None or reached > wanted):
        yield (
            f"A precision of {100 * wanted:g}% was not reached in {tally.years:,} years"
            f"{'' if reached is None else f', only {reached:.1%}'}. Raise reliability.years."
        )


def csv_rows(result: Record) -> Iterator[list[object]]:
    """The system's indices, then the differences, then each bus."""
    places = [(plan["name"], None, None, plan) for plan in result["plans"]]
    places += [(one["plan"], one["against"], None, one) for one in result["differences"]]
    places += [(p["name"], None, bus["bus"], bus) for p in result["plans"] for bus in p["buses"]]
    for *place, figures in places:
        for index in INDICES:
            one = figures[index]
            verdict = str(one["significant"]).lower() if "significant" in one else None
            yield [*place, index, one["mean"], one["low"], one["high"], verdict]


def describe(result: Record) -> Iterator[str]:
    plans = result["plans"]
    scope = "with the network" if result["network"] else "generation only"
    yield f"\nMeans over {result['years']:,} years, {scope}, and their 95% intervals"
    for plan in plans:
        yield ""
        size = f": {plan['total_power_mw']:,.1f} MW, {plan['total_energy_mwh']:,.1f} MWh"
        yield from _block(plan["name"] + (size if plan["total_power_mw"] else ""), plan, plans[0])
        if plan["eens_mwh"]["mean"]:
            worst = sorted(plan["buses"], key=lambda bus: -bus["eens_mwh"]["mean"])[:_BUSES_SHOWN]
            shares = (
                f"{bus['bus']} ({bus['eens_mwh']['mean'] / plan['eens_mwh']['mean']:.0%})"
                for bus in worst
                if bus["eens_mwh"]["mean"]
            )
            yield f"  Buses with the most EENS: {', '.join(shares)}"
    for difference in result["differences"]:
        yield ""
        yield from _block(
            f"{difference['plan']} minus {difference['against']}", difference, plans[0]
        )


def _block(title: str, figures: Record, baseline: Record) -> Iterator[str]:
    rows = []
    for index, label in zip(INDICES, _LABELS, strict=True):
        one, scale = figures[index], baseline[index]["mean"] or 0
        cells = [_figure(one[key], index, scale) for key in ("mean", "low", "high")]
        verdict = "" if one.get("significant", True) else "not significant"
        rows.append([f"  {label}", *cells, verdict])
    yield title
    yield from table(("", "Mean", "Low", "High", ""), rows)


def _figure(value: float | None, index: str, scale: float) -> str:
    if value is None:
        return "-"
    return f"{value:.6%}" if index in ("asai", "asui") else amount(value, scale)
