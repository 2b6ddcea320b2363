"""The plan against other plans, other days and other prices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from phess.analysis.planned_saving import DAY_KEYS
from phess.present.other_assets import AnyPlan, other_sizes, storage_effects
from phess.present.plan_names import AVERAGE_DAY, NOTHING_NEW, PLAN, WITHOUT_STORAGE, capitalised
from phess.present.report.blocks import (
    Answer,
    Block,
    Cell,
    Figure,
    Section,
    Table,
    Text,
    long_table,
)
from phess.present.report.phrases import (
    count,
    daily_price,
    dollars,
    largest,
    listed,
    money,
    money_ends,
    number,
    ratings,
    trimmed,
)
from phess.present.report.plot import HALF, THIRD, Plot, linear, logarithmic
from phess.present.report.sections.payoff import mix_table
from phess.present.report.sections.plan import cost_table, saving_curve, site_tables
from phess.present.report.sources import Sources, is_same_plan
from phess.present.terminal.analyses import sizes_note
from phess.present.terminal.summary import horizon
from phess.results.comparison import Builds, Comparison
from phess.results.file import Interval, Totals
from phess.results.run import Evaluation
from phess.results.sweep import Sweep, SweepPoint


def comparison(sources: Sources) -> Section | None:
    if not (found := sources.comparison):
        return None
    blocks: list[Block] = []
    if found.wait_and_see is None:
        text = (
            "A cap on emissions or carry_over ties the days together, so none can be planned alone."
        )
        blocks += [Text(text), *_plan_tables(found)]
    else:
        text, foresight = _against_one_day(found)
        blocks += [Text(f"{text} {foresight}"), *_plan_tables(found), *_own_plan_tables(found)]
    if found.storage_saving is None:
        answer = Answer("Is it better than planning for one day?", text)
        return Section("comparison", "Against planning for one day", blocks, answer)
    text = _worth_of_storage(found, found.storage_saving)
    blocks = [Text(text), *_standing_table(found), *blocks]
    answer = Answer("What is storage worth against the best alternative?", text)
    return Section("comparison", "Against other plans", blocks, answer)


def _worth_of_storage(found: Comparison, saving: float) -> str:
    if not found.storage:
        return "The best plan builds no storage, so storage saves nothing."
    text = (
        f"Storage {'saves' if saving >= 0 else 'costs'} {money(abs(saving), found.stochastic)} "
        f"{horizon(found.hours)} against the best plan without it."
    )
    return " ".join([text, *storage_effects(found)])


def _standing_table(found: Comparison) -> Iterator[Table]:
    if found.storage and found.other_assets:
        scale = max(max(one.with_storage_mw, one.without_storage_mw) for one in found.other_assets)
        yield Table(
            "The new plants and upgrades that stand, in MW",
            ("", capitalised(PLAN), capitalised(WITHOUT_STORAGE)),
            [
                [
                    one.name + f" in {one.year}" * bool(one.year),
                    number(one.with_storage_mw, scale),
                    number(one.without_storage_mw, scale),
                ]
                for one in found.other_assets
            ],
        )


def _other_table(corner: str, plans: Sequence[tuple[str, AnyPlan]]) -> Iterator[Table]:
    if sizes := other_sizes([plan for _, plan in plans]):
        rows = [
            [name, *(number(own[k], max(own)) for own in sizes.values())]
            for k, (name, _) in enumerate(plans)
        ]
        yield Table("The new plants and upgrades that each builds, in MW", (corner, *sizes), rows)


def _against_one_day(found: Comparison) -> tuple[str, str]:
    per, vss, evpi = horizon(found.hours), found.vss, found.evpi or 0
    if vss is None:
        text = "The plan for the average day could not be evaluated on every scenario."
    else:
        text = (
            f"A plan made for the average day alone would cost "
            f"{money(abs(vss), found.stochastic)} {per} {'more' if vss >= 0 else 'less'} "
            "(the value of the stochastic solution, VSS). Its expected cost is known as the EEV."
        )
    foresight = (
        "If the plan could be made afresh for each scenario, knowing it in advance, the cost would "
        f"be {money(abs(evpi), found.stochastic)} {per} "
        f"{'lower' if evpi >= 0 else 'higher'} "
        "(the expected value of perfect information, EVPI)."
    )
    return text, foresight


def _extra(cost: float | None, ours: float, scale: float) -> Cell:
    if cost is None:
        return Cell(dollars(None))
    return Cell(dollars(cost - ours, scale), bar=(cost - ours) / scale)


def _plan_tables(found: Comparison) -> Iterator[Block]:
    per, ours, nothing = (
        horizon(found.hours),
        found.stochastic,
        Totals(total_power_mw=0, total_energy_mwh=0),
    )
    plans: list[tuple[str, Totals, float | None]] = [
        (capitalised(NOTHING_NEW), nothing, found.no_storage)
    ]
    if rival := found.without_storage:
        plans.append((capitalised(WITHOUT_STORAGE), rival, rival.expected_cost))
    if found.wait_and_see is not None:
        plans.append((capitalised(AVERAGE_DAY), found.mean_day or Totals(), found.eev))
    plans.append((capitalised(PLAN), found, ours))
    if found.wait_and_see is not None:
        plans.append(("Perfect foresight (wait-and-see)", Totals(), found.wait_and_see))
    scale = largest((cost - ours for *_, cost in plans if cost is not None), ours)
    yield Table(
        f"{'Four ways' if len(plans) == 4 else 'Ways'} to plan, in $ {per}",
        ("", "MW", "MWh", "Expected cost", "Above the plan"),
        [
            [
                name,
                number(size.total_power_mw),
                number(size.total_energy_mwh),
                dollars(cost, ours),
                _extra(cost, ours, scale),
            ]
            for name, size, cost in plans
        ],
    )
    built = [(name, size) for name, size, _ in plans if isinstance(size, Builds)]
    yield from mix_table("", [(name, plan.storage) for name, plan in built], found.technologies)
    yield from _other_table("", built)
    yield from (Text(note, "aside") for note in sizes_note(plan for _, plan in built))


def _own_plan_tables(found: Comparison) -> Iterator[Block]:
    per, ours = horizon(found.hours), found.stochastic
    evaluated = [own.expected_cost for own in found.scenarios if own.expected_cost is not None]
    scale = largest((cost - ours for cost in evaluated), ours)
    power = max((own.power_mw for own in found.scenarios), default=0)
    rows: Iterator[list[str | Cell]] = (
        [
            own.name,
            number(own.power_mw, power),
            number(own.energy_mwh, power),
            dollars(own.cost, ours),
            dollars(own.expected_cost, ours),
            _extra(own.expected_cost, ours, scale),
        ]
        for own in sorted(found.scenarios, key=lambda own: own.expected_cost is None)
    )
    heading = ("Scenario", "MW", "MWh", "Cost on its own day", "On all scenarios", "Above the plan")
    n, title = len(found.scenarios), f"The best plan for each scenario alone, in $ {per}"
    yield from long_table(title, heading, rows, n, "comparison.csv")
    if len(evaluated) < n:
        yield Text(
            f"{len(evaluated):,} of these {n:,} plans were evaluated on all scenarios.", "aside"
        )
    if found.paper:
        yield Table(
            "Beside the published study",
            ("", "The paper, in real units", "This study"),
            [(row.label, row.paper, row.ours) for row in found.paper],
            "Al-Humaid, Khan, Abdulgalil and Khalid, IEEE Access, 2021, Table 3. Its ten days are "
            "unpublished, so this study's days differ from them.",
        )


def evaluation(sources: Sources) -> Section | None:
    if not (found := sources.evaluation):
        return None
    result, differences = sources.result, sources.differences(found)
    is_same = result is not None and is_same_plan(found.plan, result.plan)
    weather = [key for key in differences if key.startswith(DAY_KEYS)]
    seen, per = found.scenarios_seen, horizon(found.hours)
    if seen is None and is_same and result and result.study and found.study and not weather:
        seen = len(found.scenarios)
    question, title, text = _test_on_days(found, seen)
    blocks: list[Block] = []
    if result and not is_same:
        size = ratings(found.total_power_mw, found.total_energy_mwh)
        warning = f"This section evaluates another plan than the one on the first page: {size}."
        blocks.append(Text(warning, "caution"))
    if others := [key for key in differences if key not in weather]:
        text += f" The test was made from different inputs than the plan, in {listed(others)}."
    blocks.append(Text(text))
    if weather and found.study and seen != len(found.scenarios):
        note = (
            "The study asks for other scenarios than result.json: those of "
            f"{found.study['source']}, which differ in {listed(weather)}."
        )
        blocks.append(Text(note, "aside"))
    if found.plan.builds and not is_same:
        blocks += site_tables(found, "evaluation.json")
    blocks.append(cost_table(found))
    if found.plan.builds and found.no_storage_cost is not None and len(found.scenarios) > 1:
        blocks.append(saving_curve(found))
    if days := found.worst_days[:25]:
        scale = largest((day.saving for day in days), found.expected_cost)
        rows: list[list[str | Cell]] = [
            [
                day.name,
                dollars(day.cost, found.expected_cost),
                dollars(day.no_storage_cost, found.expected_cost),
                Cell(dollars(day.saving, scale), bar=(day.saving or 0) / scale),
            ]
            for day in days
        ]
        heading = ("Scenario", "With the plan", "With nothing new", "Net saving")
        blocks.append(Table(f"The worst days for the plan, in $ {per}", heading, rows))
    answer = Answer(question, text) if is_same or not result else None
    return Section("evaluation", title, blocks, answer)


def _test_on_days(found: Evaluation, seen: int | None) -> tuple[str, str, str]:
    """The question that the evaluation can answer, its section's title, and the answer."""
    total, lesser_question = len(found.scenarios), "Was it tested on other days?"
    verdict = _verdict(found, found.saving, count(total, "scenario"))
    if seen is None:
        doubt = "That is not known, as the plan's own days were not recorded."
        return lesser_question, "A further evaluation", f"{doubt} {verdict}"
    if seen >= total:
        doubt = (
            "No: these are the scenarios that the plan was made for, so this is not a fresh test."
        )
        return lesser_question, "On the same days", f"{doubt} {verdict}"
    days = f"{count(total - seen, 'scenario')} that it was not made for"
    text = _verdict(found, found.unseen_saving if seen else found.saving, days)
    if seen:
        text += (
            f" That leaves out {seen:,} that it was made for, which the section's tables include."
        )
    return "Will it hold on other days?", "On other days", text


