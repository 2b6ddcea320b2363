"""The first page: what to build, where, what it saves and how sure that is."""

from collections.abc import Iterator
from pathlib import PurePath

from phess.present.causes import shared_costs
from phess.present.decision import commitment_note, whole_limits
from phess.present.report.blocks import Answer, Decision, Tile
from phess.present.report.phrases import at_most, count, listed, money, number, percent, ratings
from phess.present.report.sources import Sources
from phess.present.schedule import Build, build_years, builds, by_kind, needs_schedule
from phess.present.sites import by_bus, site_namer
from phess.present.terminal.summary import horizon
from phess.results.run import Result

_STOPS = {
    "iteration_limit": "at its iteration limit",
    "time_limit": "at its time limit",
    "interrupted": "when it was interrupted",
}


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
    headline = _headline(result)
    if result.status != "converged":
        headline = f"Unfinished plan: b{headline[1:]}"
    answers = list(_answers(sources, result))
    is_wider = sources.has_years or sources.entries("new_plant") or sources.entries("upgrade")
    subject = "Resource plan" if is_wider else Decision.subject
    return Decision(headline, " · ".join(context), list(_tiles(result)), answers, subject)


def _headline(result: Result) -> str:
    parts = []
    if sites := by_bus(result.storage):
        where = f"bus {sites[0].bus}" if len(sites) == 1 else _buses(len(sites))
        size = ratings(result.total_power_mw, result.total_energy_mwh)
        is_alone = not (result.new_plants or result.upgrades)
        parts.append(f"{size} of storage{f' at {where}' * is_alone}")
    for what, built in (("new plants", result.new_plants), ("upgrades", result.upgrades)):
        if built:
            parts.append(f"{number(sum(one.mw for one in built))} MW of {what}")
    text = f"Build {listed(parts) or 'nothing new'}"
    if years := sorted({build.year for build in builds(result) if build.year}):
        text += f", from {years[0]} to {years[-1]}" if len(years) > 1 else f" in {years[0]}"
    return text


def _buses(n: int) -> str:
    return count(n, "bus", "buses")


def _tiles(result: Result) -> Iterator[Tile]:
    per, without = horizon(result.hours), result.no_storage_cost
    if result.years:
        per += " on average"
    if result.plan.builds and without is not None:
        saving = without - result.expected_cost
        label = "Net saving" if saving >= 0 else "Net extra cost"
        share = f", {percent(abs(saving / without))} of the cost" if without else ""
        yield Tile(label, money(abs(saving), without), per + share)
    if result.plan.builds:
        label = "Investment" if needs_schedule(result) else "Cost of the storage"
        yield Tile(label, money(result.investment_cost), per)
    if result.present_cost is not None and result.years:
        detail = f"of all years, discounted to {result.years[0].year}"
        yield Tile("Present cost", money(result.present_cost), detail)
    else:
        yield Tile("Expected total cost", money(result.expected_cost), per)
    if result.gap is not None:
        yield Tile("Proven within", at_most(result.gap), "of the lowest possible cost")


def _answers(sources: Sources, result: Result) -> Iterator[Answer]:
    per = horizon(result.hours)
    if result.plan.builds:
        if result.years:
            yield Answer("What, and when?", _when(result))
        yield Answer("Where?", _where_all(result) if needs_schedule(result) else _where(result))
        yield Answer("What does it save?", _saving(result))
    else:
        yield Answer("Why nothing?", _why_none(sources, result))
    yield Answer("Is it the best plan?", _certainty(result))
    if result.unrestricted_objective is not None:
        extra = money(result.minimised - result.unrestricted_objective, result.minimised)
        yield Answer(
            f"And without the {whole_limits(result)}?",
            f"The plan with any number of sites of any size costs {extra} {per} less than "
            "this one. The search for sites is a heuristic, so a closer plan may exist.",
        )
    if result.cvar is not None:
        alpha, weight = sources.setting("risk.cvar_alpha"), sources.setting("risk.cvar_weight")
        tail = f"costliest {100 * (1 - alpha):.3g}% of" if isinstance(alpha, float) else "costliest"
        text = f"Operation averages {money(result.cvar)} {per} in the {tail} outcomes (CVaR). "
        if isinstance(weight, float):
            text += f"The plan gives that a weight of {100 * weight:.3g}% beside the average. "
        text += f"What it minimises comes to {money(result.minimised)} {per}."
        yield Answer("What about bad days?", text)


