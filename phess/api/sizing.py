"""The Python interface: `load_study`, `solve` and `scenario_creator`."""

import functools
import time
import warnings
from typing import Any

from phess.core.errors import InputError
from phess.core.ranks import NO_MPI_NOTICE, Team, check_launcher, load_mpi
from phess.data.study import Study
from phess.inputs.load import load_study
from phess.model.subproblem import build_subproblem
from phess.nlp.pyomo_plugin import register_ipopt
from phess.planning.planner import Method, Planner
from phess.planning.summary import summarise
from phess.results.run import Result
from phess.solvers.engine import Engine
from phess.solvers.memory import check_memory

__all__ = ["load_study", "scenario_creator", "solve"]

register_ipopt()


def solve(study: Study, *, method: Method = "ph") -> Result:
    """Size and site storage. Under `mpiexec` every rank calls this and gets the same result.

    The result's attributes are the keys of result.json. Nothing is printed or written.
    """
    if method not in ("ph", "ef"):
        raise InputError(f'method is {method!r}; choose "ph" or "ef".')
    started, world = time.monotonic(), Team.world()
    check_launcher(world)
    if load_mpi() is None:
        warnings.warn(NO_MPI_NOTICE, stacklevel=2)

    for warning in check_memory(study, method, world):
        warnings.warn(warning, stacklevel=2)

    def work(team: Team) -> Result:
        planner = Planner(Engine(team, study, ipopt_only=method == "ef"))
        checked = planner.find_plan(method)
        return summarise(planner, checked, world.size, time.monotonic() - started)

    with world.guarded():
        return world.run_on_first(len(study.scenarios), work)


def scenario_creator(name: str, study: Study | None = None) -> Any:
    """One scenario as a Pyomo model in mpi-sppy's form; by default, of the bundled study.

    `name` is one of `study.scenarios.names`, or mpi-sppy's `scen0`, `scen1`, and so on.
    Solve it with the Pyomo solver "phess_ipopt".
    """
    from phess.solvers.hedging.sppy import ScenarioNode

    study = study or _bundled_study()
    scenario = _scenario_number(name, study)
    model = build_subproblem(study, scenario)
    model._mpisppy_probability = float(study.scenarios.probabilities[scenario])
    first_stage = [model.power_mw, model.energy_mwh, *model.threshold.values()]
    model._mpisppy_node_list = [
        ScenarioNode("ROOT", 1.0, 1, model.investment_cost, first_stage, model)
    ]
    return model


@functools.cache
def _bundled_study() -> Study:
    return load_study()


def _scenario_number(name: str, study: Study) -> int:
    names = study.scenarios.names
    if name in names:
        return names.index(name)
    number = name.removeprefix("scen")
    if name.startswith("scen") and number.isdecimal() and int(number) < len(names):
        return int(number)
    raise InputError(
        f"{study.source} has no scenario {name!r}. Use a name from study.scenarios.names, "
        f"such as {names[0]!r}, or scen0 to scen{len(names) - 1}."
    )