def _verdict(found: Evaluation, saving: Interval | None, days: str) -> str:
    if not found.plan.builds:
        return f"Tested on {days}: the plan builds nothing, so it neither saves nor loses."
    if saving is None or saving.mean is None:
        return (
            f"Tested on {days}. There is no saving to give, as one can't be run without the plan."
        )
    text = (
        f"Tested on {days}, the plan {'saves' if saving.mean >= 0 else 'loses'} "
        f"{money(abs(saving.mean))} {horizon(found.hours)} on average."
    )
    if saving.low is None or saving.high is None:
        return f"{text} That is too few to give an interval."
    if saving.low > 0:
        return f"{text} The 95% interval is {money(saving.low)} to {money(saving.high)}."
    low, high = (
        f"a {'loss' if end < 0 else 'saving'} of {money(abs(end))}"
        for end in (saving.low, saving.high)
    )
    text += f" The 95% interval runs from {low} to {high}"
    if saving.low <= 0 <= saving.high:
        return f"{text}, so the test can't tell a saving from a loss."
    return f"{text}."


def sweep(sources: Sources) -> Section | None:
    if not (found := sources.sweep):
        return None
    points, without = sorted(found.points, key=lambda p: p.price_factor), found.cost_without_storage
    most = max(point.total_power_mw for point in points)
    savings = [None if without is None else without - point.expected_cost for point in points]
    scale = largest(savings, without or 0)
    table = Table(
        f"The best plan at each price, with costs in $ {horizon(found.hours)}",
        ("Price", "Power, MW", "Energy, MWh", "Expected cost", "Net saving"),
        [
            [
                f"× {trimmed(point.price_factor)}",
                number(point.total_power_mw, most),
                number(point.total_energy_mwh, most),
                dollars(point.expected_cost),
                Cell(dollars(saving, scale), _proven(point)),
            ]
            for point, saving in zip(points, savings, strict=True)
        ],
    )
    if price := _price(found, 1):
        table = replace(table, note=f"The study's price, × 1, is {price}.")
    text = _break_even(found)
    answer = Answer("At what price does it pay?", text)
    blocks: list[Block] = [Text(text), _sweep_figure(found), table]
    if rival := found.without_storage:
        cost = money(rival.expected_cost)
        note = f"The saving is against the best plan without storage, which costs {cost}."
        blocks.append(Text(note, "aside"))
    plans = [(f"× {trimmed(point.price_factor)}", point) for point in points]
    blocks += mix_table("Price", [(name, one.storage) for name, one in plans], found.technologies)
    blocks += _other_table(
        "Price", [*plans, *([(capitalised(WITHOUT_STORAGE), rival)] if rival else [])]
    )
    blocks += (Text(note, "aside") for note in sizes_note(points))
    return Section("sweep", "Against the price of storage", blocks, answer)


