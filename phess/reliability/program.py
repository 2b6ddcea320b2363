"""One hour as a linear program. This is the one module that knows HiGHS.

The aims are met in turn, each among the optima of those before it, until one answer is left. So
the answer depends on the hour alone, and not on where the solver started.
"""

import highspy
import numpy as np
from scipy.sparse import block_array, csc_array, diags_array, eye_array

from phess.core.arrays import Floats, Integers
from phess.core.errors import SolveError
from phess.nlp.linear import silent_highs
from phess.reliability.grid import Grid
from phess.reliability.sharing import Dispatch, Fleet, Sharing
from phess.reliability.system import NEGLIGIBLE_MW
from phess.reliability.year import Down

_TOLERANCE = 1e-7  # HiGHS's own, on bounds and on prices


class HourProgram:
    """Built once; from hour to hour only bounds and costs change, and the basis is kept."""

    def __init__(self, grid: Grid, sites: Integers) -> None:
        self.grid = grid
        system, lines = grid.system, grid.system.network.dc_lines
        buses, branches = len(system.load_mw), len(grid.rate_mw)

        def at(positions: Integers) -> csc_array:
            count = len(positions)
            return csc_array((np.ones(count), (positions, np.arange(count))), shape=(buses, count))

        arriving = at(grid.to_buses) - at(grid.from_buses)
        linked = at(system.locate([line.to_bus for line in lines]))
        linked -= at(system.locate([line.from_bus for line in lines]))
        everywhere, drop = eye_array(buses), diags_array(grid.susceptance) @ arriving.T
        each_branch = eye_array(branches)
        # Rows are a balance at each bus and a flow law for each branch. All of them equal 0, as
        # demands and shifts are columns, fixed by their bounds.
        balance = [everywhere, everywhere, at(sites), -at(sites), linked, -everywhere, arriving]
        flow_law = [*[None] * 6, each_branch, each_branch, drop]
        matrix = block_array([[*balance, None, None], flow_law], format="csc")
        sizes = [buses, buses, len(sites), len(sites), len(lines), buses, branches, branches, buses]
        self.columns = np.arange(sum(sizes) + 1)
        groups = np.split(self.columns, np.cumsum(sizes))
        self.supply, self.shed, self.discharge, self.charge, links = groups[:5]
        self.demand, self.flow, self.shift, angles, level = groups[5:]
        self.level = level[0]
        self._indices = self.columns.astype(np.int32)  # as HiGHS takes them
        self.rows = buses + branches
        self.widest = np.zeros((2, len(self.columns)))
        self.widest[:, angles] = [[-np.inf], [np.inf]]
        self.widest[0, links] = [min(line.p_min_mw, 0) for line in lines]
        self.widest[1, links] = [max(line.p_max_mw, 0) for line in lines]
        self.lower, self.upper = self.widest.copy()
        self.values = np.zeros(len(self.columns))
        self.down: Down | None = None

        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = self.rows, len(self.columns)
        model.col_cost_ = model.col_lower_ = model.col_upper_ = self.values
        model.row_lower_ = model.row_upper_ = np.zeros(self.rows)
        model.a_matrix_.start_ = np.append(matrix.indptr, matrix.nnz)
        model.a_matrix_.index_, model.a_matrix_.value_ = matrix.indices, matrix.data
        self.highs = silent_highs()
        self.highs.setOptionValue("presolve", "off")
        self.highs.passModel(model)

    def serves(self, down: Down, supply_mw: Floats, demand_mw: Floats) -> bool:
        """Whether all the demand can be met without storage."""
        if down != self.down:
            self._switch(down)
        self.lower, self.upper = self.widest.copy()
        self.upper[self.supply], self.upper[self.shed] = supply_mw, demand_mw
        self.lower[self.demand] = self.upper[self.demand] = demand_mw
        self._aim(self.shed, 1)
        self._solve()
        return bool(self.highs.getObjectiveValue() <= NEGLIGIBLE_MW)

    def dispatch(
        self, down: Down, supply_mw: Floats, demand_mw: Floats, fleet: Fleet, stored_mwh: Floats
    ) -> Dispatch:
        is_served = self.serves(down, supply_mw, demand_mw)
        if is_served and stored_mwh is fleet.energy_mwh:
            return Dispatch(None, np.zeros(len(stored_mwh)))
        charging, discharging = fleet.charging(stored_mwh), fleet.discharging(stored_mwh)
        self.upper[self.charge] = charging.limits_mw
        if is_served:
            self._read()
            self._fix(self.shed)
        else:
            self.upper[self.discharge] = discharging.limits_mw
            self._optimise_total(self.shed, 1)
            self._optimise_total(self.discharge, 1)
            self._share(self.shed, Sharing(demand_mw, demand_mw, np.zeros(len(demand_mw))))
            self._share(self.discharge, discharging)
        self._optimise_total(self.charge, -1)
        self._share(self.charge, charging)
        shed = self.values[self.shed]
        return Dispatch(
            np.where(shed > _TOLERANCE, shed, 0.0) if shed.sum() > NEGLIGIBLE_MW else None,
            self.values[self.discharge] - self.values[self.charge],
        )

    def _switch(self, down: Down) -> None:
        """A branch that is out carries nothing, and ties no angles."""
        topology, self.down = self.grid.without(down), down
        limit = np.where(topology.is_up, self.grid.rate_mw, 0.0)
        self.widest[:, self.flow] = -limit, limit
        slack = np.where(topology.is_up, 0.0, np.inf)
        self.widest[:, self.shift] = topology.shift_mw - slack, topology.shift_mw + slack

    def _optimise_total(self, columns: Integers, cost: float) -> None:
        if len(self._open(columns)):
            self._aim(columns, cost)
            self._solve()
            self._keep_to_optima()

    def _share(self, columns: Integers, sharing: Sharing) -> None:
        """Come as near to one level as the network allows: the highest first, then the next."""
        while len(members := self._open(columns)) > 1:
            chosen, rule = columns[members], sharing.among(members)
            self.lower[chosen] = self.upper[chosen] = even = rule.split(self.values[chosen].sum())
            if np.abs(even - self.values[chosen]).max() < _TOLERANCE / 100:
                break
            if self._run():
                self._read()
                break
            self.lower[chosen], self.upper[chosen] = 0, rule.limits_mw
            self._lower_the_highest(chosen, rule)
        self._fix(columns)

    def _lower_the_highest(self, columns: Integers, rule: Sharing) -> None:
        count = len(columns)
        self.highs.addRows(
            count,
            np.full(count, -np.inf),
            rule.offsets_mw,
            2 * count,
            np.arange(0, 2 * count, 2, dtype=np.int32),
            np.column_stack([columns, np.full(count, self.level)]).ravel().astype(np.int32),
            np.column_stack([np.ones(count), -rule.weights]).ravel(),
        )
        self.lower[self.level], self.upper[self.level] = -np.inf, np.inf
        self._aim(self.level, rule.weights.sum())
        self._solve()
        self._keep_to_optima()
        prices = np.abs(self.highs.getSolution().row_dual[self.rows :])
        self._fix(columns[prices >= min(prices.max(), _TOLERANCE)])
        self._fix(self.level)
        self.highs.deleteRows(count, np.arange(count, dtype=np.int32) + self.rows)

    def _open(self, columns: Integers) -> Integers:
        return np.flatnonzero(self.lower[columns] < self.upper[columns])

    def _fix(self, columns: Integers) -> None:
        self.lower[columns] = self.upper[columns] = self.values[columns]

    def _keep_to_optima(self) -> None:
        """The optima are the solutions in which every column with a price stays where it is."""
        self._read()
        self._fix(np.flatnonzero(np.abs(self.highs.getSolution().col_dual) > _TOLERANCE))

    def _read(self) -> None:
        self.values = np.clip(self.highs.getSolution().col_value, self.lower, self.upper)

    def _aim(self, columns: Integers, cost: float) -> None:
        costs = np.zeros(len(self.columns))
        costs[columns] = cost
        self.highs.changeColsCost(len(costs), self._indices, costs)

    def _run(self) -> bool:
        self.highs.changeColsBounds(len(self.columns), self._indices, self.lower, self.upper)
        self.highs.run()
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _solve(self) -> None:
        """The program always has a solution, so a failure comes from rounding or a bad basis."""
        if self._run():
            return
        self.highs.clearSolver()
        self.highs.setOptionValue("primal_feasibility_tolerance", 100 * _TOLERANCE)
        is_solved = self._run()
        self.highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        if not is_solved:
            status = self.highs.modelStatusToString(self.highs.getModelStatus())
            raise SolveError(
                f"{self.grid.system.network.name}: HiGHS could not dispatch an hour ({status}).\n"
                "Look for extreme reactances or ratings, or set reliability.network = false."
            )
