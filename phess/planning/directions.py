"""A real store charges or discharges in an hour, not both. This chooses which.

The model allows both, and does both where energy has a negative price, to lose some of it. A
real store can lose nearly as much by taking turns, so the choice matters. It is combinatorial,
and this is a heuristic: round in several ways, solve each, and improve the best.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from phess.core.arrays import Floats, Indices, Mask
from phess.core.errors import SolveError
from phess.model.stores import Stores
from phess.planning.dispatch import bus_prices
from phess.solvers.scenario import ScenarioSolver
from phess.solvers.searches import Request, Search, side_by_side, solving
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING

Directions = NDArray[np.int8]  # as [site, hour]: 1 may only charge, −1 only discharge, 0 either
Rounding = Callable[[Floats, Floats, Mask], Mask]  # from the energy in, out and the hours to fix

_TURNS = (0.5, True), (0.5, False), (0.99, True), (0.01, True)  # each one's `lead` and `opposed`


@dataclass(frozen=True, eq=False)
class Directed:
    state: State
    directions: Directions
    cost: float  # $


def idle_flows(stores: Stores, directions: Directions) -> Indices:
    """The columns that these directions hold at zero."""
    # A store ends as it began, so one that may only go one way can't go at all.
    one_way = np.abs(directions.sum(axis=1, dtype=int, keepdims=True)) == directions.shape[1]
    one_way &= ~(stores.leaks[:, None] & (directions[:, :1] > 0))  # or it makes up for a leak
    one_way &= ~stores.carries_over[:, None]
    closed = stores.charge[(directions < 0) | one_way], stores.discharge[(directions > 0) | one_way]
    return np.concatenate(closed)


def all_directions(solver: ScenarioSolver, stores: Stores, directed: Directed) -> Directions:
    """Those that were fixed, and those taken in any other hour in which waste would pay.

    A store that is not built would go the way of all the others together.
    """
    gained, spent = stores.energy_flows(x := directed.state.point.x)
    pays = (bus_prices(solver, directed.state)[stores.bus] < 0).any(axis=0)
    charges = np.where(
        stores.ratings(x)[:, None] > 0, gained >= spent, stores.output(x)[0].sum(0) <= 0
    )
    taken = np.where(charges, 1, -1) * pays
    return np.where(directed.directions, directed.directions, taken).astype(np.int8)


def without_overlap(
    solver: ScenarioSolver, stores: Stores, task: Task, state: State, given: Directions
) -> Search[Directed]:
    """`state` solves `task` with the `given` directions."""
    chooser = _Chooser(solver, stores, task)
    relaxed = Directed(state, given, solver.operating_cost(state))
    best = yield from chooser.dive(relaxed, _by_net_flow)
    enough = relaxed.cost + TUNING.noticeable * abs(relaxed.cost)
    roundings = [partial(_by_turns, lead=lead, opposed=opposed) for lead, opposed in _TURNS]
    # The Newton method takes them all in the time of one. Ipopt may be spared the later ones.
    for group in [roundings] if solver.uses_newton else [[one] for one in roundings]:
        if best.cost > enough:
            others = yield from side_by_side([chooser.attempt(relaxed, one) for one in group])
            best = min([best, *filter(None, others)], key=lambda option: option.cost)
    return best


def _by_net_flow(gained: Floats, spent: Floats, _: Mask) -> Mask:
    return gained >= spent


def _by_turns(gained: Floats, spent: Floats, hours: Mask, *, lead: float, opposed: bool) -> Mask:
    """Sum-up rounding: each store charges in about the share of hours that it did.

    With `opposed`, each store starts out of step with the larger ones, so that their flows cancel.
    """
    through = gained + spent
    shares, charging = gained / np.maximum(through, 1e-300), gained >= spent
    imbalance = np.zeros(hours.shape[1])
    for site in np.argsort(-(through * hours).sum(axis=1), kind="stable"):
        options = []
        for owed in (lead, (lead + 0.5) % 1) if opposed else (lead,):
            turns = np.diff(np.floor(owed + np.cumsum([0, *shares[site, hours[site]]]))) > 0
            after = imbalance.copy()
            after[hours[site]] += (turns - shares[site, hours[site]]) * through[site, hours[site]]
            options.append((float(after @ after), turns, after))
        _, charging[site, hours[site]], imbalance = min(options, key=lambda option: option[0])
    return charging


class _Chooser:
    def __init__(self, solver: ScenarioSolver, stores: Stores, task: Task) -> None:
        self.solver, self.task, self.stores = solver, task, stores
        # By the idle columns: different roundings often lead to the same directions.
        self._requests: dict[bytes, Request] = {}  # that await their answers
        self._states: dict[bytes, State] = {}

    def attempt(self, start: Directed, rounding: Rounding) -> Search[Directed | None]:
        try:
            return (yield from self.improve((yield from self.dive(start, rounding))))
        except SolveError:
            return None

    def dive(self, start: Directed, rounding: Rounding) -> Search[Directed]:
        """Fix the hours that overlap and solve again, until none does."""
        current, stores = start, self.stores
        for round_number in range(1, TUNING.rounds + 1):
            x, directions = current.state.point.x, current.directions
            both = np.minimum(x[stores.charge], x[stores.discharge])
            hours = both > TUNING.trace_share * self.solver.bus_load_pu
            if not hours.any():
                break
            if round_number == TUNING.rounds:  # an overlap that has moved this often will go on
                hours = directions == 0
            chosen = np.where(rounding(*stores.energy_flows(x), hours), 1, -1)
            current = yield from self._solve(np.where(hours, chosen, directions), current.state)
        return current

    def improve(self, best: Directed) -> Search[Directed]:
        """A store that rests in an hour loses nothing by being allowed the other direction."""
        for _ in range(TUNING.rounds):
            flow = np.abs(self.stores.output(best.state.point.x)[0])
            power = self.stores.ratings(best.state.point.x)
            resting = (flow < TUNING.tiny_share * power[:, None]) & (best.directions != 0)
            if not resting.any():
                break
            turned = yield from self._solve(np.where(resting, -1, 1) * best.directions, best.state)
            turned = yield from self.dive(turned, _by_net_flow)
            if turned.cost >= best.cost:
                break
            best = turned
        return best

    def _solve(self, directions: np.ndarray, start: State) -> Search[Directed]:
        idle = idle_flows(self.stores, directions)
        if (key := idle.tobytes()) not in self._states:
            request = self._requests.setdefault(key, (replace(self.task, idle=idle), start))
            try:
                self._states[key] = yield from solving(request)
            finally:  # after a failure, another start may do better
                self._requests.pop(key, None)
        state = self._states[key]
        return Directed(state, directions.astype(np.int8), self.solver.operating_cost(state))
