"""whole_units.csv and commitment.csv."""

from pathlib import Path

from phess.present.tables.csv_file import write_csv
from phess.results.run import Evaluation

_COSTS_FILE, _STATES_FILE = "whole_units.csv", "commitment.csv"
_COLUMNS = (
    *("probability", "cost", "no_storage_cost"),
    *("linearised_cost", "linearised_no_storage_cost"),
)
_STATES = ("on", "no_storage_on")


def whole_unit_tables(evaluation: Evaluation) -> list[str]:
    found = evaluation.whole_units
    return [_COSTS_FILE, *[_STATES_FILE] * any(one.on for one in found.scenarios)] if found else []


def write_whole_unit_tables(evaluation: Evaluation, folder: Path) -> None:
    if not (found := evaluation.whole_units):
        return
    costs = (
        [
            one.name,
            *(getattr(one, column) for column in _COLUMNS),
            one.no_storage_cost - one.cost,
            one.linearised_no_storage_cost - one.linearised_cost,
        ]
        for one in found.scenarios
    )
    heading = ("scenario", *_COLUMNS, "saving", "linearised_saving")
    write_csv(folder / _COSTS_FILE, heading, costs)
    if any(one.on for one in found.scenarios):
        states = (
            (one.name, row, step, *map(int, both))
            for one in found.scenarios
            for row, *units in zip(found.generators, one.on, one.no_storage_on, strict=True)
            for step, both in enumerate(zip(*units, strict=True), 1)
        )
        write_csv(folder / _STATES_FILE, ("scenario", "row", "step", *_STATES), states)
