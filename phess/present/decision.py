"""What the terminal and the report both say of a plan, beyond its cost."""

from typing import Any

from phess.core.figures import beyond_residue
from phess.data.fields import as_list
from phess.results.decision import Appraisal
from phess.results.run import PlanCosts

SHARING_NOTE = "The plan's operating saving is shared among the technologies as their costs are."
# t or MWh. Less is the solver's residue, which shrinks with a study that costs little.
_SHOWN = 5e-4
_SHOWN_PER_DOLLAR = 1e-7
_WHOLE_KEYS = {
    "blocks": ("block_mw", "block_mwh"),
    "site costs": ("site_cost",),
    "site limits": ("max_sites", "min_power_mw"),
}


def recorded(costs: PlanCosts, section: str) -> list[dict[str, Any]]:
    """The section's tables in the result's study, or else one with no keys."""
    given = as_list(costs.study["settings"].get(section)) if costs.study else []
    return [keys for keys in given if isinstance(keys, dict)] or [{}]


def is_set(costs: PlanCosts, section: str, key: str) -> bool:
    """Whether the key is other than zero, in any year."""
    tables = costs.study.get("by_year", {}) if costs.study else {}
    by_year = tables.get(f"{section}.{key}", {})
    return bool(recorded(costs, section)[0].get(key) or any(by_year.values()))


def counts_firm_capacity(costs: PlanCosts) -> bool:
    """Whether the study needs it or pays for it."""
    return any(is_set(costs, "capacity", key) for key in ("required_mw", "value_per_kw_year"))


def whole_limits(costs: PlanCosts) -> str:
    """What `unrestricted_objective` and the bound leave out."""
    entries = [keys for s in ("storage", "new_plant", "upgrade") for keys in recorded(costs, s)]
    keys = {key for one in entries for key, value in one.items() if value}
    names = [name for name, own in _WHOLE_KEYS.items() if keys.intersection(own)]
    return " and ".join(names) or "site limits"


def money_scale(costs: PlanCosts) -> float:
    """The sum whose digits must show. What a plan saves is of the size of what it costs."""
    return beyond_residue(costs.investment_cost, costs.expected_cost) or costs.expected_cost


def least_shown(costs: PlanCosts) -> float:
    """In t or MWh."""
    return min(_SHOWN, _SHOWN_PER_DOLLAR * abs(costs.expected_cost) or _SHOWN)


def effect_rows(costs: PlanCosts) -> list[tuple[str, float, float | None]]:
    """Each that isn't zero: with the plan, and with nothing new where that differs."""
    rows = (
        ("CO2 emitted, t", costs.emissions_t, costs.no_storage_emissions_t),
        ("Renewable output curtailed, MWh", costs.curtailed_mwh, costs.no_storage_curtailed_mwh),
        ("Load lost, MWh", costs.lost_load_mwh, costs.no_storage_lost_load_mwh),
    )
    return [
        (label, ours, theirs if costs.plan.builds else None)
        for label, ours, theirs in rows
        if ours is not None and max(abs(ours), abs(theirs or 0)) > least_shown(costs)
    ]


def appraisal_rows(costs: PlanCosts) -> list[tuple[str, Appraisal]]:
    """The plan; and before it each technology, where it builds several and nothing else."""
    if costs.new_plants or costs.upgrades:
        return [("The plan", costs)]
    built = [kind for kind in costs.technologies if kind.power_mw or kind.energy_mwh]
    if not built:
        return []
    return [*((kind.name, kind) for kind in built if len(built) > 1), ("The plan", costs)]


def payback(appraisal: Appraisal) -> str:
    """Not for a plan with years, which has none."""
    if appraisal.payback_years is not None:
        return f"{appraisal.payback_years:,.1f}"
    return "" if appraisal.net_present_value is None else "never"


def commitment_note(costs: PlanCosts, has_bound: bool = False) -> str:
    """Empty where no unit is committed."""
    if not costs.committed_units:
        return ""
    return (
        f"Commitment is linearised: {costs.committed_units:,} of the units may be partly on. The "
        f"costs {'and the bound ' * has_bound}are for that model; whole units may cost more. "
        "phess evaluate --whole-units says how much."
    )


def existing_note(costs: PlanCosts) -> str:
    """Empty where there is no existing storage."""
    existing = [store for store in costs.stores if store.technology is None]
    if not existing:
        return ""
    return (
        f"The existing storage, {sum(store.power_mw for store in existing):,.6g} MW and "
        f"{sum(store.energy_mwh for store in existing):,.6g} MWh, is not part of the plan. It runs "
        "with the plan, and with nothing new too."
    )
