"""The one way to a plan, so that no caller can skip a check.

`find_plan` runs these steps in order:

1. size, clean and evaluate (`size.py`), again with fixed directions if the plan wastes energy;
2. compare with no storage, which spare ranks evaluate during step 1 (`spare_ranks.py`);
3. prove a bound (`bound.py`), and look again if the gap is large (`second_look.py`);
4. keep to the site limits (`site_search.py`), which takes each set of sites through step 1;
5. hold the plan against no storage and the bound once more.
"""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

from phess.core.errors import STOPS, Abandoned, Status
from phess.core.figures import figure
from phess.data.plan import Plan
from phess.planning import spare_ranks
from phess.planning.bound import Bound, is_loose, lower_bound, relax
from phess.planning.evaluate import EvaluatedPlan, best_of_both, evaluate_no_storage, evaluate_plan
from phess.planning.second_look import look_again
from phess.planning.site_limits import SiteLimits
from phess.planning.site_search import SiteSearch
from phess.planning.size import Method, SizedPlan, Sizer
from phess.planning.tolerances import NEGLIGIBLE
from phess.solvers.engine import Engine
from phess.solvers.hedging.checkpoint import Checkpoints
from phess.solvers.relaxation import Relaxation
from phess.solvers.sizing import Monitor, SizingProblem, Unheard

__all__ = ["CheckedPlan", "EvaluatedPlan", "Method", "Planner"]

_STOPPED = Bound(None, "There is no lower bound, because the run was stopped.")
_REASONS: dict[Status, str] = {
    "iteration_limit": "stopped at the iteration limit. Raise solver.max_iterations, and add "
    "--resume",
    "time_limit": "stopped at the time limit. Go on with --resume",
    "interrupted": "stopped on a signal. Go on with --resume",
    "not_verified": "the plan still costs more than hedging estimated, at its tightest tolerance. "
    "Try --method ef, or fewer scenarios",
}


@dataclass(frozen=True, eq=False)
class CheckedPlan:
    evaluated: EvaluatedPlan
    status: Status
    doubt: str | None  # why the status is not "converged"
    method: Method
    unrestricted: SizedPlan  # without the site limits
    limits_bind: bool
    lower_bound: float | None
    bound_note: str | None


