"""Check the properties on generated studies: `python -m benchmarks.awkward --count 500`."""

import argparse
import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from phess.cli import prepare


def check(
    seed: int, real_grid: bool, whole_system: bool, bounds_only: bool, keep: Path | None
) -> tuple[int, list[str], str]:
    from benchmarks.awkward.corners import with_corners
    from benchmarks.awkward.generator import generate
    from benchmarks.awkward.properties import faults  # after `prepare` has limited the threads
    from benchmarks.awkward.whole_system import with_whole_system

    real_grid |= whole_system and seed % 2 == 1
    study, began = with_corners(generate(seed, real_grid), seed), time.perf_counter()
    study = with_whole_system(study, seed) if whole_system else study
    with tempfile.TemporaryDirectory() as folder:
        found = faults(study, Path(folder), bounds_only)
        if found and keep:
            shutil.copytree(folder, keep / str(seed), dirs_exist_ok=True)
    return seed, found, f"{time.perf_counter() - began:.0f} s; {', '.join(study.traits)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--seeds", type=int, nargs="+", help="in place of --first and --count")
    parser.add_argument(
        "--real-grids", action="store_true", help="add commitment, tariffs and so on"
    )
    parser.add_argument(
        "--whole-system",
        action="store_true",
        help="add new plants, years, demand charges and so on; to a real grid, on odd seeds",
    )
    parser.add_argument(
        "--bounds-only",
        action="store_true",
        help="plan by both methods, and hold only their bounds",
    )
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--keep", type=Path, help="a folder for the studies that fail")
    options = parser.parse_args()
    prepare()
    seeds = options.seeds or range(options.first, options.first + options.count)
    failed = 0
    kinds = {"real_grid": options.real_grids, "whole_system": options.whole_system}
    kinds["bounds_only"] = options.bounds_only
    with ProcessPoolExecutor(options.processes) as pool:
        for seed, found, about in pool.map(partial(check, **kinds, keep=options.keep), seeds):
            failed += bool(found)
            print(f"Seed {seed}: {'FAILS' if found else 'holds'} ({about})", *found, sep="\n  ")
            sys.stdout.flush()
    print(f"Every property holds on {len(seeds) - failed} of {len(seeds)} studies.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
