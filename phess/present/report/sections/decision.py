"""The first page: what to build, where, what it saves and how sure that is."""

from collections.abc import Iterator
from pathlib import PurePath

from phess.present.decision import commitment_note
from phess.present.report.blocks import Answer, Decision, Tile
from phess.present.report.phrases import at_most, count, listed, money, number, percent, ratings
from phess.present.report.sources import Sources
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
    context.append(f"{count(len(result.scenarios), 'scenario')} of {count(result.hours, 'hour')}")
    sites = by_bus(result.storage)
    headline = "Build no new storage" if result.stores else "Build no storage"
    if sites:
        where = f"bus {sites[0].bus}" if len(sites) == 1 else _buses(len(sites))
        size = ratings(result.total_power_mw, result.total_energy_mwh)
        headline = f"Build {size} of storage at {where}"
    if result.status != "converged":
        headline = f"Unfinished plan: b{headline[1:]}"
    answers = list(_answers(sources, result))
    return Decision(headline, " · ".join(context), list(_tiles(result)), answers)


def _buses(n: int) -> str:
    return count(n, "bus", "buses")


def _tiles(result: Result) -> Iterator[Tile]:
    per, without = horizon(result.hours), result.no_storage_cost
    if result.storage and without is not None:
        saving = without - result.expected_cost
        label = "Net saving" if saving >= 0 else "Net extra cost"
        share = f", {percent(abs(saving / without))} of the cost" if without else ""
        yield Tile(label, money(abs(saving), without), per + share)
    if result.storage:
        yield Tile("Cost of the storage", money(result.investment_cost), per)
    yield Tile("Expected total cost", money(result.expected_cost), per)
    if result.gap is not None:
        yield Tile("Proven within", at_most(result.gap), "of the lowest possible cost")


def _answers(sources: Sources, result: Result) -> Iterator[Answer]:
    per = horizon(result.hours)
    if result.storage:
        yield Answer("Where?", _where(result))
        yield Answer("What does it save?", _saving(result))
    else:
        yield Answer("Why none?", _why_none(sources, result))
    yield Answer("Is it the best plan?", _certainty(result))
    if result.unrestricted_objective is not None:
        extra = money(result.minimised - result.unrestricted_objective, result.minimised)
        yield Answer(
            "And without the site limits?",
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
        return "There is no figure: at least one scenario can't be run at all without storage."
    operation, net = without - result.operating_cost, without - result.expected_cost
    text = (
        f"It {'cuts' if operation >= 0 else 'raises'} the cost of running the system by "
        f"{money(abs(operation), without)} {per} and costs {money(result.investment_cost)}, a net "
        f"{'saving' if net >= 0 else 'loss'} of {money(abs(net), without)}."
    )
    if result.hours >= 24:
        yearly = float(f"{abs(net) * 8760 / result.hours:.3g}")
        text += f" If the scenarios are typical of the year, that is {money(yearly)} a year."
    if len(result.scenarios) > 1:
        pays = sum(s.no_storage_cost > s.cost for s in result.scenarios if s.no_storage_cost)
        text += f" It pays for itself in {pays:,} of the {len(result.scenarios):,} scenarios."
    return text


def _why_none(sources: Sources, result: Result) -> str:
    kinds = sources.entries("storage")
    if kinds and all(kind.get("buses") == [] or kind.get("max_sites") == 0 for kind in kinds):
        return "The study allows no storage."
    if result.status != "converged":
        return "The search had found none worth building when it stopped."
    return "At the study's prices, and within its limits, none was found to save what it costs."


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
