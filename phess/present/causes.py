"""The operating cost by cause, for the terminal and the report."""

from phess.results.run import PlanCosts

_LABELS = {
    "fuel": "Fuel",
    "starts": "Starts",
    "carbon": "Carbon",
    "grid": "Grid purchases less sales",
    "cycling": "Storage cycling",
    "lost_load": "Lost load",
    "surplus": "Spilled surplus",
    "reserve_shortfall": "Reserve shortfall",
}
_SHOWN = 1e-6  # of the cost: anything less is the solver's residue


def cause_rows(costs: PlanCosts) -> list[tuple[str, float, float | None]]:
    """Each cause that costs anything: with the plan, and with no storage where that differs."""
    baseline = (costs.no_storage_costs if costs.storage else None) or {}
    least = _SHOWN * abs(costs.operating_cost)
    return [
        (_LABELS.get(cause, cause), cost, baseline.get(cause))
        for cause, cost in (costs.costs or {}).items()
        if max(abs(cost), abs(baseline.get(cause, 0))) > least
    ]
