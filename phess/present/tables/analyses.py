"""storage.csv, comparison.csv and sweep.csv."""

from dataclasses import astuple, fields
from pathlib import Path

from phess.data.plan import Site
from phess.present.sites import mix, several
from phess.present.tables.csv_file import write_csv
from phess.results.comparison import Comparison, OwnPlan, Storage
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
    rows = (
        [*(getattr(point, column) for column in _SWEEP_COLUMNS), *mix(point.storage, kinds)]
        for point in swept.points
    )
    write_csv(folder / "sweep.csv", [*_SWEEP_COLUMNS, *own], rows)


def comparison_rows(comparison: Comparison) -> list[Row]:
    """Each plan: its name, its cost on its own scenario, its totals, and its cost on all."""
    rows: list[Row] = [astuple(scenario) for scenario in comparison.scenarios]
    for name, plan, cost in (
        ("mean day", comparison.mean_day or Storage(), comparison.eev),
        ("stochastic", comparison, comparison.stochastic),
        ("no storage", Storage(), comparison.no_storage),
    ):
        rows.append((name, None, plan.total_power_mw or 0.0, plan.total_energy_mwh or 0.0, cost))
    return rows
