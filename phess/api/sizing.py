"""`solve`."""

import time
import warnings
from typing import Any

from phess.core.errors import InputError
from phess.core.ranks import Team, check_launcher, load_mpi, no_mpi_notice
from phess.data.study import Study
from phess.planning.planner import Method, Planner
from phess.planning.summary import summarise
from phess.results.run import Result
from phess.solvers.engine import Engine
from phess.solvers.memory import check_memory


def solve(
    study: Study,
    *,
    method: Method = "ph",
    extensions: type | None = None,
    extension_kwargs: dict[str, Any] | None = None,
) -> Result:
    """Size and site storage. Under `mpiexec` every rank calls this and gets the same result.

    The result's attributes are the keys of result.json. Nothing is printed or written.
    `extensions` and `extension_kwargs` are as in mpi-sppy's PH.
    """
    if method not in ("ph", "ef"):
        raise InputError(f'method is {method!r}; choose "ph" or "ef".')
    if extensions is not None and (method == "ef" or len(study.scenarios) == 1):
        raise InputError(
            "An extension follows hedging, which runs only with several scenarios and "
            'method="ph".\nLeave out `extensions`.'
        )
    started, world = time.monotonic(), Team.world()
    check_launcher(world)
    if load_mpi() is None:
        warnings.warn(no_mpi_notice(), stacklevel=2)

    for warning in check_memory(study, method, world):
        warnings.warn(warning, stacklevel=2)

    def work(team: Team) -> Result:
        planner = Planner(Engine(team, study, ipopt_only=method == "ef"))
        if extensions is not None:
            planner.engine.extension = {
                "extensions": extensions,
                "extension_kwargs": extension_kwargs,
            }
        checked = planner.find_plan(method)
        return summarise(planner, checked, world.size, time.monotonic() - started)

    with world.guarded():
        return world.run_on_first(len(study.scenarios), work)
