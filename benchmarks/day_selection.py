"""Plans from clustered and from random days, evaluated on every day of a history.

`python -m benchmarks.day_selection FILE`, where FILE has the columns time, load, wind and solar.
"""

import argparse

from phess import load_study, solve
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.data.study import Study
from phess.planning.planner import Planner
from phess.present.terminal.summary import table
from phess.solvers.engine import Engine


def daily_peak_mw(study: Study) -> float:
    """The weighted mean of each day's highest net load."""
    days = study.scenarios
    output = sum(plant.mw * days.series(plant.profile) for plant in study.settings.plant)
    return float(days.probabilities @ (days.load_mw(study.network.buses) - output).max(axis=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--counts", type=int, nargs="+", default=[10, 30])
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1])
    options = parser.parse_args()
    keys = [f"history.{name}={options.file}" for name in ("load", "wind", "solar")]
    keys += ["scenarios.seasons={}", "storage.reactive=false", "solver.bound=false"]

    year = Planner(Engine.start(Team.world(), load_study(None, [*keys, "scenarios.select=all"])))
    no_storage = year.evaluate(Plan(), keep_states=False).expected_cost
    print(f"No storage: {no_storage:,.0f} $ a day", flush=True)
    print(f"Mean daily peak of net load: {daily_peak_mw(year.engine.study):,.0f} MW", flush=True)
    choices = {"clustered": ["scenarios.select=cluster"]} | {
        f"random, seed {seed}": ["scenarios.select=random", f"scenarios.seed={seed}"]
        for seed in options.seeds
    }
    rows = []
    for label, choice in choices.items():
        for count in options.counts:
            study = load_study(None, [*keys, *choice, f"scenarios.count={count}"])
            result = solve(study)
            cost = year.evaluate(Plan(result.storage), keep_states=False).expected_cost
            assert result.no_storage_cost is not None
            planned = result.no_storage_cost - result.expected_cost
            figures = result.total_power_mw, result.total_energy_mwh, daily_peak_mw(study)
            figures += (result.expected_cost, cost, planned, no_storage - cost)
            rows.append([f"{count} {label}", result.status, *(f"{x:,.0f}" for x in figures)])
            print(*rows[-1], sep="; ", flush=True)
    heading = ("Days", "Status", "MW", "MWh", "Daily peak, MW", "On its days, $", "On all days, $")
    heading += ("Planned saving, $", "Saving on all days, $")
    print("", *table(heading, rows), sep="\n")


if __name__ == "__main__":
    main()
