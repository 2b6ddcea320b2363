"""Strong and weak scaling, with a table and a plot: `python -m benchmarks.scaling --ranks 1 2`."""

import argparse
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from benchmarks.measure import Measurement, days, phess
from benchmarks.projection import Profile
from phess.present.terminal.summary import table

STOCK_DAYS = 10


@cache
def traced(study: tuple[str, ...], ranks: int) -> Measurement:
    print(f"Running {' '.join(study)} on {ranks} ranks", file=sys.stderr, flush=True)
    arguments = ["run", *study, "--set", "solver.bound=false"]
    return phess(arguments, ranks, "trace.json", "benchmarks.traced")


def rows(runs: dict[int, Measurement]) -> Iterator[list[str]]:
    for ranks, run in runs.items():
        spent = [rank["seconds"] for rank in run.result["trace"]]
        waiting = sum(one.get("waiting for solves", 0) for one in spent) / len(spent)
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


def describe_projection(run: Measurement) -> Iterator[str]:
    profile = Profile.of(run)
    yield (
        f"PROJECTION, not a measurement. Measured: {profile.solves.sum(axis=1).mean():.2f} s of "
        f"solves a scenario, {profile.serial_seconds:.1f} s serial plus "
        f"{1e3 * profile.serial_per_scenario:.1f} ms a scenario, {profile.collectives} collectives "
        f"of at most {profile.message_bytes_per_scenario:.0f} bytes a scenario."
    )
    cases = [(1_000, 100), (1_000, 1_000), (10_000, 100), (10_000, 1_000), (100_000, 1_000)]
    lines = (
        [f"{s:,}", f"{n:,}", f"{profile.seconds(s, n):,.0f}", f"{profile.efficiency(s, n):.0%}"]
        for s, n in cases
    )
    yield from (*table(("days", "ranks", "seconds", "efficiency"), lines), "")


def describe_stock(ranks: int, sampled: bool) -> Iterator[str]:
    label, study = days(STOCK_DAYS, sampled)
    ours = traced(tuple(study), ranks)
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
    parser.add_argument("--sampled", action="store_true", help="use the bundled study's sampler")
    parser.add_argument("--out", type=Path, default=Path("results/scaling"))
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    def sampled(count: int, ranks: int) -> Measurement:
        return traced(tuple(days(count, sampled=True)[1]), ranks)

    label, study = days(options.days, options.sampled)
    ranks = sorted(options.ranks)
    series = {
        f"Strong scaling, {label}": {count: traced(tuple(study), count) for count in ranks},
        "Weak scaling": {count: sampled(count * options.days_per_rank, count) for count in ranks},
    }
    lines = [line for title, runs in series.items() for line in describe_runs(title, runs)]
    if several := [count for count in ranks if count > 1]:  # one rank sends no messages
        lines += describe_projection(traced(tuple(study), several[0]))
    if options.more_days:
        few, many = (sampled(count, ranks[-1]) for count in (options.days, options.more_days))
        growth = (many.megabytes - few.megabytes) / (options.more_days - options.days)
        lines += describe_runs(f"{options.days} sampled days", {ranks[-1]: few})
        lines += describe_runs(f"{options.more_days} sampled days", {ranks[-1]: many})
        lines.append(
            f"{many.seconds / few.seconds:.1f} times the time; {growth:.2f} MB a scenario.\n"
        )
    lines += describe_stock(min(ranks[-1], STOCK_DAYS), options.sampled)
    print(*lines, sep="\n")
    (options.out / "scaling.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    plot(series, options.out / "scaling.png")


if __name__ == "__main__":
    main()
