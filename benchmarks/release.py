"""This tree against an earlier commit, both on two ranks: `python -m benchmarks.release`."""

import argparse
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measure import Measurement, days, interleaved, phess
from phess.present.terminal.summary import table

ROOT = Path(__file__).resolve().parents[1]
NO_BOUND = ["--set", "solver.bound=false"]


def warm(study: list[str], source: Path) -> Measurement:
    """A tiny run goes first, since a virtual machine soon drops idle files from its cache."""
    phess(["run", "--set", "scenarios.count=2", *NO_BOUND], 2, source=source)
    return phess(["run", *study], 2, source=source)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--commit", default="070032d", help="default: the first release")
    parser.add_argument("--repeats", type=int, default=3, help="of the ten-day studies")
    parser.add_argument("--sampled", action="store_true", help="use the bundled study's sampler")
    parser.add_argument("--only", nargs="+", metavar="LABEL", help="some of the table's rows")
    options = parser.parse_args()
    (few, ten), (many, hundred) = (days(count, options.sampled) for count in (10, 100))
    studies = {
        few: ([*ten, *NO_BOUND], options.repeats),
        many: ([*hundred, *NO_BOUND], 1),
        f"{many}, with the bound": (hundred, 1),
        **{
            case: ([str(ROOT / "benchmarks" / f"{case}.toml"), *NO_BOUND], options.repeats)
            for case in ("case118", "case73")
        },
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.commit, "phess"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        sources = {"then": Path(folder), "now": ROOT}
        for label, (study, repeats) in studies.items():
            if options.only and label not in options.only:
                continue
            runs = {k: partial(warm, study, v) for k, v in sources.items()}
            then, now = interleaved(runs, repeats).values()
            gaps = (f"{m.result['gap']:.3%}" if m.result["gap"] else "" for m in (then, now))
            change = now.result["expected_cost"] / then.result["expected_cost"] - 1
            figures = then.seconds, now.seconds, then.seconds / now.seconds
            memory = f"{then.megabytes:,.0f}", f"{now.megabytes:,.0f}"
            rows.append([label, *(f"{x:.2f}" for x in figures), *memory, f"{change:+.4%}", *gaps])
            print(*rows[-1], sep="; ", flush=True)
    heading = (
        "",
        "s then",
        "s now",
        "× faster",
        "MB then",
        "MB now",
        "cost",
        "gap then",
        "gap now",
    )
    print("", *table(heading, rows), sep="\n")


if __name__ == "__main__":
    main()
