"""The paper's Table 3: each scenario's own plan, and the worth of foresight and of hedging."""

from dataclasses import asdict
from typing import Any

import numpy as np

from phess.analysis.plan import Plan
from phess.analysis.plan_file import FORMAT_VERSION
from phess.analysis.planning import say
from phess.analysis.pricing import Priced, price_no_storage, price_plan
from phess.analysis.result import versions
from phess.analysis.sizing import find_sited_plan
from phess.errors import SolveError
from phess.solver.engine import Engine
from phess.solver.search import Monitor
from phess.study.identity import study_record

ALL_PRICED_UP_TO = 20
SUBSET = 10


def plan_for_one_day(engine: Engine, scenario: int | None) -> Priced:
    """On the calling rank alone. None is the mean scenario."""
    return find_sited_plan(engine.alone_on(scenario), "ph", Monitor()).priced


def compare(engine: Engine, stochastic: Priced, monitor: Monitor) -> dict[str, Any]:
    """The content of comparison.json."""
    study, team = engine.study, engine.team
    say(engine, monitor, "Planning for each scenario alone, and for the mean day")
    plans, own_costs = _own_optima(engine)
    mean_day = team.on_root(lambda: plan_for_one_day(engine, None).plan)
    chosen = priced_subset(own_costs)
    say(engine, monitor, f"Pricing {len(chosen) + 1} of those plans on every scenario")
    known: dict[Plan, float | None] = {stochastic.plan: stochastic.expected_cost}

    def expected_cost(plan: Plan) -> float | None:
        if plan not in known:
            try:
                known[plan] = price_plan(engine, plan, keep_states=False).expected_cost
            except SolveError:
                known[plan] = None
        return known[plan]

    elsewhere = {scenario: expected_cost(plans[scenario]) for scenario in chosen}
    eev, wait_and_see = expected_cost(mean_day), stochastic.expect(own_costs)
    no_storage = price_no_storage(engine) if Plan() not in known else None
    return {
        "format_version": FORMAT_VERSION,
        "hours": study.scenarios.hours,
        "stochastic": stochastic.expected_cost,
        "no_storage": no_storage.expected_cost if no_storage else known.get(Plan()),
        "wait_and_see": wait_and_see,
        "eev": eev,
        "evpi": stochastic.expected_cost - wait_and_see,
        "vss": None if eev is None else eev - stochastic.expected_cost,
        **_describe(stochastic.plan),
        "mean_day": _describe(mean_day),
        "n_priced": len(chosen),
        "scenarios": [
            {
                "name": name,
                "cost": float(own_costs[scenario]),
                "power_mw": plans[scenario].total_power_mw,
                "energy_mwh": plans[scenario].total_energy_mwh,
                "expected_cost": elsewhere.get(scenario),
            }
            for scenario, name in enumerate(study.scenarios.names)
        ],
        "warnings": _warnings(engine, len(chosen), None in known.values()),
        "notices": study.notices,
        "study": study_record(study),
        "versions": versions(),
    }


def priced_subset(own_costs: np.ndarray) -> list[int]:
    """All scenarios, or some at even steps from the cheapest to the dearest."""
    if len(own_costs) <= ALL_PRICED_UP_TO:
        return list(range(len(own_costs)))
    steps = np.linspace(0, len(own_costs) - 1, SUBSET).round().astype(int)
    return sorted(np.argsort(own_costs, kind="stable")[steps].tolist())


def _own_optima(engine: Engine) -> tuple[list[Plan], np.ndarray]:
    own = {}
    with engine.team.together():
        for scenario in engine.local:
            priced = plan_for_one_day(engine, scenario)
            own[scenario] = priced.plan, priced.expected_cost
    merged = {s: entry for part in engine.team.all_gather(own) for s, entry in part.items()}
    plans, costs = zip(*(merged[s] for s in range(len(merged))), strict=True)
    return list(plans), np.array(costs)


def _describe(plan: Plan) -> dict[str, Any]:
    return {
        "storage": [asdict(site) for site in plan.sites],
        "total_power_mw": plan.total_power_mw,
        "total_energy_mwh": plan.total_energy_mwh,
    }


def _warnings(engine: Engine, n_priced: int, any_infeasible: bool) -> list[str]:
    count, warnings = len(engine.study.scenarios), []
    if n_priced < count:
        warnings.append(
            f"Of the {count:,} single-scenario plans, {n_priced} are priced on all scenarios: "
            "those at even steps from the cheapest scenario to the dearest."
        )
    if any_infeasible:
        warnings.append("A plan with no expected cost leaves some scenario infeasible.")
    if engine.study.settings.risk.cvar_weight:
        warnings.append(
            "The stochastic plan gives up expected cost to lower the risk, and these figures are "
            "plain expectations: EVPI is overstated and VSS understated."
        )
    return warnings
