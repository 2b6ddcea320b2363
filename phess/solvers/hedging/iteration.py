"""The two halves of a hedging iteration: solving a scenario, and judging the update."""

from dataclasses import replace

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import Status
from phess.model.places import RatingRange
from phess.nlp.problem import Penalty
from phess.solvers.engine import LOOSE, Engine
from phess.solvers.hedging.anderson import accelerate
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.hedging.control import RELAXATION, Control, slope_tolerance
from phess.solvers.hedging.position import Position, Schedule
from phess.solvers.sizing import Monitor, Sizing, SizingProblem, Step
from phess.solvers.task import Task, batches

_NEARBY_BARRIER = 0.1  # of the first: a plan at another price is near, and needs less smoothing
_WIDENING_LIFT = 10  # two of the barrier's steps


class Hedging:
    def __init__(
        self,
        engine: Engine,
        problem: SizingProblem,
        monitor: Monitor,
        checkpoints: Checkpoints | None,
    ) -> None:
        self.engine, self.monitor, self.checkpoints = engine, monitor, checkpoints
        self.problem = problem
        self.control = Control(engine.solver, problem)
        self.sizing: Sizing | None = None
        self.position: Position
        self._row = {scenario: row for row, scenario in enumerate(engine.local)}
        self._probabilities = engine.study.scenarios.probabilities[engine.local]
        self._weights = self.control.weights[engine.local]
        self.firmness = (self._weights / self._probabilities)[:, None]  # each one's factor on ρ

    def resume(self) -> bool:
        """Take up the checkpoint, if there is one. A finished search gets its outcome back."""
        if self.checkpoints is None:
            return False
        loaded = self.checkpoints.load()
        for note in self.checkpoints.notes:
            self.monitor.say(note)
        self.monitor.recall(self.checkpoints.history)
        if loaded is not None:
            self.position, sizing = loaded
            self._keep_to_sites_of(self.position)
            if sizing.status == "converged" or self._is_at_limit(sizing.iterations):
                self.sizing = sizing
        return loaded is not None

    def start_from(self, position: Position, earlier: SizingProblem) -> None:
        """From where hedging ended at another storage price."""
        self._keep_to_sites_of(position)
        first = self.control.first_schedule()
        schedule = replace(first, barrier=first.barrier * _NEARBY_BARRIER)
        multipliers = position.multipliers.copy()
        ratings_and_totals = slice(self.control.threshold.start)
        multipliers[:, ratings_and_totals] *= self.problem.price_factor / earlier.price_factor
        rho = self.control.rho(position.centre, schedule)
        self.position = Position(schedule, position.centre, rho, multipliers, dict(position.states))

    def start_from_mean(self, ratings: RatingRange) -> None:
        """The mean scenario's plan is the first x̄, and its solution every scenario's start."""
        self._keep_to(ratings)
        engine, control = self.engine, self.control
        schedule, zeros = control.first_schedule(), np.zeros(len(control.columns))
        task = Task(None, control.limits, Penalty.of_prices(control.columns, control.price_change))
        accuracy = replace(control.accuracy(schedule), violation=LOOSE.violation)
        anchor = engine.common_anchor(task, accuracy)
        centre = zeros if anchor is None else anchor.point.x[control.columns]
        starts = {} if anchor is None else dict.fromkeys(engine.local, anchor)
        if self.problem.guesses:  # they take the place of the mean scenario, but for the threshold
            guessed = np.array([self.problem.guesses[s][control.columns] for s in engine.local])
            mean = engine.team.sum(self._probabilities @ guessed)[: control.threshold.start]
            centre, starts = np.concatenate([mean, centre[control.threshold]]), {}
        self.position = Position(
            schedule,
            centre,
            control.rho(centre, schedule),
            np.zeros((len(engine.local), len(zeros))),
            starts,
        )

    def widen(self, ratings: RatingRange) -> None:
        """Go on with more sites, at a barrier that lets them grow from nothing."""
        self._keep_to(ratings)
        old = self.position.schedule
        barrier = min(old.barrier * _WIDENING_LIFT, self.control.first_schedule().barrier)
        schedule = replace(old, barrier=max(barrier, old.barrier), residual=1.0, rho_changes=0)
        self.position, self.sizing = replace(self.position, schedule=schedule, memory=None), None

    def _keep_to(self, ratings: RatingRange) -> None:
        self.problem = replace(self.problem, ratings=ratings)
        self.control = Control(self.engine.solver, self.problem)

    def _keep_to_sites_of(self, position: Position) -> None:
        """The barrier gives a little to every site that takes part, and x̄ is 0 at the others."""
        self._keep_to(self.problem.ratings.only_at(self.control.ratings(position.centre)[0] != 0))

    def tighten(self, factor: float) -> None:
        schedule = self.position.schedule
        tighter = replace(schedule, tolerance=schedule.tolerance * factor)
        self.position, self.sizing = replace(self.position, schedule=tighter), None

    def solve(self) -> None:
        """Every scenario of this rank, with its multipliers and the proximal term."""
        control, position, local = self.control, self.position, self.engine.local
        tasks = [
            self.problem.task(
                scenario,
                Penalty(control.columns, own + control.price_change, rho, position.centre),
            )
            for scenario, own, rho in zip(
                local, position.multipliers, self.firmness * position.rho, strict=True
            )
        ]
        accuracy = control.accuracy(position.schedule)
        for rows in batches(len(local)):  # so that two sets of solutions are never held at once
            starts = [position.states.get(scenario) for scenario in local[rows]]
            states = self.engine.solver.solve_all(tasks[rows], accuracy, starts)
            position.states.update(zip(local[rows], states, strict=True))

    def solution(self, scenario: int) -> tuple[Floats, Floats]:
        """The scenario's first stage, and its multipliers on the scale of the common ρ."""
        own = self.position.states[scenario].point.x[self.control.columns]
        row = self._row[scenario]
        return own, self.position.multipliers[row] / self.firmness[row]

    def conclude(self, updated: Position) -> bool:
        """Take the new x̄ and W, and say whether to stop."""
        engine, control, old = self.engine, self.control, self.position
        mean = old.centre + (updated.centre - old.centre) / RELAXATION
        own = np.array([old.states[s].point.x[control.columns] for s in engine.local])
        slopes = old.multipliers + self.firmness * old.rho * (
            own - old.centre
        )  # of each scenario's saving
        apart = [
            control.disagreement(x, mean, slope, old.schedule)
            for x, slope in zip(own, slopes, strict=True)
        ]
        primal = float(engine.team.sum(self._probabilities @ np.array(apart)[:, None])[0])
        dual = control.steepness(mean, old.rho * (mean - old.centre))
        schedule, converged = control.advance(old.schedule, mean, primal, dual)
        estimate = self._estimate(own, mean, slopes) if converged else None
        if estimate is not None:
            investment = control.scales.size(control.ratings(mean)) * engine.compiled.cost_unit
            converged = dual <= slope_tolerance(engine, investment, estimate)
        if engine.study.settings.risk.cvar_weight:
            schedule = replace(schedule, cost_spread=self._cost_spread())
        self.position = self._following(old, updated, schedule, mean)

        ratings = np.clip(control.ratings(mean), control.limits.lower, control.limits.upper)
        totals = (ratings.sum(axis=1) * engine.study.network.base_mva).tolist()
        step = Step(old.schedule.iteration, primal, dual, old.schedule.barrier, *totals)
        status = self._status(step, converged)
        sizing = Sizing(
            status or "iteration_limit",
            step.iteration,
            ratings,
            step.barrier,
            largest=control.ratings(engine.team.maximum(own.max(axis=0))),
            states=dict(old.states),
            estimate=estimate if converged else None,
        )
        if self.checkpoints is not None:
            self.checkpoints.save(self.position, sizing, always=status is not None)
        self.sizing = sizing if status else None
        return status is not None

    def _cost_spread(self) -> float:
        engine = self.engine
        costs = np.array(
            [engine.solver.operating_cost(self.position.states[s]) for s in engine.local]
        )
        mean, square = engine.team.sum(np.array([costs, costs**2]) @ self._probabilities)
        return float(np.sqrt(max(square - mean**2, 0))) / engine.compiled.cost_unit

    def _following(
        self, old: Position, updated: Position, schedule: Schedule, mean: Floats
    ) -> Position:
        wanted = self.control.rho(mean, schedule)
        if self.control.is_outdated(old.rho, wanted, schedule):
            schedule = replace(schedule, rho_changes=schedule.rho_changes + 1)
            return replace(updated, schedule=schedule, rho=wanted, memory=None)
        if schedule.barrier != old.schedule.barrier:
            return replace(updated, schedule=schedule, memory=None)
        team, weights = self.engine.team, np.outer(self._weights, old.rho)
        rho = self.firmness * old.rho
        start, proposed = (p.centre + p.multipliers / rho for p in (old, updated))
        point, memory = accelerate(team, old.memory, start, proposed, weights)
        centre = team.sum(self._weights @ point)
        return Position(schedule, centre, old.rho, rho * (point - centre), old.states, memory)

    def _status(self, step: Step, converged: bool) -> Status | None:
        monitor = self.monitor
        seconds, reason = self.engine.team.on_root(
            lambda: (monitor.step(step), monitor.reason_to_stop())
        )
        if self.checkpoints is not None:
            self.checkpoints.history.append((step, seconds))
        if converged:
            return "converged"
        return reason or ("iteration_limit" if self._is_at_limit(step.iteration) else None)

    def _is_at_limit(self, iteration: int) -> bool:
        return iteration >= self.engine.study.settings.solver.max_iterations

    def _estimate(self, own: Floats, mean: Floats, slopes: Floats) -> float:
        """What the mean plan would cost if each scenario's cost were linear in the ratings."""
        engine, states = self.engine, self.position.states
        values = np.array([engine.solver.lagrangian(states[s]) for s in engine.local])
        values += own @ self.control.price_change + (slopes * (own - mean)).sum(axis=1)
        total = engine.team.sum(self._probabilities @ values[:, None])
        return float(total[0]) * engine.compiled.cost_unit
