"""Change the case's units as the study says: by its generator table, then by [[generator]]."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from phess.core.errors import InputError
from phess.core.wording import listing
from phess.data.network import MISSING_COST, Generator, Network, PolynomialCost
from phess.data.settings import Settings
from phess.inputs.findings import Findings
from phess.inputs.generator_table import Change, read_generator_table
from phess.inputs.study_file import StudyFile
from phess.inputs.tables.table import TableKeys
from phess.inputs.unit_list import list_units

_OF_COMMITMENT = ("start_cost", "min_up_hours", "min_down_hours")


class GeneratorChanges:
    def __init__(self, file: StudyFile, folder: Path, n_rows: int, findings: Findings) -> None:
        """`n_rows` counts the case's units, in service or not."""
        self._file = file
        self._by_row: dict[int, dict[str, Change]] = {}  # the last change to each key
        for change in _changes(file, folder, findings):
            if change.keys.row > n_rows:
                raise change.error(
                    "row",
                    f"the case has {n_rows:,} generator(s), so there is no row {change.keys.row}. "
                    "Count the rows of its generator table from 1.",
                )
            given = change.keys.model_dump(exclude_none=True)
            self._by_row.setdefault(change.keys.row, {}).update(dict.fromkeys(given, change))

    @property
    def switched(self) -> dict[int, bool]:
        """The rows that are put in or out of service."""
        given = {row: self._values(row).get("in_service") for row in self._by_row}
        return {row: is_on for row, is_on in given.items() if is_on is not None}

    def error(self, row: int, key: str, problem: str) -> InputError:
        """At the place that set the key."""
        return self._by_row[row][key].error(key, problem)

    def apply(self, network: Network, case: Path) -> Network:
        """A grid connection takes the place of the units at its bus."""
        connected = {grid.bus for grid in self._file.settings.grid}
        units = [self._changed(unit) for unit in network.generators if unit.bus not in connected]
        if lacking := [unit for unit in units if unit.cost is MISSING_COST]:
            raise InputError(
                f"{case}: the case has no generator costs for row "
                f"{listing([unit.row for unit in lacking])}, so storage would have nothing to save."
                "\n" + "\n".join(list_units(lacking, network)) + "\nGive each a cost_per_mwh, in "
                "[[generator]] or in a table with the columns row and cost_per_mwh that "
                "network.generators names. For a supply point, [[grid]] gives a price instead."
            )
        notices = (*network.notices, *self._notices(network, units))
        return replace(network, generators=tuple(units), notices=notices)

    def _values(self, row: int) -> dict[str, Any]:
        changes = self._by_row.get(row, {})
        return {key: getattr(change.keys, key) for key, change in changes.items()}

    def _changed(self, unit: Generator) -> Generator:
        values = self._values(unit.row)
        values.pop("in_service", None)
        if "cost_per_mwh" in values:
            values["cost"] = PolynomialCost((0.0, values.pop("cost_per_mwh")))
        minutes = self._file.settings.scenarios.step_minutes
        for key in {"min_up_hours", "min_down_hours"} & values.keys():
            values[key] = max(math.ceil(round(values[key] * 60 / minutes, 9)), 1) * minutes / 60
        unit = replace(unit, **values)
        if "commit" not in values:
            unit = replace(unit, commit=_commits_by_default(unit, self._file.settings))
        if unit.cost is MISSING_COST and unit.p_min_mw == unit.p_max_mw == 0:
            unit = replace(unit, cost=PolynomialCost((0.0,)))  # a condenser burns nothing
        self._check(unit)
        return unit

    def _check(self, unit: Generator) -> None:
        def refusal(keys: Sequence[str], problem: str) -> InputError:
            text = f"generator row {unit.row} {problem}"
            for key in (key for key in keys if key in self._by_row.get(unit.row, ())):
                return self.error(unit.row, key, text)
            return self._file.error(("operation", "commit"), text)

        if unit.p_min_mw > unit.p_max_mw:
            raise refusal(
                ("p_min_mw", "p_max_mw"),
                f"would have a least output of {unit.p_min_mw:g} MW, above its most of "
                f"{unit.p_max_mw:g} MW. Set both p_min_mw and p_max_mw.",
            )
        if unit.first_year and unit.last_year and unit.first_year > unit.last_year:
            raise refusal(
                ("last_year",),
                f"would retire in {unit.last_year}, before its first_year, {unit.first_year}. "
                "Change one of them.",
            )
        if unit.commit and unit.profile:
            raise refusal(("commit",), "follows a profile, so it can't be committed. Remove one.")
        if (unit.commit or unit.profile) and math.isinf(unit.p_max_mw - unit.p_min_mw):
            raise refusal(
                ("profile", "commit"), "has no limit on its output. Give p_min_mw and p_max_mw."
            )
        if unit.commit and not 0 <= unit.start_cost < math.inf:
            raise refusal(
                ("commit",), f"has a STARTUP of {unit.start_cost:g} in the case. Give start_cost."
            )

    def _notices(self, network: Network, units: list[Generator]) -> Iterator[str]:
        kept, present = ({unit.row for unit in some} for some in (units, network.generators))
        changed = (row for row, keys in self._by_row.items() if keys.keys() - {"row", "name"})
        unaffected = (row for row in changed if row not in present | self.switched.keys())
        # Only entries count here: a table often fills a column for every unit.
        entries = self._file.settings.generator
        limited = {one.row for one in entries if one.ramp_mw_per_hour or one.reserve_mw}
        findings = {
            "A grid connection replaces the generators at its bus: row": sorted(present - kept),
            "The study changes generators that are out of service. Set in_service = true to use "
            "them: row": list(unaffected),
            "Start costs and up and down times count only with commit = true: generator row": [
                unit.row
                for unit in units
                if "commit" not in (given := self._values(unit.row))
                and not unit.commit
                and not given.keys().isdisjoint(_OF_COMMITMENT)
            ],
            "A unit with a profile has no ramp limit and holds no reserve: generator row": [
                unit.row for unit in units if unit.profile and unit.row in limited
            ],
            "Two [[generator]] entries set the same key, and the later counts: row": list(
                _rows_set_twice(self._file.settings)
            ),
        }
        yield from (f"{text} {listing(rows)}." for text, rows in findings.items() if rows)


def _rows_set_twice(settings: Settings) -> Iterable[int]:
    counts = Counter(
        (entry.row, key) for entry in settings.generator for key in entry.model_fields_set - {"row"}
    )
    return sorted({row for (row, _), count in counts.items() if count > 1})


def _commits_by_default(unit: Generator, settings: Settings) -> bool:
    return settings.operation.commit and unit.p_min_mw > 0 and unit.profile is None


def _changes(file: StudyFile, folder: Path, findings: Findings) -> Iterator[Change]:
    def error(entry: int, key: str, problem: str) -> InputError:
        return file.error(("generator", entry, key), problem)

    network = file.settings.network
    if network.generators is not None:
        path = file.locate(("network", "generators"), network.generators, folder)
        keys = TableKeys("network", network.sheet, network.decimal)
        yield from read_generator_table(path, keys, findings)
    for entry, change in enumerate(file.settings.generator):
        yield Change(change, partial(error, entry))
