"""The plan against the price of storage."""

from collections.abc import Iterable
from dataclasses import replace

from phess.analysis.alternative import alternative_record, plan_without_storage
from phess.analysis.break_even import break_even_factor, no_break_even
from phess.analysis.paper import CAPITAL_PRICE_FACTOR, is_paper_study
from phess.core.errors import InputError
from phess.core.figures import figure
from phess.inputs.trade import check_trade
from phess.model.assets.storage import Storage
from phess.planning.planner import CheckedPlan, EvaluatedPlan, Planner
from phess.planning.warnings import saving_warnings
from phess.results.comparison import Builds
from phess.results.decision import price_keys
from phess.results.file import versions
from phess.results.identity import study_record
from phess.results.sweep import Sweep, SweepPoint

_LUMPS = ("min_power_mw", "block_mw", "block_mwh", "site_cost")  # they bar a small battery
_UNPROVEN = (
    "The saving's range includes zero, so it is not proven that storage pays. To try for a "
    "narrower range, lower solver.gap or raise solver.effort."
)


def sweep(planner: Planner, factors: Iterable[float]) -> Sweep:
    """Each price starts from the plan at the next lower one."""
    engine, study, factors = planner.engine, planner.engine.study, sorted(set(factors))
    if study.settings.has_alternatives and not study.candidates:
        raise InputError(
            f"{study.source}: storage.buses: a sweep changes only the price of storage, and none "
            "may be built.\nName some buses, or try other prices with phess run and --set."
        )
    check_trade(study, min(factors, default=1.0))
    nothing, rival = planner.nothing_new, plan_without_storage(planner)
    no_storage, break_even = rival.evaluated if rival else nothing, None
    if not (reason := no_break_even(study)) and no_storage:
        planner.monitor.say("Finding the break-even price")
        # Only a sizing's prices are those at which the other assets just earn their cost.
        sizing = rival.sizing if rival and rival.sizing and rival.sizing.states else None
        break_even = break_even_factor(engine, sizing or no_storage)
    storage_prices = engine.master.prices * engine.master.of_asset(Storage.name)
    solved, checked = [], None
    warnings: dict[str, list[float]] = {}
    bounds: dict[float, tuple[float | None, float | None]] = {}  # without storage, and with it
    for factor in factors:
        checked = planner.find_plan(price_factor=factor, after=checked, silent=True)
        evaluated, plan = checked.evaluated.without_states(), checked.evaluated.plan
        planner.monitor.say(f"  price × {factor:g}: {figure(plan.total_power_mw, decimals=1)} MW")
        solved.append((factor, checked.status, evaluated))
        bounds[factor] = _bound_without_storage(checked, rival), checked.lower_bound
        for text in filter(
            None, (checked.doubt, *saving_warnings(engine, evaluated, planner.baseline))
        ):
            warnings.setdefault(text, []).append(factor)
        outlay = float(storage_prices @ evaluated.values)
        if break_even is not None and no_storage is not None and outlay:
            # AC power flow is not convex, so a large store may pay where a small one doesn't.
            net = no_storage.objective - evaluated.objective
            break_even = max(break_even, factor + net / outlay)
    if no_storage is not None:
        # A plan with no storage costs the same at every price, so the best one found serves all.
        no_storage = _best(no_storage, *(one for *_, one in solved if not one.plan.sites))
        solved = [(factor, status, _best(no_storage, one)) for factor, status, one in solved]
        if rival:
            rival = replace(rival, evaluated=no_storage)
        else:
            nothing = no_storage
    points = tuple(
        _point(factor, status, one, _saving_range(one, no_storage, *bounds[factor]))
        for factor, status, one in solved
    )
    for point in points:
        if point.storage and point.saving_range and point.saving_range[0] <= 0:
            warnings.setdefault(_UNPROVEN, []).append(point.price_factor)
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
        texts.append(f"With {', '.join(lumps)}, building may stop below the break-even price.")
    return Sweep(
        hours=study.scenarios.hours,
        points=points,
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


def _best(*plans: EvaluatedPlan) -> EvaluatedPlan:
    return min(plans, key=lambda plan: plan.objective)


def _bound_without_storage(checked: CheckedPlan, rival: CheckedPlan | None) -> float | None:
    if rival:
        return rival.lower_bound
    return checked.saving_range[0] + checked.evaluated.objective if checked.saving_range else None


def _saving_range(
    plan: EvaluatedPlan, without: EvaluatedPlan | None, floor: float | None, bound: float | None
) -> tuple[float, float] | None:
    """`floor` is the bound on the cost `without` storage, and `bound` that on any plan's."""
    if without is None or floor is None or bound is None:
        return None
    ours, theirs = plan.objective, without.objective
    return min(floor, theirs) - ours, theirs - min(bound, ours)


def _point(
    factor: float, status: str, evaluated: EvaluatedPlan, saving_range: tuple[float, float] | None
) -> SweepPoint:
    return SweepPoint(
        price_factor=factor,
        status=status,
        expected_cost=evaluated.expected_cost,
        saving_range=saving_range,
        **vars(Builds.from_plan(evaluated.plan)),
    )
