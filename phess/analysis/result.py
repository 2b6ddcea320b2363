"""The figures of a run, as result.json and `phess.solve` give them."""

import platform
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from phess import __version__
from phess.analysis.plan import Site
from phess.analysis.plan_file import FORMAT_VERSION
from phess.analysis.pricing import Priced
from phess.analysis.sizing import Sizing
from phess.study.study import Study


@dataclass(frozen=True)
class ScenarioCost:
    name: str
    probability: float
    cost: float  # investment included
    no_storage_cost: float | None


@dataclass(frozen=True, kw_only=True)
class Costs:
    """A plan and its price, in $ over one scenario's horizon."""

    format_version: int = FORMAT_VERSION
    n_scenarios: int
    hours: int
    expected_cost: float
    investment_cost: float
    operating_cost: float
    no_storage_cost: float | None  # None where a scenario is infeasible without storage
    storage: tuple[Site, ...]
    total_power_mw: float
    total_energy_mwh: float
    lost_load_mwh: float
    surplus_mwh: float
    curtailed_mwh: float
    scenarios: tuple[ScenarioCost, ...]
    notices: tuple[str, ...]
    study: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Result(Costs):
    status: str
    method: str
    ranks: int
    iterations: int
    seconds: float
    lower_bound: float | None = None
    gap: float | None = None


def summarise(study: Study, sizing: Sizing, ranks: int, seconds: float) -> Result:
    return Result(
        **vars(costs_of(study, sizing.priced, sizing.no_storage)),
        status=sizing.answer.status,
        method=sizing.method,
        ranks=ranks,
        iterations=sizing.answer.iterations,
        seconds=seconds,
    )


def costs_of(study: Study, priced: Priced, no_storage: Priced | None) -> Costs:
    scenarios = study.scenarios
    baseline = [None] * len(scenarios) if no_storage is None else no_storage.costs.tolist()
    columns = scenarios.names, scenarios.probabilities.tolist(), priced.costs.tolist(), baseline
    return Costs(
        n_scenarios=len(scenarios),
        hours=scenarios.hours,
        expected_cost=priced.expected_cost,
        investment_cost=priced.investment_cost,
        operating_cost=priced.expect(priced.operating_costs),
        no_storage_cost=None if no_storage is None else no_storage.expected_cost,
        storage=priced.plan.sites,
        total_power_mw=priced.plan.total_power_mw,
        total_energy_mwh=priced.plan.total_energy_mwh,
        lost_load_mwh=priced.expect(priced.lost_load_mwh),
        surplus_mwh=priced.expect(priced.surplus_mwh),
        curtailed_mwh=priced.expect(priced.curtailed_mwh),
        scenarios=tuple(map(ScenarioCost, *columns)),
        notices=study.notices,
        study=study_record(study),
        versions=versions(),
    )


def study_record(study: Study) -> dict[str, Any]:
    return {
        "source": study.source,
        "settings": study.settings.model_dump(mode="json", exclude_none=True),
        "input_hashes": study.input_hashes,
    }


def versions() -> dict[str, str]:
    libraries = ("casadi", "mpi-sppy", "mpi4py", "numpy", "pyomo", "scipy")
    return {
        "phess": __version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in libraries},
    }
