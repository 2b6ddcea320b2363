"""This tree's targets for speed, beside a release: `python -m benchmarks.release [TARGET ...]`."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import SHARED, Failed, Measurement, interleaved, phess
from benchmarks.projection import Profile
from benchmarks.real_grid import Year
from phess.nlp.newton.job import LANES
from phess.present.terminal.summary import table

ROOT = Path(__file__).resolve().parents[1]
CORES = 2
NO_BOUND = ("--set", "solver.bound=false")
SAME_COST = 1e-4  # two converged runs of one study may differ by this share
YEAR = "grids/gmlc_year.toml"


class Check(NamedTuple):
    what: str
    figure: str
    target: str = ""
    is_met: bool | None = None  # None: only reported


def at_least(what: str, value: float, limit: float, form: str = ".2f") -> Check:
    return Check(what, format(value, form), f"≥ {limit:{form}}", value >= limit)


def at_most(what: str, value: float, limit: float, form: str = ".2f") -> Check:
    return Check(what, format(value, form), f"≤ {limit:{form}}", value <= limit)


def cost_change(then: Measurement, now: Measurement) -> Check:
    before, after = (run.result["expected_cost"] for run in (then, now))
    return at_most("cost, over then", (after - before) / abs(before), SAME_COST, "+.4%")


@dataclass
class Bench:
    """A run that several targets need is made once."""

    trees: dict[str, Path]  # "then" and "now"
    shared: Path
    repeats: int  # of the runs that take a minute or less
    out: Path | None
    runs: dict[str, Measurement] = field(default_factory=dict)

    def study(self, name: str) -> str:
        if not (path := self.shared / name).is_file():
            raise FileNotFoundError(f"it needs {path}, which can't be redistributed")
        return str(path)

    def measure(self, tree: str, label: str, *study: str, ranks: int | None) -> Measurement:
        """A tiny run goes first: it compiles the kernels, and brings idle files into the cache."""
        phess(["run", "--set", "scenarios.count=2", *NO_BOUND], source=self.trees[tree])
        out = self.out and self.out / f"{label}-{tree}"
        run = phess(["run", *study], ranks, source=self.trees[tree], out=out)
        result = run.result
        gap = f", gap {result['gap']:.3%}" if result.get("gap") else ""
        figures = f"{run.seconds:,.1f} s, {run.megabytes:,.0f} MB, {result['expected_cost']:,.1f} $"
        print(f"{label}, {tree}: {figures}{gap}, solves {result.get('solves')}", flush=True)
        return run

    def run(
        self, tree: str, label: str, *study: str, ranks: int | None = CORES, repeats: int = 1
    ) -> Measurement:
        if (key := f"{label}-{tree}") not in self.runs:
            once = partial(self.measure, tree, label, *study, ranks=ranks)
            self.runs |= interleaved({key: once}, repeats)
        return self.runs[key]

    def both(self, label: str, *study: str, ranks: int | None = CORES) -> list[Measurement]:
        return [self.run(tree, label, *study, ranks=ranks) for tree in self.trees]

    def baselines(self, run: Measurement, limit: float) -> Check:
        study = self.study("grids/gmlc_12.toml")
        baseline = self.run("then", "gmlc_12", study, repeats=self.repeats)
        return at_most("time, in baselines", run.seconds / baseline.seconds, limit)


def kpg193(bench: Bench) -> Iterator[Check]:
    """The release finds no plan."""
    now = bench.run("now", "kpg193", bench.study("grids/kpg193/study.toml"), *NO_BOUND)
    solves = now.result["solves"]
    yield at_least("by the Newton method", solves["newton"] / sum(solves.values()), 0.95, ".1%")
    yield bench.baselines(now, 6)


def gmlc_year(bench: Bench) -> Iterator[Check]:
    then, now = bench.both("gmlc_year", bench.study(YEAR), *NO_BOUND)
    yield from (at_least("times faster", then.seconds / now.seconds, 2.5), cost_change(then, now))


def gmlc_year_bound(bench: Bench) -> Iterator[Check]:
    then, now = bench.both("gmlc_year_bound", bench.study(YEAR))
    yield from (at_most("time, over then", now.seconds / then.seconds, 1), cost_change(then, now))
    yield at_most("gap", now.result["gap"], then.result["gap"], ".3%")
    ends = now.result.get("saving_range")
    shown = " to ".join(f"{end:,.0f}" for end in ends) if ends else "none"
    yield Check("the saving's range, $", shown, "proven", bool(ends))


def case2000(bench: Bench) -> Iterator[Check]:
    then, now = bench.both("case2000", bench.study("grids/case2000.toml"), *NO_BOUND, ranks=None)
    yield at_least("times faster", then.seconds / now.seconds, 2)
    yield at_most("memory, over then", now.megabytes / then.megabytes, 0.5)
    yield cost_change(then, now)


def case2000_bound(bench: Bench) -> Iterator[Check]:
    then, now = bench.both("case2000_bound", bench.study("grids/case2000.toml"), ranks=None)
    yield from (at_most("time, over then", now.seconds / then.seconds, 1), cost_change(then, now))


def small_studies(bench: Bench) -> Iterator[Check]:
    for name in ("studies/days_100.toml", "grids/gmlc_12.toml"):
        label, study = Path(name).stem, bench.study(name)
        turns = {
            tree: partial(bench.measure, tree, label, study, *NO_BOUND, ranks=CORES)
            for tree in bench.trees
        }
        then, now = interleaved(turns, bench.repeats).values()
        yield at_most(f"time of {label}, over then", now.seconds / then.seconds, 1.1)
        yield cost_change(then, now)


def gmlc_plan(bench: Bench) -> Iterator[Check]:
    """The release has no build years."""
    now = bench.run("now", "gmlc_plan", bench.study("expansion/gmlc_plan.toml"))
    yield from (bench.baselines(now, 10), Check("gap", f"{now.result['gap']:.2%}"))


def ten_ranks(bench: Bench) -> Iterator[Check]:
    turns = {
        f"{count} {tree}": partial(bench.measure, tree, f"{count}_ranks", ranks=count)
        for tree in bench.trees
        for count in (CORES, 10)
    }
    two_then, ten_then, two, ten = interleaved(turns, bench.repeats).values()
    yield at_most("ten ranks over two", ten.seconds / two.seconds, 2.5)
    yield Check("the same, then", f"{ten_then.seconds / two_then.seconds:.2f}")
    yield Check("two ranks, over then", f"{two.seconds / two_then.seconds:.2f}")
    yield cost_change(ten_then, ten)


def year_on_92(bench: Bench) -> Iterator[Check]:
    now = bench.run("now", "gmlc_year_bound", bench.study(YEAR))
    with tempfile.TemporaryDirectory() as folder:
        days = Year(Path(bench.study(YEAR)), Path(folder)).days(LANES * CORES)
        few = bench.run("now", "one_set_of_lanes", *days, repeats=bench.repeats)
    profile = Profile.of(now, few)
    print(*profile.describe([12, 23, 46, 92]), sep="\n")
    yield at_least("projected efficiency", profile.efficiency(92), 0.6, ".0%")


def case10000(bench: Bench) -> Iterator[Check]:
    study = str(ROOT / "benchmarks" / "case10000.toml")
    now = bench.run("now", "case10000", study, *NO_BOUND, ranks=None)
    yield from (at_most("GB", now.megabytes / 1000, 16), Check("seconds", f"{now.seconds:,.0f}"))


TARGETS: dict[str, Callable[[Bench], Iterator[Check]]] = {
    target.__name__: target
    for target in (
        *(small_studies, ten_ranks, kpg193, case2000, case2000_bound, gmlc_plan),
        *(gmlc_year, gmlc_year_bound, year_on_92, case10000),
    )
}


def checks_of(name: str, bench: Bench) -> list[Check]:
    try:
        return list(TARGETS[name](bench))
    except FileNotFoundError as reason:
        print(f"{name} is skipped: {reason}.")
        return [Check("skipped", "")]
    except Failed as failure:
        print(failure)
        return [Check("a run failed", "", "", False)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"default: all, {', '.join(TARGETS)}")
    parser.add_argument("--commit", default="3ef2c21")
    parser.add_argument("--repeats", type=int, default=3, help="of the runs that are short")
    parser.add_argument("--shared", type=Path, default=SHARED, help="the folder of the studies")
    parser.add_argument("--out", type=Path, help="keep each run's results in this folder")
    options = parser.parse_args()
    if unknown := [name for name in options.targets if name not in TARGETS]:
        parser.error(f"there is no target {unknown[0]}: choose from {', '.join(TARGETS)}")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", options.commit, "phess"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        trees, out = {"then": Path(folder), "now": ROOT}, options.out and options.out.resolve()
        bench = Bench(trees, options.shared.resolve(), options.repeats, out)
        found = [
            (name, one) for name in options.targets or TARGETS for one in checks_of(name, bench)
        ]
    verdicts = {True: "met", False: "MISSED", None: ""}
    rows = (
        [f"{name}: {one.what}", one.figure, one.target, verdicts[one.is_met]] for name, one in found
    )
    print("", *table(("", "measured", "target", ""), rows), sep="\n")
    sys.exit(any(one.is_met is False for _, one in found))


if __name__ == "__main__":
    main()
