"""The extensive form: the master and all scenarios in one problem, for one Ipopt."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats, Indices, Mask
from phess.core.errors import SolveError, Stop
from phess.model.master import Master
from phess.nlp import ipopt, options
from phess.nlp.linear import LinearProgram, linearised
from phess.nlp.problem import Nlp, Penalty, Point
from phess.nlp.quadratic import Quadratic
from phess.nlp.stacked import Stacked
from phess.solvers.engine import Engine
from phess.solvers.master_model import free_part
from phess.solvers.scales import Scales
from phess.solvers.sizing import Monitor, Sizing, SizingProblem, Step, totals
from phess.solvers.task import State, Task
from phess.solvers.tuning import TUNING


def solve_extensive(engine: Engine, problem: SizingProblem, monitor: Monitor) -> Sizing:
    """Call on every rank. The root solves, while the others wait."""
    team = engine.team
    whole = replace(problem, idle=team.collect(problem.idle), guesses=team.collect(problem.guesses))
    own = team.each(
        lambda: _ExtensiveForm(engine, whole, monitor).solve() if team.is_root else None
    )
    sizing = team.broadcast(own and replace(own, states={}, multipliers={}))
    assert sizing is not None
    own = own or sizing
    return replace(
        sizing, states=team.scatter(own.states), multipliers=team.scatter(own.multipliers)
    )


def linearised_form(
    engine: Engine, master: Master, values: Floats, points: Mapping[int, Floats], stays_near: bool
) -> tuple[LinearProgram, Indices]:
    """At a plan and its dispatch. Also each scenario's columns in it, with −1 for those held.

    The master's free variables come first, and the cost is in $.
    """
    form, solver = _ExtensiveForm(engine, SizingProblem(master), Monitor()), engine.solver
    blocks = [solver.problem(task, np.ones(solver.limits.count, bool)) for task in form.tasks]
    reach = np.full(len(points[0]), solver.bus_load_pu)
    for name in ("vm", "va"):
        reach[engine.compiled.columns[name].places] = TUNING.voltage_spread
    head, places = values[master.is_free], np.full((len(blocks), len(reach)), -1)
    own = [block.layout.columns for block in blocks]
    for row, columns, first in zip(
        places, own, np.cumsum([len(head), *map(len, own)]), strict=False
    ):
        row[columns] = first + np.arange(len(columns))
    x = np.concatenate([head, *(points[s][columns] for s, columns in enumerate(own))])
    reaches = np.concatenate([0 * head, *map(reach.take, own)])
    program = linearised(form.joined(blocks), x, np.where(stays_near, reaches, np.inf))
    return replace(program, cost=program.cost * engine.compiled.cost_unit / len(blocks)), places


class _ExtensiveForm:
    """The master is the first block, and a row holds each free link to its variables."""

    def __init__(self, engine: Engine, problem: SizingProblem, monitor: Monitor) -> None:
        self.engine, self.solver, self.monitor = engine, engine.solver, monitor
        self.master = master = problem.master
        self.scales, self.links = Scales(engine, master), engine.compiled.links
        count = len(engine.study.scenarios)
        # So that each block keeps the scale that it has alone.
        self.weights = count * np.append(1, engine.study.scenarios.probabilities)
        self.tasks = [problem.task(scenario) for scenario in range(count)]
        self.free = [np.flatnonzero(task.limits.lower < task.limits.upper) for task in self.tasks]
        self.origin = np.where(master.is_free, 0, master.lower)
        self.head = Quadratic(free_part(master, self.scales.cost, self.origin, 1 + 0 * self.origin))
        self.steps = itertools.count()
        self.iterations = 0
        self.stopped: Stop | None = None

    def solve(self) -> Sizing:
        solver = self.solver
        goal = {**solver.goal(options.FINAL), "max_iter": options.MOST_STEPS}
        tuned = {**options.TUNED, **goal, **options.ADAPTIVE}
        everything = np.ones(solver.limits.count, dtype=bool)
        attempts = (
            (self._likely_limits(), tuned),
            *((everything, chosen) for chosen in solver.last_resorts(options.FINAL)),
        )
        for watched, chosen in attempts:
            zeros = np.zeros(len(self.head.lower))
            head = Point(zeros, np.zeros(len(self.head.row_lower)), zeros, zeros)
            points = [head, *map(solver.first_point, self.tasks)]
            joins = np.zeros(sum(map(len, self.free)))
            while True:
                outcome, points, joins = self._run(points, joins, watched, chosen)
                missed = self._missed_limits(points[1:], watched)
                if self.stopped or (outcome.solved and missed is None):
                    return self._sizing(points, joins)
                if missed is None or not (outcome.solved or outcome.status == ipopt.STOPPED):
                    break
                watched = watched | missed
                chosen = {**chosen, **options.WARM_AND_LOOSE}
        for scenario, task in enumerate(self.tasks):  # names the one that is to blame, if one is
            solver.solve(replace(task, penalty=self._at_its_prices(scenario)), options.FINAL)
        raise SolveError(
            f"The extensive form could not be solved (Ipopt: {outcome.status}), although each "
            "scenario can be solved alone.\nTry --method ph."
        )

    def _at_its_prices(self, scenario: int) -> Penalty:
        return Penalty(self.links, self.scales.link_prices([scenario], self.scales.price)[0])

    def _likely_limits(self) -> Mask:
        """The branch limits that come near on the mean day, with its own plan or with the least."""
        if len(self.tasks) == 1:  # finding them would cost more than it saves
            return np.ones(self.solver.limits.count, dtype=bool)
        watched, master = np.zeros(self.solver.limits.count, dtype=bool), self.master
        for limits in (master, master.fixing(master.is_rating, master.lower)):
            day = self.engine.mean_day(Task(None, limits.link_range(None), self._at_its_prices(0)))
            watched |= True if day is None else day.watched
        return watched

    def _missed_limits(self, points: list[Point], watched: Mask) -> Mask | None:
        violated, near = np.any([self.solver.limits.inspect(p.x) for p in points], axis=0)
        return near if (violated & ~watched).any() else None

    def joined(self, blocks: list[Nlp]) -> Stacked:
        links = sparse.vstack([self.master.link(s)[free] for s, free in enumerate(self.free)])
        picks = []
        for block, free in zip(blocks, self.free, strict=True):
            places = block.layout.column_place[self.links[free]]
            block.lower[places], block.upper[places] = -np.inf, np.inf  # the master's bounds do
            picks.append(sparse.eye_array(len(block.lower), format="csr")[places])
        of_master = -links.tocsr()[:, np.flatnonzero(self.master.is_free)]
        joins = sparse.hstack([of_master, sparse.block_diag(picks)], format="coo")
        return Stacked([self.head, *blocks], self.weights, joins, links @ self.origin)

    def _run(
        self, points: list[Point], joins: Floats, watched: Mask, chosen: ipopt.Options
    ) -> tuple[ipopt.Outcome, list[Point], Floats]:
        blocks = [self.solver.problem(task, watched) for task in self.tasks]
        problem = self.joined(blocks)

        def watch(primal: float, dual: float, barrier: float) -> bool:
            self.iterations = next(self.steps)
            sums = totals(self.master, self._values(self.head.x))
            self.monitor.step(Step(self.iterations, primal, dual, barrier, *sums))
            self.stopped = self.monitor.reason_to_stop()
            # A limit that was left out costs least if it is found early.
            is_due = self.iterations % TUNING.steps_between_checks == 0
            for block in blocks if is_due and primal < options.LOOSE.violation else ():
                if (self.solver.limits.inspect(block.whole_x)[0] & ~watched).any():
                    return False
            return self.stopped is None

        start = problem.joined([points[0], *map(Nlp.narrow, blocks, points[1:])], joins)
        outcome = ipopt.solve(problem, start, chosen, watch)
        (head, *own), joins = problem.parted(outcome.point)
        return outcome, [head, *map(Nlp.widen, blocks, own)], joins

    def _values(self, free: Floats) -> Floats:
        values = self.origin.copy()
        values[self.master.is_free] = free
        return values.clip(self.master.lower, self.master.upper)

    def _sizing(self, points: list[Point], joins: Floats) -> Sizing:
        solver, barrier, values = self.solver, options.FINAL.barrier, self._values(points[0].x)
        sizing = Sizing(self.stopped or "converged", self.iterations, self.master, values, barrier)
        if self.stopped:
            return sizing
        multipliers = np.zeros((len(self.tasks), len(self.links)))
        multipliers[[task.limits.lower < task.limits.upper for task in self.tasks]] = joins
        states = [State(p, solver.limits.inspect(p.x)[1], barrier) for p in points[1:]]
        running = np.average(list(map(solver.lagrangian, states)), weights=self.weights[1:])
        return replace(
            sizing,
            states=dict(enumerate(states)),
            multipliers=dict(enumerate(multipliers / self.weights[1:, None])),
            estimate=float(running * solver.compiled.cost_unit + self.master.prices @ values),
        )
