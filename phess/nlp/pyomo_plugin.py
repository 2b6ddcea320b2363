"""The in-process Ipopt as a Pyomo solver, for models that users solve themselves.

Signs, suffixes and statuses are those of Ipopt's AMPL interface, which Pyomo's own "ipopt" drives.
"""

import io
import math
import shutil
import sys
import tempfile
import time
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.tee import TeeStream, capture_output
from pyomo.core.base.suffix import active_export_suffix_generator, active_import_suffix_generator
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverFactory,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from phess.core.arrays import Floats
from phess.nlp import ipopt, options
from phess.nlp.compiler import Compiler
from phess.nlp.derivatives import row_excess
from phess.nlp.layout import Layout
from phess.nlp.problem import Nlp, Point
from phess.nlp.sparsity import Sparsity

SOLVER_NAME = "phess_ipopt"

_VIOLATION = 1e-4  # Ipopt's default constr_viol_tol
_LIMITS = {
    "iteration limit": TerminationCondition.maxIterations,
    "time limit": TerminationCondition.maxTimeLimit,
}
_ENDINGS = {
    **_LIMITS,
    "solved": TerminationCondition.optimal,
    "locally infeasible": TerminationCondition.infeasible,
    "diverging iterates": TerminationCondition.unbounded,
}


def register_ipopt() -> None:
    """As "phess_ipopt", and as "ipopt" too where there is no executable of that name."""
    import pyomo.environ  # noqa: F401  (it registers its own "ipopt", which must come first)

    for name in (SOLVER_NAME, *([] if shutil.which("ipopt") else ["ipopt"])):
        SolverFactory.unregister(name)
        SolverFactory.register(name, doc="Ipopt from the casadi wheel")(InProcessIpopt)


