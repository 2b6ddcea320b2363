"""The best cost and gap of a search that is still going, for its progress lines."""

from phess.planning.search import Search
from phess.solvers.sizing import Standing


def standing_of(search: Search) -> Standing | None:
    """None until something has been evaluated. It sends no message, so any thread may call it."""
    plans = filter(None, (search.incumbent.best, search.baseline.evaluated))
    if (best := min(plans, key=lambda plan: plan.objective, default=None)) is None:
        return None
    cost, bound = best.objective, search.incumbent.bound.value
    gap = None if bound is None else max(cost - bound, 0) / (abs(cost) or 1)
    return Standing(cost, gap, best.plan.builds)
