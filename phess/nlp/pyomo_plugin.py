"""The in-process Ipopt as a Pyomo solver, for models that users solve themselves."""

import shutil
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import Bunch
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from phess.nlp import ipopt, options
from phess.nlp.compiler import Compiler
from phess.nlp.derivatives import row_excess
from phess.nlp.problem import Layout, Nlp, Point
from phess.nlp.sparsity import Sparsity

SOLVER_NAME = "phess_ipopt"


def register_ipopt() -> None:
    """As "phess_ipopt", and as "ipopt" too where there is no executable of that name."""
    import pyomo.environ  # noqa: F401  (it registers its own "ipopt", which must come first)

    for name in (SOLVER_NAME, *([] if shutil.which("ipopt") else ["ipopt"])):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc="Ipopt from the casadi wheel")(InProcessIpopt)


class InProcessIpopt:
    """Compiles the model at each solve. Returns a solution only if Ipopt succeeded."""

    name = SOLVER_NAME

    def __new__(cls, **keywords: Any) -> Any:
        if keywords.get("executable"):
            from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

            return IPOPT(**keywords)  # the user asks for an Ipopt of their own
        return super().__new__(cls)

    def __init__(self, **keywords: Any) -> None:
        self.options = Bunch(**keywords.get("options", {}))

    def __enter__(self) -> "InProcessIpopt":
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True  # it always starts from the variables' values

    def solve(
        self, model: Any, tee: bool = False, load_solutions: bool = True, **keywords: Any
    ) -> SolverResults:
        (objective,) = model.component_data_objects(pyo.Objective, active=True)
        if any(
            not v.is_continuous() and not v.fixed for v in model.component_data_objects(pyo.Var)
        ):
            raise ValueError(f"{SOLVER_NAME} cannot solve for integer variables")
        compiler = Compiler(model, {"objective": [int(objective.sense) * objective.expr]})
        program = compiler.program
        lower, upper = program.bounds(np.empty(0))
        everything = np.ones(program.n_rows, dtype=bool)
        layout = Layout(
            Sparsity(program), compiler.outputs["objective"], lower != upper, everything
        )
        nlp = Nlp(layout, lower, upper)
        start = Point(program.start, np.zeros(program.n_rows), *np.zeros((2, program.n_columns)))
        chosen = {
            **options.ROBUST,
            "acceptable_iter": 0,
            "print_level": 5 if tee else 0,
            **self.options,
            **(keywords.get("options") or {}),
        }
        outcome = ipopt.solve(nlp, nlp.narrow(start), chosen)
        x = nlp.widen(outcome.point).x
        # Rows whose variables are all fixed never reached Ipopt.
        worst = np.abs(row_excess(program, x)).max(initial=0)
        feasible = worst <= float(chosen.get("constr_viol_tol", 1e-4))

        results = SolverResults()
        results.solver.name, results.solver.message = SOLVER_NAME, outcome.status
        results.problem.lower_bound, results.problem.upper_bound = -np.inf, np.inf
        if not (outcome.solved and feasible):
            results.solver.status = SolverStatus.warning
            results.solver.termination_condition = {
                "iteration limit": TerminationCondition.maxIterations,
                "locally infeasible": TerminationCondition.infeasible,
                "solved": TerminationCondition.infeasible,
            }.get(outcome.status, TerminationCondition.solverFailure)
            return results
        results.solver.status = SolverStatus.ok
        results.solver.termination_condition = TerminationCondition.optimal
        results._smap = symbols = SymbolMap()
        solution = Solution()
        solution.status = SolutionStatus.optimal
        for k, (variable, value) in enumerate(
            zip(compiler.variables, (x / program.scaling).tolist(), strict=True)
        ):
            symbols.addSymbol(variable, f"x{k}")
            solution.variable[f"x{k}"] = {"Value": value}
        results.solution.insert(solution)
        if load_solutions:
            model.solutions.load_from(results)
        return results
