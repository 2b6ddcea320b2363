"""The study's choice of Ipopt's linear solver, tried before any real solve."""

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import InputError
from phess.data.study import Study
from phess.nlp import ipopt, options
from phess.nlp.problem import Point


def linear_solver_options(study: Study) -> ipopt.Options:
    settings = study.settings.solver
    chosen: dict[str, str] = {"linear_solver": settings.linear_solver}
    if settings.hsl_library is not None:
        beside = study.folder / settings.hsl_library
        found = beside.exists() and "solver.hsl_library" not in study.overridden
        chosen["hsllib"] = str(beside.resolve()) if found else settings.hsl_library
    return chosen


def check_linear_solver(study: Study) -> None:
    name = study.settings.solver.linear_solver
    if name == "mumps":
        return
    chosen, start = linear_solver_options(study), Point(np.ones(1), np.empty(0), *np.zeros((2, 1)))
    try:
        works = ipopt.solve(_Parabola(), start, {**options.QUIET, **chosen}).solved
    except ValueError:
        works = False
    if not works:
        raise InputError(
            f"{study.source}, solver.linear_solver: Ipopt could not load {name} from "
            f"{chosen.get('hsllib', 'libhsl.so')}.\nSet solver.hsl_library to the path of an HSL "
            'library that has it, on every node, or use "mumps".'
        )


class _Parabola:
    """Minimise x², which takes one factorisation."""

    def __init__(self) -> None:
        self.lower, self.upper = np.array([-2.0]), np.array([2.0])
        self.row_lower = self.row_upper = self.x = np.empty(0)
        self.jacobian_entries = np.empty(0, np.intp), np.empty(0, np.intp)
        self.hessian_entries = np.zeros(1, np.intp), np.zeros(1, np.intp)

    def move_to(self, x: Floats) -> None:
        self.x = x.copy()

    def objective(self) -> float:
        return float(self.x @ self.x)

    def gradient(self) -> Floats:
        return 2 * self.x

    def constraints(self) -> Floats:
        return np.empty(0)

    def jacobian(self) -> Floats:
        return np.empty(0)

    def hessian(self, objective_weight: float, y: Floats) -> Floats:
        return np.array([2 * objective_weight])
