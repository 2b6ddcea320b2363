"""The study's choice of Ipopt's linear solver, tried before any real solve."""

import numpy as np
from scipy import sparse

from phess.core.errors import InputError
from phess.data.study import Study
from phess.nlp import ipopt, options
from phess.nlp.linear import LinearProgram
from phess.nlp.problem import Point
from phess.nlp.quadratic import Quadratic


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
    chosen, one, none = linear_solver_options(study), np.ones(1), np.empty(0)
    line = LinearProgram(one, -2 * one, 2 * one, sparse.csr_array((0, 1)), none, none)
    parabola = Quadratic(line, sparse.csr_array([one]))  # its minimum takes one factorisation
    try:
        works = ipopt.solve(
            parabola, Point(one, none, one, one), {**options.QUIET, **chosen}
        ).solved
    except ValueError:
        works = False
    if not works:
        raise InputError(
            f"{study.source}, solver.linear_solver: Ipopt could not load {name} from "
            f"{chosen.get('hsllib', 'libhsl.so')}.\nSet solver.hsl_library to the path of an HSL "
            'library that has it, on every node, or use "mumps".'
        )
