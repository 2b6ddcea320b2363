"""Ten years of 5-minute history against one: `python -m benchmarks.history`."""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import interleaved, measure
from phess.present.terminal.summary import table


def write_history(path: Path, days: int) -> None:
    generator = np.random.default_rng(0)
    minutes = np.arange(0, 1440 * days, 5)
    daylight = np.maximum(-np.cos(2 * np.pi * minutes / 1440), 0)
    level, breeze, clearness = np.repeat(generator.uniform(0.4, 1, (3, days)), 288, axis=1)
    columns = (
        np.datetime64("2011-01-01T00:00") + minutes,
        (2000 * level + 500 * daylight + generator.normal(0, 20, len(minutes))).round(1),
        (6 * breeze * generator.weibull(2, len(minutes))).round(2),
        (1000 * clearness * daylight).round(1),
    )
    with path.open("w") as file:
        file.write("time,load (MW),wind speed (m/s),GHI (W/m2)\n")
        file.writelines(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--years", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    spans = {"30 days": 30, "1 year": 365, f"{options.years} years": 365 * options.years}
    with tempfile.TemporaryDirectory() as folder:
        runs = {}
        for label, days in spans.items():
            path = Path(folder, f"{days}.csv")
            write_history(path, days)
            keys = [f"history.{name}={path}" for name in ("load", "wind", "solar")]
            sets = [f"--set={key}" for key in (*keys, "scenarios.seasons={}")]
            runs[label] = partial(measure, [sys.executable, "-m", "phess", "check", *sets])
        measured = interleaved(runs, options.repeats)

    # The shortest run is nearly all start-up, which would hide a growth that is too fast.
    base, year = measured["30 days"], measured["1 year"]
    rows = [
        (
            label,
            f"{one.seconds:.2f}",
            f"{one.seconds / year.seconds:.1f}",
            f"{(one.seconds - base.seconds) / (year.seconds - base.seconds):.1f}",
            f"{one.megabytes:,.0f}",
            f"{one.megabytes / year.megabytes:.1f}",
        )
        for label, one in measured.items()
    ]
    heading = ("phess check", "seconds", "× 1 year", "the same, less 30 days", "MB", "× 1 year")
    print(*table(heading, rows), sep="\n")


if __name__ == "__main__":
    main()