class InProcessIpopt(OptSolver):
    """Compiles the model at each solve. A solution that it returns is always feasible."""

    def __new__(cls, **keywords: Any) -> Any:
        if keywords.get("executable"):
            from pyomo.solvers.plugins.solvers.IPOPT import IPOPT

            return IPOPT(**keywords)  # the user asks for an Ipopt of their own
        return super().__new__(cls)

    def __init__(self, **keywords: Any) -> None:
        super().__init__(type="ipopt", name=SOLVER_NAME)
        self.set_options(keywords.get("options") or {})
        self._capabilities.update(
            {"linear": True, "quadratic_objective": True, "quadratic_constraint": True}
        )

    def _get_version(self) -> tuple[int, ...]:
        return (*ipopt.version(), 0)

    def warm_start_capable(self) -> bool:
        return True  # it always starts from the variables' values

    def solve(
        self, model: Any, tee: bool = False, load_solutions: bool = True, **keywords: Any
    ) -> SolverResults:
        started, chosen = time.monotonic(), self._chosen_options(keywords)
        compiled = _CompiledModel(model)
        start = compiled.nlp.narrow(compiled.start())
        outcome = _run(compiled.nlp, start, chosen, tee, keywords.get("logfile"))

        ending = _ENDINGS.get(outcome.status, TerminationCondition.solverFailure)
        tolerance = float(chosen.get("constr_viol_tol", _VIOLATION))
        if outcome.status == ipopt.ACCEPTABLE and _asks_for_acceptable(chosen):
            ending = TerminationCondition.optimal
        excess = np.abs(row_excess(compiled.program, compiled.nlp.widen(outcome.point).x))
        if ending == TerminationCondition.optimal:
            excess[compiled.nlp.layout.row_numbers] = 0  # Ipopt has judged these, and no others
        is_feasible = bool(excess.max(initial=0) <= tolerance)
        if ending == TerminationCondition.optimal and not is_feasible:
            ending = TerminationCondition.infeasible
        is_optimal = ending == TerminationCondition.optimal

        results = SolverResults()
        results.solver.name, results.solver.message = SOLVER_NAME, outcome.status
        results.solver.status = SolverStatus.ok if is_optimal else SolverStatus.warning
        results.solver.termination_condition = ending
        results.solver.time = time.monotonic() - started
        results.problem.lower_bound, results.problem.upper_bound = -np.inf, np.inf
        results.problem.number_of_variables = len(compiled.nlp.lower)
        results.problem.number_of_constraints = len(compiled.nlp.row_lower)
        # mpi-sppy takes any point from a stopped solve for a solution, so it must be one.
        if is_optimal or (outcome.status in _LIMITS and is_feasible):
            suffixes = {*dict(active_import_suffix_generator(model)), *keywords.get("suffixes", ())}
            solution, results._smap = compiled.solution(outcome.point, suffixes)
            solution.status = (
                SolutionStatus.optimal if is_optimal else SolutionStatus.stoppedByLimit
            )
            results.solution.insert(solution)
            if load_solutions:
                model.solutions.load_from(results)
        return results

    def _chosen_options(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        chosen = dict(self.options)
        for given in (keywords.get("options"), keywords.get("options_string")):
            chosen |= self._options_string_to_dict(given) if isinstance(given, str) else given or {}
        # OF_ marks an option for Ipopt's options file, which is where they all go.
        chosen = {name.removeprefix("OF_"): v for name, v in chosen.items() if v is not None}
        chosen.pop("solver", None)  # Pyomo's own
        if limit := keywords.get("timelimit"):
            chosen["max_wall_time"] = min(limit, float(chosen.get("max_wall_time", math.inf)))
        return chosen


class _CompiledModel:
    """A Pyomo model as Ipopt takes it, and the way back to its variables and suffixes."""

    def __init__(self, model: Any) -> None:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) > 1:
            raise ValueError(f"{SOLVER_NAME} takes one objective: deactivate the others")
        if any(
            not v.is_continuous() and not v.fixed for v in model.component_data_objects(pyo.Var)
        ):
            raise ValueError(f"{SOLVER_NAME} cannot solve for integer variables")
        self.model, self.sense = model, int(objectives[0].sense) if objectives else 1
        cost = self.sense * objectives[0].expr if objectives else 0.0
        self.compiler = Compiler(model, {"objective": [cost]})
        self.program = program = self.compiler.program
        lower, upper = program.bounds(np.empty(0))
        everything = np.ones(program.n_rows, dtype=bool)
        objective = self.compiler.outputs["objective"]
        self.nlp = Nlp(
            Layout(Sparsity(program), objective, lower != upper, everything), lower, upper
        )

    def start(self) -> Point:
        """Ipopt reads the multipliers only with warm_start_init_point."""
        given, compiler = dict(active_export_suffix_generator(self.model)), self.compiler

        def read(name: str, items: list[Any], default: float) -> Floats:
            if name not in given:
                return np.full(len(items), default)
            return self.sense * np.array([given[name].get(item, 0.0) for item in items], float)

        return Point(
            self.program.start,
            -read("dual", compiler.constraints, 0.0),
            read("ipopt_zL_in", compiler.variables, 1.0) / self.program.scaling,
            -read("ipopt_zU_in", compiler.variables, -1.0) / self.program.scaling,
        )

    def solution(self, point: Point, suffixes: Collection[str]) -> tuple[Solution, SymbolMap]:
        whole, scaling = self.nlp.widen(point), self.program.scaling
        bounds = np.zeros((2, len(scaling)))  # `widen` keeps these in single precision
        bounds[:, self.nlp.layout.columns] = point.z_lower, -point.z_upper
        columns = {"Value": (whole.x / scaling).tolist()}
        for name, values in zip(("ipopt_zL_out", "ipopt_zU_out"), bounds, strict=True):
            if name in suffixes:
                columns[name] = (self.sense * values * scaling).tolist()
        solution, symbols = Solution(), SymbolMap()
        for k, variable in enumerate(self.compiler.variables):
            symbols.addSymbol(variable, f"x{k}")
            solution.variable[f"x{k}"] = {name: values[k] for name, values in columns.items()}
        for k, constraint in enumerate(self.compiler.constraints if "dual" in suffixes else ()):
            symbols.addSymbol(constraint, f"c{k}")
            solution.constraint[f"c{k}"] = {"Dual": -self.sense * float(whole.y[k])}
        return solution, symbols


def _asks_for_acceptable(chosen: Mapping[str, Any]) -> bool:
    return any(name.startswith("acceptable_") for name in chosen)


def _run(
    nlp: Nlp, start: Point, chosen: Mapping[str, Any], tee: bool, logfile: str | None
) -> ipopt.Outcome:
    """The options go through a file, since only Ipopt knows the type of each."""
    if not len(nlp.lower):
        return ipopt.Outcome("solved", start, 0)  # every variable is fixed
    own_file = Path(chosen.get("option_file_name", "ipopt.opt"))
    lines = [own_file.read_text()] if own_file.is_file() else []
    lines += [f"{name} {_as_text(v)}" for name, v in chosen.items() if name != "option_file_name"]
    log = io.StringIO()
    with ExitStack() as stack:
        file = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "ipopt.opt"
        file.write_text("\n".join(lines) + "\n")
        defaults = {**options.ROBUST, "print_level": 5, "option_file_name": str(file)}
        if not _asks_for_acceptable(chosen):
            defaults["acceptable_iter"] = 0
        streams: list[Any] = [log, sys.stdout] if tee else [log]
        if logfile is not None:
            streams.append(stack.enter_context(Path(logfile).open("w")))
        with capture_output(TeeStream(*streams), capture_fd=True):
            outcome = ipopt.solve(nlp, start, defaults)
    if outcome.status == "invalid option":
        raise ValueError(f"Ipopt does not accept these options: {chosen}\n{log.getvalue().strip()}")
    return outcome


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Real):
        return f"{float(value):.17g}"  # 100.0 as 100, which also suits an integer option
    return f'"{value}"'
