"""How the plan was found, and from what."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from phess.present.report.blocks import Block, Figure, Panel, Section, Table, Text
from phess.present.report.credits import credits
from phess.present.report.every_setting import setting_tables
from phess.present.report.phrases import count, listed, number
from phess.present.report.plain_words import plain_words
from phess.present.report.plot import HALF, THIRD, Plot, linear, logarithmic
from phess.present.report.sections.certainty import certainty
from phess.present.report.sources import Iteration, Sources
from phess.present.report.study_rows import (
    by_year_in_words,
    entries_by_year,
    expansion_rows,
    grid_rows,
    plain,
    storage_rows,
)

_METHODS = {"ph": "Progressive hedging", "ef": "One solve of all scenarios together"}
_PHASES = {
    "reading_and_other": "Starting, and reading the study",
    "building_the_model": "Building the model",
    "mean_day": "Solving the mean day, as a start",
    "nothing_new": "Evaluating nothing new",
    "sample": "Sizing: a sample of the scenarios",
    "sizing": "Sizing: the scenarios",
    "master": "Sizing: the master problem",
    "pricing": "Choosing sites",
    "evaluation": "Evaluating plans",
    "bound": "Proving the bound",
    "tables": "Writing the tables",
}


def convergence(sources: Sources) -> Section | None:
    result, steps = sources.result, sources.convergence or []
    blocks: list[Block] = []
    if result:
        blocks += certainty(result)
        ending = "converged" if result.status == "converged" else "stopped without converging"
        blocks.append(
            Text(
                f"{_METHODS.get(result.method, result.method)} {ending} after "
                f"{count(result.iterations, 'iteration')}. The run took "
                f"{number(result.seconds, 10)} seconds on "
                f"{count(result.ranks, 'process', 'processes')}. The costs in this report come "
                "from solving every scenario again with the plan's ratings fixed."
            )
        )
    if sources.has_stray_convergence:
        blocks.append(Text("convergence.csv is from another run, and is left out.", "aside"))
    if len(steps) > 1:
        note = (
            "The primal residual is how far the scenarios still disagree on the plan, and the dual "
            "residual how far its earnings still are from its cost."
        )
        blocks.append(Figure("The search, by iteration", list(_search_panels(steps)), note))
    elif not result and sources.convergence is not None:
        blocks.append(Text(f"The search has recorded {count(len(steps), 'iteration')}."))
    return Section("convergence", "How the plan was found", blocks) if blocks else None


def _search_panels(steps: Sequence[Iteration]) -> Iterator[Panel]:
    steps = [*steps[: -1 : 1 + len(steps) // 1000], steps[-1]]
    xs = [step.iteration for step in steps]
    if any(later <= earlier for earlier, later in pairwise(xs)):
        xs = list(range(len(steps)))  # several searches in a row, as under site limits
    across = linear(xs, "Iteration", least_step=1)
    residuals = [
        (label, css, [(x, y) for x, y in zip(xs, ys, strict=True) if 1e-30 < y < 1e30])
        for label, css, ys in (
            ("Primal residual", "wind", [step.primal_residual for step in steps]),
            ("Dual residual", "solar", [step.dual_residual for step in steps]),
        )
    ]
    if known := [y for *_, pairs in residuals for _, y in pairs]:
        plot = Plot("Residuals", across, logarithmic(known), THIRD)
        for label, css, pairs in residuals:
            plot.line([x for x, _ in pairs], [y for _, y in pairs], css, label)
        yield plot.panel()
    for title, ys in (
        ("Total power, MW", [step.total_power_mw for step in steps]),
        ("Total energy, MWh", [step.total_energy_mwh for step in steps]),
    ):
        plot = Plot(title, across, linear([0, *ys]), THIRD if known else HALF)
        plot.line(xs, ys, "storage")
        yield plot.panel()


def inputs(sources: Sources) -> Section | None:
    study, notices = sources.study, sources.result.notices if sources.result else ()
    blocks: list[Block] = []
    if notices:
        notes = [[plain_words(text)] for text in notices]
        blocks.append(Table("Notes on the inputs", (), notes, style="lines"))
    if not study["settings"]:
        return Section("inputs", "Inputs", blocks) if blocks else None
    blocks.insert(0, Table("The study", (), list(_summary(sources)), style="words"))
    if names := credits(sources):
        blocks.append(Table("Credits", (), [[text] for text in names], style="lines"))
    if tables := study.get("by_year"):
        blocks.append(_by_year(tables))
    record = [(f"SHA-256 of {key}", digest) for key, digest in study["input_hashes"].items()]
    if (costs := sources.result or sources.evaluation) and costs.versions:
        record.append(("Software", ", ".join(" ".join(pair) for pair in costs.versions.items())))
    if record:
        blocks.append(Table("To repeat the run", (), record, style="words"))
    blocks += setting_tables(sources)
    if sources.result and sources.result.phases:
        blocks.append(_phases(sources.result.phases))
    return Section("inputs", "Inputs", blocks)


def _by_year(tables: dict[str, dict[str, float]]) -> Table:
    rows = [(key, by_year_in_words(table)) for key, table in tables.items()]
    note = "A value follows a straight line between these years, and is flat outside them."
    return Table("Values that change by year", (), rows, note, "words")


def _phases(seconds: dict[str, float]) -> Table:
    total = sum(seconds.values())
    parts = [*((_PHASES.get(name, name), own) for name, own in seconds.items()), ("Total", total)]
    rows = [(label, f"{own:,.1f}", f"{own / (total or 1):.0%}") for label, own in parts]
    return Table("Where the time went", ("Phase", "Seconds", "Share"), rows, style="total")


def _plants(sources: Sources) -> str:
    plants = entries_by_year(sources, "plant")
    each = ((plain(one.get(key)) for key in ("mw", "kind", "bus")) for one in plants)
    return listed([f"{mw} MW of {kind} at bus {bus}" for mw, kind, bus in each], most=12)


def _summary(sources: Sources) -> Iterator[tuple[str, str]]:
    def said(pattern: str, *keys: str) -> str:
        """The pattern with these settings in it, or nothing if one is not set."""
        values = [sources.setting(key) for key in keys]
        return "" if None in values else pattern.format(*map(plain, values))

    def price(key: str) -> str:
        values = [keys[key] for keys in entries_by_year(sources, "operation") if key in keys]
        return "".join(f"${plain(value)} per MWh" for value in values)

    network, candidates = said("{}", "network.case"), ""
    if sources.overview:
        facts = sources.overview.inputs
        capacity = "" if not facts.generation_mw else f" of {number(facts.generation_mw)} MW"
        network += (
            f": {count(facts.n_buses, 'bus', 'buses')}, "
            f"{count(facts.n_branches, 'branch', 'branches')}, "
            f"{count(facts.n_generators, 'generator')}{capacity}, and {number(facts.load_mw)} MW "
            "of load before each scenario's factor"
        )
        candidates = count(facts.n_candidates, "bus", "buses") + " for storage"
    sampled = said("{} sampled, with seed {}", "scenarios.count", "scenarios.seed")
    if sources.study["settings"].get("history"):
        sampled = said("Days of history, selected by “{}”", "scenarios.select")
    rows = {
        "Source": sources.study["source"],
        "Network": network,
        "Scenarios": said("From {}", "scenarios.file") or sampled,
        "Calendar": said("From {}", "scenarios.calendar"),
        "Steps": said("{} minutes", "scenarios.step_minutes").removeprefix("60 minutes"),
        "Wind and solar plants": _plants(sources),
        "Candidate sites": candidates,
    }
    prices = {
        "Cost of lost load": price("lost_load_cost_per_mwh"),
        "Cost of spilled surplus": price("surplus_cost_per_mwh"),
    }
    parts = *storage_rows(sources), *expansion_rows(sources), *grid_rows(sources)
    pairs = *rows.items(), *parts, *prices.items()
    return ((label, text) for label, text in pairs if text)
