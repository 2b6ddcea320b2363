"""The plan against the price of storage."""

from collections.abc import Iterable

from phess.analysis.break_even import break_even_factor
from phess.analysis.paper import CAPITAL_PRICE_FACTOR, is_paper_study
from phess.core.figures import figure
from phess.inputs.trade import check_trade
from phess.planning.planner import Planner
from phess.planning.warnings import saving_warnings
from phess.results.decision import price_keys
from phess.results.file import versions
from phess.results.identity import study_record
from phess.results.sweep import Sweep, SweepPoint


def sweep(planner: Planner, factors: Iterable[float]) -> Sweep:
    """Each price starts from the plan at the next lower one."""
    engine, study, factors = planner.engine, planner.engine.study, sorted(set(factors))
    check_trade(study, min(factors, default=1.0))
    no_storage = planner.nothing_new
    planner.monitor.say("Finding the break-even price")
    break_even = None if no_storage is None else break_even_factor(engine, no_storage)
    points, checked = [], None
    warnings: dict[str, list[float]] = {}
    for factor in factors:
        checked = planner.find_plan(price_factor=factor, after=checked, silent=True)
        evaluated, plan = checked.evaluated, checked.evaluated.plan
        planner.monitor.say(f"  price × {factor:g}: {figure(plan.total_power_mw, decimals=1)} MW")
        points.append(
            SweepPoint(
                price_factor=factor,
                status=checked.status,
                expected_cost=evaluated.expected_cost,
                total_power_mw=plan.total_power_mw,
                total_energy_mwh=plan.total_energy_mwh,
                storage=plan.sites,
            )
        )
        for text in filter(
            None, (checked.doubt, *saving_warnings(engine, evaluated, planner.baseline))
        ):
            warnings.setdefault(text, []).append(factor)
        if break_even is not None and no_storage is not None and evaluated.investment_cost:
            # AC power flow is not convex, so a large store may pay where a small one doesn't.
            net = no_storage.objective - evaluated.objective
            break_even = max(break_even, factor * (1 + net / evaluated.investment_cost))
    texts = [
        f"At price factor {', '.join(f'{factor:g}' for factor in at)}: {text}"
        for text, at in warnings.items()
    ]
    if no_storage is None:
        texts.append("A scenario is infeasible without storage, so some is built at any price.")
    if break_even and any(kind.min_power_mw for kind in study.technologies):
        texts.append("With min_power_mw, building may stop below the break-even price.")
    return Sweep(
        hours=study.scenarios.hours,
        points=tuple(points),
        break_even_factor=break_even,
        no_storage_cost=None if no_storage is None else no_storage.expected_cost,
        **price_keys(study),
        capital_price_factor=CAPITAL_PRICE_FACTOR if is_paper_study(study) else None,
        warnings=tuple(texts),
        notices=study.notices,
        study=study_record(study),
        versions=versions(),
    )
