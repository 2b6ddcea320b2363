"""The figures of a run, as result.json and `phess.solve` give them."""

import platform
from collections.abc import Iterator
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any

import numpy as np

from phess import __version__
from phess.analysis.bound import LOOSE_GAP
from phess.analysis.plan import Site
from phess.analysis.plan_file import FORMAT_VERSION
from phess.analysis.pricing import Priced
from phess.analysis.sizing import Sizing
from phess.study.identity import study_record
from phess.study.study import Study

_STOPS = {
    "iteration_limit": "at the iteration limit. Raise solver.max_iterations, and add --resume",
    "time_limit": "at the time limit. Go on with --resume",
    "interrupted": "on a signal. Go on with --resume",
}
_LOOSE = (
    "The gap includes the cone relaxation's own, which is large where voltage or branch limits "
    "bind, so it may far overstate the plan's error."
)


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
    warnings: tuple[str, ...]
    study: dict[str, Any]
    versions: dict[str, str]


@dataclass(frozen=True, kw_only=True)
class Result(Costs):
    status: str
    method: str
    ranks: int
    iterations: int
    seconds: float
    objective: float  # what is minimised: the expected cost, unless the study weighs risk
    cvar: float | None
    unrestricted_objective: float | None  # without max_sites and min_power_mw, where they bind
    lower_bound: float | None
    gap: float | None
    bound_note: str | None


def summarise(study: Study, sizing: Sizing, ranks: int, seconds: float) -> Result:
    priced, bound = sizing.priced, sizing.bound
    costs = costs_of(study, priced, sizing.no_storage)
    if sizing.status != "converged":
        stop = f"Not converged: stopped {_STOPS[sizing.status]}. The cost is that of this plan."
        costs = replace(costs, warnings=(stop, *costs.warnings))
    gap = None
    if bound.value is not None:
        gap = max(priced.objective - bound.value, 0) / (abs(priced.objective) or 1)
    return Result(
        **vars(costs),
        objective=priced.objective,
        cvar=priced.cvar if study.settings.risk.cvar_weight else None,
        unrestricted_objective=sizing.unrestricted_objective,
        lower_bound=bound.value,
        gap=gap,
        bound_note=_LOOSE if gap and gap > LOOSE_GAP else bound.note,
        status=sizing.status,
        method=sizing.method,
        ranks=ranks,
        iterations=sizing.iterations,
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
        warnings=tuple(_warnings(priced, no_storage)),
        study=study_record(study),
        versions=versions(),
    )


def _warnings(priced: Priced, no_storage: Priced | None) -> Iterator[str]:
    if no_storage is None:
        yield "A scenario could not be solved without storage, so there is no saving to give."
    for energy, text in (
        (priced.lost_load_mwh, "Load is lost even with this plan"),
        (priced.surplus_mwh, "Generators at their minimum spill a surplus"),
    ):
        if energy.any():
            yield (
                f"{text}, in {np.count_nonzero(energy):,} of {len(energy):,} scenarios: "
                f"{priced.expect(energy):,.4g} MWh a scenario on average."
            )


def versions() -> dict[str, str]:
    libraries = ("casadi", "mpi-sppy", "mpi4py", "numpy", "pyomo", "scipy")
    return {
        "phess": __version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in libraries},
    }