def _proven(point: SweepPoint) -> str:
    if not (point.storage and point.saving_range):
        return ""
    return f"proven: {' to '.join(money_ends(*point.saving_range, point.expected_cost))}"


def _price(found: Sweep, factor: float) -> str:
    if found.daily_cost_per_mw is not None and found.daily_cost_per_mwh is not None:
        return daily_price(factor * found.daily_cost_per_mw, factor * found.daily_cost_per_mwh)
    return "; ".join(
        f"{daily_price(factor * kind.daily_cost_per_mw, factor * kind.daily_cost_per_mwh)} "
        f"for {kind.name}"
        for kind in found.technologies
    )


def _break_even(found: Sweep) -> str:
    factor, capital = found.break_even_factor, found.capital_price_factor
    if factor is None:
        text = "No break-even price was found."
        if built := [point.price_factor for point in found.points if point.total_power_mw]:
            text += f" Storage is still built at {trimmed(max(built))} times the study's price."
    elif factor == 0:
        text = "Storage does not pay at any price."
    else:
        text = f"Storage pays at up to {trimmed(factor)} times the study's price"
        text += f", or {price}" if (price := _price(found, factor)) else ""
        text += ". Above that, it is best to build none."
    if capital is not None:
        text += f" The paper's capital prices, annualised, are {trimmed(capital)} times the study's"
        text += ": at those, storage does not pay." if factor and capital > factor else "."
    return text


