"""Linear programs, with or without whole numbers, by HiGHS."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices, Mask
from phess.core.errors import SolveError
from phess.nlp.ipopt import Problem

# For a search that is cut short: on RTS-GMLC these take most of the time, and find no solution.
_WITHOUT_PROOFS = {
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,  # no strong branching
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


@dataclass(frozen=True, eq=False)
class LinearProgram:
    """Minimise cost·x, within the bounds and with row_lower ≤ rows·x ≤ row_upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    rows: sparse.csr_array
    row_lower: Floats
    row_upper: Floats


@dataclass(frozen=True, eq=False)
class Branched:
    """The best solution that branching found."""

    x: Floats
    cost: float
    bound: float  # no solution costs less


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


def either_or(
    program: LinearProgram, first: Indices, second: Indices, most: Floats
) -> LinearProgram:
    """With a switch for each pair: at 1 the `first` may reach `most`, and at 0 the `second`."""
    count, pick = len(most), sparse.eye_array(len(program.cost), format="csr")
    switches = sparse.diags_array(most, shape=(count, count))
    rows = [[program.rows, None], [pick[first], -switches], [pick[second], switches]]
    return LinearProgram(
        np.append(program.cost, np.zeros(count)),
        np.append(program.lower, np.zeros(count)),
        np.append(program.upper, np.ones(count)),
        sparse.block_array(rows, format="csr"),
        np.append(program.row_lower, np.full(2 * count, -np.inf)),
        np.concatenate([program.row_upper, np.zeros(count), most]),
    )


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

    highs = _loaded(program, is_whole)
    highs.run()
    status = highs.getModelStatus()
    solution = highs.getSolution()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolveError(f"A linear program failed (HiGHS: {highs.modelStatusToString(status)}).")
    return np.array(solution.col_value), -np.array(solution.row_dual)


def branch(
    program: LinearProgram,
    is_whole: Mask,
    most_nodes: int,
    gap: float,
    start: tuple[Indices, Floats] | None,
    is_large: bool,
    needs_one: bool = False,
) -> Branched | None:
    """Until the cost is within `gap` of its bound. None if no solution is found in `most_nodes`;
    if it `needs_one` it goes on to the first, so that None means that there is none.

    `start` has some columns' values in a solution that is known. A large search won't end, so it
    also solves smaller ones near its solutions, which would only slow a small one.
    """
    import highspy

    highs, statuses = _loaded(program, is_whole), highspy.HighsModelStatus
    limits = {"mip_max_nodes": most_nodes, "mip_abs_gap": gap, "mip_rel_gap": 0.0}
    nearby = dict.fromkeys(("mip_heuristic_run_rins", "mip_heuristic_run_rens"), is_large)
    for name, value in (limits | nearby | _WITHOUT_PROOFS).items():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(len(start[0]), start[0].astype(np.int32), start[1])
    highs.run()
    if needs_one and highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        highs.setOptionValue("mip_max_nodes", highspy.kHighsIInf)
        highs.setOptionValue("mip_max_improving_sols", 1)
        highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    if status not in (statuses.kOptimal, statuses.kSolutionLimit, statuses.kInfeasible):
        raise SolveError(f"A linear program failed (HiGHS: {highs.modelStatusToString(status)}).")
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    x = np.array(highs.getSolution().col_value)
    return Branched(x, info.objective_function_value, info.mip_dual_bound)


def _loaded(program: LinearProgram, is_whole: Mask | None) -> Any:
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
    return highs