def _when(result: Result) -> str:
    power, energy, texts = by_kind(result), by_kind(result, "energy_mwh"), []
    for k, year in enumerate(build_years(result)):
        parts = []
        for key, sizes in power.items():
            mwh = energy[key][k] if key in energy else 0
            if sizes[k] or mwh:
                size = ratings(sizes[k], mwh) if mwh else f"{number(sizes[k])} MW"
                parts.append(f"{size} of {key[1]}")
        texts.append(f"{year}: {'; '.join(parts) or 'nothing'}.")
    return " ".join(texts)


def _where_all(result: Result) -> str:
    """Each kind's places, largest first."""
    places: dict[str, list[Build]] = {}
    for build in sorted(builds(result), key=lambda build: -build.power_mw):
        places.setdefault(build.what, []).append(build)
    each = []
    for own in places.values():
        names = listed([*dict.fromkeys(build.where for build in own)], most=4)
        each.append(f"{own[0].before_place} {names}")
    return f"The plan adds: {'; '.join(each)}."


def _where(result: Result) -> str:
    sites = sorted(result.storage, key=lambda site: -site.power_mw)
    name = site_namer(result.technologies)
    if len(sites) <= 3:
        each = (f"Bus {name(s)}: {ratings(s.power_mw, s.energy_mwh)}." for s in sites)
        return " ".join(each)
    names = listed([f"bus {name(site)} with {number(site.power_mw)} MW" for site in sites[:3]])
    share = sum(site.power_mw for site in sites[:3]) / (result.total_power_mw or 1)
    return f"The largest sites are {names}: {share:.0%} of the power between them."


def _saving(result: Result) -> str:
    per, without = horizon(result.hours), result.no_storage_cost
    if without is None:
        return "There is no figure: at least one scenario can't be run at all with nothing new."
    operation, net = without - result.operating_cost, without - result.expected_cost
    text = (
        f"It {'cuts' if operation >= 0 else 'raises'} the cost of running the system by "
        f"{money(abs(operation), without)} {per} and costs {money(result.investment_cost)}, a net "
        f"{'saving' if net >= 0 else 'loss'} of {money(abs(net), without)}."
    )
    if result.years:
        text += " Those are means over the years, in which a later year counts for less."
    elif result.hours >= 24:
        yearly = float(f"{abs(net) * 8760 / result.hours:.3g}")
        text += f" If the scenarios are typical of the year, that is {money(yearly)} a year."
    are_tied = result.years or result.carried_energy or shared_costs(result)
    if len(result.scenarios) > 1 and not are_tied:
        pays = sum(s.no_storage_cost > s.cost for s in result.scenarios if s.no_storage_cost)
        text += f" It pays for itself in {pays:,} of the {len(result.scenarios):,} scenarios."
    return text


def _why_none(sources: Sources, result: Result) -> str:
    kinds = sources.entries("storage")
    kinds += sources.entries("new_plant") + sources.entries("upgrade")
    if kinds and all(kind.get("buses") == [] or kind.get("max_sites") == 0 for kind in kinds):
        return "The study allows nothing new."
    if result.status != "converged":
        return "The search had found nothing worth building when it stopped."
    return "At the study's prices, and within its limits, nothing was found to save what it costs."


def _certainty(result: Result) -> str:
    text = ""
    if result.status != "converged":
        cause = f"the search stopped {_STOPS.get(result.status, 'early')}"
        if result.status == "not_verified":
            cause = "it failed a check, as the warnings say"
        text = f"Perhaps not: {cause}. The costs are those of this plan. "
    if result.gap is None or result.lower_bound is None:
        text += "There is no proof of how far it is from the best plan."
    else:
        measure = "cost" if result.cvar is None else "risk-weighted cost"
        room = money(max(result.minimised - result.lower_bound, 0), result.minimised)
        text += (
            f"On these scenarios it is proven that no plan could lower the {measure} by more than "
            f"a further {room} {horizon(result.hours)}, or {at_most(result.gap)}."
        )
    notes = result.bound_note, commitment_note(result, result.gap is not None)
    return " ".join([text, *filter(None, notes)])
