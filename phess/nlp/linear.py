"""Linear programs, with or without whole numbers, by HiGHS."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Mask
from phess.core.errors import SolveError


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise cost·x, within the bounds and with row_lower ≤ rows·x ≤ row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats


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
    program: LinearProgram, is_whole: Mask | None = None
) -> tuple[Floats, Floats] | None:
    """The columns, and the y of the Lagrangian cost·x + y·rows·x. None if it is infeasible."""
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
    highs.passModel(model)
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolveError(f"A linear program failed (HiGHS: {highs.modelStatusToString(status)}).")
    solution = highs.getSolution()
    return np.array(solution.col_value), -np.array(solution.row_dual)