def _sweep_figure(found: Sweep) -> Figure:
    points, without = sorted(found.points, key=lambda p: p.price_factor), found.cost_without_storage
    xs = [point.price_factor for point in points]
    marks = [
        (x, css, label)
        for x, css, label in (
            (found.break_even_factor, "dashed ink", "Break-even"),
            (found.capital_price_factor, "dashed alarm", "Capital prices, annualised"),
        )
        if x
    ]
    reach, name = [*xs, *(x for x, *_ in marks)], "Times the study's price"
    is_wide = min(reach) > 1e-9 and max(reach) > 15 * min(reach)
    across = logarithmic(reach, name) if is_wide else linear([0, *reach], name)
    series = {
        "Power built, MW": [point.total_power_mw for point in points],
        "Energy built, MWh": [point.total_energy_mwh for point in points],
    }
    if without is not None:
        series[f"Net saving, $ {horizon(found.hours)}"] = [
            without - p.expected_cost for p in points
        ]
    panels = []
    for title, ys in series.items():
        plot = Plot(title, across, linear([0, *ys]), HALF if without is None else THIRD)
        for mark in marks:
            plot.upright(*mark)
        # Nothing is built, or saved, from the break-even on.
        even = [(found.break_even_factor, 0.0)] if found.break_even_factor else []
        curve = sorted([*zip(xs, ys, strict=True), *even])
        plot.line([x for x, _ in curve], [y for _, y in curve], "storage")
        plot.dots(xs, ys, "storage", "A solved plan")
        panels.append(plot.panel())
    return Figure("The plan against the price", panels)
