"""mpi-sppy's progressive hedging, over light models that the compiled subproblem stands behind."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo

from phess.errors import PhessError
from phess.hedging.control import RELAXATION, Control, Schedule
from phess.hedging.sppy import PH, Converger, ScenarioNode, silenced
from phess.solver.engine import Engine
from phess.solver.nlp import Penalty
from phess.solver.program import Floats
from phess.solver.scenario_solver import State, Task
from phess.solver.search import Answer, Monitor, Question, Status, Step


@dataclass(frozen=True, eq=False)
class Position:
    """All that hedging needs in order to go on. The dictionaries hold this rank's scenarios."""

    schedule: Schedule
    centre: Floats  # x̄
    multipliers: dict[int, Floats] = field(default_factory=dict)  # W
    states: dict[int, State] = field(default_factory=dict)


def hedge(engine: Engine, question: Question, monitor: Monitor) -> Answer:
    control = Control(engine.solver, question.ratings, question.price_factor)
    change = control.price_change
    penalty = Penalty(control.columns, change, 0 * change, 0 * change)
    anchor = engine.team.on_root(lambda: engine.anchor(question.ratings, penalty))
    if anchor is None:
        start = Position(Schedule(), np.zeros(len(control.columns)))
    else:
        states = dict.fromkeys(engine.local, anchor)
        start = Position(Schedule(), anchor.point.x[control.columns], states=states)
    with silenced():
        hedging = _Hedging(engine, control, monitor, start)
        try:
            hedging.ph_main(finalize=False)
        except RuntimeError as error:
            # mpi-sppy takes any failure in iteration 1 for a solver that lacks quadratic terms.
            if isinstance(error.__cause__, PhessError):
                raise error.__cause__ from None
            raise
    assert hedging.answer is not None
    return hedging.answer


def _light_model(name: str, engine: Engine, size: int) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name)
    model.first_stage = pyo.Var(range(size), initialize=0.0)
    model.cost = pyo.Objective(expr=0)
    model._mpisppy_probability = float(engine.study.scenarios.probabilities[int(name)])
    model._mpisppy_node_list = [ScenarioNode("ROOT", 1.0, 1, 0, [model.first_stage], model)]
    return model


def _read(parameter: Any) -> Floats:
    """By key, since mpi-sppy's parameters iterate in no set order."""
    return np.array([parameter["ROOT", k].value for k in range(len(parameter))])


def _write(parameter: Any, values: Floats) -> None:
    for k, value in enumerate(values.tolist()):
        parameter["ROOT", k] = value