class Planner:
    """Every rank calls each method."""

    def __init__(self, engine: Engine, monitor: Monitor | None = None) -> None:
        self.engine = engine
        self.monitor = monitor if monitor and engine.team.is_root else Monitor()

    def unheard(self) -> "Planner":
        planner = copy(self)
        planner.monitor = Unheard(self.monitor)
        return planner

    def plans_alone(self, scenarios: Iterable[int | None]) -> Iterator[CheckedPlan]:
        """The plan for each of these scenarios by itself; None is the mean scenario.

        Each rank names its own, and solves them with no messages.
        """
        relaxation = self.relaxation

        def plan(scenario: int | None) -> CheckedPlan:
            planner = Planner(self.engine.alone_on(scenario))
            planner.relaxation = relaxation
            if isinstance(relaxation, Relaxation):
                planner.relaxation = relaxation.on(planner.engine.study)
            return planner.find_plan()

        return map(plan, scenarios)

    @cached_property
    def no_storage(self) -> EvaluatedPlan | None:
        self.monitor.say("Evaluating no storage")
        return evaluate_no_storage(self.engine)

    @property
    def _has_tried_no_storage(self) -> bool:
        return "no_storage" in vars(self)  # where `cached_property` keeps it

    @cached_property
    def relaxation(self) -> Relaxation | str | None:
        """Or why there is none. None where the study asks for no bound."""
        return relax(self.engine) if self.engine.study.settings.solver.bound else None

    def evaluate(self, plan: Plan, keep_states: bool = True) -> EvaluatedPlan:
        return evaluate_plan(self.engine, plan, keep_states=keep_states)

    def find_plan(
        self,
        method: Method = "ph",
        price_factor: float = 1.0,
        *,
        after: CheckedPlan | None = None,
        checkpoints: Checkpoints | None = None,
    ) -> CheckedPlan:
        """`after` is the plan at another price, to start from."""
        engine = self.engine
        sizer = Sizer(engine, method, self.monitor, lambda: self.no_storage)
        problem = SizingProblem(engine.compiled.first_stage.allowed, price_factor)
        if after or self._has_tried_no_storage or not spare_ranks.are_available(sizer, problem):
            sized = sizer.size(problem, after.unrestricted if after else None, checkpoints)
        else:
            sized, self.no_storage = spare_ranks.size_beside_no_storage(sizer, problem, checkpoints)
        sized = replace(sized, evaluated=self._or_no_storage(sized.evaluated, sized.status))
        sized, bound = self._bounded(sizer, sized)
        evaluated, status = sized.evaluated, sized.status
        limits_bind = not SiteLimits(engine).hold(evaluated.plan.ratings(engine.study))
        if limits_bind:
            evaluated, status = SiteSearch(sizer, sized, self.no_storage, checkpoints).run()
        evaluated = self._or_no_storage(evaluated, status)
        doubt = f"Not converged: {_REASONS[status]}." if status in _REASONS else None
        checked = CheckedPlan(
            evaluated, status, doubt, method, sized, limits_bind, None, bound.note
        )
        return checked if bound.value is None else self._against_bound(checked, bound.value)

    def _or_no_storage(self, evaluated: EvaluatedPlan, status: Status) -> EvaluatedPlan:
        if not evaluated.plan.sites:
            known = self.no_storage if self._has_tried_no_storage else None
            if known is None or evaluated.objective <= known.objective:
                self.no_storage = evaluated.without_states()
                return evaluated
        baseline = self.no_storage
        if baseline is None or baseline.objective >= evaluated.objective:
            return evaluated
        if evaluated.plan.sites and status in (*STOPS, "iteration_limit"):
            return evaluated  # an unfinished plan shows how far the search had come
        again = self.evaluate(Plan())  # for its states
        if not evaluated.plan.sites:
            again = best_of_both(self.engine, again, evaluated)
        self.no_storage = again.without_states()
        return again

    def _bounded(self, sizer: Sizer, sized: SizedPlan) -> tuple[SizedPlan, Bound]:
        if not self.engine.study.settings.solver.bound:
            return sized, Bound()
        if sized.status in STOPS:
            return sized, _STOPPED
        self.monitor.say("Proving a lower bound")
        if not isinstance(self.relaxation, Relaxation):
            return sized, Bound(None, self.relaxation)
        bound = _STOPPED
        try:
            bound = lower_bound(
                self.engine,
                self.relaxation,
                sized.sizing,
                sized.evaluated.objective,
                sized.problem.price_factor,
            )
            if bound.solutions and sized.status != "iteration_limit":
                self.monitor.say("The gap is above 0.5%: looking again")
                sized = look_again(sizer, sized, self.relaxation.compiled, bound.solutions)
        except Abandoned as stop:
            sized = replace(sized, status=stop.status)
        return sized, bound

    def _against_bound(self, checked: CheckedPlan, bound: float) -> CheckedPlan:
        objective = checked.evaluated.objective
        if bound > objective + NEGLIGIBLE * self.engine.cost_scale(objective):
            error = (
                f"Error: the lower bound, {figure(bound)} $, is above the plan's "
                f"{figure(objective)} $, "
                "so one of them is wrong. Check the case for extreme limits, costs or impedances; "
                "if there are none, this is a fault in phess."
            )
            status = "not_verified" if checked.status == "converged" else checked.status
            return replace(checked, status=status, doubt=error, bound_note=error)
        note = _what_is_known(checked, bound) if is_loose(bound, objective) else None
        return replace(checked, lower_bound=min(bound, objective), bound_note=note)


def _what_is_known(checked: CheckedPlan, bound: float) -> str:
    note = (
        f"The best plan lies between {figure(bound)} and {figure(checked.evaluated.objective)} $."
    )
    if checked.limits_bind:
        note += " The bound leaves out the site limits."
    if checked.status == "converged" and is_loose(bound, checked.unrestricted.evaluated.objective):
        note += (
            " A second start and the relaxation's own ratings were tried, and the cheapest kept. "
            "How much of the gap is the plan's error and how much the relaxation's is not known."
        )
    return note
