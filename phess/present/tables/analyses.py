"""storage.csv, comparison.csv and sweep.csv."""

from collections.abc import Iterator
from dataclasses import astuple, fields
from pathlib import Path

from phess.data.plan import Site
from phess.present.other_assets import WITHOUT_STORAGE, baseline_name, other_sizes
from phess.present.sites import mix, several
from phess.present.tables.csv_file import write_csv
from phess.results.comparison import Builds, Comparison, OwnPlan
from phess.results.run import Result
from phess.results.sweep import Sweep

Row = tuple[str, float | None, float, float, float | None]

_SWEEP_COLUMNS = ("price_factor", "expected_cost", "total_power_mw", "total_energy_mwh")


def write_storage_table(result: Result, folder: Path) -> None:
    heading = [field.name for field in fields(Site)]
    write_csv(folder / "storage.csv", heading, map(astuple, result.storage))


def write_comparison_table(comparison: Comparison, folder: Path) -> None:
    heading = [field.name for field in fields(OwnPlan)]
    write_csv(folder / "comparison.csv", heading, comparison_rows(comparison))


def write_sweep_table(swept: Sweep, folder: Path) -> None:
    kinds = swept.technologies
    own = (f"{key}_{name}" for name in several(kinds) for key in ("power_mw", "energy_mwh"))
    others = other_sizes(swept.points)
    rows = (
        [
            *(getattr(point, column) for column in _SWEEP_COLUMNS),
            *mix(point.storage, kinds),
            *(sizes[k] for sizes in others.values()),
        ]
        for k, point in enumerate(swept.points)
    )
    write_csv(folder / "sweep.csv", [*_SWEEP_COLUMNS, *own, *(f"mw_{n}" for n in others)], rows)


def comparison_rows(comparison: Comparison) -> list[Row]:
    """Each plan: its name, its cost on its own scenario, its totals, and its cost on all."""
    rows: list[Row] = [astuple(scenario) for scenario in comparison.scenarios]
    for name, plan, cost in compared_plans(comparison):
        rows.append((name, None, plan.total_power_mw or 0.0, plan.total_energy_mwh or 0.0, cost))
    return rows


def compared_plans(found: Comparison) -> Iterator[tuple[str, Builds, float | None]]:
    if found.wait_and_see is not None:
        yield "mean day", found.mean_day or Builds(), found.eev
    yield "stochastic", found, found.stochastic
    if rival := found.without_storage:
        yield WITHOUT_STORAGE, rival, rival.expected_cost
    yield baseline_name(found), Builds(), found.no_storage
