"""The top of the first page: what to build, what it saves and what it costs."""

from collections.abc import Iterator
from pathlib import PurePath

from phess.present.plan_names import capitalised
from phess.present.report.blocks import Cell, Decision, Table, Text, Tile
from phess.present.report.phrases import (
    NOT_KNOWN,
    at_most,
    count,
    listed,
    money,
    money_ends,
    number,
    percent,
    ratings,
)
from phess.present.report.sources import Sources
from phess.present.saving import allows_nothing, measure, reasons, verdict_on
from phess.present.schedule import Build, build_years, builds, by_kind, needs_schedule
from phess.present.sites import by_bus, site_namer
from phess.present.terminal.summary import horizon
from phess.results.run import Result

_MOST_YEARS = 5  # as columns, on paper; the schedule's own section has them all


def decision(sources: Sources) -> Decision:
    result, overview = sources.result, sources.overview
    context = (
        [f"Study: {PurePath(sources.study['source']).name}"] if sources.study["source"] else []
    )
    if overview:
        context.append(f"{overview.inputs.network}, {_buses(overview.inputs.n_buses)}")
    if result is None:
        return Decision("Battery storage study", " · ".join(context))
    days = count(len(result.scenarios) // len(build_years(result)), "scenario")
    context.append(f"{days} of {count(result.hours, 'hour')}")
    if result.years:
        context[-1] += f" in {listed([str(one.year) for one in result.years])}"
    headline, lead = _headline(result)
    is_wider = sources.has_years or sources.entries("new_plant") or sources.entries("upgrade")
    subject = "Resource plan" if is_wider else Decision.subject
    tiles = list(_tiles(result))
    return Decision(headline, " · ".join(context), tiles, _builds(result), subject, lead)


def _headline(result: Result) -> tuple[str, str]:
    """And the words beneath it, where the plan alone would mislead."""
    verdict, headline, lead = verdict_on(result), f"build {_what(result)}", []
    if verdict and verdict.headline:
        headline = verdict.headline[0].lower() + verdict.headline[1:]
        lead += [f"The best plan found is {_what(result)}."] * result.plan.builds
    if verdict:
        per, cost = horizon(result.hours), result.minimised
        lead += reasons(result, verdict, lambda most: f"{money_ends(0, most, cost)[1]} {per}")
    if result.status != "converged":
        headline = f"unfinished plan: {headline}"
    return capitalised(headline), " ".join(lead)


def _what(result: Result) -> str:
    parts = []
    if sites := by_bus(result.storage):
        where = f"bus {sites[0].bus}" if len(sites) == 1 else _buses(len(sites))
        size = ratings(result.total_power_mw, result.total_energy_mwh)
        is_alone = not (result.new_plants or result.upgrades)
        parts.append(f"{size} of storage{f' at {where}' * is_alone}")
    for what, built in (("new plants", result.new_plants), ("upgrades", result.upgrades)):
        if built:
            parts.append(f"{number(sum(one.mw for one in built))} MW of {what}")
    text = listed(parts) or "nothing new"
    if years := sorted({build.year for build in builds(result) if build.year}):
        text += f", from {years[0]} to {years[-1]}" if len(years) > 1 else f" in {years[0]}"
    return text


def _buses(n: int) -> str:
    return count(n, "bus", "buses")


def _tiles(result: Result) -> Iterator[Tile]:
    per = horizon(result.hours) + " on average" * bool(result.years)
    if result.plan.builds:
        yield _saving(result, per)
        yield _proven(result, per)
        yield _cost_to_build(result, per)
    if result.present_cost is not None and result.years:
        detail = f"of all years, discounted to {result.years[0].year}"
        yield Tile("Present cost", money(result.present_cost), [detail])
    else:
        detail = "to build and run" if result.plan.builds else "to run"
        yield Tile("Expected total cost", money(result.expected_cost), [f"{per}, {detail}"])
    if not result.plan.builds:
        yield _proven(result, per)


def _saving(result: Result, per: str) -> Tile:
    if (without := result.no_storage_cost) is None:
        return Tile("Net saving", NOT_KNOWN, ["the cost with nothing new is not known"])
    saving = without - result.expected_cost
    details = [per + (f", {percent(abs(saving / without))} of the cost" if without else "")]
    if result.hours >= 24:
        details.append(f"at that rate, {money(abs(saving) * 8760 / result.hours, without)} a year")
    label = "Net saving" if saving >= 0 else "Net extra cost"
    return Tile(label, money(abs(saving), without), details)


def _proven(result: Result, per: str) -> Tile:
    """The saving's range says more than the gap, which then stands beneath it."""
    if result.gap is None:
        return Tile("Proven within", NOT_KNOWN, ["there is no proof that this plan is the best"])
    if not (result.saving_range and result.plan.builds):
        return Tile("Proven within", at_most(result.gap), ["of the lowest possible cost"])
    ends = money_ends(*result.saving_range, result.minimised)
    details = [per, f"the plan's cost is within {at_most(result.gap)} of the lowest possible"]
    return Tile(f"Proven range of the {measure(result)}", " to ".join(ends), details)


def _cost_to_build(result: Result, per: str) -> Tile:
    if result.upfront_cost is None:
        return Tile("Cost to build", money(result.investment_cost), [per])
    detail = "over all years" if result.years else "up front"
    if result.payback_years is not None:
        detail += f", paid back in {result.payback_years:,.1f} years"
    return Tile("Cost to build", money(result.upfront_cost), [detail])


def _builds(result: Result) -> Text | Table | None:
    if not result.plan.builds:
        return Text(_why_none(result))
    if needs_schedule(result):
        return _by_kind_and_year(result)
    is_said = len(result.storage) == 1 and len(result.technologies) < 2
    return None if is_said else Text(_where(result))


def _by_kind_and_year(result: Result) -> Table:
    """A row for each kind, with its places largest first."""
    places: dict[tuple[str, str], list[Build]] = {}
    for build in sorted(builds(result), key=lambda build: -build.power_mw):
        places.setdefault((build.kind, build.what), []).append(build)
    columns = {str(year or "Size"): [k] for k, year in enumerate(build_years(result))}
    if len(columns) > _MOST_YEARS:
        columns = {"All years": [*range(len(columns))]}
    power, energy = by_kind(result), by_kind(result, "energy_mwh")

    def size(key: tuple[str, str], years: list[int]) -> Cell:
        mw, mwh = (sum(by[key][k] for k in years if key in by) for by in (power, energy))
        return Cell(f"{number(mw)} MW" if mw or mwh else "–", f"{number(mwh)} MWh" * bool(mwh))

    rows = []
    for key in power:
        where = listed([*dict.fromkeys(build.where for build in places[key])], most=4)
        rows.append([Cell(key[1], where), *(size(key, years) for years in columns.values())])
    return Table("What to build", ["What, and where", *columns], rows)


def _where(result: Result) -> str:
    sites = sorted(result.storage, key=lambda site: -site.power_mw)
    name = site_namer(result.technologies)
    if len(sites) <= 3:
        each = (f"Bus {name(s)}: {ratings(s.power_mw, s.energy_mwh)}." for s in sites)
        return " ".join(each)
    names = listed([f"bus {name(site)} with {number(site.power_mw)} MW" for site in sites[:3]])
    share = sum(site.power_mw for site in sites[:3]) / (result.total_power_mw or 1)
    return f"The largest sites are {names}: {share:.0%} of the power between them."


def _why_none(result: Result) -> str:
    if allows_nothing(result):
        return "The study allows nothing new."
    if result.status != "converged":
        return "The search had found nothing worth building when it stopped."
    return "At the study's prices, and within its limits, nothing was found to save what it costs."
