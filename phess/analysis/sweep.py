"""The plan against the price of storage."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from phess.analysis.break_even import break_even_factor
from phess.analysis.plan_file import FORMAT_VERSION
from phess.analysis.planning import Found, say
from phess.analysis.pricing import Priced, price_no_storage
from phess.analysis.result import versions
from phess.analysis.sizing import find_sited_plan
from phess.solver.engine import Engine
from phess.solver.search import Monitor, Status
from phess.study.identity import study_record


def sweep(engine: Engine, factors: Iterable[float], monitor: Monitor) -> dict[str, Any]:
    """The content of sweep.json. Each price starts from the answer at the next lower one."""
    study = engine.study
    say(engine, monitor, "Pricing no storage, and finding the break-even price")
    no_storage = price_no_storage(engine, keep_states=True)
    break_even = None if no_storage is None else break_even_factor(engine, no_storage)
    points, previous = [], None
    for factor in sorted(set(factors)):
        priced, status, previous = _solve(engine, factor, previous, no_storage, break_even)
        plan = priced.plan
        say(engine, monitor, f"  price × {factor:g}: {plan.total_power_mw:,.1f} MW")
        points.append(
            {
                "price_factor": factor,
                "status": status,
                "expected_cost": priced.expected_cost,
                "total_power_mw": plan.total_power_mw,
                "total_energy_mwh": plan.total_energy_mwh,
                "storage": [asdict(site) for site in plan.sites],
            }
        )
    warnings = [
        f"At price factor {point['price_factor']:g} hedging stopped at the iteration limit."
        for point in points
        if point["status"] != "converged"
    ]
    if no_storage is None:
        warnings.append("A scenario is infeasible without storage, so some is built at any price.")
    if break_even and study.settings.storage.min_power_mw:
        warnings.append("With min_power_mw, building may stop below the break-even price.")
    return {
        "format_version": FORMAT_VERSION,
        "hours": study.scenarios.hours,
        "points": points,
        "break_even_factor": break_even,
        "no_storage_cost": None if no_storage is None else no_storage.expected_cost,
        "daily_cost_per_mw": study.settings.storage.daily_cost_per_mw,
        "daily_cost_per_mwh": study.settings.storage.daily_cost_per_mwh,
        "warnings": warnings,
        "notices": study.notices,
        "study": study_record(study),
        "versions": versions(),
    }


def _solve(
    engine: Engine,
    factor: float,
    previous: Found | None,
    no_storage: Priced | None,
    break_even: float | None,
) -> tuple[Priced, Status, Found | None]:
    if no_storage is not None and break_even is not None and factor >= break_even:
        return no_storage, "converged", previous
    sited = find_sited_plan(engine, "ph", Monitor(), factor, after=previous)
    options = [sited.priced] if no_storage is None else [sited.priced, no_storage]
    return min(options, key=lambda option: option.objective), sited.status, sited.unrestricted
