"""One iteration of progressive hedging (Rockafellar and Wets, 1991), with a master.

Each scenario minimises its cost plus W·x + ½ |x − x̄|² in its own metric ρ. The master then
minimises its own cost plus the scenarios' quadratic models, and x̄ and W move towards that plan.
docs/internals/hedging.md has the equations.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from phess.core.arrays import Floats
from phess.core.errors import Status
from phess.nlp.problem import Penalty
from phess.solvers.engine import Engine
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.hedging.penalties import Penalties
from phess.solvers.hedging.position import Position
from phess.solvers.hedging.schedule import Progress
from phess.solvers.master_model import MasterModel
from phess.solvers.sizing import Monitor, Sizing, SizingProblem, Step, totals
from phess.solvers.task import batches
from phess.solvers.tuning import TUNING


class Hedging:
    """Arrays are by this rank's scenarios, and by the free links."""

    def __init__(
        self,
        engine: Engine,
        problem: SizingProblem,
        position: Position,
        monitor: Monitor,
        checkpoints: Checkpoints | None,
    ) -> None:
        self.engine, self.problem, self.position = engine, problem, position
        self.monitor, self.checkpoints = monitor, checkpoints
        self.master, self.penalties = problem.master, Penalties(engine, problem.master)
        self.scales, self.columns = self.penalties.scales, engine.compiled.links[position.links]
        given = engine.study.settings.solver.tolerance
        self.tolerance = problem.tightening * (given or TUNING.tolerance)
        self.sizing: Sizing | None = None  # once it has ended
        self._probabilities = engine.study.scenarios.probabilities[engine.local]
        self._link_of = self.master.link_of[engine.local]
        self._links = {k: self.master.link_matrices[k][position.links] for k in set(self._link_of)}

    def solve(self) -> None:
        """Every scenario of this rank, with its multipliers and the proximal term."""
        position, local, solver = self.position, self.engine.local, self.engine.solver
        terms = zip(local, position.multipliers, position.rho, position.centres, strict=True)
        tasks = [self.problem.task(s, Penalty(self.columns, *own)) for s, *own in terms]
        schedule, price = position.schedule, self.scales.least_link_price
        # The estimate needs the exact cost, and CVaR's threshold would chase its errors.
        is_last = schedule.is_sharp(
            self.scales.bias(position.values, schedule.barrier), self.tolerance
        )
        accuracy = schedule.accuracy(
            price, self.tolerance, is_last or bool(self.master.is_threshold.any())
        )
        with solver.clock.finishing():
            # In batches, so that two sets of solutions are never held at once.
            for rows in self.engine.phases.counting(batches(len(local))):
                starts = [position.states.get(scenario) for scenario in local[rows]]
                states = solver.solve_all(tasks[rows], accuracy, starts)
                position.states.update(zip(local[rows], states, strict=True))

    def solutions(self) -> Floats:
        return np.array([self.position.states[s].point.x[self.columns] for s in self.engine.local])

    def update(self) -> None:
        """Solve the master, move x̄ and W, and decide whether to stop."""
        engine, old, own = self.engine, self.position, self.solutions()
        worth = old.multipliers + _times(old.rho, own - old.centres)  # minus each cost's slope
        rho = self.penalties.following(old)
        model = self._model(old.values, own, worth, rho)
        with engine.phases.timing("master"):
            values = engine.team.on_root(lambda: model.minimiser(self.master, old.schedule.barrier))
        distance = self._seen(values) - own
        pull = _times(rho, distance)
        progress = self._progress(values, distance, pull)
        schedule, estimate = old.schedule, None
        if schedule.is_sharp(progress.bias, self.tolerance):
            estimate = self._estimate(values, (worth * distance).sum(axis=1))
            investment = self.scales.size(values) * engine.compiled.cost_unit
            schedule = schedule.for_investment_share(investment / engine.cost_scale(estimate))
        schedule, converged = schedule.after(progress, self.tolerance)
        self.position = replace(
            old,
            schedule=schedule,
            values=values,
            centres=own + TUNING.step * distance,
            multipliers=worth - TUNING.step * pull,
            rho=rho,
        )
        sums = totals(self.master, values)
        step = Step(
            old.schedule.iteration,
            progress.primal_residual,
            progress.dual_residual,
            old.schedule.barrier,
            *sums,
        )
        status = self._status(step, converged)
        multipliers = np.zeros((len(own), len(engine.compiled.links)))
        multipliers[:, old.links] = worth - pull
        sizing = Sizing(
            status or "iteration_limit",
            step.iteration,
            self.master,
            values,
            step.barrier,
            dict(old.states),
            dict(zip(engine.local, multipliers, strict=True)),
            estimate if converged else None,
            model,
            self.position,
            self.problem.pauses and not status and schedule.has_become_rough(progress.bias),
        )
        if self.checkpoints is not None and not sizing.is_paused:  # it would resume past the pause
            self.checkpoints.save(sizing, always=status is not None)
        self.sizing = sizing if status or sizing.is_paused else None

    def _seen(self, values: Floats) -> Floats:
        """The master's plan, through each scenario's link."""
        seen = {k: link @ values for k, link in self._links.items()}
        return np.array([seen[k] for k in self._link_of])

    def _gathered(self, slopes: Floats) -> Floats:
        """Slopes along the scenarios' links, as an expected slope along the master's variables."""
        weighted = self._probabilities[:, None] * slopes
        own = [weighted[self._link_of == k].sum(0) @ link for k, link in self._links.items()]
        return self.engine.team.sum(np.sum(own, axis=0))

    def _model(self, values: Floats, own: Floats, worth: Floats, rho: Floats) -> MasterModel:
        slope = self._gathered(_times(rho, self._seen(values) - own) - worth)
        parts = []
        for k, link in self._links.items():
            mean = np.tensordot(self._probabilities[self._link_of == k], rho[self._link_of == k], 1)
            parts.append(link.T @ sparse.csr_array(mean) @ link)
        curvature = self.engine.team.add(sum(parts[1:], parts[0]).tocsr())
        return MasterModel(values, self.scales.cost + slope, curvature)

    def _progress(self, values: Floats, distance: Floats, pull: Floats) -> Progress:
        size, barrier = self.scales.size(values), self.position.schedule.barrier
        # A ρ that the study gives says nothing of the cost, so the plain one measures the distance.
        is_given = self.penalties.given > 0
        squares = distance * np.where(is_given, self.penalties.plain(values) * distance, pull)
        gain = self.engine.team.sum(self._probabilities @ squares).sum()
        bias = self.scales.bias(values, barrier)
        slight = max(barrier, TUNING.small_share * bias * size)  # beside what the barrier distorts
        return Progress(
            is_drifting=self._is_drifting(distance),
            can_be_run=self.problem.tightening == 1 or self._longest_step(distance) <= slight,
            primal_residual=math.sqrt(gain / TUNING.rho / size),
            dual_residual=float(abs(self._gathered(pull)) @ abs(values) / size),
            bias=bias,
            is_centred=bool(gain <= slight and not is_given.any()),
        )

    def _is_drifting(self, distance: Floats) -> bool:
        old = self.position
        before = self._seen(old.values) - old.centres  # what is left of the last distance
        pairs = (before, distance), (before, before), (distance, distance)
        products = [(a * _times(old.rho, b)).sum(axis=1) for a, b in pairs]
        both, first, second = self.engine.team.sum(self._probabilities @ np.transpose(products))
        return bool(both > TUNING.drift * math.sqrt(abs(first * second)))

    def _longest_step(self, distance: Floats) -> float:
        """Squared, by the scenario's curvature. One under the barrier crosses no limit (Dikin)."""
        own = np.array([self.position.states[s].curvature for s in self.engine.local])
        steps = abs((distance * _times(own, distance)).sum(axis=1))
        return float(self.engine.team.maximum(steps.max(keepdims=True))[0])

    def _status(self, step: Step, converged: bool) -> Status | None:
        monitor = self.monitor
        seconds, reason = self.engine.team.on_root(
            lambda: (monitor.step(step), monitor.reason_to_stop())
        )
        if self.checkpoints is not None:
            self.checkpoints.history.append((step, seconds))
        if converged:
            return "converged"
        is_last = step.iteration >= self.engine.study.settings.solver.max_iterations
        return reason or ("iteration_limit" if is_last else None)

    def _estimate(self, values: Floats, savings: Floats) -> float:
        """What the master's plan would cost if each scenario's cost were linear in its links."""
        engine, states = self.engine, self.position.states
        costs = np.array([engine.solver.lagrangian(states[s]) for s in engine.local]) - savings
        running = engine.team.sum(self._probabilities @ costs[:, None])[0]
        return float(running * engine.compiled.cost_unit + self.master.prices @ values)


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("sij,sj->si", matrices, vectors))
