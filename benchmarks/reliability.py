"""Screening against one linear program an hour, and the bundled comparison's time.

Run it with `python -m benchmarks.reliability`.
"""

import argparse
import os
import time

# One thread, as the command sets it before NumPy loads.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

from benchmarks.measure import phess
from phess.data.plan import Plan, Site
from phess.inputs.load import load_study
from phess.present.terminal.summary import table
from phess.reliability.inputs import read_inputs
from phess.reliability.simulation import Simulation

# As many plans as the bundled comparison has, and about as large.
PLANS = (
    Plan(),
    Plan(tuple(Site(bus, 35, 110) for bus in range(1, 11))),
    Plan(tuple(Site(bus, 40, 140) for bus in range(1, 15))),
)


def side_by_side(years: int) -> None:
    """Both draw the same years, and keep HiGHS's model and basis from one hour to the next."""
    inputs = read_inputs(load_study())
    seconds, sums = {}, {}
    for screen in (True, False):
        started = time.perf_counter()
        tally = Simulation(inputs.system, inputs.weather, PLANS, screen).simulate(range(years))
        seconds[screen], sums[screen] = time.perf_counter() - started, tally.whole.sums
    if not np.allclose(sums[True], sums[False], rtol=1e-6, atol=1e-6):
        raise SystemExit(f"Screening changed the indices: {sums[True]} against {sums[False]}")
    rows = [
        (name, f"{seconds[screen]:.2f}", f"{seconds[False] / seconds[screen]:.0f}")
        for name, screen in (("a program for every hour", False), ("screened", True))
    ]
    heading = (f"{years} years, {len(PLANS)} plans, one process", "seconds", "× faster")
    print(*table(heading, rows), "", sep="\n", flush=True)


def whole_command(years: int, ranks: int) -> None:
    rows = []
    for count in (max(years // 10, 1), years):
        run = phess(
            ["reliability", "--set", f"reliability.years={count}"], ranks, "reliability.json"
        )
        rows.append((f"{count:,} years", f"{run.seconds:.1f}", f"{run.megabytes:,.0f}"))
    heading = (f"bundled comparison with its solves, {ranks} ranks", "seconds", "MB")
    print(*table(heading, rows), "", sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side-by-side-years", type=int, default=20)
    parser.add_argument("--years", type=int, default=1000, help="0 skips the bundled comparison")
    parser.add_argument("--ranks", type=int, default=2)
    options = parser.parse_args()
    side_by_side(options.side_by_side_years)
    if options.years:
        whole_command(options.years, options.ranks)


if __name__ == "__main__":
    main()
