"""Strong and weak scaling, with a table and a plot: `python -m benchmarks.scaling --ranks 1 2`."""

import argparse
import math
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.measure import Measurement, days, interleaved, phess
from benchmarks.projection import Profile
from phess.nlp.newton.job import LANES
from phess.present.terminal.summary import table

STOCK_DAYS = 10


def traced(study: list[str], ranks: int | None) -> Measurement:
    arguments = ["run", *study, "--set", "solver.bound=false"]
    run = phess(arguments, ranks, "trace.json", "benchmarks.traced")
    print(f"{' '.join(study)}, ranks {ranks or 1}: {run.seconds:.1f} s", file=sys.stderr)
    return run


def slowest_copy(study: list[str], count: int) -> Measurement:
    """Separate runs at once on this machine. They send no messages, but share its caches."""
    with ThreadPoolExecutor(count) as pool:
        return max(pool.map(traced, [study] * count, [None] * count), key=lambda run: run.seconds)


def strong_scaling(
    study: list[str], ranks: list[int], repeats: int, copies: int | None
) -> tuple[dict[int, Measurement], Measurement | None]:
    """The median for each rank count, and that of the copies."""
    runs = {str(count): partial(traced, study, count) for count in ranks}
    if copies:
        runs["copies"] = partial(slowest_copy, study, copies)
    medians = interleaved(runs, repeats)
    return {count: medians[str(count)] for count in ranks}, medians.get("copies")


def rows(runs: dict[int, Measurement]) -> Iterator[list[str]]:
    for ranks, run in runs.items():
        spent = run.result["trace"]
        waiting = sum(one.get("waiting", 0) for one in spent) / len(spent)
        yield [
            str(ranks),
            str(run.result["n_scenarios"]),
            str(run.result["iterations"]),
            f"{run.seconds:.1f}",
            f"{speed_up(runs, ranks):.2f}",
            f"{run.megabytes:,.0f}",
            f"{waiting / run.seconds:.1%}",
            f"{spent[0].get('checkpoints', 0) / run.seconds:.1%}",
        ]


def speed_up(runs: dict[int, Measurement], ranks: int) -> float:
    """Scenarios a second, over those of the first run."""
    first, run = next(iter(runs.values())), runs[ranks]
    return run.result["n_scenarios"] / run.seconds * first.seconds / first.result["n_scenarios"]


def describe_runs(title: str, runs: dict[int, Measurement]) -> Iterator[str]:
    heading = ("ranks", "days", "iterations", "seconds", "speed-up", "MB", "waiting", "checkpoints")
    yield from (title, *table(heading, rows(runs)), "")


def describe_ceiling(alone: Measurement, copy: Measurement, count: int) -> Iterator[str]:
    yield (
        f"{count} separate one-rank runs at once take {copy.seconds:.1f} s, so this machine does "
        f"{count * alone.seconds / copy.seconds:.2f} times the work of one with no messages at all."
    )
    yield ""


def describe_growth(few_days: int, many_days: int, ranks: int) -> Iterator[str]:
    """The short run is timed before and after the long one, since a machine's speed drifts."""
    counts = few_days, many_days, few_days
    before, many, after = runs = [traced(days(count, sampled=True)[1], ranks) for count in counts]
    for count, run in zip(counts, runs, strict=True):
        yield from describe_runs(f"{count} sampled days", {ranks: run})
    ratio = 2 * many.seconds / (before.seconds + after.seconds)
    growth = (many.megabytes - before.megabytes) / (many_days - few_days)
    yield from (f"{ratio:.1f} times the time; {growth:.2f} MB a scenario.", "")


def describe_stock(ranks: int, sampled: bool) -> Iterator[str]:
    label, study = days(STOCK_DAYS, sampled)
    ours = traced(study, ranks)
    iterations = ours.result["iterations"]
    stock = phess([str(iterations), *study], ranks, module="benchmarks.stock")
    yield (
        f"Stock mpi-sppy on the plain Pyomo model, {label}, {ranks} ranks, the same {iterations} "
        f"iterations and no evaluation: {stock.seconds:.1f} s, {stock.seconds / ours.seconds:.1f} "
        f"times phess's {ours.seconds:.1f} s."
    )


def plot(series: dict[str, dict[int, Measurement]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    axes, ranks = figure.subplots(), list(next(iter(series.values())))
    axes.plot(ranks, [count / ranks[0] for count in ranks], ":", color="grey", label="ideal")
    for label, runs in series.items():
        axes.plot(ranks, [speed_up(runs, count) for count in ranks], "o-", label=label)
    axes.set(xscale="log", yscale="log", xlabel="ranks", ylabel="speed-up in scenarios a second")
    axes.set_xticks(ranks, [str(count) for count in ranks])
    axes.set_xticks([], minor=True)
    axes.legend()
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--days", type=int, default=100, help="for strong scaling")
    parser.add_argument("--days-per-rank", type=int, default=10, help="for weak scaling")
    parser.add_argument(
        "--more-days", type=int, help="also set so many sampled days against --days"
    )
    parser.add_argument("--repeats", type=int, default=1, help="of strong scaling, in turns")
    parser.add_argument(
        "--ceiling", action="store_true", help="also run a copy for each rank, all on this machine"
    )
    parser.add_argument("--sampled", action="store_true", help="use the bundled study's sampler")
    parser.add_argument("--out", type=Path, default=Path("results/scaling"))
    options = parser.parse_args()
    ranks = sorted(options.ranks)
    if options.ceiling and ranks[0] != 1:
        parser.error("--ceiling needs 1 among the ranks")
    options.out.mkdir(parents=True, exist_ok=True)

    label, study = days(options.days, options.sampled)
    copies = ranks[-1] if options.ceiling else None
    strong, copy = strong_scaling(study, ranks, options.repeats, copies)
    weak = {n: traced(days(n * options.days_per_rank, sampled=True)[1], n) for n in ranks}
    series = {f"Strong scaling, {label}": strong, "Weak scaling": weak}
    lines = [line for title, runs in series.items() for line in describe_runs(title, runs)]
    if copy:
        lines += describe_ceiling(strong[1], copy, ranks[-1])
    if options.days > LANES * ranks[-1]:
        few = traced(days(LANES * ranks[-1], sampled=True)[1], ranks[-1])
        counts = sorted({*ranks, *(math.ceil(options.days / each) for each in (LANES, 50))})
        lines += [*Profile.of(strong[ranks[-1]], few).describe(counts), ""]
    if options.more_days:
        lines += describe_growth(options.days, options.more_days, ranks[-1])
    lines += describe_stock(min(ranks[-1], STOCK_DAYS), options.sampled)
    print(*lines, sep="\n")
    (options.out / "scaling.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    plot(series, options.out / "scaling.png")


if __name__ == "__main__":
    main()
