"""mpi-sppy's progressive hedging, over light models that the compiled subproblem stands behind."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from phess.core.arrays import Floats
from phess.core.errors import InputError, PhessError
from phess.solvers.hedging.extension import Extension
from phess.solvers.hedging.iteration import Hedging
from phess.solvers.hedging.sppy import PH, Converger, ScenarioNode, silenced
from phess.solvers.sizing import Sizing


def hedge(hedging: Hedging, extension: Extension | None) -> Sizing:
    """Iterate from `hedging.position` until it converges or must stop."""
    with silenced():
        try:
            loop = _ExtendedLoop(hedging, extension) if extension else _Loop(hedging)
            loop.ph_main(finalize=extension is not None)
        except RuntimeError as error:
            # mpi-sppy takes any failure in iteration 1 for a solver that lacks quadratic terms.
            if isinstance(error.__cause__, PhessError):
                raise error.__cause__ from None
            raise
    assert hedging.sizing is not None
    return hedging.sizing


def _light_model(name: str, probabilities: Floats, size: int) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name)
    model.first_stage = pyo.Var(range(size), initialize=0.0)
    model.cost = pyo.Objective(expr=0)
    model._mpisppy_probability = float(probabilities[int(name)])
    model._mpisppy_node_list = [ScenarioNode("ROOT", 1.0, 1, 0, [model.first_stage], model)]
    return model


class _Loop(PH):
    """mpi-sppy runs the loop. This solves the scenarios, and the master for the average."""

    def __init__(self, hedging: Hedging, size: int = 1, **extension: Any) -> None:
        """`size` is that of the light models, which only an extension reads."""
        self.hedging, self.engine = hedging, hedging.engine
        scenarios = hedging.engine.study.scenarios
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
            [str(scenario) for scenario in range(len(scenarios))],
            _light_model,
            mpicomm=self.engine.team.comm_for_libraries,
            scenario_creator_kwargs={"probabilities": scenarios.probabilities, "size": size},
            ph_converger=_Stopping,
            **extension,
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
        model._mpisppy_data.solution_available = True
        model._mpisppy_data.outer_bound = -np.inf  # a local solver proves none
        return 0.0

    def Compute_Xbar(self, *_: Any) -> None:
        self.hedging.update()

    def Update_W(self, *_: Any) -> None:
        """W moves with x̄, since both follow from the master's solve."""


class _ExtendedLoop(_Loop):
    """Shows a user's extension each scenario's plan, and refuses changes that would be ignored."""

    def __init__(self, hedging: Hedging, extension: Extension) -> None:
        self.extension, self.links = extension, hedging.engine.compiled.links
        keywords = {"extensions": extension.kind, "extension_kwargs": extension.keywords}
        super().__init__(hedging, len(self.links), **keywords)

    def solve_one(self, _: Any, name: str, model: Any, **__: Any) -> float:
        self.extobject.pre_solve(model)
        master = self.hedging.master
        own = self.hedging.position.states[int(name)].point.x[self.links]
        model.first_stage.set_values(dict(enumerate(own.tolist())), skip_validation=True)
        self.extension.show(
            model, dict(zip(master.link_labels, own * master.link_units, strict=True))
        )
        self._show_penalty(name, model)
        self.extobject.post_solve(model, None)
        return super().solve_one(_, name, model)

    def Update_W(self, *_: Any) -> None:
        with self.engine.team.together():
            for name, model in self.local_scenarios.items():
                self._show_penalty(name, model)

    def _show_penalty(self, name: str, model: Any) -> None:
        """W without the master's price, as mpi-sppy has it, and the diagonal of ρ."""
        _refuse_changes(model)
        position, row = self.hedging.position, self.engine.local.index(int(name))
        multipliers = position.multipliers[row] - self.hedging.penalties.prices[row]
        shown = {
            "W": multipliers,
            "xbars": position.centres[row],
            "rho": position.rho[row].diagonal(),
        }
        for key, values in shown.items():
            entries = {
                ("ROOT", k): v
                for k, v in zip(position.links.tolist(), values.tolist(), strict=True)
            }
            model._mpisppy_model.component(key).store_values(entries)
        model._last_rho = model._mpisppy_model.rho.extract_values()


def _refuse_changes(model: Any) -> None:
    rho = model._mpisppy_model.rho.extract_values()
    is_fixed = any(variable.fixed for variable in model.first_stage.values())
    if is_fixed or rho != getattr(model, "_last_rho", dict.fromkeys(rho, 1.0)):
        raise InputError(
            f"The extension {'fixed a rating' if is_fixed else 'changed rho'}, which "
            "phess.solve can't follow.\nSet solver.rho or the ratings' limits in the study, or "
            "run mpi-sppy's own PH on phess.scenario_creator."
        )


class _Stopping(Converger):
    def __init__(self, loop: _Loop) -> None:
        super().__init__(loop)
        self.hedging = loop.hedging

    def is_converged(self) -> bool:
        return self.hedging.sizing is not None
