"""Read a study and everything that it names."""

import csv
import tomllib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from phess.scenarios.scenario_set import ScenarioSet
from phess.study.matpower import locate_case, read_case
from phess.study.settings import Settings
from phess.study.study import Study
from phess.study.text import read_text


def load_study(path: str | Path | None = None, overrides: Sequence[str] = ()) -> Study:
    assert path is not None
    keys = tomllib.loads(read_text(path))
    for override in overrides:
        for section, values in tomllib.loads(override).items():
            keys.setdefault(section, {}).update(values)
    settings = Settings.model_validate(keys)
    folder = Path(path).parent
    network = read_case(locate_case(settings.network.case, folder))
    rows = list(csv.DictReader(read_text(folder / str(settings.scenarios.file)).splitlines()))
    names = tuple(dict.fromkeys(row["scenario"] for row in rows))

    def column(key: str) -> np.ndarray:
        return np.array([float(row.get(key, 1)) for row in rows]).reshape(len(names), -1)

    weights = column("probability")[:, 0]
    profiles = {plant.profile: column(plant.profile) for plant in settings.plant}
    scenarios = ScenarioSet(
        names, weights / weights.sum(), column("load"), profiles, ("",) * len(names)
    )
    buses = settings.storage.buses
    candidates = tuple(bus.number for bus in network.buses) if buses is None else buses
    return Study(str(path), settings, network, scenarios, candidates, {})
