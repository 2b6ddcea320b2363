"""Hedging on two ranks against the extensive form: `python -m benchmarks.speed`."""

import argparse
from functools import partial

from benchmarks.measure import Measurement, days, interleaved, phess
from phess.present.terminal.summary import table


def compare(label: str, study: list[str], repeats: int, ranks: list[int]) -> None:
    run = ["run", *study, "--set", "solver.bound=false"]
    runs = {"extensive form": partial(phess, [*run, "--method", "ef"])}
    runs |= {f"hedging, {count} ranks": partial(phess, run, count) for count in ranks}
    measured = interleaved(runs, repeats)
    heading = (
        label,
        "seconds",
        "× EF",
        "MB",
        "× EF",
        "RSS × EF",
        "iterations",
        "cost, $",
        "over EF",
    )
    rows = (_row(name, one, measured["extensive form"]) for name, one in measured.items())
    print(*table(heading, rows), "", sep="\n", flush=True)


def _row(name: str, one: Measurement, baseline: Measurement) -> list[str]:
    cost = one.result["expected_cost"]
    return [
        name,
        f"{one.seconds:.1f}",
        f"{one.seconds / baseline.seconds:.3f}",
        f"{one.megabytes:,.0f}",
        f"{one.megabytes / baseline.megabytes:.3f}",
        f"{one.resident_megabytes / baseline.resident_megabytes:.3f}",
        str(one.result["iterations"]),
        f"{cost:,.1f}",
        f"{cost / baseline.result['expected_cost'] - 1:+.4%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--ranks", type=int, nargs="+", help="default: 2, and 10 for ten days")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--sampled", action="store_true", help="use the bundled study's sampler")
    parser.add_argument("--study", help="a study file of your own, in place of --days")
    options = parser.parse_args()
    for count in [0] if options.study else options.days:
        ranks = options.ranks or ([2, 10] if count == 10 else [2])
        label, study = (
            (options.study, [options.study]) if options.study else days(count, options.sampled)
        )
        compare(label, study, options.repeats, ranks)


if __name__ == "__main__":
    main()
