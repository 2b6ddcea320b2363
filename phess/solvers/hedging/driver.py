"""mpi-sppy's progressive hedging, over light models that the compiled subproblem stands behind."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from phess.core.arrays import Floats
from phess.core.errors import InputError, PhessError
from phess.data.plan import Plan
from phess.solvers.hedging.control import RELAXATION, Control
from phess.solvers.hedging.iteration import Hedging
from phess.solvers.hedging.sppy import PH, Converger, ScenarioNode, silenced
from phess.solvers.sizing import Sizing


def hedge(hedging: Hedging) -> Sizing:
    """Iterate from `hedging.position` until it converges or must stop."""
    with silenced():
        try:
            loop = (_ExtendedLoop if hedging.engine.extension else _Loop)(hedging)
            loop.ph_main(finalize=bool(hedging.engine.extension))
        except RuntimeError as error:
            # mpi-sppy takes any failure in iteration 1 for a solver that lacks quadratic terms.
            if isinstance(error.__cause__, PhessError):
                raise error.__cause__ from None
            raise
    assert hedging.sizing is not None
    return hedging.sizing


def _light_model(name: str, control: Control) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name)
    model.first_stage = pyo.Var(range(len(control.columns)), initialize=0.0)
    model.cost = pyo.Objective(expr=0)
    model._mpisppy_probability = float(control.weights[int(name)])
    model._mpisppy_node_list = [ScenarioNode("ROOT", 1.0, 1, 0, [model.first_stage], model)]
    return model


def _read(parameter: Any) -> Floats:
    """By key, since mpi-sppy's parameters iterate in no set order."""
    return np.array([parameter["ROOT", k].value for k in range(len(parameter))])


def _write(parameter: Any, values: Floats) -> None:
    """Unchecked, since Pyomo's check of each key takes several times as long as the writing."""
    parameter.store_values({("ROOT", k): v for k, v in enumerate(values.tolist())}, check=False)


class _Loop(PH):
    """mpi-sppy keeps the loop and the updates of x̄ and W. This replaces a scenario's solve."""

    def __init__(self, hedging: Hedging) -> None:
        self.hedging, self.engine = hedging, hedging.engine
        options = {
            "solver_name": "phess_ipopt",
            "PHIterLimit": 2**31,  # the converger decides, and so sees the last iteration too
            "convthresh": -1.0,
            "defaultPHrho": 1.0,
            "verbose": False,
            "display_progress": False,
            "turn_off_names_check": True,
        }
        super().__init__(
            options,
            [str(scenario) for scenario in range(len(self.engine.study.scenarios))],
            _light_model,
            mpicomm=self.engine.team.comm,
            scenario_creator_kwargs={"control": hedging.control},
            ph_converger=_Stopping,
            **self.engine.extension,
        )

    def _calculate_scenario_ranks(self) -> None:
        owner = self.engine.team.owner
        self.scenario_names_to_rank = {"ROOT": {n: owner(int(n)) for n in self.all_scenario_names}}
        self.local_scenario_names = [str(scenario) for scenario in self.engine.local]

    def attach_PH_to_objective(self, *_: Any, **__: Any) -> None:
        """The compiled subproblem takes W and the proximal term as numbers."""

    def _create_solvers(self, *_: Any, **__: Any) -> None:
        for model in self.local_scenarios.values():
            model._solver_plugin = None

    def _check_prox_solver_capability(self) -> None:
        """Ipopt takes quadratic terms."""

    def solve_loop(self, *arguments: Any, **options: Any) -> None:
        with self.engine.team.together():
            self.hedging.solve()  # all at once, so that they can share the vector lanes
            super().solve_loop(*arguments, **options)

    def solve_one(self, _: Any, name: str, model: Any, **__: Any) -> float:
        position = self.hedging.position
        own, multipliers = self.hedging.solution(int(name))
        _write(model._mpisppy_model.W, multipliers)
        _write(model._mpisppy_model.rho, position.rho)
        # Handing mpi-sppy an extrapolated solution makes its update the over-relaxed one.
        relaxed = position.centre + RELAXATION * (own - position.centre)
        model.first_stage.set_values(dict(enumerate(relaxed.tolist())), skip_validation=True)
        model._mpisppy_data.solution_available = True
        model._mpisppy_data.outer_bound = -np.inf  # a local solver proves none
        return 0.0


class _ExtendedLoop(_Loop):
    """Shows a user's extension each scenario's plan, and refuses changes that would be ignored."""

    def solve_one(self, _: Any, name: str, model: Any, **__: Any) -> float:
        self.extobject.pre_solve(model)
        hedging, rho = self.hedging, _read(model._mpisppy_model.rho)
        is_fixed = any(variable.fixed for variable in model.first_stage.values())
        if is_fixed or (rho != getattr(model, "_last_rho", self.options["defaultPHrho"])).any():
            raise InputError(
                f"The extension {'fixed a rating' if is_fixed else 'changed rho'}, which "
                "phess.solve can't follow.\nSet solver.rho or the storage limits in the study, or "
                "run mpi-sppy's own PH on phess.scenario_creator."
            )
        seconds = super().solve_one(_, name, model)
        model._last_rho = hedging.position.rho
        ratings = hedging.control.ratings(hedging.solution(int(name))[0])
        model.storage = Plan.from_ratings(self.engine.study, ratings).sites
        self.extobject.post_solve(model, None)
        return seconds


class _Stopping(Converger):
    """Called once mpi-sppy has updated x̄ and W from an iteration's solves."""

    def __init__(self, loop: _Loop) -> None:
        super().__init__(loop)
        self.loop = loop

    def is_converged(self) -> bool:
        hedging = self.loop.hedging
        blocks = [model._mpisppy_model for model in self.loop.local_scenarios.values()]
        multipliers = hedging.firmness * np.array([_read(block.W) for block in blocks])
        updated = replace(hedging.position, centre=_read(blocks[0].xbars), multipliers=multipliers)
        return hedging.conclude(updated)
