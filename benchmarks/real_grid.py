"""A year of RTS-GMLC on two ranks: `python -m benchmarks.real_grid year`, or `... pypsa`."""

import argparse
import json
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measure import Measurement, phess
from phess.inputs.bundled.examples import write_example
from phess.inputs.load import load_study
from phess.present.terminal.summary import table

RANKS = 2
MONTH_DAYS = 30
HEADING = ("", "seconds", "s a day", "MB", "MW", "MWh", "sites", "own cost", "AC cost", "gap")


class Year:
    """A study of many days, of which any number can be taken at even steps."""

    def __init__(self, study: Path | None, folder: Path) -> None:
        self.folder, self.arguments = folder, [str(study)]
        if study is None:
            write_example("rts-gmlc", folder)
            buses = [bus.number for bus in load_study(folder / "study.toml").network.buses]
            self.arguments = [str(folder / "study.toml"), "--set", f"storage.buses={buses}"]
        file = study.parent / load_study(study).settings.scenarios.file if study else None
        self.hours = pd.read_csv(file or folder / "year.csv", dtype=str)
        self.names = self.hours.scenario.unique()

    def days(self, count: int) -> list[str]:
        chosen = [self.names[int((k + 0.5) * len(self.names) / count)] for k in range(count)]
        file = self.folder / f"{count}-days.csv"
        self.hours[self.hours.scenario.isin(chosen)].to_csv(file, index=False)
        return [*self.arguments, "--set", f"scenarios.file={file}"]


def row(label: str, days: int, run: Measurement, ac_cost: float) -> list[str]:
    result = run.result
    figures = run.megabytes, result["total_power_mw"], result["total_energy_mwh"]
    cells = [
        f"{days} days, {label}",
        f"{run.seconds:,.0f}",
        f"{run.seconds / days:.2f}",
        *(f"{figure:,.0f}" for figure in (*figures, len(result["storage"]))),
        *(f"{cost:,.0f}" for cost in (result["expected_cost"], ac_cost)),
        f"{result['gap']:.2%}" if result.get("gap") else "",
    ]
    print(*cells, f"no storage {result.get('no_storage_cost')}", sep="; ", flush=True)
    return cells


def ours(year: Year, count: int, label: str = "phess", *keys: str) -> list[str]:
    run = phess(["run", *year.days(count), *keys], RANKS)
    return row(label, count, run, run.result["expected_cost"])


def theirs(year: Year, count: int, solver: str, limit_seconds: float) -> list[str]:
    """PyPSA's plan, and what it costs in the AC model."""
    arguments = [*year.days(count), "--solver", solver, "--time-limit", str(limit_seconds)]
    run = phess(arguments, module="benchmarks.linear")
    if not run.result:
        cells = [f"{count} days, PyPSA", f"over {run.seconds:,.0f}", "", f"{run.megabytes:,.0f}"]
        return cells + [""] * (len(HEADING) - len(cells))
    plan = year.folder / "plan.json"
    plan.write_text(json.dumps(run.result))
    evaluated = phess(
        ["evaluate", *year.days(count), "--plan", str(plan)], RANKS, "evaluation.json"
    )
    return row("PyPSA", count, run, evaluated.result["expected_cost"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["year", "pypsa"])
    parser.add_argument("--days", type=int, nargs="+", help="default: 30 and all, or 12 and 48")
    parser.add_argument("--study", type=Path, help="default: the example, at every bus")
    parser.add_argument("--solver", default="hipo", help="HiGHS's: simplex, ipx or hipo")
    parser.add_argument("--time-limit", type=float, default=3600, help="HiGHS's, in seconds")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        year, rows = Year(options.study, Path(folder)), []
        if options.what == "year":
            rows = [ours(year, count) for count in options.days or (MONTH_DAYS, len(year.names))]
        else:
            for count in options.days or (12, 48):
                rows.append(ours(year, count))
                rows.append(ours(year, count, "phess, no bound", "--set", "solver.bound=false"))
                rows.append(theirs(year, count, options.solver, options.time_limit))
    print("", *table(HEADING, rows), sep="\n")


if __name__ == "__main__":
    main()
