"""A small study's scenarios as rows of the master, for a first choice of its whole numbers.

A cut is one plane, where these rows know every limit of the dispatch.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices
from phess.core.errors import SolveError
from phess.model.master import Master
from phess.nlp.linear import LinearProgram, solve_linear
from phess.planning.evaluate import EvaluatedPlan
from phess.solvers.engine import Engine
from phess.solvers.extensive import linearised_form
from phess.solvers.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Linearised:
    program: LinearProgram
    ratings: Indices  # the master's variables that are its columns too
    columns: Indices
    cost: float  # its least, with the plan at which it was made

    def added_to(self, first: LinearProgram, limit: Floats, unit: float) -> LinearProgram:
        """`first` begins with the master's variables. Its columns times `limit` must then be at
        least what the scenarios cost beyond their own plan, in this `unit`.
        """
        own, zeros = self.program, np.zeros(len(self.ratings))
        left, right = (sparse.eye_array(len(one.cost), format="csr") for one in (first, own))
        rows = [
            [first.rows, None],
            [None, own.rows],
            [left[self.ratings], -right[self.columns]],
            [sparse.csr_array(limit[None]), sparse.csr_array(-own.cost[None] / unit)],
        ]
        # With no cost of their own, the simplex method can wander among their columns for long.
        return LinearProgram(
            np.append(first.cost, TUNING.small_share * own.cost / unit),
            np.append(first.lower, own.lower),
            np.append(first.upper, own.upper),
            sparse.block_array(rows, format="csr"),
            np.concatenate([first.row_lower, own.row_lower, zeros, [-self.cost / unit]]),
            np.concatenate([first.row_upper, own.row_upper, zeros, [np.inf]]),
        )


def linearised_at(engine: Engine, master: Master, plan: EvaluatedPlan) -> Linearised | None:
    """None for a large study, or where the tangents have no optimum. Call on every rank."""
    if len(engine.study.scenarios) * engine.compiled.program.n_columns > TUNING.most_linearised:
        return None
    points = engine.team.collect({s: state.point.x for s, state in plan.states.items()})

    def build() -> Linearised | None:
        program, _ = linearised_form(engine, master, plan.values, points, stays_near=False)
        ratings = np.flatnonzero(master.is_rating & master.is_free)
        columns = np.flatnonzero(master.is_rating[master.is_free])
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[columns] = upper[columns] = plan.values[ratings]
        with suppress(SolveError):
            if solved := solve_linear(replace(program, lower=lower, upper=upper)):
                return Linearised(program, ratings, columns, float(program.cost @ solved[0]))
        return None

    with engine.phases.timing("master"):
        return engine.team.on_root(build)
