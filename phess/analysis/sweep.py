"""The plan against the price of storage."""

from collections.abc import Iterable

from phess.analysis.alternative import alternative_record, plan_without_storage
from phess.analysis.break_even import break_even_factor, no_break_even
from phess.analysis.paper import CAPITAL_PRICE_FACTOR, is_paper_study
from phess.core.figures import figure
from phess.inputs.trade import check_trade
from phess.model.assets.storage import Storage
from phess.planning.planner import Planner
from phess.planning.warnings import saving_warnings
from phess.results.comparison import Builds
from phess.results.decision import price_keys
from phess.results.file import versions
from phess.results.identity import study_record
from phess.results.sweep import Sweep, SweepPoint

_LUMPS = ("min_power_mw", "block_mw", "block_mwh", "site_cost")  # they bar a small battery


def sweep(planner: Planner, factors: Iterable[float]) -> Sweep:
    """Each price starts from the plan at the next lower one."""
    engine, study, factors = planner.engine, planner.engine.study, sorted(set(factors))
    check_trade(study, min(factors, default=1.0))
    nothing, rival = planner.nothing_new, plan_without_storage(planner)
    no_storage, break_even = rival.evaluated if rival else nothing, None
    if not (reason := no_break_even(study)) and no_storage:
        planner.monitor.say("Finding the break-even price")
        # Only a sizing's prices are those at which the other assets just earn their cost.
        sizing = rival.sizing if rival and rival.sizing and rival.sizing.states else None
        break_even = break_even_factor(engine, sizing or no_storage)
    storage_prices = engine.master.prices * engine.master.of_asset(Storage.name)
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
                **vars(Builds.from_plan(plan)),
            )
        )
        for text in filter(
            None, (checked.doubt, *saving_warnings(engine, evaluated, planner.baseline))
        ):
            warnings.setdefault(text, []).append(factor)
        outlay = float(storage_prices @ evaluated.values)
        if break_even is not None and no_storage is not None and outlay:
            # AC power flow is not convex, so a large store may pay where a small one doesn't.
            net = no_storage.objective - evaluated.objective
            break_even = max(break_even, factor + net / outlay)
    texts = [
        f"At price factor {', '.join(f'{factor:g}' for factor in at)}: {text}"
        for text, at in warnings.items()
    ]
    if no_storage is None:
        texts.append("A scenario is infeasible without storage, so some is built at any price.")
    if rival and rival.doubt:
        texts.append(f"The plan without new storage: {rival.doubt}")
    if reason:
        texts.append(f"There is no break-even factor, since {reason}. Sweep more factors.")
    lumps = [key for key in _LUMPS if any(getattr(kind, key) for kind in study.technologies)]
    if break_even and lumps:
        texts.append(f"With {' and '.join(lumps)}, building may stop below the break-even price.")
    return Sweep(
        hours=study.scenarios.hours,
        points=tuple(points),
        break_even_factor=break_even,
        no_storage_cost=None if nothing is None else nothing.expected_cost,
        without_storage=alternative_record(rival),
        **price_keys(study),
        capital_price_factor=CAPITAL_PRICE_FACTOR if is_paper_study(study) else None,
        warnings=tuple(texts),
        notices=study.notices,
        study=study_record(study),
        versions=versions(),
    )
