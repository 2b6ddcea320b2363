"""The saving on RTS-GMLC with whole units: `python -m benchmarks.whole_units`."""

import argparse
import sys
from pathlib import Path

from benchmarks.measure import launcher, measure
from benchmarks.real_grid import RANKS, Year
from phess.present.terminal.whole_units import describe_with_whole_units
from phess.results.run import Evaluation


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=48, help="at even steps through the year")
    parser.add_argument("--study", type=Path, help="default: the example, at every bus")
    parser.add_argument("--ranks", type=int, default=RANKS)
    parser.add_argument(
        "--out", type=Path, default=Path("results/whole-units"), help="a new folder"
    )
    options = parser.parse_args()
    options.out.mkdir(parents=True)
    folder = options.out.resolve()
    study = [*Year(options.study, folder).days(options.days), "--out", str(folder)]
    phess = [*launcher(options.ranks), sys.executable, "-m", "phess"]
    for command, *flags in (
        ("run", "--set", "solver.bound=false"),
        ("evaluate", "--plan", str(folder), "--whole-units"),
    ):
        run = measure([*phess, command, *study, *flags])
        print(f"phess {command}: {run.seconds:,.0f} s, {run.megabytes:,.0f} MB", flush=True)
    evaluation = Evaluation.read(folder)
    assert evaluation is not None
    print(*describe_with_whole_units(evaluation), sep="\n")


if __name__ == "__main__":
    main()
