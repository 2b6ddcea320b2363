"""The one way to a plan, so that no caller can skip a check."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from phess.core.arrays import Floats
from phess.core.errors import STOPS, Abandoned, Status
from phess.core.figures import figure
from phess.core.ranks import Team
from phess.data.plan import Plan
from phess.data.scenario_set import ScenarioSet
from phess.model.assets.storage import Storage
from phess.model.semidefinite import add_semidefinite_voltages
from phess.planning import proposals
from phess.planning.baseline import Baseline
from phess.planning.bound import Bound, bound_at_ratings, is_loose, lower_bound, relax
from phess.planning.evaluate import EvaluatedPlan, Proposal, evaluate_plan, values_of
from phess.planning.incumbent import Incumbent
from phess.planning.search import Method, Proposals, Search
from phess.planning.standing import standing_of
from phess.planning.tightening import Tightening, wanted_gap
from phess.planning.whole_plans import whole_plans
from phess.solvers.engine import Engine
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.hedging.extension import Extension
from phess.solvers.relaxation import Relaxation
from phess.solvers.sizing import Monitor, SilentMonitor, Sizing, SizingProblem
from phess.solvers.tuning import TUNING

__all__ = ["CheckedPlan", "EvaluatedPlan", "Method", "Planner"]

_REASONS: dict[Status, str] = {
    "iteration_limit": "stopped at the iteration limit. Raise solver.max_iterations, and add "
    "--resume",
    "time_limit": "stopped at the time limit. Go on with --resume",
    "interrupted": "stopped on a signal. Go on with --resume",
    "not_verified": "a sizing failed, or the plan costs more than it estimated, so there may be a "
    "better one. Try another --method, or fewer scenarios. If it earns by wasting energy, "
    "see that warning",
}


@dataclass(frozen=True, eq=False)
class CheckedPlan:
    evaluated: EvaluatedPlan
    status: Status
    doubt: str | None  # why the status is not "converged"
    method: Method
    sizing: Sizing | None  # without the whole numbers
    unrestricted_objective: float | None  # where they bind
    lower_bound: float | None
    bound_note: str | None
    saving_range: tuple[float, float] | None = None  # of the objective, against nothing new


class Planner:
    """Every rank calls each method."""

    def __init__(
        self, engine: Engine, monitor: Monitor | None = None, parent: "Planner | None" = None
    ) -> None:
        """It shares the relaxation of a `parent`, whose scenarios may differ."""
        self.engine, self._parent = engine, parent
        self.monitor = monitor if monitor and engine.team.is_root else Monitor()
        self.baseline = Baseline(
            lambda own, keep: self._at_ratings(own, np.zeros(len(own.master.lower)), keep)
        )

    def plans_alone(self, sets: Iterable[ScenarioSet]) -> Iterator[CheckedPlan]:
        """The plan for each of these sets of scenarios by itself.

        Each rank names its own, and solves them with no messages.
        """
        _ = self.relaxation  # while the ranks are still together
        engines = (self.engine.with_scenarios(scenarios, Team()) for scenarios in sets)
        return (Planner(engine, parent=self).find_plan() for engine in engines)

    @property
    def nothing_new(self) -> EvaluatedPlan | None:
        """None where some scenario can't be run that way."""
        return self.baseline.find(self.engine, self.monitor.say)

    @cached_property
    def relaxation(self) -> Relaxation | str | None:
        """Or why there is none. None where the study asks for no bound."""
        if self._parent is None:
            return relax(self.engine) if self.engine.study.settings.solver.bound else None
        shared = self._parent.relaxation
        return shared.on(self.engine.study) if isinstance(shared, Relaxation) else shared

    @cached_property
    def _semidefinite(self) -> Relaxation:
        relaxation = relax(self.engine, add_semidefinite_voltages)
        assert isinstance(relaxation, Relaxation)  # since there is a cone relaxation
        return relaxation

    def values_of(self, plan: Plan) -> Floats:
        return values_of(self.engine, plan)

    def evaluate(self, plan: Plan, keep_states: bool = True) -> EvaluatedPlan:
        return replace(self._at_ratings(self.engine, self.values_of(plan), keep_states), plan=plan)

    def find_plan(
        self,
        method: Method = "ph",
        price_factor: float = 1.0,
        *,
        after: CheckedPlan | None = None,
        checkpoints: Checkpoints | None = None,
        extension: Extension | None = None,
        silent: bool = False,
    ) -> CheckedPlan:
        """`price_factor` is on storage. `after` is the plan at another price, to start from."""
        engine, master = self.engine, self.engine.master.repriced(Storage.name, price_factor)
        monitor, incumbent = (
            SilentMonitor(self.monitor) if silent else self.monitor,
            Incumbent(engine, master),
        )
        search = Search(
            engine, master, method, monitor, self.baseline, incumbent, checkpoints, extension
        )
        monitor.follow(partial(standing_of, search))
        earlier = after.sizing if after and after.sizing and after.sizing.position else None
        if (
            checkpoints
            and method == "ph"
            and len(engine.study.scenarios) > 1
            and not master.is_fixed
        ):
            earlier = checkpoints.load(master.relaxed(), monitor)
        best = search.run(self._proposals(search, earlier))
        monitor.follow(None)
        best = _with_sizing_prices(search, best)
        if not master.sites_of(best.values).any():
            self.baseline.offer(best)
        return self._checked(incumbent, best, method)

    def _at_ratings(self, engine: Engine, values: Floats, keep_states: bool) -> EvaluatedPlan:
        """What is built is fixed. Whatever ties the scenarios together is still optimised."""
        master = engine.master.fixing(engine.master.is_rating | engine.master.is_whole, values)
        if not master.ties_scenarios:
            return evaluate_plan(engine, master, Proposal(values), keep_states)
        is_hedged = engine.solver.uses_newton or engine.study.settings.solver.engine == "ipopt"
        incumbent = Incumbent(engine, master)
        search = Search(
            engine,
            master,
            "ph" if is_hedged else "ef",
            SilentMonitor(self.monitor),
            self.baseline,
            incumbent,
        )
        best = search.run(proposals.dispatches(search))
        for stop in STOPS:
            if incumbent.status == stop:
                raise Abandoned(stop)
        assert incumbent.sizing is not None
        is_best, prices = incumbent.status == "converged", incumbent.sizing.multipliers
        best = _with_sizing_prices(
            search, replace(best, is_best_dispatch=is_best, tie_prices=prices)
        )
        return best if keep_states else best.without_states()

    def _proposals(self, search: Search, earlier: Sizing | None) -> Proposals[None]:
        incumbent, master = search.incumbent, search.master.relaxed()
        sized = yield from proposals.sized_plans(search, SizingProblem(master), earlier)
        incumbent.doubt(sized.status)
        yield from proposals.nothing_new(search)
        sized = (yield from proposals.sized_again(search, sized.evaluated)) or sized
        if self.engine.study.settings.solver.bound:
            self._prove(search, sized.sizing)
            relaxation = self.relaxation
            if (
                isinstance(relaxation, Relaxation)
                and incumbent.bound.solutions
                and incumbent.status != "iteration_limit"
            ):
                yield from proposals.from_relaxation(search, relaxation.compiled)
        best, is_whole = incumbent.best, search.master.is_whole
        if (
            best is None
            or best is not incumbent.unrestricted
            or search.master.prices @ (best.values * is_whole)
        ):
            yield from whole_plans(search)

    def _prove(self, search: Search, sizing: Sizing) -> None:
        """Bound the best plan's cost, and then that of nothing new."""
        engine, incumbent, baseline = self.engine, search.incumbent, self.baseline
        search.begin("Proving a lower bound")
        with engine.phases.timing("bound"):
            relaxation, best = self.relaxation, incumbent.unrestricted
            if not isinstance(relaxation, Relaxation):
                incumbent.bound = Bound(None, relaxation)
                return
            assert best is not None
            allowed = wanted_gap(engine.study, best.objective, baseline.evaluated)
            tightening = Tightening(engine.study, lambda: self._semidefinite, allowed)
            # A part of a study has a bound only to check its plan.
            own, master = None if self._parent else tightening, incumbent.master.relaxed()
            incumbent.bound = lower_bound(engine, relaxation, master, sizing, best, own)
        is_needed = own and incumbent.bound.value is not None and master.sites_of(best.values).any()
        if is_needed and baseline.evaluated and baseline.bound is None:
            search.begin("Proving a lower bound on the cost of nothing new")
            with engine.phases.timing("bound"):
                baseline.bound = bound_at_ratings(
                    engine, relaxation, baseline.evaluated, tightening.for_another_plan()
                )

    def _saving_range(self, best: EvaluatedPlan, bound: float) -> tuple[float, float] | None:
        """Where nothing new is among the plans, their bound holds for it too."""
        master, baseline = self.engine.master, self.baseline
        floors = [baseline.bound.value] if baseline.bound else []
        floors += [bound] * (not master.sites_of(master.lower).any())
        floor = max((one for one in floors if one is not None), default=None)
        if baseline.evaluated is None or floor is None:
            return None
        cost = baseline.evaluated.objective
        return min(floor, cost) - best.objective, cost - bound

    def _checked(self, incumbent: Incumbent, best: EvaluatedPlan, method: Method) -> CheckedPlan:
        status, bound, note = incumbent.status, incumbent.bound.value, incumbent.bound.note
        if status == "not_verified" and incumbent.is_proven:  # the bound has removed the doubt
            status = "converged"
        least, objective = min(cost for _, cost in incumbent.evaluations), best.objective
        binds = incumbent.master.is_whole.any() and least < objective - incumbent.share(
            TUNING.negligible
        )
        doubt = f"Not converged: {_REASONS[status]}." if status in _REASONS else None
        nothing_new, floor = self.baseline.evaluated, self.baseline.bound or Bound()
        claims = (bound, least), (floor.value, nothing_new.objective if nothing_new else np.inf)
        margin = incumbent.share(TUNING.negligible)
        false = [(low, cost) for low, cost in claims if low is not None and low > cost + margin]
        if bound is None:
            if status in STOPS and self.engine.study.settings.solver.bound:
                note = note or "There is no lower bound, because the run was stopped."
        elif false:
            doubt = note = (
                f"Error: the lower bound, {figure(false[0][0])} $, is above the plan's "
                f"{figure(false[0][1])} $, so one of them is wrong. Check the case for extreme "
                "limits, costs or impedances; if there are none, this is a fault in phess."
            )
            status, bound = "not_verified" if status == "converged" else status, None
        elif is_loose(bound := min(bound, objective), objective):
            note = f"The best plan lies between {figure(bound)} and {figure(objective)} $."
            note += " The bound leaves out the site limits and any blocks." * bool(binds)
            if status == "converged" and is_loose(bound, least):
                note += (
                    " A second start, from the relaxation, was tried, and the cheapest plan kept. "
                    "How much of the gap is the plan's error and how much the relaxation's is not "
                    "known."
                )
            note = " ".join(filter(None, (note, incumbent.bound.note)))
        unrestricted = least if binds else None
        saving = None if bound is None else self._saving_range(best, bound)
        note = note or (floor.note if saving else None)
        sizing = incumbent.sizing
        return CheckedPlan(best, status, doubt, method, sizing, unrestricted, bound, note, saving)


def _with_sizing_prices(search: Search, best: EvaluatedPlan) -> EvaluatedPlan:
    """Where the plan ends at a kink, a range of prices fits its dispatch, and an evaluation finds
    any of them. The sizing's are those at which the plan earns its cost.
    """
    engine, sizing, operations = search.engine, search.incumbent.source, dict(best.operations)
    if sizing is None or not proposals.is_optimum_of(search, sizing, best):
        return best
    for scenario, state in sizing.states.items():
        if (weight := engine.solver.cost_weight(state)) > TUNING.small_share:
            y = np.asarray(state.point.y / weight)
            operations[scenario] = operations[scenario].priced_at(engine.solver, scenario, y)
    return replace(best, operations=operations)
