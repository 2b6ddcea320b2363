"""Linear programs, with or without whole numbers, by HiGHS."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError
from phess.nlp.ipopt import Problem


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise cost·x, within the bounds and with row_lower ≤ rows·x ≤ row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats


def linearised(problem: Problem, x: Floats, reach: Floats) -> LinearProgram:
    """At x. A column in which it is not linear stays within `reach` of there."""
    problem.move_to(x)
    shape = len(problem.row_lower), len(x)
    rows = sparse.csr_array((problem.jacobian(), problem.jacobian_entries), shape)
    reach = np.where(np.isin(range(len(x)), problem.hessian_entries), reach, np.inf)
    offset = problem.constraints() - rows @ x
    lower, upper = np.maximum(problem.lower, x - reach), np.minimum(problem.upper, x + reach)
    limits = problem.row_lower - offset, problem.row_upper - offset
    return LinearProgram(problem.gradient(), lower, upper, rows, *limits)


def silent_highs() -> Any:
    import highspy  # most runs can do without

    class Silent(highspy.Highs):
        def enableCallbacks(self) -> None:
            """The constructor's call prints a banner, before any option can stop it."""

    highs = Silent()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def solve_linear(
    program: LinearProgram, is_whole: Mask | None = None, most_nodes: int | None = None
) -> tuple[Floats, Floats] | None:
    """The columns, and the y of the Lagrangian cost·x + y·rows·x. None if it is infeasible.

    With `most_nodes`, the best that branching finds within so many, or None if it finds none.
    """
    import highspy

    model, rows, highs = highspy.HighsLp(), program.rows, silent_highs()
    model.num_row_, model.num_col_ = rows.shape
    model.col_cost_, model.col_lower_, model.col_upper_ = program.cost, program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    matrix = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = rows.indptr, rows.indices, rows.data
    if is_whole is not None:
        model.integrality_ = [highspy.HighsVarType(int(whole)) for whole in is_whole]
    if most_nodes is not None:
        highs.setOptionValue("mip_max_nodes", most_nodes)
    highs.passModel(model)
    highs.run()
    status = highs.getModelStatus()
    solution = highs.getSolution()
    if status == highspy.HighsModelStatus.kInfeasible or (most_nodes and not solution.value_valid):
        return None
    if status != highspy.HighsModelStatus.kOptimal and not most_nodes:
        raise SolveError(f"A linear program failed (HiGHS: {highs.modelStatusToString(status)}).")
    return np.array(solution.col_value), -np.array(solution.row_dual)
