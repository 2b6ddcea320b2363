"""What the bound and `phess compare` cost, against a run: `python -m benchmarks.analyses`."""

import argparse
from functools import partial

from benchmarks.measure import days, interleaved, phess
from phess.present.terminal.summary import table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--sampled", action="store_true", help="use the bundled study's sampler")
    options = parser.parse_args()
    label, study = days(10, options.sampled)
    runs = {
        "run, no bound": partial(
            phess, ["run", *study, "--set", "solver.bound=false"], options.ranks
        ),
        "run": partial(phess, ["run", *study], options.ranks),
        "compare": partial(phess, ["compare", *study], options.ranks, "comparison.json"),
    }
    seconds = {name: one.seconds for name, one in interleaved(runs, options.repeats).items()}
    rows = (
        [name, f"{own:.1f}", f"{own / seconds['run, no bound']:.2f}", f"{own / seconds['run']:.2f}"]
        for name, own in seconds.items()
    )
    print(*table((label, "seconds", "× no bound", "× run"), rows), sep="\n")


if __name__ == "__main__":
    main()
