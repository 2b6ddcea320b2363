"""The operating cost by cause, for the terminal and the report."""

from phess.model.injections import SHARED_CAUSES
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
    "demand_charges": "Demand charges",
    "excess_emissions": "Emissions above the cap",
    "capacity_shortfall": "Firm capacity shortfall",
    "capacity_value": "Payments for firm capacity",
}
_SHOWN = 1e-6  # of the cost: anything less is the solver's residue


def shared_costs(costs: PlanCosts) -> list[str]:
    """What a whole year pays, so that each scenario's cost holds an even share of it."""
    cases = costs.costs or {}, costs.no_storage_costs or {}
    paid = (cause for cause in SHARED_CAUSES if any(case.get(cause) for case in cases))
    return [_LABELS[cause].lower() for cause in paid]


def cause_rows(costs: PlanCosts) -> list[tuple[str, float, float | None]]:
    """Each cause that costs anything: with the plan, and with nothing new where that differs."""
    baseline = (costs.no_storage_costs if costs.plan.builds else None) or {}
    least = _SHOWN * max(abs(costs.operating_cost), abs(costs.no_storage_cost or 0))
    return [
        (_LABELS.get(cause, cause), cost, baseline.get(cause))
        for cause, cost in (costs.costs or {}).items()
        if max(abs(cost), abs(baseline.get(cause, 0))) > least
    ]
