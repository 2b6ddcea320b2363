"""The closing lines of `phess compare` and `phess sweep`."""

from collections.abc import Iterable, Iterator

from phess.core.figures import figure
from phess.present.other_assets import other_sizes, storage_effects
from phess.present.plan_names import capitalised, known_name
from phess.present.sites import mix, mix_heading
from phess.present.tables.analyses import compared_plans, comparison_rows
from phess.present.terminal.summary import amount, horizon, range_ends, table
from phess.results.comparison import Builds, Comparison
from phess.results.sweep import Sweep, SweepPoint


def describe_comparison(comparison: Comparison) -> Iterator[str]:
    names = [f"The plan for {one.name}" for one in comparison.scenarios]
    names += (capitalised(known_name(name)) for name, *_ in compared_plans(comparison))
    rows = [(name, *row[1:]) for name, row in zip(names, comparison_rows(comparison), strict=True)]
    if comparison.n_priced < len(comparison.scenarios):
        rows = [row for row in rows if row[-1] is not None]
    scale, cost = max(row[2] for row in rows), comparison.stochastic
    yield ""
    lines = [("", "On its day, $", "MW", "MWh", "Expected cost, $")]
    lines += (
        (name, _money(own, cost), amount(mw, scale), amount(mwh, scale), _money(expected, cost))
        for name, own, mw, mwh, expected in rows
    )
    first, *rest = lines if comparison.scenarios else [line[:1] + line[2:] for line in lines]
    yield from table(first, rest)
    yield from sizes_note([comparison, comparison.without_storage or comparison])
    *built, _ = compared_plans(comparison)
    plans = {capitalised(known_name(name)): plan for name, plan, _ in built}
    kinds, others = comparison.technologies, other_sizes(list(plans.values()))
    if heading := [*mix_heading(kinds), *(f"{name}, MW" for name in others)]:
        mixes = (
            [name, *(amount(v, scale) for v in mix(plan.storage, kinds)), *_others(others, k)]
            for k, (name, plan) in enumerate(plans.items())
        )
        yield from ("", *table(("", *heading), mixes))
    if (saving := comparison.storage_saving) is not None:
        yield ""
        if comparison.storage:
            per = horizon(comparison.hours)
            yield f"Storage saves {_money(saving, cost)} $ {per} against the best plan without it."
            yield from storage_effects(comparison)
        else:
            yield "The best plan builds no storage, so storage saves nothing."
    if comparison.wait_and_see is not None:
        yield ""
        yield from _against_single_days(comparison)
    yield from (f"\nWarning: {warning}" for warning in comparison.warnings)


def sizes_note(plans: Iterable[Builds | SweepPoint]) -> list[str]:
    """For a table of these plans' totals."""
    years = set()
    for plan in plans:
        for built in (plan.storage, plan.new_plants, plan.upgrades):
            years |= {one.year for one in built}
    return ["The sizes are summed over all build years."] * (len(years) > 1)


def _others(sizes: dict[str, list[float]], plan: int) -> list[str]:
    return [amount(own[plan], max(own)) for own in sizes.values()]


def _against_single_days(comparison: Comparison) -> Iterator[str]:
    cost = comparison.stochastic
    figures = {
        "Wait-and-see: the mean of the single-scenario optima": "wait_and_see",
        "EVPI: the worth of knowing the day in advance": "evpi",
        "EEV: the expected cost of the plan for the average day": "eev",
        "VSS: what the plan saves on that": "vss",
    }
    lines = ((label, _money(getattr(comparison, key), cost)) for label, key in figures.items())
    yield from table(("", f"$ {horizon(comparison.hours)}"), lines)
    if comparison.paper:
        yield "\nThe paper's Table 3 in real units. Its ten days are unpublished, so ours differ."
        yield from table(
            ("", "Paper", "phess"), ((row.label, row.paper, row.ours) for row in comparison.paper)
        )


def describe_sweep(swept: Sweep) -> Iterator[str]:
    points, baseline, kinds = swept.points, swept.cost_without_storage, swept.technologies
    others = other_sizes(points)
    scale = max(point.total_power_mw for point in points)
    cost = max(abs(point.expected_cost) for point in points)
    ranges = [
        " to ".join(range_ends(*p.saving_range, cost)) if p.saving_range else "" for p in points
    ]
    has_ranges = any(ranges)
    yield ""
    yield from table(
        (
            "Price factor",
            "MW",
            "MWh",
            "Expected cost, $",
            "Saving, $",
            *["Proven range, $"] * has_ranges,
            *mix_heading(kinds),
            *(f"{name}, MW" for name in others),
        ),
        (
            (
                f"{point.price_factor:g}",
                amount(point.total_power_mw, scale),
                amount(point.total_energy_mwh, scale),
                _money(point.expected_cost, cost),
                _money(None if baseline is None else baseline - point.expected_cost, cost),
                *[ranges[k]] * has_ranges,
                *(amount(total, scale) for total in mix(point.storage, kinds)),
                *_others(others, k),
            )
            for k, point in enumerate(points)
        ),
    )
    yield from sizes_note(points)
    if rival := swept.without_storage:
        without = _money(rival.expected_cost, cost)
        yield f"\nThe saving is against the best plan without new storage, which costs {without} $."
    if swept.break_even_factor == 0:
        yield "\nStorage does not pay at any price."
    elif (factor := swept.break_even_factor) is not None:
        prices = "; ".join(
            f"{factor * kind.daily_cost_per_mw:,.4g} $/MW-day and "
            f"{factor * kind.daily_cost_per_mwh:,.4g} $/MWh-day"
            + f" for {kind.name}"
            * (len(kinds) > 1)
            for kind in kinds
        )
        what = "No storage" if swept.without_storage else "Nothing"
        yield f"\n{what} is built above {factor:.3g} times the study's prices: {prices}."
    if capital := swept.capital_price_factor:
        yield f"The paper's capital cost, annualised, is {capital:.3g} times the study's prices."
    yield from (f"\nWarning: {warning}" for warning in swept.warnings)


def _money(value: float | None, cost: float) -> str:
    """Plans differ by a small share of their `cost`, so that gets five digits."""
    return "" if value is None else figure(value, cost, digits=5)
