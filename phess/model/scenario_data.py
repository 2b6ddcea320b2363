"""All that differs between scenarios, as mutable parameters. So one compiled model serves all."""

from typing import Any

import numpy as np

from phess.core.arrays import Floats
from phess.data.network import Generator
from phess.data.scenario_set import INTACT, ScenarioSet
from phess.data.study import Study


def parameter_values(study: Study, scenario: ScenarioSet) -> dict[str, dict[Any, Floats]]:
    """One scenario's hourly values, by the parameter's name and key."""
    outages = study.settings.outage
    out = scenario.outages[0] if scenario.outages else INTACT
    in_service = {
        o.element: np.full(scenario.time.steps, float(k != out)) for k, o in enumerate(outages)
    }
    return {
        "load_factor": {(): scenario.load[0]},
        "availability": {name: values[0] for name, values in scenario.profiles.items()},
        "in_service": in_service,
        # A product of two parameters would make a bound nonlinear in them.
        "unit_share": {
            unit.row: scenario.profiles[unit.profile][0] * in_service[element(unit)]
            for unit in (study.network.generators if outages else ())
            if unit.profile and element(unit) in in_service
        },
    }


def scenario_data(study: Study, scenario: int | None) -> Floats:
    """The compiled program's parameters for one scenario. None is the mean day, with no outage."""
    parameters = parameter_values(study, study.scenarios.alone(scenario))
    return np.concatenate([series for one in parameters.values() for series in one.values()])


def element(unit: Generator) -> str:
    """As an outage names it."""
    return f"generator {unit.row}"