class _Hedging(PH):
    """mpi-sppy keeps the loop, x̄ and W. This replaces how one scenario is solved."""

    def __init__(self, engine: Engine, control: Control, monitor: Monitor, start: Position) -> None:
        self.engine, self.control, self.monitor = engine, control, monitor
        self.schedule, self.centre, self.states = start.schedule, start.centre, dict(start.states)
        self.rho = control.rho(start.centre, start.schedule)
        self.answer: Answer | None = None
        self._start_multipliers = start.multipliers
        options = {
            "solver_name": "phess_ipopt",
            "PHIterLimit": 2**31,  # the converger decides, and has seen the last iteration
            "convthresh": -1.0,
            "defaultPHrho": 1.0,
            "verbose": False,
            "display_progress": False,
            "turn_off_names_check": True,
        }
        super().__init__(
            options,
            [str(scenario) for scenario in range(len(engine.study.scenarios))],
            _light_model,
            mpicomm=engine.team.comm,
            scenario_creator_kwargs={"engine": engine, "size": len(control.columns)},
            ph_converger=_Stopping,
        )

    def _calculate_scenario_ranks(self) -> None:
        owner = self.engine.team.owner
        self.scenario_names_to_rank = {"ROOT": {n: owner(int(n)) for n in self.all_scenario_names}}
        self.local_scenario_names = [str(scenario) for scenario in self.engine.local]

    def attach_Ws_and_prox(self) -> None:
        super().attach_Ws_and_prox()
        self.set_rho(self.rho)
        for scenario, multipliers in self._start_multipliers.items():
            _write(self.local_scenarios[str(scenario)]._mpisppy_model.W, multipliers)

    def attach_PH_to_objective(self, *_: Any, **__: Any) -> None:
        """The compiled subproblem takes W and the proximal term as numbers."""

    def _create_solvers(self, *_: Any, **__: Any) -> None:
        for model in self.local_scenarios.values():
            model._solver_plugin = None

    def _check_prox_solver_capability(self) -> None:
        """Ipopt takes quadratic terms."""

    def solve_loop(self, *arguments: Any, **options: Any) -> None:
        with self.engine.team.together():
            super().solve_loop(*arguments, **options)

    def solve_one(self, _: Any, name: str, model: Any, **__: Any) -> float:
        control, scenario = self.control, int(name)
        linear = self.multipliers(scenario) + control.price_change
        task = Task(
            scenario, control.limits, Penalty(control.columns, linear, self.rho, self.centre)
        )
        state = self.states[scenario] = self.engine.solver.solve(
            task, control.accuracy(self.schedule), self.states.get(scenario)
        )
        # Handing mpi-sppy an extrapolated solution makes its update the over-relaxed one.
        own = state.point.x[control.columns]
        relaxed = self.centre + RELAXATION * (own - self.centre)
        model.first_stage.set_values(dict(enumerate(relaxed.tolist())), skip_validation=True)
        model._mpisppy_data.solution_available = True
        model._mpisppy_data.outer_bound = -np.inf  # a local solver proves none
        return 0.0

    def multipliers(self, scenario: int) -> Floats:
        return _read(self.local_scenarios[str(scenario)]._mpisppy_model.W)

    def set_rho(self, rho: Floats) -> None:
        self.rho = rho
        for model in self.local_scenarios.values():
            _write(model._mpisppy_model.rho, rho)


class _Stopping(Converger):
    """Called once mpi-sppy has updated x̄ and W from an iteration's solves."""

    def __init__(self, hedging: _Hedging) -> None:
        super().__init__(hedging)
        self.hedging = hedging

    def is_converged(self) -> bool:
        hedging = self.hedging
        engine, control, schedule = hedging.engine, hedging.control, hedging.schedule
        centre = _read(next(iter(hedging.local_scenarios.values()))._mpisppy_model.xbars)
        mean = hedging.centre + (centre - hedging.centre) / RELAXATION
        primal, largest = self._disagreement(mean)
        dual = control.slope(mean, hedging.centre, hedging.rho)
        following = control.advance(schedule, mean, primal, dual)
        ratings = np.clip(control.ratings(mean), control.limits.lower, control.limits.upper)

        def report() -> Status | None:
            totals = map(float, ratings.sum(axis=1) * engine.study.network.base_mva)
            hedging.monitor.step(Step(schedule.iteration, primal, dual, schedule.barrier, *totals))
            return hedging.monitor.reason_to_stop()

        status = engine.team.on_root(report)
        if following is None:
            status = "converged"
        elif status is None and schedule.iteration >= engine.study.settings.solver.max_iterations:
            status = "iteration_limit"
        if status is not None:
            hedging.answer = Answer(
                status, schedule.iteration, ratings, schedule.barrier, largest, hedging.states
            )
            return True
        assert following is not None
        hedging.schedule, hedging.centre = following, centre
        hedging.set_rho(control.rho(mean, following))
        return False

    def _disagreement(self, mean: Floats) -> tuple[float, Floats]:
        """The weighted primal residual, and the largest ratings of any scenario."""
        hedging = self.hedging
        control, probabilities = hedging.control, hedging.engine.study.scenarios.probabilities
        own = {s: state.point.x[control.columns] for s, state in hedging.states.items()}
        residual = sum(
            probabilities[s] * control.disagreement(x, mean, hedging.multipliers(s))
            for s, x in own.items()
        )
        team = hedging.engine.team
        largest = team.maximum(np.max(list(own.values()), axis=0))
        return float(team.sum(np.array([residual]))[0]), control.ratings(largest)
