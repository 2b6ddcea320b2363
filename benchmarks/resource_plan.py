"""A plan over several years, by phess and by PyPSA: `python -m benchmarks.resource_plan`."""

import argparse
import json
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import Measurement, phess
from phess.inputs.bundled.examples import write_example
from phess.present.terminal.summary import table

RANKS = 2
HEADING = ("", "seconds", "MB", "own cost", "AC cost", "lost MWh", "t of CO₂", "gap")


def row(label: str, run: Measurement, judged: dict[str, Any]) -> list[str]:
    """`judged` is the plan's result in the AC model."""
    figures = run.seconds, run.megabytes, run.result["expected_cost"], judged["expected_cost"]
    return [
        label,
        *(f"{figure:,.0f}" for figure in figures),
        f"{judged['lost_load_mwh'] or 0:,.1f}",
        f"{judged['emissions_t'] or 0:,.0f}",
        f"{run.result['gap']:.2%}" if run.result.get("gap") else "",
    ]


def built(result: dict[str, Any]) -> dict[tuple[int, str], float]:
    """By the build year and the kind."""
    totals: dict[tuple[int, str], float] = defaultdict(float)
    for site in result["storage"]:
        year, name = site.get("year") or 0, site.get("technology") or "storage"
        totals[year, f"{name}, MW"] += site["power_mw"]
        totals[year, f"{name}, MWh"] += site["energy_mwh"]
    for one in (*result["new_plants"], *result["upgrades"]):
        totals[one.get("year") or 0, f"{one.get('name', 'upgrades')}, MW"] += one["mw"]
    return totals


def describe_plans(runs: dict[str, Measurement]) -> Iterator[str]:
    plans = [built(run.result) for run in runs.values()]
    rows = (
        [f"{year or ''} {kind}".strip(), *(f"{plan[year, kind]:,.0f}" for plan in plans)]
        for year, kind in sorted({key for plan in plans for key in plan})
    )
    return table(("Built", *runs), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path, help="default: the resource-plan example")
    parser.add_argument("--solver", default="hipo", help="HiGHS's: simplex, ipx or hipo")
    parser.add_argument("--time-limit", type=float, default=3600, help="HiGHS's, in seconds")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_example("resource-plan", folder)
        study, plan = str(options.study or folder / "study.toml"), folder / "plan.json"
        runs = {"phess": phess(["run", study], RANKS)}
        rows = [row("phess", runs["phess"], runs["phess"].result)]
        limits = ["--solver", options.solver, "--time-limit", str(options.time_limit)]
        theirs = phess([study, *limits], module="benchmarks.linear")
        if theirs.result:
            plan.write_text(json.dumps(theirs.result))
            judged = phess(["evaluate", study, "--plan", str(plan)], RANKS, "evaluation.json")
            rows.append(row("PyPSA", theirs, judged.result))
            runs["PyPSA"] = theirs
        else:
            print(
                f"PyPSA has no plan after {theirs.seconds:,.0f} s, at {theirs.megabytes:,.0f} MB."
            )
    print(*table(HEADING, rows), "", *describe_plans(runs), sep="\n")


if __name__ == "__main__":
    main()
