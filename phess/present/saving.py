"""Whether a plan is shown to beat building nothing, as the terminal and the report both say it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from phess.core.figures import beyond_residue
from phess.present.decision import recorded, whole_limits
from phess.results.run import PlanCosts, Result

Finding = Literal["pays", "negligible", "unproven", "dearer", "none pays", "none found"]
Money = Callable[[float], str]

# Of the cost: no planner's data are better than this.
_NEGLIGIBLE = 5e-4
# Of the investment: no price is known so closely, and so small an error would undo the saving.
_NEGLIGIBLE_RETURN = 1e-2
_HEADLINES: dict[Finding, str] = {
    "negligible": "The saving is negligible: building nothing does about as well",
    "unproven": "It is not proven that building beats building nothing",
    "dearer": "This plan costs more than building nothing",
    "none found": "Build nothing new, though a saving is not ruled out",
}


@dataclass(frozen=True)
class Verdict:
    """Sums are in $ over one scenario, and of the objective."""

    finding: Finding
    low: float | None = None  # the least that the plan saves
    high: float | None = None  # the most that any plan saves

    @property
    def headline(self) -> str | None:
        """None where the plan can speak for itself."""
        return _HEADLINES.get(self.finding)


def verdict_on(result: Result) -> Verdict | None:
    """None where there is nothing to hold the plan against."""
    low, high = result.saving_range or (None, None)
    least = _negligible(result)
    if not result.plan.builds:
        if high is None and result.lower_bound is not None:  # an older file
            high = result.minimised - result.lower_bound
        if high is None or allows_nothing(result):
            return None
        return Verdict("none pays" if high <= least else "none found", high=max(high, 0))
    if result.cvar is None and result.no_storage_cost is not None:
        saving = result.no_storage_cost - result.expected_cost
    elif high is not None:  # the file has no risk-weighted cost of nothing new, but this is from it
        saving = high - (result.minimised - (result.lower_bound or result.minimised))
    else:
        return None
    if abs(saving) <= least:
        return Verdict("negligible", low, high)
    if saving < 0:
        return Verdict("dearer", low, high)
    is_proven = low is None or beyond_residue(low, result.minimised) > 0
    return Verdict("pays" if is_proven else "unproven", low, high)


def _negligible(result: Result) -> float:
    return max(_NEGLIGIBLE * abs(result.minimised), _NEGLIGIBLE_RETURN * result.investment_cost)


def allows_nothing(result: Result) -> bool:
    tables = (recorded(result, section) for section in ("storage", "new_plant", "upgrade"))
    kinds = [kind for table in tables for kind in table if kind]
    return bool(kinds) and all(k.get("buses") == [] or k.get("max_sites") == 0 for k in kinds)


def measure(result: Result) -> str:
    """What the range is a range of."""
    return "saving" if result.cvar is None else "risk-weighted saving"


def yearly_range(costs: PlanCosts) -> tuple[float, float] | None:
    """Of `yearly_net_saving`. None too with risk, where the proof is of another sum."""
    if not isinstance(costs, Result) or costs.saving_range is None or costs.cvar is not None:
        return None
    low, high = (end * 8760 / costs.hours for end in costs.saving_range)
    return low, high


def outwards(low: float, high: float, step: Callable[[float], float]) -> tuple[float, float]:
    """Each end at a multiple of its `step`, so that rounding never narrows what is proven."""
    down, up = step(low), step(high)
    return math.floor(round(low / down, 6)) * down, math.ceil(round(high / up, 6)) * up


def reasons(result: Result, verdict: Verdict, at_most: Money) -> list[str]:
    """What follows the headline. `at_most` writes a sum, rounded up, with its period."""
    high = at_most(verdict.high or 0)
    if verdict.finding == "none pays":
        return [f"It is proven that no plan saves more than {high}."]
    if verdict.finding == "none found":
        return [f"A plan that was not found could save up to {high}.", _remedy(result)]
    if verdict.finding == "unproven":
        text = (
            f"The {measure(result)}'s range includes zero: a better dispatch with nothing new, if "
            "there is one, could undo it."
        )
        return [text, _remedy(result)]
    if verdict.finding == "negligible":
        lines = [f"A small error in the prices or the load would undo the {measure(result)}."]
        if verdict.high is not None and verdict.high > _negligible(result):
            lines += [f"Another plan could save up to {high}.", _remedy(result)]
        return lines
    return []


def _remedy(result: Result) -> str:
    if result.unrestricted_objective is not None and not result.plan.builds:
        return f"The proof leaves out the {whole_limits(result)}, which may be all that stops it."
    return "To try for a narrower range, lower solver.gap or raise solver.effort, and run again."
